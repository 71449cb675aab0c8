"""The DC network of a part whose data has no sample at 0 Hz.

Two nodes are joined if the impedance between them stays finite towards DC. Pairs are tested from
the lowest impedance upwards, which finds the groups. Leaks between the groups are then read from
their admittances. Where the part is already electrically long at the first sample, there is no
such trend, and only its through paths can be told.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np
import scipy.linalg

from vf2spice.analysis.dc.low_end import LEAST_SPAN, STRONG, LowEnd
from vf2spice.analysis.dc.network import DcPath, Groups, pairs_by_size, scattering_of
from vf2spice.analysis.dc.paths import crosses_a_block, leak, resistance
from vf2spice.analysis.dc.through_paths import dc_from_through_paths
from vf2spice.analysis.noise import FEWEST_FOR_NOISE
from vf2spice.core.arrays import RealArray
from vf2spice.core.data import FrequencyData, is_one_path, with_reverse

# After this many of its nearest neighbours proved apart from it, a group tries only ground.
_NEIGHBOURS = 4


@dataclass(frozen=True, eq=False)
class InferredDc:
    """S at DC. ``doubts`` says what the data leaves open; with none, it decides."""

    scattering: RealArray
    doubts: tuple[str, ...]


def infer_dc(data: FrequencyData, given: Groups | None = None) -> InferredDc:
    """Infer the network from S above DC, or only the resistances of ``given`` groups."""
    if is_one_path(data):
        data = with_reverse(data, data)
    low = LowEnd(data)
    if low.is_long:
        doubt = "the part is electrically long, or resonant, at the first sample already"
        return InferredDc(dc_from_through_paths(low, given), () if given else (doubt,))
    groups, paths, apart, doubts = _joined(low, given)
    shared = _shared_resistance(low, paths, groups)
    for first, second in sorted({tuple(sorted(groups.of[list(pair)].tolist())) for pair in apart}):
        siemens, doubt_of_leak = leak(low, groups, first, second) if first != second else (0, [])
        doubts += doubt_of_leak
        paths += [DcPath(first, second, 1 / siemens)] if siemens else []
    shared = scipy.linalg.block_diag(shared, np.eye(len(paths) - len(shared)))
    if np.abs(data.values[0] - data.values[0].T).max() > STRONG:
        doubts = ["the part is not reciprocal, so it is more than resistors"]
    if data.band[1] < LEAST_SPAN * data.band[0]:
        doubts = ["the sweep is too short to show a trend"]
    if len(data.frequencies) < FEWEST_FOR_NOISE:
        doubts = ["the sweep has too few points to tell a trend from noise"]
    return InferredDc(scattering_of(paths, data.references, shared), () if given else tuple(doubts))


def _joined(
    low: LowEnd, given: Groups | None
) -> tuple[Groups, list[DcPath], list[tuple[int, int]], list[str]]:
    """Return the groups, the paths that join them, the pairs that proved apart, and the doubts."""
    groups, paths, doubts = Groups(len(low.references)), [], []
    apart: list[tuple[int, int]] = []
    misses: Counter[int] = Counter()
    Z = low.first_impedances
    for pair in pairs_by_size(np.abs(np.add.outer(np.diag(Z), np.diag(Z)) - Z - Z.T)):
        ends = sorted(groups.of[list(pair)].tolist())
        if ends[0] == ends[1] or (given and given.of[pair[0]] != given.of[pair[1]]):
            continue
        if any(
            sorted(groups.of[list(each)]) == ends for each in apart if groups.of[each[1]] in ends
        ):
            continue
        if ends[0] and not given and max(misses[end] for end in ends) >= _NEIGHBOURS:
            continue
        ohms, doubt = (
            (np.inf, [])
            if crosses_a_block(low, pair, apart)
            else resistance(low, pair, joined=given is not None)
        )
        doubts += doubt
        if ohms < np.inf:
            groups.join(*pair)
            paths.append(DcPath(*pair, ohms))
        else:
            apart.append(pair)
            misses.update(ends)
    return groups, paths, apart, doubts


def _shared_resistance(low: LowEnd, paths: list[DcPath], groups: Groups) -> RealArray:
    """Return the correlation of the paths' resistances, as it is at the first sample."""
    firsts, seconds = [path.first for path in paths], [path.second for path in paths]
    volts = low.first_impedances.real[seconds] - low.first_impedances.real[firsts]
    R, group = volts[:, seconds] - volts[:, firsts], groups.of[seconds]
    own = np.sqrt(np.abs(np.diag(R))) + 1e-150
    shared = np.clip(R / own / own[:, None], -1, 1) * (group == group[:, None])
    np.fill_diagonal(shared, 1)
    levels, modes = np.linalg.eigh(shared)
    return (modes * np.maximum(levels, 0)) @ modes.T
