"""The sign of a reactance that is known only from |Z| and the ESR."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.readers.tables.columns.minimum_phase import minimum_phase

# Two resonances take a rational function of degree 4, and nine samples leave it well checked.
_DEGREE, _WINDOW = 4, 9
# A sign is changed only for a gain that noise does not give.
_CLEARLY_BETTER = 0.2
_MOST_DOUBTS = 200


def with_signed_reactance(frequencies: RealArray, size: RealArray, real: RealArray) -> ComplexArray:
    """Take each sign from Bode's relation, and check it where a resonance is coarsely sampled."""
    signs = np.where(minimum_phase(frequencies, size) < 0, -1, 1)
    values = real + 1j * signs * np.sqrt(np.maximum(size**2 - real**2, 0))
    rows = np.argsort(frequencies)
    rows = rows[
        (frequencies[rows] > 0) & (size[rows] > 0) & np.isfinite(values * frequencies)[rows]
    ]
    if len(rows) < _WINDOW:
        return values
    turns = np.flatnonzero(np.diff(signs[rows]))
    peaks = np.flatnonzero(np.diff(np.sign(np.diff(size[rows])))) + 1
    doubts = np.unique(np.concatenate([turns, turns + 1, peaks]))
    for at in np.tile(doubts, 2) if len(doubts) <= _MOST_DOUBTS else ():
        start = np.clip(at - _WINDOW // 2, 0, len(rows) - _WINDOW)
        near = rows[start : start + _WINDOW]
        turned = np.where(near == rows[at], values[near].conj(), values[near])
        before, after = (_misfit(frequencies[near], each) for each in (values[near], turned))
        if after < _CLEARLY_BETTER * before:
            values[near] = turned
    return values


def _misfit(frequencies: RealArray, values: ComplexArray) -> float:
    """Return how far the samples are from any real rational function of low degree."""
    powers = np.vander(1j * frequencies / np.median(frequencies), _DEGREE + 1)
    scaled = values[:, None] / np.median(np.abs(values))
    rows = np.hstack([powers, scaled * powers])
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    return float(np.linalg.svd(np.vstack([rows.real, rows.imag]), compute_uv=False)[-1])
