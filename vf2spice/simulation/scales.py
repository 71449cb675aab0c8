"""The sizes against which a gap is measured."""

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.models.interface import LinearModel, response_and_terms, working_band

_DEEPEST_NULL = 1e-6
_DEEPEST_CANCELLATION = 1e-3


def sizes_in_band(model: LinearModel) -> RealArray:
    """Return the largest entry of H at a few frequencies across the band."""
    low, top = working_band(model)
    low = low or top / 1e3
    across = np.concatenate([np.linspace(low, top, 20), np.geomspace(low, top, 20)])
    return np.abs(model.response(across)).max(axis=(1, 2))


def full_scale(model: LinearModel, frequencies: RealArray) -> RealArray:
    """Return the size of H that an error at each frequency is a share of.

    That is 1 for S and the peak for a transfer function, or more where H is larger. Y and Z span
    decades, so for them it is the largest entry at that frequency, short of nulls so deep that
    only rounding is left in them.
    """
    floor = peak = 1.0 if model.kind == "s" else sizes_in_band(model).max() or 1.0
    if model.kind in ("y", "z"):
        uncancelled = response_and_terms(model, frequencies)[1]
        floor = np.clip(_DEEPEST_CANCELLATION * uncancelled, _DEEPEST_NULL * peak, peak)
    return np.maximum(np.abs(model.response(frequencies)).max(axis=(1, 2)), floor)
