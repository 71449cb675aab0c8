"""From data to the model that `convert` delivers."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vf2spice.analysis.dc.network import describe_model_dc
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import ACTIVE_GAIN, rms, singular_values
from vf2spice.core.progress import Progress
from vf2spice.fitting.options import FitOptions, PassiveOptions
from vf2spice.fitting.problem import largest_order, state_problem
from vf2spice.models.interface import rms_error
from vf2spice.models.lumped import Deliverable
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import doubt_warnings
from vf2spice.selection import policy
from vf2spice.selection.admission import admit, refuse_active
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.couplings import without_weak_couplings
from vf2spice.selection.dc import choose_dc, with_dc_origin
from vf2spice.selection.delays.choice import with_or_without_delays
from vf2spice.selection.delivery import compacted, delivered
from vf2spice.selection.diagnosis import Judgement, activity_warnings, judge_model
from vf2spice.selection.frequency_search import FrequencySearch
from vf2spice.selection.given_trials import GivenTrials, Trials
from vf2spice.selection.matched_load import matched_passive_fit
from vf2spice.selection.passive_search import PassiveSearch
from vf2spice.selection.plain_fit import fit_problem
from vf2spice.selection.reflections import with_bounded_reflections
from vf2spice.selection.results import Fit, Found, PassiveFit, Substitute
from vf2spice.selection.robust import without_samples


def make_model(
    data: FrequencyData,
    options: PassiveOptions,
    progress: Progress,
    *,
    rlc: bool = False,
    in_its_place: Callable[[Found, Assessor, str, bool], tuple[Substitute, Judgement]]
    | None = None,
) -> PassiveFit:
    """Fit the data and, unless told not to, make the model passive.

    ``in_its_place`` makes and judges another model from that one. It is also told where the DC
    point comes from, and whether that is certain.
    """
    if matched := matched_passive_fit(data, options):
        return matched
    objective, warnings = state_problem(data, options), list(data.warnings)
    if rlc and options.reciprocal is None:
        objective = objective.symmetric_within(policy.RLC_ASYMMETRY * rms(objective.data.values))
    data, enforcing = objective.data, bool(data.ports) and options.passivity != "skip"
    if not data.ports and options.passivity == "enforce":
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    if enforcing and options.passivity == "auto":
        refuse_active(data, outliers_expected=options.norm == "l1")
    objective, dc_choice = choose_dc(objective, options)
    left_out = ""
    if enforcing:
        objective, remarks = admit(objective, dc_given=not options.is_default("dc"))
        warnings += remarks
    if not options.all_couplings:
        objective, left_out = without_weak_couplings(objective, options.tol or policy.AIM)

    fit = (
        fit_problem(objective, options, progress)
        if options.order or options.names_an_estimator
        else None
    )
    outliers = fit.outliers if fit else ()
    assessor = Assessor(
        without_samples(objective, np.isin(data.frequencies, outliers)), options, passive=enforcing
    )
    if enforcing and not fit and options.reciprocal is None:
        assessor = _reciprocal_if_harmless(assessor, options)

    def rational() -> Found:
        trials = (
            GivenTrials(fit, assessor, options, progress)
            if fit
            else FrequencySearch(assessor, options, progress)
        )
        if enforcing:
            return _enforced(trials, assessor, options, progress, rlc)
        return _unenforced(trials, assessor, options, progress)

    found = rational() if fit else with_or_without_delays(assessor, options, rational, progress)
    notes = (("delays", found.delays), ("couplings", left_out))
    model: Deliverable = found.model
    plain: Deliverable = found.plain
    other = None
    if in_its_place:
        other, judged = in_its_place(found, assessor, dc_choice.origin, not dc_choice.doubts)
        model = plain = other.model
        found = replace(found, verdict=check_passivity(model), enforcement="none", warnings=())
    else:
        judged = judge_model(assessor, found.plain, found.model, found.reason)
    error = rms_error(model, data)
    band = other.band if other else data.band
    provenance = replace(model.provenance, band=band, rms=error, outliers=outliers)
    model, certain, of_dc = with_dc_origin(
        replace(model, provenance=provenance), objective, dc_choice
    )
    warnings += [
        *judged.warnings,
        *of_dc,
        *activity_warnings(assessor.objective.data, assessor.floor),
        *found.warnings,
        *doubt_warnings(found.verdict),
    ]
    return PassiveFit(
        data=data,
        model=model,
        plain=plain,
        rms=error,
        rms_before=rms_error(plain, data),
        floor=assessor.floor,
        accurate=judged.accurate,
        reason=judged.reason,
        passivity=found.verdict,
        enforcement=found.enforcement,
        dc=describe_model_dc(model),
        dc_certain=certain,
        figures=other.figures if other else {},
        succeeded=not judged.failed and (options.tol is None or judged.accurate),
        warnings=tuple(warnings),
        _notes=tuple(note for note in (other.notes if other else notes) if note[1]),
    )


def fit_with_delays(data: FrequencyData, options: FitOptions, progress: Progress) -> Fit:
    """Fit with delay lines where they pay, and leave passivity alone."""
    skipping = PassiveOptions(**options.keywords(FitOptions), passivity="skip", all_couplings=True)
    chosen = make_model(data, skipping, progress)
    return Fit(
        chosen.model,
        chosen.rms,
        chosen.rms,
        (),
        chosen.reason,
        warnings=chosen.warnings,
        succeeded=chosen.succeeded,
        _notes=chosen._notes,
    )


def _enforced(
    trials: Trials, assessor: Assessor, options: PassiveOptions, progress: Progress, rlc: bool
) -> Found:
    best = PassiveSearch(assessor, trials, options, progress).best()
    model, verdict, method, stalled = delivered(best, assessor, options.enforcer, progress)
    if not rlc:
        model, verdict = compacted(model, verdict, best, assessor, progress)
    reason = trials.reason(best.trial, assessor.assess(model))
    return Found(model, best.trial.model, verdict, method, reason, stalled)


def _unenforced(
    trials: Trials, assessor: Assessor, options: FitOptions, progress: Progress
) -> Found:
    trials.extend()
    whole = [
        each
        for each in trials.trials
        if options.order is None or each.order == trials.trials[0].order
    ]
    best = min(whole, key=lambda each: assessor.target.cost(each.order, each.accuracy))
    model, data = best.model, assessor.objective.data
    # Exact data is reason enough for whatever its model does outside the band.
    if (
        data.kind == "s"
        and best.accuracy.error > policy.EXACT
        and singular_values(data.values).max() > ACTIVE_GAIN
    ):
        room = min(options.order or options.max_order or np.inf, largest_order(assessor.objective))
        model = with_bounded_reflections(model, assessor, room=room - model.order)
    progress("checking passivity")
    verdict = check_passivity(model) if data.ports else None
    return Found(model, model, verdict, "skipped", trials.reason(best, assessor.assess(model)))


def _reciprocal_if_harmless(assessor: Assessor, options: FitOptions) -> Assessor:
    objective, values = assessor.objective, assessor.objective.data.values
    symmetric = objective.symmetric_within(policy.NEGLIGIBLE_ASYMMETRY * assessor.target.rms)
    if (
        symmetric is objective
        or assessor.spec.detail((values + values.mT) / 2, 0) > policy.TIE / 10
    ):
        return assessor
    return Assessor(symmetric, options, passive=True)
