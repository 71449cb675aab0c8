"""How right a model must be: it keeps whatever the data resolves above its own noise.

Each quantity that engineers read has a tolerance at each sample. That is a small share of its own
size, plus what the data's noise and gain leave open. The same tolerance gives the weights of the
fit and of enforcement, a term in the cost, and the verdict.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vf2spice.analysis.between_samples import Probes
from vf2spice.analysis.noise import noise_of
from vf2spice.analysis.quantities import Family, Quantities, Quantity
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, finite
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import convert_parameters
from vf2spice.core.units import engineering, hertz
from vf2spice.models.interface import LinearModel
from vf2spice.passivity.enforce.projection import nearest_passive
from vf2spice.selection import policy
from vf2spice.selection.limits import QuantityLimits, envelope

_POWERS: list[Callable[[ComplexArray], ComplexArray]] = [lambda x: np.abs(x) ** 2, np.square]


@dataclass(frozen=True)
class Misreading:
    """A quantity that is off over a band, with the model's and the data's value at its worst."""

    family: Family
    label: str
    band: tuple[float, float]
    frequency: float
    model: complex
    data: complex
    others: int

    def __str__(self) -> str:
        def value(number: complex) -> str:
            if self.family == "transmission":
                return f"{20 * np.log10(max(abs(number), 1e-15)):.1f} dB"
            if self.family == "resistance":
                return engineering(float(f"{number.real:.3g}"), "ohm")
            size = engineering(float(f"{abs(number):.3g}"), "ohm")
            return f"{size} at {round(np.angle(number, deg=True))} degrees"

        low, high = map(hertz, self.band)
        band = f"at {low}" if low == high else f"between {low} and {high}"
        and_q = ", and with it Q," * (self.family == "resistance")
        more = f"; {self.others} more of that kind {'is' if self.others == 1 else 'are'} off too"
        return (
            f"{self.label}{and_q} is off {band}: at {hertz(self.frequency)} the model has "
            f"{value(self.model)}, and the data has {value(self.data)}{more * bool(self.others)}"
        )


class AccuracySpec:
    """The tolerances of one set of data. ``passive`` says that the model will have to be."""

    @np.errstate(all="ignore")
    def __init__(self, data: FrequencyData, counted: BoolArray, *, passive: bool) -> None:
        self._data, self._rows = data, counted & (data.frequencies > 0)
        self._frequencies = data.frequencies[self._rows]
        self.limits: list[QuantityLimits] = []
        values = self._as_read(data.values[self._rows])
        self.has_waves = values is not None and len(values) > 1
        if values is None or not self.has_waves:
            return
        self.waves = waves = replace(
            data,
            frequencies=self._frequencies,
            values=values,
            kind="s" if data.ports else data.kind,
        )
        self._readings = Quantities(waves)
        if readings := self._readings.of(values):
            nearest = self._readings.of(nearest_passive(values, 0, "s")) if passive else readings
            # Of a part that is not specified by impedance, only the low ones hide in S.
            limit = np.inf if self._readings.is_named or not data.ports else data.references.max()
            self.limits = [
                QuantityLimits(*each, self.noise, self._frequencies, limit)
                for each in zip(readings, nearest, strict=True)
            ]

    @cached_property
    def noise(self) -> RealArray:
        """The noise of ``waves``, which are the counted samples above DC, as S."""
        return np.maximum(
            noise_of(self.waves), policy.LEAST_NOISE * np.abs(self.waves.values).max()
        )

    def read_waves(self, waves: ComplexArray) -> list[Quantity]:
        """Read the wanted quantities off S."""
        return self._readings.of(waves)

    @np.errstate(all="ignore")
    def prices(
        self, response: ComplexArray, error: float, model: LinearModel | None = None
    ) -> tuple[float, float]:
        """Return the price of the quantities' errors, and that of the warnings which they draw.

        The response has this rms over the aim. With its ``model``, what that does between the
        samples counts too. A resonance that the verdict would name there costs a whole unit,
        however few samples it touches.
        """
        detail = warned = 0.0
        for wanted, got, overshoot in self._with_overshoot(response, model):
            loss = np.log1p(wanted.excess(wanted.errors(got, overshoot)))
            detail += wanted.price(error) * float(loss + wanted.exceeds_limit(overshoot).any())
            warned += wanted.price(error) * policy.MISREAD * bool(wanted.misread(got)[1].any())
        return detail, warned

    @np.errstate(all="ignore")
    def spurious_resonances(self, response: ComplexArray, model: LinearModel) -> RealArray:
        """Return the samples above which a quantity has a resonance that the data does not show."""
        is_off = np.zeros(len(self._frequencies), dtype=bool)
        for wanted, _, overshoot in self._with_overshoot(response, model):
            is_off |= wanted.exceeds_limit(overshoot)
        return self._frequencies[is_off]

    @np.errstate(all="ignore")
    def squared_weights(
        self, response: ComplexArray, error: float
    ) -> tuple[RealArray, ComplexArray]:
        """Return a and b for each entry, such that a |e|^2 + Re(b e^2) lowers the errors' price.

        That is iteratively reweighted least squares for Huber's loss, so a quantity that cannot
        be met pulls no harder than one that is just missed.
        """
        sums = np.zeros((2, *response.shape), dtype=complex)
        deviations = (response - self._data.values)[self._rows]
        for wanted, got in self._beside(response):
            left, right = map(finite, self._sensitivities(wanted.reading))
            # A real part has the square (|q|^2 + Re q^2) / 2.
            powers = _POWERS[: 1 + (wanted.family == "resistance")]
            # Weights by entry cannot see errors cancel, so the pull is set by what they do see.
            seen = sum(np.sum((p(left) @ p(deviations)) * p(right), axis=2).real for p in powers)
            seen = finite(np.sqrt(np.abs(seen) / len(powers)) / wanted.tolerance)
            pulls = finite(wanted.shares / wanted.tolerance**2 / np.hypot(envelope(seen), 1))
            pulls *= wanted.price(error) / len(powers) / (1 + wanted.excess(wanted.errors(got)))
            for total, power in zip(sums, powers, strict=False):
                total[self._rows] += (power(left) * pulls[:, :, None]).mT @ power(right)
        return sums[0].real, sums[1]

    @np.errstate(all="ignore")
    def misreadings(self, response: ComplexArray) -> list[Misreading]:
        """Return the worst quantity of each family that is off by more than the limit."""
        found = []
        for wanted, got in self._beside(response):
            off, stays = wanted.misread(got)
            if not stays.any():
                continue
            model, data = wanted.read(got.values), wanted.read(wanted.values)
            if stays[:, 0].any() and wanted.family != "transmission":
                off[:, 1:] = 0  # The first is the one by which such a part is specified.
            worst, which = np.unravel_index(
                np.argmax(np.minimum(off, envelope(off)) * stays), off.shape
            )
            band = self._frequencies[stays[:, which]][[0, -1]]
            label, others = got.labels[which], int(stays.any(axis=0).sum()) - 1
            found.append(
                Misreading(
                    wanted.family,
                    label,
                    (band[0], band[1]),
                    self._frequencies[worst],
                    model[worst, which],
                    data[worst, which],
                    others,
                )
            )
        return found

    def _with_overshoot(
        self, response: ComplexArray, model: LinearModel | None
    ) -> Iterator[tuple[QuantityLimits, Quantity, RealArray]]:
        """Yield each family, and how far it strays between each sample and the next."""
        probed: list[Quantity] = []
        if model is not None and self.limits:
            probes = Probes(model.poles, self._frequencies)
            if probes.below.size:
                probed = self._read(model.response(probes.frequencies))
        for k, (wanted, got) in enumerate(self._beside(response)):
            overshoot = np.zeros(got.values.shape)
            if probed:
                between, sampled = wanted.part(probed[k].values), wanted.part(got.values)
                found = probes.overshoot(between, sampled, wanted.bends)
                np.maximum.at(overshoot, probes.below, finite(found))
            yield wanted, got, overshoot

    def _beside(self, response: ComplexArray) -> Iterator[tuple[QuantityLimits, Quantity]]:
        readings = self._read(response[self._rows]) if self.limits else []
        return zip(self.limits, readings, strict=False)

    def _read(self, values: ComplexArray) -> list[Quantity]:
        waves = self._as_read(values)
        return [] if waves is None else self.read_waves(waves)

    def _as_read(self, values: ComplexArray) -> ComplexArray | None:
        data = self._data
        try:
            kind = "s" if data.ports else data.kind
            return convert_parameters(values, data.kind, kind, data.references)
        except InputError:
            return None

    def _sensitivities(self, reading: Quantity) -> tuple[ComplexArray, ComplexArray]:
        """Return ``left`` and ``right`` for the kind of parameter that is fitted."""
        if self._data.kind not in ("y", "z"):
            return reading.left, reading.right
        change = scattering_change(self._data)[self._rows]
        return 2 * reading.left @ change, reading.right @ change


def scattering_change(data: FrequencyData) -> ComplexArray:
    """Return M for Y or Z data, such that dS = 2 M dH M^T up to its sign, if H is symmetric."""
    roots = data.references ** (0.5 if data.kind == "y" else -0.5)
    return np.linalg.pinv(np.eye(data.ports) + data.values * np.outer(roots, roots)) * roots
