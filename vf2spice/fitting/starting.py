"""Starting poles (Gustavsen and Semlyen 1999, section 3.2)."""

from typing import Literal, TypeAlias

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.models.basis import PoleSet

Spacing: TypeAlias = Literal["linear", "log", "samples"]

_EVEN_SHARE = 0.25
_ENTRIES_EXAMINED = 64


def starting_poles(
    frequencies: RealArray,
    order: int,
    *,
    spacing: Spacing = "samples",
    real: bool = False,
    damping: float = 0.01,
    values: ComplexArray | None = None,
) -> PoleSet:
    """Spread poles over the band, in the unit of the frequencies.

    Pairs are ``(-damping + j) w``. The spacing "samples" follows the density of the sweep, so it
    suits linear, logarithmic and mixed sweeps alike. Given the ``values``, it favours the samples
    between which they change.
    """
    positive = frequencies[frequencies > 0]
    low, high = positive[0], positive[-1]

    def spread(count: int) -> RealArray:
        if spacing == "linear":
            return np.linspace(low, high, count)
        if spacing == "log":
            return np.geomspace(low, high, count)
        steps = np.ones(len(positive) - 1)
        if values is not None and len(steps):
            steps = _EVEN_SHARE + _changes(values[frequencies > 0])
        passed = np.concatenate([[0], np.cumsum(steps)])
        return np.interp((np.arange(count) + 0.5) / max(count, 1) * passed[-1], passed, positive)

    if real:
        return PoleSet.simple(-spread(order))
    lone = [-np.median(positive)] * (order % 2)
    return PoleSet.simple(np.concatenate([lone, (1j - damping) * spread(order // 2)]))


def _changes(values: ComplexArray) -> RealArray:
    """Return the relative change from each sample to the next, scaled to a mean of one."""
    flat = values.reshape(len(values), -1)[:, :_ENTRIES_EXAMINED]
    sizes = np.linalg.norm(flat[1:], axis=1) + np.linalg.norm(flat[:-1], axis=1)
    changes = np.linalg.norm(np.diff(flat, axis=0), axis=1) / np.where(sizes > 0, sizes, 1)
    return changes / (changes.mean() or 1)
