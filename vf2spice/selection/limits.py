"""One family of quantities in the data, and how closely a model must meet it at each sample."""

from functools import cached_property

import numpy as np

from vf2spice.analysis.between_samples import bends
from vf2spice.analysis.quantities import Quantity
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, finite, mirrored, neighbours
from vf2spice.passivity.enforce.margins import LOSSLESS_MARGIN
from vf2spice.selection import policy


class QuantityLimits:
    """One family of quantities in the data. Arrays have the shape (points, quantities)."""

    def __init__(
        self,
        reading: Quantity,
        passive: Quantity,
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
        self.size = np.maximum(envelope(self.values), least)
        self._doubt = np.hypot(policy.NOISE_MARGIN * self.noise, self.activity)
        self.tolerance = np.hypot(policy.WANTED[self.family] * self.size, self._doubt)
        self.counted = np.isfinite(self.tolerance) & (self.tolerance > 0) & self.values.any(axis=0)
        shares = np.full(len(frequencies), 1 / len(frequencies))
        if self.family != "transmission":
            shares = logarithmic_shares(frequencies)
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
        self._by_noise = np.hypot(finite(self.noise / self.tolerance), 1)
        self.shares = shares[:, None] * self.counted / max(self.counted.any(axis=0).sum(), 1)

    def part(self, values: ComplexArray) -> ComplexArray:
        """Return what is read of the complex values."""
        return values.real if self.family == "resistance" else values

    def widened(self, share: float) -> RealArray:
        """Return the tolerance for another share of the size. It is infinite where none counts."""
        return np.where(self.counted, np.hypot(share * self.size, self._doubt), np.inf)

    def errors(self, got: Quantity, overshoot: RealArray | float = 0.0) -> RealArray:
        """Return each error over its tolerance, up to where the quantity is simply lost."""
        errors = finite((self.part(got.values) - self.values) / self.tolerance)
        biases = np.abs(_running_mean(errors, policy.AVERAGED)) * self._sharpening
        worst = np.maximum(np.maximum(np.abs(errors), biases), overshoot / self.tolerance)
        return np.minimum(finite(worst), policy.LOST / policy.WANTED[self.family])

    @cached_property
    def limit(self) -> RealArray:
        """The error beyond which the verdict calls a quantity off."""
        return policy.OFF[self.family] * self.size + policy.CLEARLY * self.noise + 2 * self.activity

    def read(self, values: ComplexArray) -> ComplexArray:
        """Return what the verdict compares. Of a transmission, that is only its size."""
        return np.abs(values) if self.family == "transmission" else self.part(values)

    def misread(self, got: Quantity) -> tuple[RealArray, BoolArray]:
        """Return each error over the verdict's limit, and where it stays above one."""
        errors = np.abs(self.read(got.values) - self.read(self.values))
        off = finite(errors / self.limit) * self.counted
        is_off = off > 1
        return off, (is_off & lasting(is_off)) if is_off.any() else is_off

    def exceeds_limit(self, overshoot: RealArray) -> BoolArray:
        """Return the samples above which a quantity bulges by more than the verdict allows."""
        return np.any((overshoot > self.limit) & self.counted, axis=1)

    def price(self, error: float) -> float:
        """Return what this family counts for in a model with this rms over the aim."""
        swamped = (error / policy.GROSS_ERROR) ** 2 * (self.family != "transmission")
        return policy.DETAIL_PRICE[self.family] / (1 + swamped)

    def excess(self, errors: RealArray) -> float:
        """Return the mean of a smooth Huber loss of the errors, less what the noise alone gives."""
        return max(float(np.sum(self.shares * (np.hypot(errors, 1) - self._by_noise))), 0.0)


def logarithmic_shares(frequencies: RealArray) -> RealArray:
    """Return each sample's share of a sweep. An impedance is read by decades, so they count too."""
    decades = np.gradient(np.log(frequencies))
    return (1 / len(frequencies) + decades / decades.sum()) / 2


def lasting(is_off: BoolArray) -> BoolArray:
    """Mark where most of the samples around are off, which a glitch of the data does not cause."""
    return neighbours(is_off, min(policy.LEAST_RUN, len(is_off) | 1)).mean(axis=-1) > 0.5


def envelope(values: ComplexArray) -> RealArray:
    """Return the rms over neighbouring samples, so that a null does not ask for endless digits."""
    return np.sqrt(_running_mean(np.abs(values) ** 2, policy.ENVELOPE))


def _running_mean(values: ComplexArray, share: float) -> ComplexArray:
    # A running sum would lose the small values to the rounding of the large ones.
    reach = _reach(len(values), share)
    box = np.full(2 * reach + 1, 1 / (2 * reach + 1))
    return np.array(
        [np.convolve(each, box, "valid") for each in mirrored(values, reach, reach).T]
    ).T


def _reach(samples: int, share: float) -> int:
    return max(policy.LEAST_RUN // 2, int(share * samples))
