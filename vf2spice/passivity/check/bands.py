"""The violation bands of a refined sweep."""

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray
from vf2spice.core.parameters import Kind
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.check.verdict import ViolationBand

# These place an edge within 1e-8 of the distance between two samples.
_BISECTIONS = 26
_FAINT = 1e4


def violation_bands(sweep: ExcessSamples, kind: Kind) -> tuple[ViolationBand, ...]:
    """Return each run of samples that give out energy, with its edges found by evaluation.

    A band ends where the excess falls to rounding, unless it fades away gradually and stays within
    rounding all the way to DC or to infinity.
    """
    violating = sweep.excess > sweep.allowance
    changes = np.flatnonzero(np.diff(violating, prepend=False, append=False))
    if not len(changes):
        return ()
    passive = sweep.excess < -sweep.allowance
    peaks = sweep.peaks(0.0)
    bands = []
    edges = _edges(sweep, changes - 1).reshape(-1, 2).tolist()
    for (first, after), (start, stop) in zip(changes.reshape(-1, 2), edges, strict=True):
        from_dc = first == changes[0] and not passive[:first].any() and _fades(sweep, first)
        last = after - 1
        to_infinity = after == changes[-1] and not passive[after:].any() and _fades(sweep, last)
        inside = peaks[(peaks >= first) & (peaks < after)]
        inside = inside if len(inside) else np.arange(first, after)
        worst = inside[np.argmax(sweep.excess[inside])]
        bands.append(
            ViolationBand(
                start=0.0 if from_dc else start,
                stop=np.inf if to_infinity else stop,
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


def _edges(sweep: ExcessSamples, samples: IntArray) -> RealArray:
    """Find where the excess passes the allowance, between each of these samples and the next.

    All are bisected at once. SciPy's root finders take longer to load than a small fit takes.
    """
    samples = samples.clip(0, len(sweep.frequencies) - 2)
    low, high = sweep.frequencies[samples], sweep.frequencies[samples + 1]
    high = np.where(np.isinf(high), low, high)
    is_low_violating = sweep.excess[samples] > sweep.allowance[samples]
    for _ in range(_BISECTIONS):
        middle = (low + high) / 2
        branches, _, allowance = sweep.measure(middle)
        is_as_low = (branches[:, -1] > allowance) == is_low_violating
        low, high = np.where(is_as_low, middle, low), np.where(is_as_low, high, middle)
    return (low + high) / 2
