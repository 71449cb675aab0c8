"""S at DC as a set of modes, each a reflection with its standard error.

The eigenvalues of S(0) are the reflections of resistors: 1 is an open, and -1 a short. Real parts
are not quite rational near DC, so each mode is also tested for the terms that they add in series.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from vf2spice.analysis.noise import FEWEST_FOR_NOISE, local_noise, stuck_digits
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.fitting.dc.low_band import LowBand, low_band
from vf2spice.fitting.dc.regression import ROUNDING, Estimate, Linearised, NoisySamples, PoleFit
from vf2spice.fitting.dc.slow_pole import calibration_error, hides_a_pole
from vf2spice.fitting.entries import Entries

Term: TypeAlias = Literal["block", "dielectric", "diffusion", "skin"]

# The impedance of each: a capacitor, its constant loss angle, a battery's tail, and skin effect.
_IMPEDANCES: dict[Term, Callable[[ComplexArray], ComplexArray]] = {
    "block": lambda s: 1 / s,
    "dielectric": lambda s: np.log(s) / s,
    "diffusion": lambda s: 1 / np.sqrt(s),
    "skin": np.sqrt,
}
# A conductance under this share of the admittance at the first sample could be a dielectric's.
_LARGEST_LOSS_ANGLE = 0.3
# The tests for further terms take memory and time as the cube of the ports.
_MOST_PORTS_TESTED = 64
# Without enough samples to estimate it, the noise is taken to be that of four digits.
_ASSUMED_NOISE = 1e-4
_ENTRIES_WITH_OWN_NOISE = 256
# A step between equal values that is larger than two decimals of a decibel is no rounding.
_COARSEST_DIGIT = 1e-3
# No measurement is as free of noise as this. Such data is looked for up to so many ports.
_EXACT_NOISE, _EXACT_PORTS = 1e-7, 6
# Digits that stay the same from sample to sample look free of noise. So no value counts as quieter
# than this share of the upper quartile, of its entry and of all entries.
_QUIETEST_IN_ENTRY, _QUIETEST = 0.2, 0.02
# A further term must lower the information criterion by this much, which is strong evidence.
_CLEARLY = 6.0


@dataclass(frozen=True, eq=False)
class Reflections:
    """One reflection at DC for each mode: a fit's own, and a small ``shift`` from further terms."""

    values: RealArray
    shifts: RealArray
    std_errors: RealArray


@dataclass(frozen=True, eq=False)
class Extrapolation:
    """What the samples say of DC. The arrays other than the first three have one value a mode.

    Attributes:
        scattering, entry_errors: S(0) of the rational fit, and the standard error of each entry.
        modes: Its eigenvectors, as columns.
        rational: Their reflections in that fit.
        lossy: The same in the best fit with skin effect and dielectric loss.
        terms: For each term that is not rational, its normalised size at the first sample in that
            fit. It is zero in the modes that do not show it.
        is_capacitor: The modes whose loss at the first sample could be all dielectric.
        first: The reflections at the first sample.
        calibration: How far those may be off without any sign of it.
        block, block_error: The normalised reactance at the first sample of a capacitor in series,
            and its standard error.
        is_white: The fit leaves only noise, so the standard errors can be trusted.
        is_circuit: It does so over the whole sweep.
        hides_a_pole: The circuit has one more pole, which may lie far below the sweep.
    """

    scattering: RealArray
    entry_errors: RealArray
    modes: RealArray
    rational: Reflections
    lossy: Reflections
    terms: dict[Term, RealArray]
    is_capacitor: BoolArray
    first: ComplexArray
    calibration: RealArray
    block: RealArray
    block_error: RealArray
    is_white: bool
    is_circuit: bool
    hides_a_pole: bool


@np.errstate(all="ignore")
def extrapolate(data: FrequencyData, noise: RealArray | None = None) -> Extrapolation:
    """Extrapolate S from above DC. ``noise`` is that of each value, if it is known better."""
    entries = Entries((data.ports, data.ports), True, None)
    band = low_band(_noisy_samples(data, entries, noise))
    fit, widening = band.best, band.widening
    values, modes = np.linalg.eigh(fit.at_dc)
    sums = entries.pack(modes.T[:, :, None] * modes.T[:, None, :])
    first = sums @ fit.response[0]
    first_noise = np.sqrt(fit.variance * np.sum(sums**2 * fit.samples.noise[0] ** 2, axis=1))
    # How far DC moves between orders that fit as well is an error that the noise does not show.
    moves = np.array([each.dc_entries - fit.dc_entries for each in (fit, *band.rivals)])
    moved = np.abs(moves @ sums.T).max(axis=0) / 2 + ROUNDING
    moved = np.hypot(moved, np.linalg.norm(fit.step_errors @ modes, axis=0))
    entry_errors = np.hypot(widening * fit.estimate.entry_errors, np.abs(moves).max(axis=0) / 2)
    is_circuit = band.is_white and fit.samples.s[-1].imag * data.band[0] > data.band[1] / 2
    tests = _TermTests(band, modes, sums, _is_capacitor(values, first, first_noise))
    lossy, terms = tests.best_lossy(is_circuit=is_circuit)
    block, block_error = tests.block()
    return Extrapolation(
        fit.at_dc,
        entries.unpack(entry_errors) + ROUNDING,
        modes,
        Reflections(values, 0 * values, np.hypot(widening * fit.estimate.errors_of(sums), moved)),
        replace(lossy, std_errors=np.hypot(widening * lossy.std_errors, moved)),
        terms,
        tests.is_capacitor,
        first,
        calibration_error(first_noise),
        block,
        widening * block_error,
        band.is_white,
        is_circuit,
        is_circuit and hides_a_pole(fit),
    )


def exact_dc(data: FrequencyData) -> RealArray | None:
    """Return S(0) of any network, if the data is exactly rational, as a circuit simulator's is."""
    if data.ports > _EXACT_PORTS or len(data.frequencies) < FEWEST_FOR_NOISE:
        return None
    samples = _noisy_samples(data, Entries((data.ports, data.ports), False))
    if samples.noise.max(axis=1).min() > _EXACT_NOISE:
        return None
    band = low_band(samples)
    return band.best.at_dc if band.is_white and band.error_at_dc < _EXACT_NOISE else None


def _noisy_samples(
    data: FrequencyData, entries: Entries, noise: RealArray | None = None
) -> NoisySamples:
    """Return the entries of S with their noise, which is estimated unless it is given."""
    values = entries.pack(data.values)
    if len(values) < FEWEST_FOR_NOISE:
        noise = np.full((len(values), 1), _ASSUMED_NOISE)
    elif noise is not None:
        noise = entries.pack(noise)
    else:
        noise = local_noise(replace(data, values=entries.unpack(values)))
        noise = noise[:, 0, :1] if data.ports**2 > _ENTRIES_WITH_OWN_NOISE else entries.pack(noise)
        if noise.shape == values.shape:
            stuck = stuck_digits(data.values.reshape(len(values), -1)).reshape(data.values.shape)
            noise = np.maximum(noise, entries.pack(np.minimum(stuck, _COARSEST_DIGIT)))
        low = noise[: len(noise) // 2 + 1]
        noise = np.maximum(noise, _QUIETEST_IN_ENTRY * np.percentile(low, 75, axis=0))
        noise = np.maximum(noise, _QUIETEST * np.percentile(low, 75))
    s = 1j * data.frequencies / data.frequencies[0]
    return NoisySamples(s, values, noise + ROUNDING, entries)


def _is_capacitor(at_dc: RealArray, first: ComplexArray, noise: RealArray) -> BoolArray:
    admittance = (1 - first) / (1 + first)
    is_nearly_lossless = (1 - at_dc) < _LARGEST_LOSS_ANGLE * admittance.imag * (1 + at_dc)
    return is_nearly_lossless & (-first.imag > 3 * noise) & (at_dc > first.real - noise)


@dataclass(frozen=True, eq=False)
class _TermTests:
    """Tests for an impedance in series with each mode. ``sums`` take each mode from the entries."""

    band: LowBand
    modes: RealArray
    sums: RealArray
    is_capacitor: BoolArray

    def block(self) -> tuple[RealArray, RealArray]:
        """Return a series capacitor's reactance at the first sample, and its standard error."""
        fit = self.band.best
        count, order = len(self.sums), fit.poles.order
        if count > _MOST_PORTS_TESTED:
            return np.zeros(count), np.zeros(count)
        linear = self._linearised(fit, [("block", mode) for mode in range(count)])
        estimates = [linear.solved([*range(order), order + mode]) for mode in range(count)]
        values, errors = np.transpose([(e.values[-1], e.std_errors[-1]) for e in estimates])
        if fit.slow_step is None:
            return values, errors
        # A slow pole has the same term in 1 / s, so its residue in a mode bounds the reactance.
        per_residue = 2 / np.abs(1 - self.sums @ fit.response[0]) ** 2
        residues = per_residue * (self.sums @ fit.coefficients[1])
        spreads = per_residue * np.sqrt(self.sums**2 @ fit.own_errors(1) ** 2)
        is_tighter = np.abs(residues) + spreads < errors
        return np.where(is_tighter, residues, values), np.where(is_tighter, spreads, errors)

    def best_lossy(self, *, is_circuit: bool) -> tuple[Reflections, dict[Term, RealArray]]:
        """Return the reflections where further terms may stand in for poles, and those terms.

        A capacitor's loss angle is always left free, since every dielectric has one. So is skin
        effect, unless the part is a plain circuit.
        """
        count = len(self.sums)
        sizes = {term: np.zeros(count) for term in _IMPEDANCES}
        if count > _MOST_PORTS_TESTED:
            values = self.sums @ self.band.best.dc_entries
            return Reflections(values, 0 * values, 1.0 * self.is_capacitor), sizes
        terms: list[tuple[Term, int]] = []
        for mode, is_capacitor in enumerate(self.is_capacitor):
            terms += (
                [("dielectric", mode)] if is_capacitor else [("skin", mode), ("diffusion", mode)]
            )
        trials = []
        for k, fit in enumerate(self.band.fits):
            linear = self._linearised(fit, terms)
            chosen, estimate = _forward_selection(fit, linear)
            cost = fit.information(estimate.gain, len(chosen) - fit.poles.order)
            # On many digits a ladder of poles beats the first-order loss angle, and ends in a
            # leak. So that term stands wherever it does the work of two poles.
            added = [terms[place - fit.poles.order][0] for place in chosen[fit.poles.order :]]
            stands = "dielectric" in added and any(
                cost < larger.information() for larger in self.band.fits[k + 2 :]
            )
            trials.append(((not stands, cost), fit, linear, chosen, estimate))
        _, fit, linear, chosen, estimate = min(trials, key=lambda each: each[0])
        order = fit.poles.order
        for place, size in zip(chosen[order:], estimate.values[order:], strict=True):
            term, mode = terms[place - order]
            sizes[term][mode] = size
        always = ["dielectric"] if is_circuit else ["dielectric", "skin"]
        free = [order + place for place, (term, _) in enumerate(terms) if term in always]
        estimate = linear.solved(sorted({*chosen, *free}))
        values, shifts = self.sums @ fit.dc_entries, self.sums @ estimate.shift
        return Reflections(values, shifts, estimate.errors_of(self.sums)), sizes

    def _linearised(self, fit: PoleFit, terms: list[tuple[Term, int]]) -> Linearised:
        """An impedance z in series with the mode v changes S by z u u^T / 2, with u = (I - S) v."""
        currents = self.modes - fit.samples.entries.unpack(fit.response) @ self.modes
        changes = []
        for term, mode in terms:
            u = currents[:, :, mode]
            pattern = fit.samples.entries.pack(u[:, :, None] * u[:, None, :] / 2)
            changes.append(_IMPEDANCES[term](fit.samples.s)[:, None] * pattern)
        return fit.linearised(changes)


def _forward_selection(fit: PoleFit, linear: Linearised) -> tuple[list[int], Estimate]:
    """Add the terms that are positive and pay their price, the best first."""
    order = fit.poles.order
    chosen, left = list(range(order)), list(range(order, len(linear.projection)))
    best = linear.solved(chosen)
    while left:
        trials = {place: linear.solved([*chosen, place]) for place in left}
        left = [place for place in left if trials[place].values[-1] > 0]
        place = max(left, key=lambda each: trials[each].gain, default=None)
        if place is None:
            break
        before = fit.information(best.gain, len(chosen) - order)
        if fit.information(trials[place].gain, len(chosen) + 1 - order) > before - _CLEARLY:
            break
        chosen.append(place)
        left.remove(place)
        best = trials[place]
    return chosen, best
