"""How much each error of a circuit counts: by the tolerances of a part, or by the data's noise."""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.selection import policy
from vf2spice.selection.tolerance import Tolerance

# The cost is summed as if over this many samples, however many there are.
SAMPLES = 200
# Noise is averaged over up to this many samples. It passes this many times its rms only by a fault.
_NOISY_SAMPLES, _NOISE_KNEE = 1000, 5.0


@dataclass(frozen=True, eq=False)
class Weighing:
    """The chosen samples, with a limit and a weight for each entry of S and each quantity.

    One more element must save its ``price``, plus a ``share`` of the whole cost.
    """

    rows: IntArray
    limits: RealArray
    weights: RealArray
    dc_weight: float
    knee: float
    price: float
    share: float = 0.0
    is_of_noise: bool = False


def by_tolerances(
    tolerance: Tolerance, density: RealArray, dc_known: bool, knee: float, most: int = SAMPLES
) -> Weighing:
    """Give each family of quantities the same weight, spread over the sweep by a density."""
    rows, shares = _chosen(density, most)
    noise = tolerance.noise[:, *np.triu_indices(tolerance.waves.ports)]
    families = [(np.hypot(policy.LUMPED["waves"], policy.NOISE_MARGIN * noise), noise)]
    families += [
        (each.widened(policy.LUMPED[each.family]), each.noise) for each in tolerance.wanted
    ]
    limits, noises = (np.hstack(each)[rows] for each in zip(*families, strict=True))
    counted = [np.isfinite(each).any(axis=0) for each, _ in families]
    weights = SAMPLES * shares[:, None] * np.concatenate([c / max(c.sum(), 1) for c in counted])
    # What an element can gain by following noise grows as the samples get fewer.
    by_chance = np.sum(weights * np.nan_to_num(noises / limits) ** 2) * np.sum(shares**2)
    price = policy.ELEMENT_PRICE + policy.NOISE_PRICE * float(by_chance)
    dc_weight = SAMPLES * policy.DC_SHARES["known" if dc_known else "inferred"]
    return Weighing(rows, limits, weights, dc_weight, knee, price, policy.ELEMENT_SHARE)


def by_noise(tolerance: Tolerance, density: RealArray, dc_known: bool) -> Weighing:
    """Count the errors in S over their noise, which gives the likeliest values."""
    rows, _ = _chosen(density, _NOISY_SAMPLES)
    first, second = np.triu_indices(tolerance.waves.ports)
    limits = tolerance.noise[rows][:, first, second] / np.where(first == second, 1, np.sqrt(2))
    weights, dc_weight = np.ones(limits.shape), dc_known * SAMPLES * policy.DC_SHARES["known"]
    return Weighing(
        rows, limits, weights, dc_weight, _NOISE_KNEE, policy.SIGNIFICANT, is_of_noise=True
    )


def sweep_density(tolerance: Tolerance, smooth: ComplexArray) -> RealArray:
    """Count each sample, each decade and each turn of the response alike.

    A crystal's resonance is in a few samples of its sweep, and a capacitor's loss in many decades.
    """
    frequencies = tolerance.waves.frequencies
    values = np.hstack([each.values for each in tolerance.read_waves(smooth)] or [smooth[:, 0]])
    turns = np.nan_to_num(np.minimum(np.abs(np.gradient(values, axis=0) / values), 1)).mean(axis=1)
    ways = [np.ones(len(frequencies)), np.gradient(np.log(frequencies)), turns + 1e-9]
    return np.mean([each / each.sum() for each in ways], axis=0)


def _chosen(density: RealArray, most: int) -> tuple[IntArray, RealArray]:
    """Return samples that are spread by a density, and the share that each stands for."""
    if len(density) <= most:
        return np.arange(len(density)), density
    marks = (np.arange(most) + 0.5) / most
    rows, counts = np.unique(np.searchsorted(np.cumsum(density), marks), return_counts=True)
    return rows, counts / most
