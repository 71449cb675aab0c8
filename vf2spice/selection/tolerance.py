"""How right a model must be: it keeps whatever the data resolves above its own noise.

Each quantity that engineers read has a tolerance at each sample. That is a small share of its own
size, plus what the data's noise and gain leave open. The same tolerance gives the weights of the
fit and of enforcement, a term in the cost, and the verdict.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vf2spice.analysis.between_samples import Probes, bends
from vf2spice.analysis.noise import local_noise
from vf2spice.analysis.readings import Family, Reading, Readings
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, neighbours
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import convert_parameters
from vf2spice.core.units import engineering, hertz
from vf2spice.models.interface import LinearModel
from vf2spice.passivity.enforce.margins import LOSSLESS_MARGIN
from vf2spice.passivity.enforce.projection import nearest_passive
from vf2spice.selection import policy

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


class Wanted:
    """One family of quantities in the data. Arrays have the shape (points, quantities)."""

    def __init__(
        self,
        reading: Reading,
        passive: Reading,
        noise: RealArray,
        frequencies: RealArray,
        limit: float,
    ) -> None:
        self.reading, self.family = reading, reading.family
        left, right = np.abs(reading.left) ** 2, np.abs(reading.right) ** 2
        if self.family != "transmission":
            noise = np.maximum(noise, LOSSLESS_MARGIN)  # Enforcement may add that much loss.
        self.noise = np.sqrt(np.sum((left @ noise**2) * right, axis=2))
        self.values = self.part(reading.values)
        self.bends = bends(reading.values, frequencies)
        self.activity = np.abs(self.part(passive.values) - self.values)
        least = np.abs(reading.values) / policy.HIGHEST_Q
        self.size = np.maximum(_envelope(self.values), least)
        self._doubt = np.hypot(policy.NOISE_MARGIN * self.noise, self.activity)
        self.tolerance = np.hypot(policy.WANTED[self.family] * self.size, self._doubt)
        self.counted = np.isfinite(self.tolerance) & (self.tolerance > 0) & self.values.any(axis=0)
        # An impedance is read on a logarithmic axis, so there a decade counts as well as a sample.
        shares = np.full(len(frequencies), 1 / len(frequencies))
        if self.family != "transmission":
            decades = np.gradient(np.log(frequencies))
            shares = (shares + decades / decades.sum()) / 2
            self.counted &= np.abs(reading.values) < np.minimum(
                limit, np.abs(reading.values) ** 2 / self.noise / policy.NOISE_MARGIN
            )
        self.tolerance[~self.counted] = np.inf
        averaged = (
            policy.NOISE_MARGIN
            * self.noise
            / np.sqrt(2 * _reach(len(frequencies), policy.AVERAGED) + 1)
        )
        averaged = np.hypot(
            np.hypot(policy.WANTED[self.family] * self.size, self.activity), averaged
        )
        self._sharpening = np.where(self.counted, self.tolerance / averaged, 0)
        self._by_noise = np.hypot(np.nan_to_num(self.noise / self.tolerance), 1)
        self.shares = shares[:, None] * self.counted / max(self.counted.any(axis=0).sum(), 1)

    def part(self, values: ComplexArray) -> ComplexArray:
        """Return what is read of the complex values."""
        return values.real if self.family == "resistance" else values

    def widened(self, share: float) -> RealArray:
        """Return the tolerance for another share of the size. It is infinite where none counts."""
        return np.where(self.counted, np.hypot(share * self.size, self._doubt), np.inf)

    def errors(self, got: Reading, bulges: RealArray | float = 0.0) -> RealArray:
        """Return each error over its tolerance, up to where the quantity is simply lost."""
        errors = np.nan_to_num((self.part(got.values) - self.values) / self.tolerance)
        biases = np.abs(_running_mean(errors, policy.AVERAGED)) * self._sharpening
        worst = np.maximum(np.maximum(np.abs(errors), biases), bulges / self.tolerance)
        return np.minimum(np.nan_to_num(worst), policy.LOST / policy.WANTED[self.family])

    @property
    def limit(self) -> RealArray:
        """The error beyond which the verdict calls a quantity off."""
        return policy.OFF[self.family] * self.size + policy.CLEARLY * self.noise + 2 * self.activity

    def strays(self, bulges: RealArray) -> BoolArray:
        """Return the samples above which a quantity bulges by more than the verdict allows."""
        return np.any((bulges > self.limit) & self.counted, axis=1)

    def price(self, error: float) -> float:
        """Return what this family counts for in a model with this rms over the aim."""
        swamped = (error / policy.GROSS_ERROR) ** 2 * (self.family != "transmission")
        return policy.DETAIL_PRICE[self.family] / (1 + swamped)

    def excess(self, errors: RealArray) -> float:
        """Return the mean of a smooth Huber loss of the errors, less what the noise alone gives."""
        return max(float(np.sum(self.shares * (np.hypot(errors, 1) - self._by_noise))), 0.0)


class Tolerance:
    """The tolerances of one set of data. ``passive`` says that the model will have to be."""

    @np.errstate(all="ignore")
    def __init__(self, data: FrequencyData, counted: BoolArray, *, passive: bool) -> None:
        self._data, self._rows = data, counted & (data.frequencies > 0)
        self._frequencies = data.frequencies[self._rows]
        self.wanted: list[Wanted] = []
        if (values := self._as_read(data.values[self._rows])) is None or len(values) < 2:
            return
        self.waves = waves = replace(
            data,
            frequencies=self._frequencies,
            values=values,
            kind="s" if data.ports else data.kind,
        )
        self._readings = Readings(waves)
        if readings := self._readings.of(values):
            nearest = self._readings.of(nearest_passive(values, 0, "s")) if passive else readings
            # Of a part that is not specified by impedance, only the low ones hide in S.
            limit = np.inf if self._readings.is_named or not data.ports else data.references.max()
            self.wanted = [
                Wanted(*each, self.noise, self._frequencies, limit)
                for each in zip(readings, nearest, strict=True)
            ]

    @cached_property
    def noise(self) -> RealArray:
        """The noise of ``waves``, which are the counted samples above DC, as S."""
        return np.maximum(
            local_noise(self.waves), policy.LEAST_NOISE * np.abs(self.waves.values).max()
        )

    def read_waves(self, waves: ComplexArray) -> list[Reading]:
        """Read the wanted quantities off S."""
        return self._readings.of(waves)

    @np.errstate(all="ignore")
    def detail(
        self, response: ComplexArray, error: float, model: LinearModel | None = None
    ) -> float:
        """Return the price of the quantities' errors, in a response with this rms over the aim.

        With its ``model``, what that does between the samples counts too. A resonance that the
        verdict would name there costs a whole unit, however few samples it touches.
        """
        return sum(
            wanted.price(error)
            * float(
                np.log1p(wanted.excess(wanted.errors(got, bulges))) + wanted.strays(bulges).any()
            )
            for wanted, got, bulges in self._with_bulges(response, model)
        )

    @np.errstate(all="ignore")
    def invented(self, response: ComplexArray, model: LinearModel) -> RealArray:
        """Return the samples above which a quantity has a resonance that the data does not show."""
        is_off = np.zeros(len(self._frequencies), dtype=bool)
        for wanted, _, bulges in self._with_bulges(response, model):
            is_off |= wanted.strays(bulges)
        return self._frequencies[is_off]

    @np.errstate(all="ignore")
    def squared_weights(
        self, response: ComplexArray, error: float
    ) -> tuple[RealArray, ComplexArray]:
        """Return a and b for each entry, such that a |e|^2 + Re(b e^2) descends `detail` from here.

        That is iteratively reweighted least squares for Huber's loss, so a quantity that cannot
        be met pulls no harder than one that is just missed.
        """
        sums = np.zeros((2, *response.shape), dtype=complex)
        deviations = (response - self._data.values)[self._rows]
        for wanted, got in self._beside(response):
            left, right = map(np.nan_to_num, self._sensitivities(wanted.reading))
            # A real part has the square (|q|^2 + Re q^2) / 2.
            powers = _POWERS[: 1 + (wanted.family == "resistance")]
            # Weights by entry cannot see errors cancel, so the pull is set by what they do see.
            seen = sum(np.sum((p(left) @ p(deviations)) * p(right), axis=2).real for p in powers)
            seen = np.nan_to_num(np.sqrt(np.abs(seen) / len(powers)) / wanted.tolerance)
            pulls = np.nan_to_num(
                wanted.shares / wanted.tolerance**2 / np.hypot(_envelope(seen), 1)
            )
            pulls *= wanted.price(error) / len(powers) / (1 + wanted.excess(wanted.errors(got)))
            for total, power in zip(sums, powers, strict=False):
                total[self._rows] += (power(left) * pulls[:, :, None]).mT @ power(right)
        return sums[0].real, sums[1]

    @np.errstate(all="ignore")
    def misreadings(self, response: ComplexArray) -> list[Misreading]:
        """Return the worst quantity of each family that is off by more than the limit."""
        found = []
        for wanted, got in self._beside(response):
            read = np.abs if wanted.family == "transmission" else wanted.part
            model, data = read(got.values), read(wanted.values)
            off = np.nan_to_num(np.abs(model - data) / wanted.limit) * wanted.counted
            if not (stays := lasting(off > 1) & (off > 1)).any():
                continue
            if stays[:, 0].any() and wanted.family != "transmission":
                off[:, 1:] = 0  # The first is the one by which such a part is specified.
            worst, which = np.unravel_index(
                np.argmax(np.minimum(off, _envelope(off)) * stays), off.shape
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

    def _with_bulges(
        self, response: ComplexArray, model: LinearModel | None
    ) -> Iterator[tuple[Wanted, Reading, RealArray]]:
        """Yield each family, and how far it strays between each sample and the next."""
        probed: list[Reading] = []
        if model is not None and self.wanted:
            probes = Probes(model.poles, self._frequencies)
            if probes.below.size:
                probed = self._read(model.response(probes.frequencies))
        for k, (wanted, got) in enumerate(self._beside(response)):
            bulges = np.zeros(got.values.shape)
            if probed:
                between, sampled = wanted.part(probed[k].values), wanted.part(got.values)
                found = probes.bulges(between, sampled, wanted.bends)
                np.maximum.at(bulges, probes.below, np.nan_to_num(found))
            yield wanted, got, bulges

    def _beside(self, response: ComplexArray) -> Iterator[tuple[Wanted, Reading]]:
        readings = self._read(response[self._rows]) if self.wanted else []
        return zip(self.wanted, readings, strict=False)

    def _read(self, values: ComplexArray) -> list[Reading]:
        waves = self._as_read(values)
        return [] if waves is None else self.read_waves(waves)

    def _as_read(self, values: ComplexArray) -> ComplexArray | None:
        data = self._data
        try:
            kind = "s" if data.ports else data.kind
            return convert_parameters(values, data.kind, kind, data.references)
        except InputError:
            return None

    def _sensitivities(self, reading: Reading) -> tuple[ComplexArray, ComplexArray]:
        """Return ``left`` and ``right`` for the kind of parameter that is fitted."""
        if self._data.kind not in ("y", "z"):
            return reading.left, reading.right
        change = scattering_change(self._data)[self._rows]
        return 2 * reading.left @ change, reading.right @ change


def scattering_change(data: FrequencyData) -> ComplexArray:
    """Return M for Y or Z data, such that dS = 2 M dH M^T up to its sign, if H is symmetric."""
    roots = data.references ** (0.5 if data.kind == "y" else -0.5)
    return np.linalg.pinv(np.eye(data.ports) + data.values * np.outer(roots, roots)) * roots


def lasting(is_off: BoolArray) -> BoolArray:
    """Mark where most of the samples around are off, which a glitch of the data does not cause."""
    return neighbours(is_off, min(policy.LEAST_RUN, len(is_off) | 1)).mean(axis=-1) > 0.5


def _envelope(values: ComplexArray) -> RealArray:
    """Return the rms over neighbouring samples, so that a null does not ask for endless digits."""
    return np.sqrt(_running_mean(np.abs(values) ** 2, policy.ENVELOPE))


def _running_mean(values: ComplexArray, share: float) -> ComplexArray:
    # A running sum would lose the small values to the rounding of the large ones.
    length = 2 * _reach(len(values), share) + 1
    padded = np.pad(values, ((length // 2,) * 2, (0, 0)), mode="reflect")
    return np.apply_along_axis(np.convolve, 0, padded, np.full(length, 1 / length), "valid")


def _reach(samples: int, share: float) -> int:
    return max(policy.LEAST_RUN // 2, int(share * samples))
