"""The violation bands of a refined sweep."""

import numpy as np

from vf2spice.core.parameters import Kind
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.check.verdict import ViolationBand

_EDGE_RESOLUTION = 1e-8
_FAINT = 1e4


def violation_bands(sweep: ExcessSamples, kind: Kind) -> tuple[ViolationBand, ...]:
    """Return each run of samples that give out energy, with its edges found by evaluation.

    A band ends where the excess falls to rounding, unless it fades away gradually and stays within
    rounding all the way to DC or to infinity.
    """
    violating = sweep.excess > sweep.allowance
    changes = np.flatnonzero(np.diff(violating, prepend=False, append=False))
    passive = sweep.excess < -sweep.allowance
    peaks = sweep.peaks(0.0)
    bands = []
    for first, after in changes.reshape(-1, 2):
        from_dc = first == changes[0] and not passive[:first].any() and _fades(sweep, first)
        last = after - 1
        to_infinity = after == changes[-1] and not passive[after:].any() and _fades(sweep, last)
        inside = peaks[(peaks >= first) & (peaks < after)]
        inside = inside if len(inside) else np.arange(first, after)
        worst = inside[np.argmax(sweep.excess[inside])]
        bands.append(
            ViolationBand(
                start=0.0 if from_dc else _edge(sweep, first - 1),
                stop=np.inf if to_infinity else _edge(sweep, last),
                worst=worst_value(sweep.excess[worst], kind),
                worst_frequency=float(sweep.frequencies[worst]),
            )
        )
    return tuple(bands)


def worst_value(excess: float, kind: Kind) -> float:
    """Turn an excess into a singular value (S) or an eigenvalue of the Hermitian part (Y, Z)."""
    return float(1 + excess if kind == "s" else 0 - excess)


def _fades(sweep: ExcessSamples, sample: int) -> bool:
    """Tell a band that dies away from one that ends sharply against a lossless mode."""
    if sample < 2 or sample >= len(sweep.frequencies) - 2:
        return True
    edge = sweep.frequencies[sample]
    near = (sweep.frequencies > edge / 2) & (sweep.frequencies < 2 * edge)
    return bool(np.all(sweep.excess[near] <= _FAINT * sweep.allowance[near]))


def _edge(sweep: ExcessSamples, sample: int) -> float:
    """Find where the excess passes the allowance, between a sample and the next."""
    from scipy.optimize import brentq  # Slow to load, and a passive model has no edges.

    pair = slice(sample, sample + 2)
    low, high = map(float, sweep.frequencies[pair])
    if np.isinf(high):
        return low
    # The ends are not evaluated again: other rounding could change their signs.
    known = dict(zip((low, high), sweep.excess[pair] - sweep.allowance[pair], strict=True))

    def overshoot(frequency: float) -> float:
        if frequency in known:
            return known[frequency]
        branches, _, allowance = sweep.measure(np.array([frequency]))
        return branches[0, -1] - allowance[0]

    return float(brentq(overshoot, low, high, xtol=_EDGE_RESOLUTION * (high - low), disp=False))
