"""Fitting again with the gain held near the data, for a model that has invented some."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vf2spice.analysis.gain_limit import GainLimit
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.fitting.refinement import refine
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.regularisation import GRID_STRIDE
from vf2spice.fitting.warm_start import GROUPS
from vf2spice.models.basis import PoleSet
from vf2spice.models.grid import pole_grid
from vf2spice.models.rational import Model
from vf2spice.selection.assessment import Assessor

# A departure as large as the limit costs this share of the fit's error. The lightest pull that
# holds the gain is used.
_PULLS = 0.1, 0.5, 3.0, 30.0


def restrained_fits(objective: Objective, model: Model, assessor: Assessor) -> Iterator[Model]:
    """Yield a rival for each way in which a model goes beyond its data."""
    limit = assessor.gain_limit
    if limit and limit.exceeded_by(model).factor > 1:
        yield _with_bounded_gain(objective, model, limit)
    if limit and assessor.is_dc_hidden(model):
        region = replace(PoleRegion.around(objective.sweep), slowest=objective.sweep[0])
        poles = PoleSet.simple(np.unique(region.confine(objective.poles_of(model).poles)))
        poles = refine(FrequencySamples(objective, groups=GROUPS), poles, region)
        yield objective.solve(poles).model()


def _with_bounded_gain(objective: Objective, model: Model, limit: GainLimit) -> Model:
    """Move the poles and the residues, under a pull towards the nearest sample."""
    region, error = PoleRegion.around(objective.sweep), objective.error(model)
    samples, poles = FrequencySamples(objective, groups=GROUPS), objective.poles_of(model)
    for pull in _PULLS:
        poles = refine(samples.joined(_pull(objective, poles, limit, pull * error)), poles, region)
        model = objective.solve(poles, _pull(objective, poles, limit, pull * error)).model()
        if limit.exceeded_by(model).factor <= 1:
            break
    return model


def _pull(objective: Objective, poles: PoleSet, limit: GainLimit, price: float) -> ExtraSamples:
    """Return samples outside the band, and at the resonances that hide between two of its own."""
    data, region = objective.data, PoleRegion.around(objective.sweep)
    grid = pole_grid(poles.scaled(objective.scale))[::GRID_STRIDE]
    is_hidden = -poles.poles.real < region.resolved_damping(poles.poles.imag)
    outside = grid[(grid < data.band[0]) | (grid > data.band[1])]
    grid = np.concatenate([outside, poles.poles.imag[is_hidden] * data.band[1]])
    nearest = np.searchsorted(data.frequencies, grid).clip(max=len(data.frequencies) - 1)
    weight = price * np.sqrt(objective.total_weight / max(len(grid), 1))
    return ExtraSamples(grid, data.values[nearest], weight / limit.at(grid).max(axis=(1, 2)))
