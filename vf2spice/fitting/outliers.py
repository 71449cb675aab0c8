"""Telling which samples stand apart from their neighbours, before a fit and after it."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.core.metrics import DEFAULT_AIM

_STENCIL = 5
_NEIGHBOURHOOD = 31
_SUSPECT = 4.0
# Complex Gaussian noise passes this many times its median magnitude once in 1e19 samples.
_OUTLYING = 8.0
# No deviation under this share of the response is worth a name.
_NEGLIGIBLE = 1e-7


def suspects(frequencies: RealArray, values: ComplexArray) -> BoolArray:
    """Mark the samples that no cubic through their neighbours can follow.

    An L1 fit with a pole to spare would hang it on an outlier, so its start must not see them.
    A resonance that is barely sampled is marked too; the fit then clears it by its skirts.
    """
    if len(frequencies) < 3 * _STENCIL:
        return np.zeros(len(frequencies), dtype=bool)
    places = sliding_window_view(frequencies, _STENCIL)
    places = (places - places[:, :1]) / (places[:, -1:] - places[:, :1])
    # A divided difference, scaled so that it passes noise unchanged.
    stencils = 1 / np.prod(places[:, :, None] - places[:, None] + np.eye(_STENCIL), axis=2)
    stencils /= np.linalg.norm(stencils, axis=1, keepdims=True)
    flat = values.reshape(len(values), -1)
    differences = sum(stencils[:, k, None] * flat[k : k + len(stencils)] for k in range(_STENCIL))
    roughness = np.linalg.norm(differences, axis=1)
    least = _NEGLIGIBLE * np.median(np.linalg.norm(flat, axis=1))
    rough = roughness > np.maximum(_SUSPECT * _running_median(roughness), least)
    # An outlier spoils every stencil that holds it; its neighbour has one that is clean.
    padded = np.pad(rough, _STENCIL - 1, constant_values=True)
    return np.asarray(sliding_window_view(padded, _STENCIL).all(axis=1))


def outlying(errors: RealArray, size: float) -> BoolArray:
    """Mark the errors that are far above both their neighbours' and the typical one.

    A stretch that a model of low order misses is therefore not called outliers, and nor is a
    sample that is within the error that the order search aims at.
    """
    usual = np.maximum(_running_median(errors), np.median(errors))
    return errors > np.maximum(_OUTLYING * usual, DEFAULT_AIM * size)


def _running_median(values: RealArray) -> RealArray:
    width = min(_NEIGHBOURHOOD, len(values))
    medians = np.median(sliding_window_view(values, width), axis=1)
    return np.pad(medians, (width // 2, (width - 1) // 2), mode="edge")
