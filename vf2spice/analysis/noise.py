"""What the samples say about their noise."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vf2spice.core.arrays import spread
from vf2spice.core.data import FrequencyData

_ENTRIES_EXAMINED = 64
_NOISE_WINDOW = 32
_NOISE_WINDOWS = 24
_PREDICTOR_TAPS = 6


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
    hankel = sliding_window_view(windows, _PREDICTOR_TAPS + 1, axis=-1)
    smallest = np.linalg.svd(hankel, compute_uv=False)[..., -1]
    # The smallest singular value of an m x n matrix of unit noise is near sqrt(m) - sqrt(n) / 2.
    rows, columns = hankel.shape[-2:]
    by_window = np.mean(smallest**2, axis=1) / (np.sqrt(rows) - np.sqrt(columns) / 2) ** 2
    # Sharp resonances spoil some windows, and noise spoils all; so the quieter ones decide.
    return float(np.sqrt(np.mean(np.minimum(by_window, 4 * np.percentile(by_window, 30)))))
