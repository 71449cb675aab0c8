"""The second stage, on frequency data: a matched load, a given fit, delay lines, or the search."""

from dataclasses import replace

import numpy as np

from vf2spice.core.data import without_frequencies
from vf2spice.core.metrics import ACTIVE_GAIN, error_floor, singular_values
from vf2spice.core.progress import Progress
from vf2spice.core.units import engineering
from vf2spice.fitting.problem import largest_order
from vf2spice.models.interface import rms_error
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.dc.choice import settling_findings
from vf2spice.selection.dc.rivals import dc_rival, is_beaten, is_better
from vf2spice.selection.delays.choice import DelayChoice
from vf2spice.selection.delivery import compacted, delivered
from vf2spice.selection.diagnosis import diagnosed
from vf2spice.selection.estimators import least_squares_fit
from vf2spice.selection.frequency_search import FrequencySearch
from vf2spice.selection.given_trials import GivenTrials, Trials
from vf2spice.selection.level import at_references, with_margin
from vf2spice.selection.matched_load import matched_model
from vf2spice.selection.passive_search import PassiveSearch
from vf2spice.selection.problem import FrequencyProblem
from vf2spice.selection.reflections import with_bounded_reflections
from vf2spice.selection.results import Fitted, Found, Stop
from vf2spice.selection.robust import least_absolute_fit, without_samples


def search(problem: FrequencyProblem, progress: Progress) -> Found:
    """Find the model, and what is wrong with it."""
    return as_given(diagnosed(best_fit(problem, progress), problem), problem)


def best_fit(problem: FrequencyProblem, progress: Progress) -> Fitted:
    """Find the best model with the problem's DC point, unless a rival to that does better."""
    fit, dc = _fit(problem, progress), problem.dc
    if (rival := dc_rival(problem, fit)) is not None:
        other = _fit(rival, progress)
        if is_better(other, fit, rival):
            fit, dc = other, rival.dc
    is_searched = not (problem.options.order or problem.matched)
    slowness = settling_findings(fit.model, problem.objective) if is_searched else ()
    return replace(fit, dc=dc, findings=(*fit.findings, *slowness))


def as_given(found: Found, problem: FrequencyProblem) -> Found:
    """Restate what was found at the part's own level, at the references of the data."""
    if (data := problem.as_given) is None:
        return found
    model, plain = (at_references(each, data) for each in (found.model, found.plain))
    if found.model.is_stable and not model.is_stable:  # An active part may oscillate with them.
        return found
    passivity = found.passivity and check_passivity(model)
    if found.passivity and found.passivity.passive and passivity and not passivity.passive:
        model = at_references(with_margin(found.model), data)
        passivity = check_passivity(model)
    errors = replace(
        found.errors,
        rms=rms_error(model, data),
        before=rms_error(plain, data),
        floor=found.errors.floor and error_floor(data.values, data.kind),
        inliers=rms_error(model, without_frequencies(data, found.outliers)),
    )
    level = f"judged at {engineering(found.model.references[0], 'ohm')}, the part's own impedance"
    return replace(
        found,
        data=data,
        model=model,
        plain=model if found.plain is found.model else plain,
        errors=errors,
        passivity=passivity,
        rows=(*found.rows, ("level", level)),
    )


def _fit(problem: FrequencyProblem, progress: Progress) -> Fitted:
    """Find the rational model or, if they were asked for and pay, the one with delay lines."""
    options = problem.options
    if problem.matched:
        return _matched(problem)
    if options.order or options.names_an_estimator:
        return _by_estimator(problem, progress)
    assessor = _assessor(problem)
    delays = DelayChoice(assessor, options, progress)
    delayed = delays.search()
    if delayed and delays.clearly_pays(delayed):
        return delayed
    trials = FrequencySearch(assessor, options, progress)
    return delays.better(delayed, _best_of(trials, assessor, problem, progress))


def _matched(problem: FrequencyProblem) -> Fitted:
    model = matched_model(problem.objective, problem.options)
    return Fitted(
        model,
        model,
        Stop.GIVEN_ORDER if model.order else Stop.MATCHED,
        passivity=None if problem.bare else check_passivity(model),
        enforcement="none" if problem.passive else "skipped",
    )


def _by_estimator(problem: FrequencyProblem, progress: Progress) -> Fitted:
    """Fit at a given order or by a named method, and go on from there if that is wanted."""
    objective, options = problem.objective, problem.options
    estimator = least_absolute_fit if options.norm == "l1" else least_squares_fit
    fit = estimator(objective, options, progress)
    if problem.bare and options.order:
        return fit
    inliers = without_samples(objective, np.isin(objective.data.frequencies, fit.outliers))
    assessor = Assessor(inliers, options, passive=problem.passive)
    if problem.bare:
        return replace(fit, assessor=assessor)
    best = _best_of(GivenTrials(fit, assessor, options, progress), assessor, problem, progress)
    return replace(best, outliers=fit.outliers, findings=(*fit.findings, *best.findings))


def _assessor(problem: FrequencyProblem) -> Assessor:
    """Return the problem's measure, with the model held reciprocal where that does no harm."""
    objective, options = problem.objective, problem.options
    assessor = Assessor(objective, options, passive=problem.passive)
    if not problem.passive or options.reciprocal is not None:
        return assessor
    symmetric = objective.symmetric_within(policy.NEGLIGIBLE_ASYMMETRY * assessor.target.rms)
    values = objective.data.values
    if (
        symmetric is objective
        or assessor.spec.prices((values + values.mT) / 2, 0)[0] > policy.TIE / 10
    ):
        return assessor
    return Assessor(symmetric, options, passive=True)


def _best_of(
    trials: Trials, assessor: Assessor, problem: FrequencyProblem, progress: Progress
) -> Fitted:
    if problem.passive:
        return _best_passive(trials, assessor, problem, progress)
    trials.extend()
    best, options, data = trials.best(), problem.options, assessor.objective.data
    model, passivity = best.model, None
    is_active = data.kind == "s" and singular_values(data.values).max() > ACTIVE_GAIN
    # Exact data is reason enough for whatever its model does outside the band.
    if is_active and not problem.bare and best.accuracy.error > policy.EXACT:
        room = min(options.order or options.max_order or np.inf, largest_order(assessor.objective))
        model = with_bounded_reflections(model, assessor, room=room - model.order)
    if data.ports and not problem.bare:
        progress("checking passivity")
        passivity = check_passivity(model)
    reason = trials.reason(best, assessor.assess(model))
    return Fitted(model, model, reason, assessor, passivity, history=best.relocation.history)


def _best_passive(
    trials: Trials, assessor: Assessor, problem: FrequencyProblem, progress: Progress
) -> Fitted:
    options, known = problem.options, problem.to_beat
    to_beat = known.assessor.cost(known.model) if known and known.assessor else np.inf
    best = PassiveSearch(assessor, trials, options, progress, to_beat).best()
    if known and is_beaten(best, to_beat):
        return known
    model, passivity, method, findings = delivered(best, assessor, options.enforcer, progress)
    if not problem.rlc:
        model, passivity = compacted(model, passivity, best, assessor, progress)
    reason = trials.reason(best.trial, assessor.assess(model))
    return Fitted(model, best.trial.model, reason, assessor, passivity, method, findings=findings)
