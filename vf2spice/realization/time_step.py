"""The largest time step at which a transient of a model's circuit stays within 1 %.

At a step h the trapezoidal rule gives exactly H(f'), where f' = tan(pi f h) / (pi h). So after an
edge whose slope has the spectrum U, the error at any time is at most

    integral of |H(f') - H(f)| |U(f)| d(ln f) / pi.

A simulator's own step control does not see this error, because it adds up over many poles. A delay
line keeps its delay at any step, but each line that a wave passes adds an error of interpolation.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from vf2spice.core.arrays import RealArray, blocks
from vf2spice.core.units import engineering
from vf2spice.models.interface import LinearModel, longest_delay, resolving_grid, working_band
from vf2spice.realization.delay_lines import shortest_line, taps_of

STEP_LIMIT = 0.01
# The rest of the limit is left for the simulator's uneven steps, and for a swing that is misjudged.
_AIM = 0.7 * STEP_LIMIT
# The fastest edge of a band rises from 10 to 90 % in this many periods of the band's top.
_RISE_PERIODS = 0.35
_SLOWER_EDGES = (1, 3, 10, 100)
# With fewer steps, straight lines between them would miss the edge itself by 1 %.
_STEPS_AN_EDGE = 5
# An edge has this range of frequencies, over the top of its band. Above it, the spectrum is under
# 1e-4. What lies below it takes longer than 50 rise times to show.
_LOWEST, _HIGHEST = 0.01, 8.0
# A weak signal, such as crosstalk, is held to its own swing, down to this share of the largest.
_WEAKEST = 0.1
# With more inputs than this, all are driven at once, so that the work stays small.
_MOST_INPUTS = 16
_VALUES_AT_ONCE = 1 << 20
# A parabola through three points misses a sine by this share of (w h)^3, on average.
_INTERPOLATION = 1 / 24


TimeStep: TypeAlias = tuple[float, float]
"""A rise time from 10 to 90 %, and the largest step for such an edge, both in seconds."""


class _Response(NamedTuple):
    """Intervals of frequency, with arrays of the shape (intervals, outputs, drives).

    ``sizes`` is |H| d(ln f), ``changes`` is |dH|, and ``through_lines`` counts each wave's size
    once for each line that it passes.
    """

    frequencies: RealArray
    sizes: RealArray
    changes: RealArray
    through_lines: RealArray


def time_steps(model: LinearModel) -> tuple[TimeStep, ...]:
    """Return the step for the fastest edge of the band, and then for slower edges.

    The ports of S are matched. Y and a transfer function are driven by voltage, and Z by current.
    An unstable model has no such step.
    """
    if np.any(model.poles.real > 0):
        return ()
    top, longest = working_band(model)[1], shortest_line(model)
    response = _response(model, _LOWEST * top / _SLOWER_EDGES[-1], _HIGHEST * top)
    found = []
    for slower in _SLOWER_EDGES:
        rise = _RISE_PERIODS * slower / top
        step = min(_largest_step(response, rise), longest)
        found.append((rise, _rounded_down(step)))
    return tuple(found)


def describe_steps(steps: Sequence[TimeStep]) -> str:
    """Say which step the fastest edge needs, and which the slower ones need."""
    if not steps:
        return "none is small enough, because the model is unstable"
    (rise, step), *slower = ([engineering(value, "s") for value in each] for each in steps)
    others = ", ".join(f"{step} for {rise}" for rise, step in slower)
    return f"at most {step} keeps a transient within 1 % for edges of {rise}; {others}"


def _response(model: LinearModel, low: float, high: float) -> _Response:
    """Sample what a user plots. For S that is each port's voltage, the incident wave included."""
    outputs, inputs = model.shape
    core, ends, lines = model, list(range(outputs)), [0] * outputs
    if longest_delay(model):
        taps = taps_of(model)
        core = taps.undelayed
        for earlier in taps.feeds:
            ends.append(ends[earlier])
            lines.append(lines[earlier] + 1)
    grid = resolving_grid(core)
    grid = np.union1d(grid[(grid > low) & (grid < high)], np.geomspace(low, high, 200))

    drives = np.eye(inputs)
    if inputs > _MOST_INPUTS:
        drives = (np.linspace(1, 0.5, inputs) * (-1) ** np.arange(inputs))[:, None]
    pieces = blocks(len(grid), _VALUES_AT_ONCE // (len(ends) * inputs))
    with np.errstate(all="ignore"):  # A sample may fall on an undamped pole.
        waves = np.concatenate([core.response(grid[piece]) @ drives for piece in pieces])
    waves[~np.isfinite(waves)] = 0
    if model.kind == "s":
        waves[:, :outputs] += drives
        waves *= np.sqrt(model.references)[ends, None]

    def at_outputs(values: RealArray) -> RealArray:
        """Add the waves that end at one output. They come at different times, so as squares."""
        return np.sqrt(np.eye(outputs)[:, ends] @ values**2)

    sizes = np.abs(waves[1:] + waves[:-1]) / 2 * np.diff(np.log(grid))[:, None, None]
    return _Response(
        (grid[1:] + grid[:-1]) / 2,
        at_outputs(sizes),
        at_outputs(np.abs(np.diff(waves, axis=0))),
        at_outputs(sizes * np.array(lines)[:, None]),
    )


def _largest_step(response: _Response, rise: float) -> float:
    """Shrink the step until the bound is met at every output."""
    relative = response.frequencies * rise / _RISE_PERIODS
    seen = (relative > _LOWEST) & (relative < _HIGHEST)
    frequencies, sizes, changes, through_lines = (each[seen] for each in response)
    # The edge has the shape of tanh, and this is the spectrum of its slope.
    x = np.pi**2 * frequencies * rise / (2 * math.atanh(0.8))
    spectrum = x / np.sinh(x)
    swings = np.tensordot(spectrum, sizes, 1) / math.log(1 / _LOWEST)
    swings = np.maximum(swings, _WEAKEST * swings.max(axis=0))
    step = rise / _STEPS_AN_EDGE
    while True:
        # From half the rate of the steps on, a frequency is wholly lost.
        angle = np.minimum(np.pi * frequencies[:, None, None] * step, np.pi / 2)
        gaps = changes * (np.tan(angle) / angle - 1)
        gaps += through_lines * _INTERPOLATION * (2 * angle) ** 3
        errors = np.tensordot(spectrum, np.minimum(gaps, 2 * sizes), 1) / np.pi
        worst = (errors[swings > 0] / swings[swings > 0]).max(initial=0)
        if not _AIM < worst < np.inf:
            return step
        # The error falls about as the square of the step, so a few rounds are enough.
        step *= min(math.sqrt(_AIM / worst), 0.97)


def _rounded_down(value: float) -> float:
    """Keep two digits, which is what an engineer types into a simulator."""
    exponent = math.floor(math.log10(value)) - 1
    return float(f"{math.floor(value / 10.0**exponent)}e{exponent}")
