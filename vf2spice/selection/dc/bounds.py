"""A model's DC paths, with the bounds that the data puts on them."""

from itertools import combinations

import numpy as np

from vf2spice.analysis.dc.network import Groups, ResistorNetwork, dc_scattering
from vf2spice.core.arrays import RealArray
from vf2spice.models.interface import DcPath, LinearModel
from vf2spice.selection.dc.inference import InferredDc

# With more ports, only the lowest resistances that join everything are listed.
_PORTS_WITH_EVERY_PAIR = 16


def dc_paths(
    model: LinearModel, inferred: InferredDc | None, *, is_known: bool = False
) -> tuple[DcPath, ...]:
    """Return each joined pair, and each floating group to ground.

    Without the modes of an inference, a path has no bounds, unless the DC point ``is_known``.
    """
    scattering = dc_scattering(model)
    if scattering is None or (network := ResistorNetwork.of(scattering, model.references)) is None:
        return ()
    groups = Groups(model.ports, network.resistors)
    pairs = [(each.first, each.second) for each in network.resistors]
    if model.ports <= _PORTS_WITH_EVERY_PAIR:
        every = combinations(range(model.ports + 1), 2)
        pairs += [(a, b) for a, b in every if groups.of[a] == groups.of[b] and (a, b) not in pairs]
    pairs += [(0, lowest) for lowest in groups.floating()]
    is_exact = inferred.is_exact if inferred else is_known
    paths = []
    for first, second in pairs:
        ohms = float(network.ohms[first, second])
        if not (inferred and inferred.modes):
            low, high = (ohms, ohms) if is_exact else (0.0, np.inf)
        elif ohms == np.inf:
            volts = network.signs * (groups.of == second)
            low, high = _least_leak(inferred, volts), np.inf
        else:
            low, high = _between(inferred, network.signs, first, second)
        ports = (first, second) if first else (second, 0)
        is_turned = network.is_turned(first, second)
        low, high = min(low, ohms), max(high, ohms)
        paths.append(DcPath(ports, _finite(ohms), _finite(low), _finite(high), is_turned))
    return tuple(paths)


def _finite(ohms: float) -> float | None:
    return None if ohms == np.inf else float(ohms)


def _between(
    inferred: InferredDc, signs: RealArray, first: int, second: int
) -> tuple[float, float]:
    """Return bounds on a resistance, from the modes that conduct and that it has a part in."""
    parts = (signs[first] * inferred.volts[first] - signs[second] * inferred.volts[second]) ** 2
    low = high = 0.0
    for part, mode in zip(parts, inferred.modes, strict=True):
        if mode.resistance < np.inf and (mode.high < np.inf or part > parts.max() / 100):
            low, high = low + part * mode.low, high + part * mode.high
    return float(low), float(high)


def _least_leak(inferred: InferredDc, volts: RealArray) -> float:
    """Return the lowest resistance from a floating group that would not show."""
    squares = np.sum(inferred.volts[1:] ** 2, axis=1)
    parts = ((volts[1:] / squares) @ inferred.volts[1:]) ** 2
    leaks = [
        part / mode.low
        for part, mode in zip(parts, inferred.modes, strict=True)
        if mode.low > 1 or mode.resistance == np.inf
    ]
    return 1 / sum(leaks) if any(leaks) else 0.0
