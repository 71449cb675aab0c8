"""The phase that a magnitude implies (Bode 1945). A passive impedance has exactly that phase.

That also gives the sign of a reactance that is known only from |Z| and the ESR.
"""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray

FEWEST_POINTS = 5
_ROWS_AT_ONCE = 256
_MOST_KNOTS = 4000
_SCREENED_POINTS = 300
# Beyond this angle the sign of a phase is plain, whatever the ends of the sweep leave unknown.
_CLEAR = np.pi / 6
# Two resonances take a rational function of degree 4, and nine samples leave it well checked.
_DEGREE, _WINDOW = 4, 9
# A sign is changed only for a gain that noise does not give.
_CLEARLY_BETTER = 0.2
_MOST_DOUBTS = 200


def minimum_phase(frequencies: RealArray, magnitudes: RealArray) -> RealArray:
    """Return the phase in radians at each sample, in any order. It is zero where it is unknown.

    The magnitude is a straight line between samples on log scales, and goes on beyond the ends
    with its last slope, but no more steeply than an impedance can.
    """
    usable = (frequencies > 0) & (magnitudes > 0) & np.isfinite(magnitudes * frequencies)
    phase, places = np.zeros(len(frequencies)), np.log(frequencies[usable])
    knots, first = np.unique(places, return_index=True)
    if len(knots) < 2:
        return phase
    stride = slice(None, None, -(-len(knots) // _MOST_KNOTS))
    knots, levels = knots[stride], np.log(magnitudes[usable][first][stride])
    # The end slopes span a few per cent of the samples, so that noise does not set them.
    reach = 1 + len(knots) // 50
    ends = [(levels[a] - levels[b]) / (knots[a] - knots[b]) for a, b in ((0, reach), (-1, ~reach))]
    low, high = np.clip(ends, -1, 1)
    bends = np.diff(np.concatenate([[low], np.diff(levels) / np.diff(knots), [high]]))
    distances, areas = _kernel()
    pieces = np.array_split(places, 1 + len(places) // _ROWS_AT_ONCE)
    blocks = (piece[:, None] - knots for piece in pieces)
    turns = [np.sign(gaps) * np.interp(np.abs(gaps), distances, areas) @ bends for gaps in blocks]
    phase[usable] = (low + high) * np.pi / 4 + np.concatenate(turns) / np.pi
    return phase


def _screened_phase(frequencies: RealArray, magnitudes: RealArray) -> tuple[slice, RealArray]:
    """Return a few hundred of the samples, and the minimum phase at them."""
    rows = slice(None, None, 1 + len(frequencies) // _SCREENED_POINTS)
    return rows, minimum_phase(frequencies[rows], magnitudes[rows])


def share_against_bode(frequencies: RealArray, immittance: ComplexArray) -> float:
    """Return the share of the clearly reactive samples whose phase has the impossible sign."""
    rows, implied = _screened_phase(frequencies, np.abs(immittance))
    given = np.angle(immittance[rows])
    clear = (np.abs(implied) > _CLEAR) & (np.abs(given) > _CLEAR) & (np.abs(given) < np.pi - _CLEAR)
    return float(np.mean(implied[clear] * given[clear] < 0)) if clear.sum() >= FEWEST_POINTS else 0


def needs_a_large_phase(frequencies: RealArray, magnitudes: RealArray) -> bool:
    """Whether the magnitude slopes so much that the phase cannot stay within a few degrees."""
    _, implied = _screened_phase(frequencies, magnitudes)
    return int(np.sum(np.abs(implied) > _CLEAR)) >= max(FEWEST_POINTS, len(implied) / 10)


def _kernel() -> tuple[RealArray, RealArray]:
    """Tabulate the integral of ln coth(t / 2) from 0 to x, which is a sum of dilogarithms."""
    from scipy.special import spence

    distances = np.concatenate([[0], np.geomspace(1e-9, 40, 2000)])
    decay = np.exp(-distances)
    return distances, np.pi**2 / 4 - spence(1 - decay) + spence(1 + decay)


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
