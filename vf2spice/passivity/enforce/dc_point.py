"""What a model should do where there is no data, and a DC point that a passive model can meet."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.models.basis import PoleSet
from vf2spice.models.grid import pole_grid
from vf2spice.models.rational import Model
from vf2spice.passivity.enforce.projection import nearest_passive, overshoots, sizes

# A full-scale departure from the anchors costs as much as this share of the error.
_ANCHOR_SHARE = 0.2
# Terms may reach a thousand times full scale, and cancel, before they cost as much as the error.
_RIDGE_SHARE = 1e-3
_DC_MARGINS = 1e-9, 1e-6
_DC_SHARE = 0.05
_GRID_STRIDE = 3
_BASEBAND_RATIO = 0.1


def with_passive_dc(objective: Objective) -> Objective:
    """Move a DC point that is active, or on the limit, to the nearest that is just passive."""
    if objective.dc is None:
        return objective
    data = objective.data
    size = sizes(np.concatenate([[objective.dc], data.values[:2]]), data.kind)
    full_scale = size[0] or size.max()
    # A point that must move anyway may move a little further, which leaves the solver more room.
    outside = overshoots(objective.dc[None], np.zeros(1), data.kind)[0, 0] / (full_scale or 1)
    margin = full_scale * np.clip(_DC_SHARE * outside, *_DC_MARGINS)
    dc = nearest_passive(objective.dc[None], margin, data.kind)
    return replace(objective, dc=dc[0].real)


def is_baseband(data: FrequencyData) -> bool:
    """Whether the sweep starts near enough to DC to say anything about it."""
    return data.band[0] <= _BASEBAND_RATIO * data.band[1]


def regularisation(
    objective: Objective, poles: PoleSet, plain: Model, error: float
) -> tuple[ExtraSamples, float]:
    """Return light anchors outside the band, and a ridge, in proportion to the expected error.

    Without them, changes outside the band are free and the programme is nearly singular. The
    anchors follow the plain fit, made passive; below a baseband sweep they follow the data.
    """
    data = objective.data
    grid = np.concatenate([[0], pole_grid(poles.scaled(objective.scale))[::_GRID_STRIDE]])
    grid = grid[(grid < data.band[0]) | (grid > data.band[1])]
    values, below = plain.response(grid), grid < data.band[0]
    if below.any() and is_baseband(data) and data.kind == "s" and objective.dc is None:
        values[below] = _towards_dc(data, grid[below])
    values = nearest_passive(values, 0, data.kind)
    full_scale = 1.0 if data.kind == "s" else objective.weighted_rms(data.values)
    total = np.sqrt(objective.total_weight / max(len(grid), 1))
    weights = _ANCHOR_SHARE * error * total / np.maximum(sizes(values, data.kind), full_scale)
    return ExtraSamples(grid, values, weights), _RIDGE_SHARE * error / full_scale


def _towards_dc(data: FrequencyData, frequencies: RealArray) -> ComplexArray:
    """Continue the first sample downwards: less its delay, real part even and imaginary odd."""
    first = data.frequencies[0]
    near = max(2, int(np.searchsorted(data.frequencies, 1.5 * first)))
    turns = np.angle(data.values[1:near] * data.values[: near - 1].conj()).sum(axis=0)
    lag = np.maximum(-turns, 0) * first / (data.frequencies[near - 1] - first)
    undelayed = data.values[0] * np.exp(1j * lag)
    share = (frequencies / first)[:, None, None]
    return (undelayed.real + 1j * undelayed.imag * share) * np.exp(-1j * lag * share)
