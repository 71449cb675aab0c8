"""Removing the poles that a fit does not need (Gustavsen and Semlyen 1999, section 4.2)."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import IntArray
from vf2spice.fitting.relocation import ROUNDING, Relocation, Samples, Settings, relocate
from vf2spice.models.basis import PoleSet

# Poles that fit nothing but noise lower the error by a few per cent.
_TOLERATED_RISE = 1.1


def without_surplus(samples: Samples, found: Relocation, settings: Settings) -> Relocation:
    """Remove poles and relocate the rest, for as long as the error stays level."""
    settings = replace(settings, held=None, flip=True)
    limit = max(_TOLERATED_RISE * found.error, ROUNDING * samples.size)
    while len(found.poles.term_poles) > 1:
        again = relocate(samples, _fewer(samples, found.poles, settings, limit), settings)
        if again.error > limit:
            break
        found = replace(again, history=found.history + again.history)
    return found


def _fewer(samples: Samples, poles: PoleSet, settings: Settings, limit: float) -> PoleSet:
    """Remove the cheapest pole, and then every other that keeps the error within the limit."""

    def remaining(counts: IntArray) -> PoleSet:
        return PoleSet(poles.poles[counts > 0], counts[counts > 0])

    def error(counts: IntArray) -> float:
        return samples.linearise(remaining(counts), settings)[0].error if counts.any() else np.inf

    single = np.eye(len(poles.poles), dtype=int)
    errors = np.array([error(poles.multiplicities - one) for one in single])
    kept = poles.multiplicities - single[np.argmin(errors)]
    for index in np.argsort(errors)[: np.count_nonzero(errors <= limit)]:
        while kept[index] and error(kept - single[index]) <= limit:
            kept = kept - single[index]
    return remaining(kept)
