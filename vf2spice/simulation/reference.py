"""A model's response in time, computed from its poles and residues with no circuit."""

from collections.abc import Mapping

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.models.rational import Model, pole_set
from vf2spice.models.recursion import final_slopes, term_states
from vf2spice.simulation.stimuli import Samples, Stimulus

_DEGREE = 4
_STATES_AT_ONCE = 1 << 17
_SAME_INSTANT = 1e-6


def reference_response(
    model: Model, stimuli: Mapping[int, Stimulus], time: RealArray, *, settled: bool = False
) -> RealArray:
    """Return y = H u at rising times above zero, with the shape (times, outputs).

    The convolution is exact for an input that is a polynomial of degree 4 within each step: so
    for samples joined by lines, and to within (w h)^5 for smooth inputs. The model starts at rest
    or, if ``settled``, in the steady state of the inputs' first values.
    """
    grid = _with_corners(time, stimuli)
    steps = np.diff(grid)
    instants = grid[:-1, None] + steps[:, None] * np.linspace(0, 1, _DEGREE + 1)
    samples = np.stack([stimulus(instants) for stimulus in stimuli.values()], axis=2)
    driven, poles = list(stimuli), pole_set(model)
    response = np.zeros((len(steps), model.shape[0]))
    if settled:
        response += model.response(0)[0][:, driven].real @ samples[0, 0]
        samples = samples - samples[0, 0]
    response += samples[:, -1] @ model.constant[:, driven].T
    response += final_slopes(steps, samples) @ model.proportional[:, driven].T

    residues = model.residues[:, :, driven] * (1 + poles.paired)[:, None, None]
    weights = residues.transpose(0, 2, 1).reshape(-1, model.shape[0])
    length, last = max(1, _STATES_AT_ONCE // max(len(weights), 1)), None
    for first in range(0, len(steps), length):
        block = slice(first, first + length)
        states = term_states(poles, steps[block], samples[block], last)
        response[block] += (states.reshape(len(states), -1) @ weights).real
        last = states[-1]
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
