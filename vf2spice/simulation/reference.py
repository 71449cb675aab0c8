"""A model's response in time, computed with no circuit."""

from collections.abc import Mapping

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.models.interface import LinearModel, time_response
from vf2spice.simulation.stimuli import Samples, Stimulus

_DEGREE = 4
_SAME_INSTANT = 1e-6


def reference_response(
    model: LinearModel, stimuli: Mapping[int, Stimulus], time: RealArray, *, settled: bool = False
) -> RealArray:
    """Return the testbench's outputs at rising times above zero, with the shape (times, outputs).

    They are H u or, for S, the port voltages (I + sqrt(R) S / sqrt(R)) u / 2. The convolution is
    exact for an input that is a polynomial of degree 4 within each step: so for samples joined by
    lines, and to within (w h)^5 for smooth inputs. The model starts at rest or, if ``settled``, in
    the steady state of the inputs' first values.
    """
    grid = _with_corners(time, stimuli)
    steps, driven = np.diff(grid), list(stimuli)
    instants = grid[:-1, None] + steps[:, None] * np.linspace(0, 1, _DEGREE + 1)
    root = np.sqrt(model.references) if model.kind == "s" else np.ones(max(model.shape))
    samples = np.stack([stimulus(instants) for stimulus in stimuli.values()], axis=2) / root[driven]
    response = time_response(model, driven, steps, samples - settled * samples[0, 0])
    if settled:
        response += model.response(0)[0][:, driven].real @ samples[0, 0]
    if model.kind == "s":
        response[:, driven] += samples[:, -1]
        response *= root / 2
    return response[np.searchsorted(grid, time) - 1]


def _with_corners(time: RealArray, stimuli: Mapping[int, Stimulus]) -> RealArray:
    """Return zero, the times, and each corner of an input that is not already among them."""
    grid = np.concatenate([[0.0], time])
    for stimulus in stimuli.values():
        if isinstance(stimulus, Samples):
            corners = stimulus.times[stimulus.times < grid[-1]]
            position = np.interp(corners, grid, np.arange(len(grid)))
            grid = np.union1d(grid, corners[np.abs(position - position.round()) > _SAME_INSTANT])
    return grid
