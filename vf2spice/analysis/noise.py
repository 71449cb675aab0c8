"""What the samples say about their noise."""

from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vf2spice.core.arrays import ComplexArray, RealArray, neighbours, spread
from vf2spice.core.data import FrequencyData

_ENTRIES_EXAMINED = 64
_NOISE_WINDOW = 32
_NOISE_WINDOWS = 24
# Six taps follow three resonances or echoes, and leave a window enough equations to average over.
_PREDICTOR_TAPS, _POLYNOMIAL_POINTS = 6, 7
FEWEST_FOR_NOISE = 2 * _POLYNOMIAL_POINTS
# These two bound the work. Above 16 ports, all entries get the noise of a sample of them.
_LOCAL_WINDOWS, _ENTRIES_ONE_BY_ONE = 100, 256
# True noise varies over a sweep by less than this factor, by itself or in proportion to the value.
_NOISE_RANGE = 30.0
_DOUBLE_ROUNDING = 1e-14
# The peaks of noise stay under this many times its rms.
NOISE_PEAK = 4.0


def estimate_noise(data: FrequencyData) -> float:
    """Return the rms of the part of the data that is random from sample to sample.

    In short windows each sample is predicted from its neighbours by a fitted linear filter,
    which follows resonances and delays alike. What it cannot predict is noise. Returns zero
    when there are too few samples to tell.
    """
    if len(data.frequencies) < _NOISE_WINDOW:
        return 0.0
    flat = data.values.reshape(len(data.frequencies), -1)
    responses = flat[:, spread(flat.shape[1], _ENTRIES_EXAMINED)]
    starts = spread(len(responses) - _NOISE_WINDOW + 1, _NOISE_WINDOWS)
    windows = sliding_window_view(responses, _NOISE_WINDOW, axis=0)[starts]
    by_window = _unpredicted(windows).mean(axis=1)
    # Sharp resonances spoil some windows, and noise spoils all; so the quieter ones decide.
    return float(np.sqrt(np.mean(np.minimum(by_window, 4 * np.percentile(by_window, 30)))))


def local_noise(data: FrequencyData) -> RealArray:
    """Return the rms noise of every entry at every sample.

    In short windows each sample is predicted from its neighbours: by a polynomial in f, by one in
    ln f, and by a fitted linear filter. None can predict noise, so the least error decides. With
    too few samples to tell, the data is taken at its word.
    """
    first = int(data.frequencies[0] == 0)
    frequencies, flat = (
        data.frequencies[first:],
        data.values[first:].reshape(-1, data.values[0].size),
    )
    floor = _DOUBLE_ROUNDING * np.abs(data.values).max(axis=(1, 2), keepdims=True)
    window = min(_NOISE_WINDOW, len(frequencies))
    if window < FEWEST_FOR_NOISE:
        return np.broadcast_to(floor, data.values.shape)
    if flat.shape[1] > _ENTRIES_ONE_BY_ONE:
        flat = flat[:, spread(flat.shape[1], _ENTRIES_EXAMINED)]
    # The filter needs a whole window, but a short sweep should still have several for the rest.
    whole, window = window, min(window, max(FEWEST_FOR_NOISE + 2, len(flat) // 4))
    starts = spread(len(flat) - window + 1, min(_LOCAL_WINDOWS, 1 + 4 * len(flat) // window))
    around = np.clip(starts - (whole - window) // 2, 0, len(flat) - whole)
    squares = _unpredicted(sliding_window_view(flat, whole, axis=0)[around])
    for axis in (frequencies, np.log(frequencies)):
        left = np.abs(_differences(axis, flat)) ** 2
        windows = sliding_window_view(left, window - _POLYNOMIAL_POINTS + 1, axis=0)[starts]
        # A resonance spoils a few differences, and the median ignores them. Coarse rounding
        # makes most of them zero, and the mean then still shows it.
        typical = np.maximum(np.median(windows, axis=-1) / np.log(2), 0.01 * windows.mean(axis=-1))
        squares = np.minimum(squares, typical)
    # Features that are too sharp for the sweep look like noise, but only in a part of it.
    powers = (
        np.mean(np.abs(sliding_window_view(flat, window, axis=0)[starts]) ** 2, axis=-1)
        + np.finfo(float).tiny
    )
    quiet = np.percentile(squares, 10, axis=0) + powers * np.percentile(
        squares / powers, 10, axis=0
    )
    squares = np.minimum(squares, _NOISE_RANGE**2 * quiet)
    if flat.shape[1] < data.values[0].size:
        squares = squares.mean(axis=1, keepdims=True)
    samples, levels = np.arange(-first, len(flat)), np.log(squares + np.finfo(float).tiny) / 2
    noise = np.exp([np.interp(samples, starts + window / 2, level) for level in levels.T]).T
    noise = noise.reshape(data.values.shape if noise.size == data.values.size else (-1, 1, 1))
    return np.broadcast_to(np.maximum(noise, floor), data.values.shape)


def noise_of(data: FrequencyData) -> RealArray:
    """Return the `local_noise` of data as it was read, or the noise that de-embedding carried.

    The samples alone hide a noise that rises steeply, or that an interpolated fixture smoothed.
    """
    return np.maximum(local_noise(data), carried_noise(data))


def carried_noise(data: FrequencyData) -> RealArray:
    """Return the rms noise that de-embedding has left at each sample; zeros without that."""
    if data._noise is None or data.kind != "s":
        return np.zeros((len(data.frequencies), 1, 1))
    return data._noise.values[np.searchsorted(data._noise.frequencies, data.frequencies)].real


def stuck_digits(values: ComplexArray) -> RealArray:
    """Return the rounding of each column's values, where it shows as steps in a slow response.

    Such an error stays the same for many samples, so it does not show as noise.
    """
    rounding, sizes = np.zeros(values.shape), np.abs(values)
    for part, unit in ((sizes, sizes), (values.real, sizes), (np.angle(values), sizes**0)):
        steps = np.abs(np.diff(part, axis=0)) / (unit[1:] + 1e-300)
        is_stuck = steps <= _DOUBLE_ROUNDING
        for column in np.flatnonzero(is_stuck.any(axis=0)):
            is_near = neighbours(is_stuck[:, column], 3).any(axis=-1) & ~is_stuck[:, column]
            if is_near.any():
                half_step = np.median(steps[is_near, column]) / 2 * sizes[:, column]
                rounding[:, column] = np.maximum(rounding[:, column], half_step)
    return rounding


def relative_noise(data: FrequencyData) -> RealArray:
    """Return the noise of every sample as a share of its size. No value may be zero."""
    logarithms = np.log(np.abs(data.values)) + 1j * np.unwrap(np.angle(data.values), axis=0)
    return local_noise(replace(data, values=logarithms - logarithms.mean(axis=0)))


def _unpredicted(windows: ComplexArray) -> RealArray:
    """Return the mean square that the best linear filter leaves of each window."""
    hankel = sliding_window_view(windows, _PREDICTOR_TAPS + 1, axis=-1)
    smallest = np.linalg.svd(hankel, compute_uv=False)[..., -1]
    # The smallest singular value of an m x n matrix of unit noise is near sqrt(m) - sqrt(n) / 2.
    rows, columns = hankel.shape[-2:]
    return (smallest / (np.sqrt(rows) - np.sqrt(columns) / 2)) ** 2


def _differences(axis: RealArray, values: ComplexArray) -> ComplexArray:
    """Return the divided differences of neighbouring samples, at a gain of one for noise."""
    nodes = sliding_window_view(axis, _POLYNOMIAL_POINTS)
    gaps = (nodes[:, :, None] - nodes[:, None, :]) / np.ptp(nodes, axis=1)[:, None, None]
    weights = 1 / np.prod(np.where(gaps == 0, 1, gaps), axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    return np.einsum("kp,kep->ke", weights, sliding_window_view(values, _POLYNOMIAL_POINTS, axis=0))
