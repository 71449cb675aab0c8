"""Leaving out the couplings of a many-port that are too weak to matter."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.quantities import MOST_PORTS
from vf2spice.core.metrics import singular_values
from vf2spice.fitting.objective import Objective
from vf2spice.passivity.enforce.dc_point import LEAST_DC_MARGIN
from vf2spice.selection import policy


def without_weak_couplings(objective: Objective, aim: float) -> tuple[Objective, str]:
    """Hold the weakest entries of S at zero, and say which. ``aim`` is the rms error wanted.

    An entry that carries DC stays.
    """
    data, ports = objective.data, objective.data.ports
    if data.kind != "s" or ports <= MOST_PORTS or objective.weights.ndim > 1:
        return objective, ""
    peaks, squares = np.zeros((2, ports, ports))
    for matrix in data.values:  # One at a time, as the whole may be gigabytes.
        sizes = np.abs(matrix)
        peaks, squares = np.maximum(peaks, sizes), squares + sizes**2
    needed = np.eye(ports, dtype=bool)
    if objective.dc is not None:
        needed |= np.abs(objective.dc) > policy.DC_ROUNDING / ports
    for given in (objective.constant, objective.proportional):
        needed |= given is not None and given != 0
    strong = np.maximum(peaks, peaks.T) >= 10 ** (policy.WEAK_COUPLING_DB / 20)
    squares = (
        np.where(needed | needed.T | strong, np.inf, squares + squares.T) / 2 / data.values.size
    )
    levels = np.sort(squares, axis=None)
    weak = squares < levels[np.searchsorted(np.cumsum(levels), (policy.COUPLING_SHARE * aim) ** 2)]
    if weak.mean() < policy.FEWEST_LEFT_OUT:
        return objective, ""
    dc = objective.dc
    if dc is not None:
        dc = np.where(weak, 0, dc)
        # The nearest passive point would fill the zeros again, so the nudge is a scaling.
        gain = singular_values(dc[None])[0, 0]
        if 0 < gain < 1 + policy.DC_ROUNDING:
            dc = dc * min((1 - LEAST_DC_MARGIN) / gain, 1)
    decibels = np.ceil(20 * np.log10(max(peaks[weak].max(), np.finfo(float).eps)))
    return replace(objective, dc=dc, couplings=~weak), (
        f"{weak.sum():,} of {weak.size:,} entries stay under {decibels:.0f} dB and are left out "
        f"({np.sqrt(squares[weak].sum()):.1e} rms); `all_couplings=True` keeps them"
    )
