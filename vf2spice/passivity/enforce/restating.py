"""The least-squares problem behind a finished model, stated again so that it can be constrained."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import FrequencyData, is_baseband
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, warning
from vf2spice.core.units import hertz
from vf2spice.fitting.objective import Objective
from vf2spice.models.basis import PoleSet
from vf2spice.models.delayed import DelayModel
from vf2spice.models.grid import pole_grid
from vf2spice.models.interface import LinearModel, comparable, resolving_grid, working_band
from vf2spice.models.rational import Model, pole_set
from vf2spice.passivity.check.sampling import excess
from vf2spice.passivity.enforce.dc_point import with_passive_dc
from vf2spice.passivity.enforce.projection import nearest_allowed_slope

_LEAST_DAMPING = 1e-9
_SWEEP_POINTS = 201
# Ports within this factor of the largest keep their own unit, and with it the plain rms error.
_UNLIKE_PORTS = 100.0
# A pole this far above the band stands in for the term in E that S may not have.
_FAR_POLE = -30.0


def restate(model: Model, data: FrequencyData | None) -> tuple[Objective, PoleSet, list[Finding]]:
    """Return the objective for enforcing a model, its poles made stable, and what that changed."""
    poles, findings = _stable_poles(model)
    samples = _own_samples(model, poles) if data is None else _within_band(model, data)
    if data is None and model.provenance.band is None:
        text = (
            f"the model does not record its band, so DC to {hertz(samples.band[1])} was kept close "
            "to it; if that is not the band, give the data, which can be far more accurate"
        )
        findings.append(warning("input-assumed", text))
    objective = _objective(model, samples, model.proportional)
    poles = poles.scaled(1 / objective.scale)
    if model.kind == "s" and model.proportional.any():
        poles = poles.joined(PoleSet.simple(_FAR_POLE))
        text = "a passive S model can have no E term, so a far pole has replaced it"
        findings.append(warning("poles-changed", text))
    return objective, poles, findings


def restate_samples(model: DelayModel, data: FrequencyData | None) -> Objective:
    """Return the objective for enforcing a delay model."""
    if data is None:
        low, high = working_band(model)
        grid = resolving_grid(model)
        data = model.sample(np.union1d([low, high], grid[(grid > low) & (grid < high)]))
    return _objective(model, _within_band(model, data), np.zeros(model.shape))


def _objective(model: LinearModel, samples: FrequencyData, slope: RealArray) -> Objective:
    weights = np.ones(len(samples.frequencies))
    for outlier in model.provenance.outliers:
        weights[np.isclose(samples.frequencies, outlier, rtol=1e-9, atol=0)] = 0
    objective = Objective(
        samples, weights, model.is_reciprocal, _dc_point(model, samples, weights), None, None
    )
    return with_passive_dc(with_allowed_slope(objective, slope))


def evening_ratios(data: FrequencyData) -> RealArray:
    """Return turns ratios that raise the smallest ports of Y or Z to where they count at all.

    Margins and tolerances follow the largest port. Powers of two are undone without rounding.
    """
    if data.kind == "s":
        return np.ones(data.ports)
    own = np.abs(np.diagonal(data.values, axis1=1, axis2=2)).max(axis=0)
    shortfall = own.max() / _UNLIKE_PORTS / np.where(own > 0, own, np.inf)
    return 2 ** np.floor(np.log2(np.maximum(shortfall, 1)) / 2)


def with_allowed_slope(objective: Objective, fitted: RealArray) -> Objective:
    """Leave E free only where the programme can keep it symmetric; else fix an allowed one."""
    if objective.data.kind == "s" or not fitted.any():
        return replace(objective, proportional=np.zeros_like(fitted))
    if objective.reciprocal:
        return replace(objective, proportional=None)
    return replace(objective, proportional=nearest_allowed_slope(fitted))


def _stable_poles(model: Model) -> tuple[PoleSet, list[Finding]]:
    poles = pole_set(model)
    if model.is_stable:
        return poles, []
    slowest = 2 * np.pi * working_band(model)[1] * _LEAST_DAMPING**0.5
    least = _LEAST_DAMPING * np.maximum(np.abs(poles.poles), slowest)
    damping = np.where(poles.poles.real == 0, least, np.abs(poles.poles.real))
    text = "poles that were unstable or undamped have been moved into the left half plane"
    stable = PoleSet(-damping + 1j * poles.poles.imag, poles.multiplicities)
    return stable, [warning("poles-changed", text)]


def _own_samples(model: Model, poles: PoleSet) -> FrequencyData:
    """Sample the model over its band, evenly and at every resonance."""
    low, high = working_band(model)
    grid = pole_grid(poles)
    grid = grid[(grid > max(low, np.abs(poles.poles).min(initial=high) / 100)) & (grid < high)]
    frequencies = np.union1d(np.linspace(low, high, _SWEEP_POINTS), grid)
    undamped = model.poles[model.poles.real == 0].imag / (2 * np.pi)
    clear = np.abs(frequencies[:, None] - undamped) > 1e-3 * np.maximum(undamped, high / 100)
    return model.sample(frequencies[clear.all(axis=1)])


def _within_band(model: LinearModel, data: FrequencyData) -> FrequencyData:
    data = comparable(data.between(*model.provenance.band or ()), model)
    if not data.band[1] > 0:
        raise InputError("the data has no frequency above DC")
    return data


def _dc_point(model: LinearModel, samples: FrequencyData, weights: RealArray) -> RealArray | None:
    """Return the data's DC point or, failing that, the model's own if it is worth keeping."""
    if samples.band[0] == 0 and weights[0]:
        dc = samples.values[0].real
        return (dc + dc.T) / 2 if model.is_reciprocal else dc
    is_known = is_baseband(samples) or model.provenance.dc.startswith(("given", "inferred"))
    if not is_known or np.any(model.poles == 0):
        return None
    own = model.response(0)
    return own[0].real if excess(own, model.kind)[0] <= 1e-9 * np.abs(own).max() else None
