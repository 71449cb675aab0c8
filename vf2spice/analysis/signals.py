"""What waveforms hold, before anything is fitted to them."""

from dataclasses import dataclass

import numpy as np

from vf2spice.analysis.denoising import is_noisy, noise_of
from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Waveforms

_EVEN = 1e-3
# Noise leaves its largest value at once, so this many samples there are a limit of the scope.
_CLIPPED_SHARE, _CLIPPED_SAMPLES = 0.01, 10


@dataclass(frozen=True)
class SignalFacts:
    """One signal's range and its white noise, in its unit. ``noise`` is None for a clean signal."""

    name: str
    unit: str
    minimum: float
    maximum: float
    noise: float | None
    clipped: bool


@dataclass(frozen=True)
class CaptureFacts:
    """The time axis in seconds, and the signals."""

    points: int
    t_min: float
    t_max: float
    largest_step: float
    even_steps: bool
    signals: tuple[SignalFacts, ...]


def inspect_capture(waveforms: Waveforms) -> CaptureFacts:
    """Return the time axis, and each signal's range, noise and clipping."""
    time, steps = waveforms.time, np.diff(waveforms.time)
    signals = tuple(
        SignalFacts(
            name,
            unit,
            float(signal.min()),
            float(signal.max()),
            noise_of(signal) if is_noisy(signal) else None,
            is_clipped(signal),
        )
        for name, unit, signal in zip(
            waveforms.names, waveforms.units, waveforms.signals.T, strict=True
        )
    )
    even = bool(np.ptp(steps) <= _EVEN * steps.max())
    return CaptureFacts(
        len(time), float(time[0]), float(time[-1]), float(steps.max()), even, signals
    )


def is_clipped(signal: RealArray) -> bool:
    """Whether a signal whose noise spans several bits sticks at its highest or lowest value."""
    at_limit = (signal == signal.max()) | (signal == signal.min())
    free, levels = signal[~at_limit], np.unique(signal)
    if at_limit.sum() < max(_CLIPPED_SAMPLES, _CLIPPED_SHARE * len(signal)) or len(levels) < 8:
        return False
    is_much = len(free) > len(signal) / 20
    return bool(
        is_much and is_noisy(free) and noise_of(free) > np.diff(levels).min() and _rests(free)
    )


def _rests(signal: RealArray) -> bool:
    """Whether the scatter is noise on a level, and not the bends of a few coarse edges."""
    steps = np.diff(signal)
    return bool(np.mean(steps[1:] * steps[:-1] < 0) > 0.4)
