"""From data to the model that `convert` delivers."""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import FitOptions, PassiveOptions
from vf2spice.fitting.problem import state_problem
from vf2spice.fitting.relocation import Relocation
from vf2spice.models.interface import rms_error
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.selection import policy
from vf2spice.selection.admission import admit, refuse_active
from vf2spice.selection.advice import accuracy_warnings, activity_warnings, dc_statement
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.delivery import compacted, delivered
from vf2spice.selection.frequency_search import FrequencySearch, FrequencyTrial
from vf2spice.selection.passive_search import PassiveSearch
from vf2spice.selection.plain_fit import fit_problem
from vf2spice.selection.results import Fit, PassiveFit
from vf2spice.selection.robust import without_samples


def make_model(
    data: FrequencyData, options: PassiveOptions, progress: Progress, *, rlc: bool = False
) -> PassiveFit:
    """Fit the data and, unless told not to, make the model passive."""
    objective, warnings = state_problem(data, options), list(data.warnings)
    if rlc and options.reciprocal is None:
        objective = objective.symmetric_within(policy.RLC_ASYMMETRY * rms(objective.data.values))
    data, dc_given = objective.data, not options.is_default("dc")
    if not data.ports and options.passivity == "enforce":
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    if enforcing := bool(data.ports) and options.passivity != "skip":
        if options.passivity == "auto":
            refuse_active(data, outliers_expected=options.norm == "l1")
        objective, remarks = admit(objective, dc_given=dc_given)
        warnings += remarks

    fit = None
    if options.order or options.names_an_estimator or not enforcing:
        fit = fit_problem(objective, options, progress)
    outliers = fit.outliers if fit else ()
    assessor = Assessor(
        without_samples(objective, np.isin(data.frequencies, outliers)), options.tol
    )
    if fit and not enforcing:
        progress("checking passivity")
        model = plain = fit.model
        verdict, method, floor = check_passivity(model) if data.ports else None, "skipped", 0.0
        accuracy, reason = assessor.assess(model), fit.reason
        warnings += fit.warnings
    else:
        trials = (
            _trials_of(fit, assessor, options, progress)
            if fit
            else FrequencySearch(assessor, options, progress)
        )
        search = PassiveSearch(assessor, trials, options, progress)
        best = search.best()
        model, verdict, method, stalled = delivered(best, assessor, progress)
        if not rlc:
            model, verdict = compacted(model, verdict, best, assessor, progress)
        plain, floor, accuracy = best.trial.model, search.floor, assessor.assess(model)
        reason = fit.reason if fit else ""
        if isinstance(trials, FrequencySearch):
            reason = trials.reason(best.trial, accuracy)
        warnings += accuracy_warnings(assessor, plain, model, accuracy, reason, floor)
        warnings += [*activity_warnings(assessor.objective.data, floor), *stalled]
    error = rms_error(model, data)
    provenance = replace(model.provenance, band=data.band, rms=error, outliers=outliers)
    return PassiveFit(
        data=data,
        model=replace(model, provenance=provenance),
        plain=plain,
        rms=error,
        rms_before=rms_error(plain, data),
        floor=floor,
        accurate=bool(accuracy.met),
        reason=reason,
        passivity=verdict,
        enforcement=method,
        dc=dc_statement(model, assessor.objective, given=dc_given),
        succeeded=options.tol is None or bool(accuracy.met),
        warnings=tuple(warnings),
    )


def _trials_of(
    fit: Fit, assessor: Assessor, options: FitOptions, progress: Progress
) -> list[FrequencyTrial]:
    """Return a fit made as the user asked and, at a given order, one with room for guard poles."""
    objective, models = assessor.objective, [fit.model]
    if (
        options.order is not None
        and not options.names_an_estimator
        and isinstance(options.start, str)
    ):
        rest = options.order - guard_poles(objective.data, rich=False).order
        if rest >= options.order / 2:
            models.append(fit_problem(objective, replace(options, order=rest), progress).model)
    return [
        FrequencyTrial(
            Relocation(objective.poles_of(each), objective.error(each), ()),
            assessor.assess(each),
            objective,
            each,
        )
        for each in models
    ]
