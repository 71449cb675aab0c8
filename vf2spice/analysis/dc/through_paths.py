"""The DC network of a part that is electrically long at its first sample, and so shows no trend."""

import numpy as np

from vf2spice.analysis.dc.low_end import STRONG, THROUGH, TREND_SAMPLES, LowEnd
from vf2spice.analysis.dc.network import DcPath, Groups, pairs_by_size, paths_of, scattering_of
from vf2spice.core.arrays import RealArray


def dc_from_through_paths(low: LowEnd, given: Groups | None) -> RealArray:
    """Return S at DC: ports are joined if most of a wave passes, in phase without its delay."""
    found = _network(low, None)
    if given is None or str(Groups(len(found), paths_of(found, low.references) or [])) == str(
        given
    ):
        return found
    return _network(low, given)


def _network(low: LowEnd, given: Groups | None) -> RealArray:
    sizes = np.abs(low.values[0])
    through = np.pad(sizes, ((1, 0), (1, 0)))
    reflections = np.abs(np.diagonal(low.values, axis1=1, axis2=2))
    matched = reflections.max(axis=0) < 1.5 * STRONG
    # An aliased delay leaves any phase, so a clean through path is joined unless it inverts.
    in_phase = low.phases < np.where(low.flat & (sizes > 1 - STRONG), 5 * np.pi / 6, np.pi / 3)
    # A wire needs no delay removed, and a resonance further up the sweep can feign one.
    in_phase |= np.abs(low.values[0] - 1) < STRONG
    groups, paths = Groups(len(sizes)), []
    for first, second in pairs_by_size(-through):
        entry = first - 1, second - 1
        wanted = (
            given.of[first] == given.of[second]
            if given
            else through[first, second] > THROUGH and in_phase[entry]
        )
        if not wanted or groups.of[first] == groups.of[second]:
            continue
        ohms = low.references[second - 1] * matched[second - 1]
        if first:
            least, most = _loss_at_dc(low, entry)
            # A resistance in series reflects as much as it takes. A pad takes without reflecting.
            if not given and least > max(STRONG, 4 * reflections[0, list(entry)].max()):
                continue
            ohms = np.sqrt(low.references[list(entry)].prod()) * (least + most)
        groups.join(first, second)
        paths.append(DcPath(first, second, ohms))
    scattering = scattering_of(paths, low.references)
    # Matched ports with no through path are loads or pads, which look the same at DC.
    loads = np.flatnonzero(matched & (np.bincount(groups.of)[groups.of[1:]] == 1) & (given is None))
    if len(loads):
        block = np.ix_(loads, loads)
        undelayed = (sizes * np.cos(low.phases))[block]
        levels, modes = np.linalg.eigh((undelayed + undelayed.T) / 2)
        scattering[block] = (modes * np.clip(levels, -1, 1)) @ modes.T
    return scattering


def _loss_at_dc(low: LowEnd, entry: tuple[int, int]) -> tuple[float, float]:
    """Return bounds on 1 / |S| - 1. Skin loss falls as sqrt(f), but levels off before DC."""
    root = np.sqrt(low.frequencies[: 2 * TREND_SAMPLES])
    losses = 1 / np.maximum(np.abs(low.values[: len(root), *entry]), THROUGH) - 1
    most = max(float(losses[0]), 0.0)
    return float(np.clip(np.polyfit(root, losses, min(len(root) - 1, 1))[-1], 0, most)), most
