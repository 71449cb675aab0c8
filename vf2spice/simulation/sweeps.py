"""Which frequencies to run, as ngspice commands."""

import math
from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray
from vf2spice.models.interface import LinearModel, corner_frequencies, resolving_grid, working_band
from vf2spice.simulation.bench import number
from vf2spice.simulation.effort import START_COST

_EVEN_SPACING = 1e-12
_FEWEST_POINTS = 12
_POINTS_IN_BAND = 200
_POINTS_A_DECADE = 20
_FARTHEST_BEYOND_BAND = 1e3
_MOST_DECADES_BELOW_TOP = 13


@dataclass(frozen=True)
class Analysis:
    """One analysis: its command and its number of points."""

    command: str
    points: int


OPERATING_POINT = Analysis("op", 1)


def cost(sweeps: list[Analysis]) -> int:
    """Return what the sweeps cost, in solves."""
    return sum(START_COST + sweep.points for sweep in sweeps)


def model_sweeps(model: LinearModel, solves: float) -> list[Analysis]:
    """Return an even sweep of the band, and a log sweep that goes on past it to the poles."""
    low, top = working_band(model)
    corners = corner_frequencies(model)
    start = max(
        min(low or top / 100, corners.min(initial=top)) / 10, top / 10**_MOST_DECADES_BELOW_TOP
    )
    stop = min(corners.max(initial=top) * 10, top * _FARTHEST_BEYOND_BAND)
    decades = math.ceil(math.log10(stop / start))
    allowed = max(_FEWEST_POINTS, solves / 2)
    density = int(np.clip(allowed / decades, 1, _POINTS_A_DECADE))
    wide = Analysis(
        f"ac dec {density} {number(start)} {number(start * 10**decades)}", density * decades
    )
    if low == top:
        return [even_sweep(top, top, 1), wide]
    points = int(min(allowed, max(_POINTS_IN_BAND, 2 * model.order)))
    # Off round frequencies: exactly at a lossless resonance, a pivot that ngspice keeps is zero.
    inset = (top - low) / points / math.pi
    in_band = even_sweep((low or top / points) + inset / 7, top - inset, points)
    return [in_band, wide, *_at_the_peak(model, start, stop)]


def _at_the_peak(model: LinearModel, low: float, high: float) -> list[Analysis]:
    """Drive a transfer function where its gain is highest, since the sweeps may step over that."""
    if model.ports or not model.order or not model.is_stable:
        return []
    grid = resolving_grid(model).clip(low, high)
    peak = float(grid[np.abs(model.response(grid)).max(axis=(1, 2)).argmax()])
    return [even_sweep(peak, peak, 1)]


def data_sweeps(frequencies: RealArray, solves: float) -> tuple[list[Analysis], IntArray]:
    """Return sweeps that land on the data's frequencies, and which of them they land on.

    That is all of them if the work allows, and otherwise every nth.
    """
    stride = 1
    while True:
        chosen = np.arange(stride // 2, len(frequencies), stride)
        sweeps = _covering(frequencies[chosen])
        if cost(sweeps) <= solves or len(chosen) <= _FEWEST_POINTS:
            return sweeps, chosen
        stride = math.ceil(stride * 1.25)


def _covering(frequencies: RealArray) -> list[Analysis]:
    """Cover the frequencies with even sweeps, and single points where there is no even run."""
    sweeps = [OPERATING_POINT] * int(frequencies[0] == 0)
    first = len(sweeps)
    even = np.abs(np.diff(frequencies, 2)) <= _EVEN_SPACING * frequencies[2:]
    while first < len(frequencies):
        end = first
        while end < len(even) and even[end]:
            end += 1
        last = end + 1 if end > first else first  # ngspice makes one point of a sweep of two.
        sweeps.append(even_sweep(frequencies[first], frequencies[last], last - first + 1))
        first = last + 1
    return sweeps


def even_sweep(start: float, stop: float, points: int) -> Analysis:
    return Analysis(f"ac lin {points} {number(start)} {number(stop)}", points)
