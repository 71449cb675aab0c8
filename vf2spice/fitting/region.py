"""Where poles may lie."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray

_LEAST_RELATIVE_DAMPING = 1e-10
_LEAST_DAMPING = 1e-30
_BELOW_THE_SWEEP = 1e-5
_ABOVE_THE_SWEEP = 1e2
# Damped by this share of the sample spacing, a resonance peaks at most 2.2 times as high as it
# shows at the nearest sample.
_RESOLVED_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class PoleRegion:
    """The left half plane, off the axis, from ``slowest`` to ``fastest`` in magnitude."""

    slowest: float = 0.0
    fastest: float = np.inf
    samples: RealArray | None = None

    @classmethod
    def around(cls, samples: RealArray) -> PoleRegion:
        """The region that suits rising sample frequencies, given in the poles' unit."""
        lowest = samples[samples > 0][0]
        return cls(lowest * _BELOW_THE_SWEEP, samples[-1] * _ABOVE_THE_SWEEP, samples)

    def confine(self, poles: ComplexArray) -> ComplexArray:
        """Flip unstable poles, and move every pole to the nearest allowed place."""
        least = _LEAST_RELATIVE_DAMPING * poles.imag + _LEAST_DAMPING
        stable = -np.maximum(np.abs(poles.real), least) + 1j * poles.imag
        return stable * np.clip(np.abs(stable), self.slowest, self.fastest) / np.abs(stable)

    def resolved_damping(self, frequencies: RealArray) -> RealArray:
        """Return the least damping at which a resonance cannot hide between the samples."""
        if self.samples is None or len(self.samples) < 2:
            return np.zeros_like(frequencies)
        middles = (self.samples[1:] + self.samples[:-1]) / 2
        spacing = np.interp(frequencies, middles, np.diff(self.samples))
        # Outside the sweep, what counts is the distance to its end.
        beyond = np.maximum(frequencies - self.samples[-1], self.samples[0] - frequencies)
        return _RESOLVED_SHARE * np.minimum(np.maximum(spacing, beyond), frequencies)
