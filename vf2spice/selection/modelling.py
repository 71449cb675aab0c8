"""From data to the model that `convert` delivers."""

from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np

from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import FitOptions
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.problem import state_problem
from vf2spice.models.rational import Model, rms_error
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import PassivityVerdict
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
from vf2spice.selection.plain_fit import Fit, fit_problem
from vf2spice.selection.robust import without_samples
from vf2spice.selection.scoring import Judge

PassivityChoice: TypeAlias = Literal["auto", "enforce", "skip"]

# The RLC form needs reciprocity, so for it this much asymmetry is put down to measurement.
_RLC_ASYMMETRY = 1e-2


@dataclass(frozen=True, eq=False)
class Modelled:
    """A model and what there is to say of it; `Conversion` explains the fields."""

    data: FrequencyData
    model: Model
    plain: Model
    floor: float
    accurate: bool
    reason: str
    verdict: PassivityVerdict | None
    enforcement: str
    dc: str
    warnings: tuple[str, ...]


def make_model(
    data: FrequencyData,
    options: FitOptions,
    passivity: PassivityChoice,
    progress: Progress,
    *,
    rlc: bool = False,
) -> Modelled:
    """Fit the data and, unless told not to, make the model passive."""
    objective = state_problem(data, options)
    if rlc and options.reciprocal is None:
        objective = objective.symmetric_within(_RLC_ASYMMETRY * rms(objective.data.values))
    if objective.data.kind == "transfer" and passivity == "enforce":
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    if objective.data.kind == "transfer" or passivity == "skip":
        return _unenforced(objective, options, progress)
    if passivity == "auto":
        refuse_active(objective.data, outliers_expected=options.norm == "l1")
    objective, remarks = admit(objective, dc_given=not options.is_default("dc"))
    modelled = _enforced(objective, options, progress, compactable=not rlc)
    return replace(modelled, warnings=(*remarks, *modelled.warnings))


def _unenforced(objective: Objective, options: FitOptions, progress: Progress) -> Modelled:
    fit = fit_problem(objective, options, progress)
    judge = Judge(_without_outliers(objective, fit), options.tol)
    progress("checking passivity")
    return Modelled(
        data=objective.data,
        model=fit.model,
        plain=fit.model,
        floor=0.0,
        accurate=judge.assess(fit.model).met,
        reason=fit.reason,
        verdict=check_passivity(fit.model) if fit.model.ports else None,
        enforcement="skipped",
        dc=dc_statement(fit.model, objective, given=not options.is_default("dc")),
        warnings=fit.warnings,
    )


def _enforced(
    objective: Objective, options: FitOptions, progress: Progress, *, compactable: bool
) -> Modelled:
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
    return Modelled(
        data=data,
        model=replace(model, provenance=provenance),
        plain=plain,
        floor=floor,
        accurate=accuracy.met,
        reason=reason,
        verdict=verdict,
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
