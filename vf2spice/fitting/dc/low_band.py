"""The band and the order at which a small rational function leaves only noise."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import rms
from vf2spice.fitting.dc.regression import NoisySamples, PoleFit
from vf2spice.fitting.dc.slow_pole import with_slow_pole_placed
from vf2spice.fitting.entries import Entries
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.relocation import Settings, relocate
from vf2spice.fitting.starting import starting_poles
from vf2spice.models.basis import PoleSet

# A lumped part has up to about this many poles that show. A response that needs more is fitted in
# a narrower band. The search ends so many orders after the best one.
_LARGEST_ORDER, _PATIENCE = 16, 3
# These bound the work: the samples, the samples times the entries, and the ports that place poles.
_MOST_SAMPLES, _MOST_VALUES, _MOST_PORTS = 420, 2600, 6
# A band is narrowed by this factor in its samples, down to so many and to this ratio of its ends.
_NARROWING, _FEWEST_SAMPLES, _LEAST_RATIO = 4, 16, 5.0
# A delay takes about four poles for each turn of phase, so the band ends after so many radians.
_MOST_PHASE = 12.0
# What a fit leaves is noise if neighbouring errors are alike by less than this, and if it is under
# so many times the estimated noise.
_WHITE, _NOISE_MARGIN = 0.2, 4.0
# No fit of a passive part is believed whose gain at DC is higher than this beyond its samples'.
_MOST_GAIN = 1.05
# Where the error is not noise, fits within this factor of the least error are as good as the best.
# Within the second factor, they may stand in for a best fit that says nothing of DC.
_AS_GOOD, _NOT_MUCH_WORSE = 2.0, 10.0
# Above this standard error, a fit says only which way a reflection is heading.
VAGUE = 0.1


@dataclass(frozen=True, eq=False)
class LowBand:
    """Fits of rising order to the lowest samples, up to the one that the samples support best.

    Closer fits may have been ``passed_over``, as they said nothing of DC.
    """

    fits: list[PoleFit]
    passed_over: tuple[PoleFit, ...] = ()

    @property
    def best(self) -> PoleFit:
        """The fit of the least Bayesian information criterion."""
        return self.fits[-1]

    @cached_property
    def errors(self) -> ComplexArray:
        """What the best fit leaves, in units of the noise."""
        samples = self.best.samples
        return (samples.values - self.best.response) / samples.noise

    @cached_property
    def _correlation(self) -> float:
        """How alike neighbouring errors are, beyond chance."""
        errors = self.errors
        if self.best.is_exact:
            return 0.0
        alike = np.abs(np.sum(errors[:-1].conj() * errors[1:], axis=0)).sum()
        return max(float(alike / np.sum(np.abs(errors) ** 2) - 1.5 / np.sqrt(len(errors))), 0.0)

    @property
    def is_white(self) -> bool:
        """Whether the fit leaves only noise."""
        is_small = self.best.variance < _NOISE_MARGIN**2 or self.best.is_exact
        return is_small and self._correlation < _WHITE

    @property
    def widening(self) -> float:
        """By how much a standard error at DC is too small.

        Errors that are alike count as fewer samples, and the lowest samples matter most.
        """
        errors = self.errors
        lowest = errors[: max(len(errors) // 16, 3)]
        local = rms(lowest) / (rms(errors) or 1) / (1 + 1 / np.sqrt(lowest.size))
        return max(local, 1) * np.sqrt((1 + self._correlation) / (1 - self._correlation))

    @property
    def rivals(self) -> list[PoleFit]:
        """The other fits that are not clearly worse."""
        limit = 1 if self.is_white else _AS_GOOD**2
        as_good = [fit for fit in self.fits[:-1] if fit.squares < limit * self.best.squares]
        return [*as_good, *self.passed_over]

    @property
    def error_at_dc(self) -> float:
        """A standard error for the whole of S(0)."""
        errors = [rms(fit.dc_entries - self.best.dc_entries) / 2 for fit in self.rivals]
        return float(
            np.hypot(self.widening * rms(self.best.estimate.entry_errors), max([0, *errors]))
        )


def low_band(samples: NoisySamples) -> LowBand:
    """Fit the widest band that leaves only noise or, if none does, the one that says most of DC."""
    values, total = samples.values, len(samples.s)
    turns = np.abs(np.angle(values[1:] * values[:-1].conj())) * np.minimum(np.abs(values[1:]), 1)
    phases = np.cumsum(turns, axis=0).max(axis=1)
    least = min(max(_FEWEST_SAMPLES, int(np.searchsorted(samples.s.imag, _LEAST_RATIO))), total)
    count = min(max(int(np.searchsorted(phases, _MOST_PHASE)) + 1, _FEWEST_SAMPLES), total)
    bands = [_rising_orders(_lowest(samples, count))]
    while not bands[-1].is_white and count > least:
        count = count // _NARROWING if count > 2 * _NARROWING * least else least
        bands.append(_rising_orders(_lowest(samples, count), is_narrowed=True))
    if bands[-1].is_white:
        return bands[-1]
    bands = [band for band in bands if not _is_beaten(band, bands[0])]
    band = min(bands, key=lambda band: band.error_at_dc)
    return _steadiest(band) if band.error_at_dc > VAGUE else band


def _is_beaten(narrow: LowBand, wide: LowBand) -> bool:
    """Whether the fit of the wide band is far closer even to the samples of the narrow one."""
    is_inside = wide.best.samples.s.imag <= narrow.best.samples.s[-1].imag
    return rms(narrow.errors) > _NOT_MUCH_WORSE * rms(wide.errors[is_inside])


def _steadiest(band: LowBand) -> LowBand:
    """Return the order that says most of DC. Data that is not causal draws poles below the band."""
    limit = _NOT_MUCH_WORSE**2 * band.best.squares
    shorter = [
        LowBand(band.fits[: k + 1]) for k, fit in enumerate(band.fits) if fit.squares <= limit
    ]
    steadiest = min(shorter, key=lambda each: each.error_at_dc)
    return replace(steadiest, passed_over=(band.best,))


def _lowest(samples: NoisySamples, count: int) -> NoisySamples:
    """Return the lowest samples. Of too many, the first are all kept and the later ones thinned."""
    most = int(np.clip(_MOST_VALUES // len(samples.entries), 2 * _FEWEST_SAMPLES, _MOST_SAMPLES))
    rows = np.arange(count)
    if count > most:
        ways = np.linspace(1, count, most // 2), np.geomspace(1, count, most // 2)
        rows = np.unique(np.round(ways)).astype(int) - 1
    return replace(
        samples, s=samples.s[rows], values=samples.values[rows], noise=samples.noise[rows]
    )


def _rising_orders(whole: NoisySamples, *, is_narrowed: bool = False) -> LowBand:
    """Return the fits up to the best order, without those that no passive part could have."""
    samples = _few_ports(whole)
    top, size = samples.s[-1].imag, len(samples.entries)
    data = FrequencyData(samples.s.imag, samples.values, kind="transfer")
    weights = np.broadcast_to(1 / samples.noise, samples.values.shape)[:, :, None]
    objective = Objective(data, weights, False, None, None, np.zeros((size, 1)))
    equations = FrequencySamples(objective, groups=1)
    region = replace(samples.region, slowest=samples.region.slowest / top, fastest=1e5)
    settings = Settings(iterations=6, patience=1, progress=0.05, solver="qr", region=region)
    gain = _MOST_GAIN * max(float(np.linalg.norm(samples.entries.unpack(samples.values[0]), 2)), 1)

    fits = [best := PoleFit(samples, PoleSet.simple([]))]
    closest = best
    for order in range(1, min(_LARGEST_ORDER, len(samples.s) - 2) + 1):
        if closest.is_exact or order > closest.poles.order + _PATIENCE:
            break
        start = starting_poles(objective.sweep, order, spacing="log", real=True)
        poles = relocate(equations, start, settings).poles.scaled(top)
        fit = with_slow_pole_placed(PoleFit(samples, poles).refined(), is_doubted=is_narrowed)
        closest = min(closest, fit, key=PoleFit.information)
        if np.linalg.norm(fit.at_dc, 2) <= gain or not samples.entries.symmetric:
            fits.append(fit)
            best = min(best, fit, key=PoleFit.information)
    if samples is not whole:
        return LowBand([with_slow_pole_placed(PoleFit(whole, best.poles), is_doubted=is_narrowed)])
    return LowBand(fits[: fits.index(best) + 1])


def _few_ports(samples: NoisySamples) -> NoisySamples:
    """Return the samples of the ports whose entries change most, which have the same poles."""
    entries = samples.entries
    if entries.shape[0] <= _MOST_PORTS:
        return samples
    changes = np.abs(entries.unpack(np.std(samples.values, axis=0)))
    ranked = np.column_stack(np.unravel_index(np.argsort(-changes, axis=None), changes.shape))
    ports = list(dict.fromkeys(ranked.ravel().tolist()))[:_MOST_PORTS]
    few = Entries((_MOST_PORTS, _MOST_PORTS), entries.symmetric)
    values, noise = (
        few.pack(entries.unpack(np.broadcast_to(each, samples.values.shape))[:, ports][:, :, ports])
        for each in (samples.values, samples.noise)
    )
    return NoisySamples(samples.s, values, noise, few)
