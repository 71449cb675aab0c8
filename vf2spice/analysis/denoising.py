"""The noise on a recorded signal, and the signal without it."""

import numpy as np

from vf2spice.core.arrays import RealArray

# Noise under this share of the swing changes neither a band nor an edge.
_NEGLIGIBLE = 1e-4
# A detail above this share of the swing is signal, however many like it there are.
_LARGEST_NOISE = 0.03
_FEWEST_LEVELS, _FEWEST_FLICKERS = 20, 3
_MEDIAN_OF_NORMAL = 0.6745
# Rising edges whose gaps differ by less than this share are those of a periodic signal.
_JITTER = 0.25


def roughness(signals: RealArray) -> RealArray:
    """Estimate each signal's white noise, whose third difference has a median size of 3 rms."""
    return np.median(np.abs(np.diff(signals, 3, axis=0)), axis=0) / 3


def noise_of(signal: RealArray) -> float:
    """Return the white noise or, if that is less, the rounding of a converter's last bit."""
    steps = np.diff(signal)
    bit = np.abs(steps[steps != 0]).min(initial=np.inf)
    flickers = (steps[1:] * steps[:-1] < 0) & (np.abs(steps[1:]) < 1.5 * bit)
    is_coarse = flickers.sum() >= _FEWEST_FLICKERS and _FEWEST_LEVELS * bit < np.ptp(signal)
    return max(float(roughness(signal)), bit / np.sqrt(12) if is_coarse else 0.0)


def is_noisy(signal: RealArray) -> bool:
    """Whether a signal scatters as a measured one does. A coarse, smooth one has no such jitter."""
    third = np.diff(signal, 3)
    reversals = np.count_nonzero(third[1:] * third[:-1] < 0)
    jitters = reversals > np.count_nonzero(third) / 2
    return bool(jitters and noise_of(signal) > _NEGLIGIBLE * np.ptp(signal))


def denoised(signal: RealArray) -> RealArray:
    """Remove the Haar details that noise explains, at every shift (Coifman and Donoho 1995).

    Unlike a low-pass filter, this leaves edges as sharp as they are.
    """
    if not is_noisy(signal):
        return signal
    margin = np.sqrt(2 * np.log(len(signal))) + 1  # One above the largest that chance gives.
    white, most = margin * noise_of(signal), _LARGEST_NOISE * np.ptp(signal)
    smooth, details = np.concatenate([signal, signal[::-1]]), []
    for level in range(int(np.log2(len(signal))) - 1):
        later = np.roll(smooth, -(2**level))
        smooth, detail = (smooth + later) / 2, (smooth - later) / 2
        # A scope's own filter colours its noise, so each level also has an estimate of its own.
        own = margin * np.median(np.abs(detail)) / _MEDIAN_OF_NORMAL
        limit = max(white / np.sqrt(2 ** (level + 1)), own if own < most else 0)
        details.append(np.where(np.abs(detail) > limit, detail, 0))
    for level, detail in reversed(list(enumerate(details))):
        smooth = (smooth + detail + np.roll(smooth - detail, 2**level)) / 2
    return smooth[: len(signal)]


def without_wander(time: RealArray, signal: RealArray) -> RealArray:
    """Remove what a periodic signal has below its fundamental: noise, and aliases of its edges.

    A mean over exactly one period holds none of the harmonics. It is taken twice, so that a small
    error in the period does not matter.
    """
    if (period := period_of(time, signal)) is None or np.ptp(time) < 2 * period:
        return signal
    wander = signal
    for margin in (period / 2, period):
        areas = np.cumsum(np.concatenate([[0], np.diff(time) * (wander[1:] + wander[:-1]) / 2]))
        centres = np.clip(time, time[0] + margin, time[-1] - margin)
        later, earlier = (np.interp(centres + side * period / 2, time, areas) for side in (1, -1))
        wander = (later - earlier) / period
    return signal - (wander - wander.mean())


def period_of(time: RealArray, signal: RealArray) -> float | None:
    """Return the time between rising edges, if they are evenly spaced."""
    low, high = signal.min() + np.ptp(signal) * np.array([1, 2]) / 3
    decided = np.flatnonzero((signal < low) | (signal > high))
    rises = decided[1:][np.diff((signal[decided] > high).astype(int)) > 0]
    if len(rises) < 2:
        return None
    share = (high - signal[rises - 1]) / (signal[rises] - signal[rises - 1])
    instants = time[rises - 1] + share * (time[rises] - time[rises - 1])
    period = float(np.polyfit(np.arange(len(instants)), instants, 1)[0])
    return period if np.ptp(np.diff(instants)) < _JITTER * period else None
