"""A fit to frequency data, without passivity."""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import FAILED_SHARE, rms
from vf2spice.core.progress import Progress, silent
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions, PoleOptions
from vf2spice.fitting.problem import state_problem
from vf2spice.fitting.relocation import ROUNDING
from vf2spice.models.rational import Model
from vf2spice.selection import policy
from vf2spice.selection.dc import choose_dc, with_dc_origin
from vf2spice.selection.estimators import find_poles
from vf2spice.selection.matched_load import matched_fit
from vf2spice.selection.results import Fit
from vf2spice.selection.robust import fit_least_absolute


def plain_fit(data: FrequencyData, options: FitOptions, progress: Progress) -> Fit:
    """Fit the data as the options say. At a given order, that is least squares and nothing more."""
    if matched := matched_fit(data, options):
        return matched
    objective, choice = state_problem(data, options), None
    if options.order is None:
        objective, choice = choose_dc(objective, options, guess=False)
    result = fit_problem(objective, options, progress)
    model, _, of_dc = (
        with_dc_origin(result.model, objective, choice) if choice else (result.model, True, [])
    )
    return replace(result, model=model, warnings=(*data.warnings, *result.warnings, *of_dc))


def fit_problem(objective: Objective, options: FitOptions, progress: Progress = silent) -> Fit:
    """Find the poles as the options say, and then the residues."""
    data = objective.data
    if options.norm == "l1":
        found, model, ignored = fit_least_absolute(objective, options, progress)
    else:
        found = find_poles(objective, options, progress)
        model = found.model or found.objective.solve(found.poles).model()
        ignored = np.zeros(len(data.frequencies), dtype=bool)
    deviation = model.response(data.frequencies) - data.values
    size = rms(data.values)
    if rms(deviation) < ROUNDING * size:
        model = _corrected(model, found.objective, options)
        deviation = model.response(data.frequencies) - data.values
    outliers = tuple(data.frequencies[ignored].tolist())
    error = rms(deviation)
    inlier_error = rms(deviation[~ignored]) if outliers else error
    # The order search has already said what it thinks of its own result.
    searched = options.order is None and found.warnings
    doubts = () if searched else error_warnings(inlier_error, size, options)
    model = replace(model, provenance=replace(model.provenance, rms=error, outliers=outliers))
    warnings = (*found.warnings, *doubts)
    return Fit(
        model,
        error,
        inlier_error,
        found.history,
        found.reason,
        outliers,
        warnings,
        succeeded(inlier_error, size, options),
    )


def _corrected(model: Model, objective: Objective, options: FitOptions) -> Model:
    """Win back the digits that scaling to the band cost, by one step of iterative refinement."""
    poles, data = objective.poles_of(model), objective.data
    if not isinstance(options.start, str):
        given = np.unique(np.asarray(options.start))
        if np.array_equal(given / objective.scale * objective.scale, model.poles):
            model = replace(model, poles=given)
    zero = np.zeros(model.shape)
    rest = replace(
        objective,
        data=replace(data, values=data.values - model.response(data.frequencies)),
        dc=None if objective.dc is None else objective.dc - model.response(0)[0].real,
        constant=None if objective.constant is None else zero,
        proportional=None if objective.proportional is None else zero,
    )
    change = rest.solve(poles).model()
    corrected = replace(
        model,
        residues=model.residues + change.residues,
        constant=model.constant + change.constant,
        proportional=model.proportional + change.proportional,
    )
    return min(corrected, model, key=objective.error)


def succeeded(error: float, size: float, options: PoleOptions) -> bool:
    """Whether a tolerance is met or, without one, the error is well under the data's size."""
    return bool(error <= options.tol if options.tol else error < FAILED_SHARE * size)


def error_warnings(error: float, size: float, options: PoleOptions) -> tuple[str, ...]:
    """Warn of a missed tolerance or, without one, of an error that is large beside the data."""
    advice = "; unless that is noise, try a higher order, or none" if options.order else ""
    if options.tol is not None and error > options.tol:
        return (f"the rms error {error:.2e} misses the tolerance {options.tol:g}{advice}",)
    if options.tol is None and error > policy.DETAIL * size:
        return (f"the fit is poor: its error is {error / size:.0%} of the response{advice}",)
    return ()
