"""Keeping an active model from inventing instability where there is no data.

A port that reflects more than it receives oscillates with some passive load. So each reflection is
held to one, or to what the data itself reaches, by enforcing it as a one-port of its own.
"""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.warm_start import restraint
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.enforce.dc_point import with_passive_dc
from vf2spice.passivity.enforce.enforcement import pose, solve
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.selection.assessment import Assessor


def with_bounded_reflections(model: Model, assessor: Assessor, *, room: float) -> Model:
    """Return the model with no reflection above the data's reason. ``room`` is for guard poles."""
    objective, data = assessor.objective, assessor.objective.data
    limits = np.maximum(np.abs(np.diagonal(data.values, axis1=1, axis2=2)).max(axis=0), 1)
    if all(
        check_passivity(_reflection(model, port, limit)).passive
        for port, limit in enumerate(limits)
    ):
        return model
    guards = guard_poles(data, rich=False)
    if guards.order <= room and np.all(model.multiplicities == 1):
        poles = objective.poles_of(model).joined(guards)
        objective = assessor.reweighted(model, poles.order)
        guarded = objective.solve(poles, restraint(objective, poles, objective.error(model)))
        model = _with_transmissions_of(model, guarded.model())
    residues, constant = model.residues.copy(), model.constant.copy()
    for port, limit in enumerate(limits):
        own = _reflection(model, port, limit)
        if check_passivity(own).passive:
            continue
        problem = _one_port(assessor.objective, port, limit)
        programme = pose(
            with_passive_dc(problem), problem.poles_of(own), own, floor=0, aim=assessor.target.rms
        )
        bounded, _, method, _ = solve(programme, "direct")
        if method != "fallback":
            residues[:, port, port] = limit * bounded.residues[:, 0, 0]
            constant[port, port] = limit * bounded.constant.item()
    return replace(model, residues=residues, constant=constant)


def _with_transmissions_of(model: Model, guarded: Model) -> Model:
    """Give the guard poles to the reflections alone. Nothing bounds a gain that would use them."""
    places = np.abs(model.poles[:, None] - guarded.poles).argmin(axis=1)
    residues, own = np.zeros_like(guarded.residues), np.eye(model.ports, dtype=bool)
    residues[places] = model.residues
    return replace(
        guarded,
        residues=np.where(own, guarded.residues, residues),
        constant=np.where(own, guarded.constant, model.constant),
    )


def _reflection(model: Model, port: int, limit: float) -> Model:
    residues, constant = model.residues[:, port, port], model.constant[port, port]
    return Model(
        model.poles, residues / limit, constant / limit, multiplicities=model.multiplicities
    )


def _one_port(objective: Objective, port: int, limit: float) -> Objective:
    def own(matrix: RealArray | None) -> RealArray | None:
        return None if matrix is None else matrix[port, port].reshape(1, 1) / limit

    data = FrequencyData(objective.data.frequencies, objective.data.values[:, port, port] / limit)
    weights = objective.weights if objective.weights.ndim == 1 else objective.weights[:, port, port]
    return Objective(
        data, weights, False, own(objective.dc), own(objective.constant), np.zeros((1, 1))
    )
