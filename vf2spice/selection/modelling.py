"""From data to the model that `convert` delivers."""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import FitOptions, PassiveOptions
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.problem import state_problem
from vf2spice.models.interface import rms_error
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.selection.admission import admit, refuse_active
from vf2spice.selection.advice import (
    GIVEN_ORDER,
    activity_warnings,
    dc_statement,
    shortfall_warnings,
)
from vf2spice.selection.delivery import compacted, delivered
from vf2spice.selection.order_search import OrderSearch, Trial
from vf2spice.selection.passive_search import PassiveSearch
from vf2spice.selection.plain_fit import fit_problem
from vf2spice.selection.results import Fit, PassiveFit
from vf2spice.selection.robust import without_samples
from vf2spice.selection.scoring import Judge

# The RLC form needs reciprocity, so for it this much asymmetry is put down to measurement.
_RLC_ASYMMETRY = 1e-2


def make_model(
    data: FrequencyData,
    options: PassiveOptions,
    progress: Progress,
    *,
    rlc: bool = False,
) -> PassiveFit:
    """Fit the data and, unless told not to, make the model passive."""
    objective, passivity = state_problem(data, options), options.passivity
    if rlc and options.reciprocal is None:
        objective = objective.symmetric_within(_RLC_ASYMMETRY * rms(objective.data.values))
    if objective.data.kind == "transfer" and passivity == "enforce":
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    if objective.data.kind == "transfer" or passivity == "skip":
        modelled = _unenforced(objective, options, progress)
        return replace(modelled, warnings=(*data.warnings, *modelled.warnings))
    if passivity == "auto":
        refuse_active(objective.data, outliers_expected=options.norm == "l1")
    objective, remarks = admit(objective, dc_given=not options.is_default("dc"))
    modelled = _enforced(objective, options, progress, compactable=not rlc)
    return replace(modelled, warnings=(*data.warnings, *remarks, *modelled.warnings))


def _unenforced(objective: Objective, options: FitOptions, progress: Progress) -> PassiveFit:
    fit = fit_problem(objective, options, progress)
    judge = Judge(_without_outliers(objective, fit), options.tol)
    progress("checking passivity")
    return PassiveFit(
        data=objective.data,
        model=fit.model,
        plain=fit.model,
        rms=fit.rms,
        rms_before=fit.rms,
        succeeded=options.tol is None or judge.assess(fit.model).met,
        floor=0.0,
        accurate=judge.assess(fit.model).met,
        reason=fit.reason,
        passivity=check_passivity(fit.model) if fit.model.ports else None,
        enforcement="skipped",
        dc=dc_statement(fit.model, objective, given=not options.is_default("dc")),
        warnings=fit.warnings,
    )


def _enforced(
    objective: Objective, options: FitOptions, progress: Progress, *, compactable: bool
) -> PassiveFit:
    orders, fit = None, None
    if options.order is None and not options.has_custom_method:
        judge = Judge(objective, options.tol)
        orders = OrderSearch(judge, options.max_order, options.is_default("weighting"), progress)
        search = PassiveSearch(judge, orders, options, progress)
    else:
        fit = fit_problem(objective, options, progress)
        judge = Judge(_without_outliers(objective, fit), options.tol)
        search = PassiveSearch(judge, _trials_of(fit, judge, options, progress), options, progress)
    candidate = search.best()
    model, verdict, method, stalled = delivered(candidate, judge, progress)
    if compactable:
        model, verdict = compacted(model, verdict, candidate, judge, progress)

    accuracy, floor = judge.assess(model), search.floor * judge.aim
    reason = orders.reason(model, accuracy) if orders else fit.reason if fit else GIVEN_ORDER
    plain, data = candidate.trial.model, objective.data
    provenance = replace(
        model.provenance,
        band=data.band,
        rms=rms_error(model, data),
        outliers=fit.outliers if fit else (),
    )
    return PassiveFit(
        data=data,
        model=replace(model, provenance=provenance),
        plain=plain,
        rms=rms_error(model, data),
        rms_before=rms_error(plain, data),
        succeeded=options.tol is None or accuracy.met,
        floor=floor,
        accurate=accuracy.met,
        reason=reason,
        passivity=verdict,
        enforcement=method,
        dc=dc_statement(model, candidate.programme.objective, given=not options.is_default("dc")),
        warnings=(
            *shortfall_warnings(judge, plain, model, accuracy, reason, floor),
            *activity_warnings(judge.objective.data, floor),
            *stalled,
        ),
    )


def _trials_of(fit: Fit, judge: Judge, options: FitOptions, progress: Progress) -> list[Trial]:
    """Return a fit made as the user asked and, at a given order, one with room for guard poles."""
    objective, fits = judge.objective, [fit]
    if options.order is not None and not options.has_custom_method:
        rest = options.order - guard_poles(objective.data, rich=False).order
        if rest >= options.order / 2:
            fits.append(fit_problem(objective, replace(options, order=rest), progress))
    return [
        Trial(objective, objective.poles_of(each.model), each.model, judge.assess(each.model))
        for each in fits
    ]


def _without_outliers(objective: Objective, fit: Fit) -> Objective:
    if not fit.outliers:
        return objective
    return without_samples(objective, np.isin(objective.data.frequencies, fit.outliers))
