"""Making a model passive at the least cost in accuracy."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from vf2spice.analysis.device import amplifier_gain
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, failure, has_failure, warning, warnings_of
from vf2spice.core.metrics import DEFAULT_AIM, FAILED_SHARE, error_floor, rms, sizes
from vf2spice.core.options import require_choice
from vf2spice.core.progress import Progress, silent
from vf2spice.core.summaries import Summarised
from vf2spice.core.threads import one_blas_thread
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import EnforcementMethod
from vf2spice.fitting.regularisation import interpolated, out_of_band
from vf2spice.models.basis import PoleSet
from vf2spice.models.delayed import DelayModel
from vf2spice.models.interface import comparable, model_rows, passive_by_construction, rms_error
from vf2spice.models.lumped import Deliverable, deliverable
from vf2spice.models.rational import Model, rational, with_rms
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.sampling import ExcessSamples, excess, find_peaks
from vf2spice.passivity.check.scaling import transformed
from vf2spice.passivity.check.structure import FORGIVEN_ROUNDING
from vf2spice.passivity.check.verdict import (
    PassivityVerdict,
    cost_rows,
    proof_findings,
    verdict_rows,
)
from vf2spice.passivity.enforce.delay_programme import restated_delays
from vf2spice.passivity.enforce.direct import FEW_PORTS, DirectSolver
from vf2spice.passivity.enforce.exchange import Solver, exchange
from vf2spice.passivity.enforce.fallback import add_loss
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.passivity.enforce.margins import LOSSLESS_MARGIN
from vf2spice.passivity.enforce.programme import BaseProgramme, Programme
from vf2spice.passivity.enforce.projection import nearest_passive
from vf2spice.passivity.enforce.restating import evening_ratios, restate, restate_samples
from vf2spice.readers.operations.replay import read_like
from vf2spice.readers.response import DataSource

# Where each solver hands over to the next, from the measurements in docs/benchmarks.md.
_KYP_STATES = 24
_CVXPY_UNKNOWNS = 90
_MOST_KYP_STATES = 100
_FINEST_ERROR = 1e-9
FREE_SHARE_OF_AIM = 0.2
_KYP_SLIP = 0.01
_LEAST_SHARE_OF_AIM = 0.03
# Firmer regularisation costs part of the free error, and makes the programme better conditioned.
_FIRM_REGULARISATION = 12
# Terms may reach a thousand times full scale, and cancel, before they cost as much as the error.
_RIDGE_SHARE = 1e-3
_NOTABLE_COST = 2.0
_CHECKS = 3


@dataclass(frozen=True, eq=False, repr=False)
class Enforcement(Summarised):
    """A passive model, and what passivity cost.

    The errors are rms against the data or, when there was none, against the model given.
    ``floor`` is the part that the data's own gain forces on any passive model. ``method`` is
    "none" if the model was passive already, and "fallback" if every optimiser stalled.
    ``succeeded`` is False if the error, beyond that floor, is a third of the data or more.
    """

    model: Deliverable
    verdict: PassivityVerdict
    method: str
    rms_before: float
    rms: float
    floor: float
    warnings: tuple[str, ...] = ()
    succeeded: bool = True
    findings: tuple[Finding, ...] = field(default=(), kw_only=True)
    _measure: str = field(default="", kw_only=True)

    @property
    def proved(self) -> bool:
        """Whether passivity is shown at every frequency, and not only on samples."""
        return self.verdict.proved

    def _rows(self) -> Iterator[tuple[str, str]]:
        yield from model_rows(self.model)
        remark = self._measure
        if not (remark or self.method == "none" or self.model.provenance.rms):
            remark = ", against the model given"
        yield from cost_rows(self.rms_before, self.rms, self.floor, self.method, remark)
        yield from verdict_rows(self.verdict, self.model.kind)


@one_blas_thread()
def enforce_passivity(
    model: Deliverable,
    data: DataSource | None = None,
    *,
    method: EnforcementMethod = "auto",
    keep_poles: bool = False,
    progress: Progress = silent,
) -> Enforcement:
    """Return the passive model that is nearest to the data.

    Residues, D and E are free; reciprocity and the DC point are kept. Without data, the model's
    own response over its band stands in. A passive model comes back as it is. The result is
    proved passive by `check_passivity`, whatever the solver says.

    Args:
        model: The model to repair. It is not changed.
        data: What to stay near, as `read` takes it.
        method: "kyp" is the exact programme in cvxpy, for small models. "cvxpy" constrains a
            growing set of frequencies, and "direct" solves that same programme at any size.
            "auto" chooses by size. A delay model takes all but "kyp".
        keep_poles: Never add guard poles. Otherwise, given data and any method but "kyp", they
            are added if passivity would double the error and they halve it.
        progress: Called with a line of text now and then.

    Raises:
        InputError: The model is a plain transfer function, or does not fit the data's ports.

    Example:
        >>> vf2spice.enforce_passivity(vf2spice.Model([-1e9], [1.01e9], 0)).verdict.passive
        True
    """
    require_choice("the method", method, EnforcementMethod)
    model = deliverable(model, "enforcement")
    data = None if data is None else read_like(data, model)
    result = repaired(model, data, method=method, keep_poles=keep_poles, progress=progress)
    if data is not None and data.ports and (gain := amplifier_gain(data)):
        result = with_enforcement_findings(result, [active_part(gain)])
    if data is not None:
        result = with_enforcement_findings(result, data._findings)
    return on_record(result, model)


def active_part(gain: str) -> Finding:
    """Warn that what the model had to stay near is not passive itself."""
    return warning(
        "data-active",
        f"{gain}, so the part is not passive, and no passive model can match it. To model an "
        'amplifier as it is, use convert with `passivity="skip"`',
    )


def with_enforcement_findings(result: Enforcement, more: Iterable[Finding]) -> Enforcement:
    """Return the result with more findings, which come first."""
    findings = (*more, *result.findings)
    succeeded = not has_failure(findings)
    return replace(result, findings=findings, warnings=warnings_of(findings), succeeded=succeeded)


def on_record(result: Enforcement, given: Deliverable) -> Enforcement:
    """Add the findings to those of a model that has changed. Its passivity and DC are new."""
    if result.model is given:
        return result
    kept = [each for each in given.provenance.findings if each.code != "passivity-unproved"]
    findings = tuple(dict.fromkeys((*kept, *result.findings)))
    provenance = replace(result.model.provenance, findings=findings, dc_paths=())
    return replace(result, model=replace(result.model, provenance=provenance))


@one_blas_thread()
def repaired(
    model: Deliverable,
    data: FrequencyData | None,
    *,
    method: EnforcementMethod,
    keep_poles: bool,
    progress: Progress,
) -> Enforcement:
    """Do the work of `enforce_passivity`, without judging the data."""
    verdict = check_passivity(model, method="intervals")
    if passive_by_construction(model):
        data = data and comparable(data, model)
        kept = rms_error(model, data) if data else 0.0
        result = Enforcement(model, verdict, "none", kept, kept, 0.0)
        return _judged(result, data) if data else result
    if isinstance(model, DelayModel):
        return _with_delays(model, verdict, data, method, progress)
    model = rational(model, "enforcement")
    objective, poles, changes = restate(model, data)
    reference, given = objective.data, model
    before = rms_error(model, reference)
    floor = error_floor(reference.values, reference.kind)
    if verdict.proved:
        return _judged(Enforcement(model, verdict, "none", before, before, floor), reference)
    if np.ptp(ratios := evening_ratios(reference)):
        model = transformed(model, ratios)
        evened = replace(reference, values=reference.values * np.outer(ratios, ratios))
        objective, poles, _ = restate(model, data and evened)
        verdict = check_passivity(model, method="sampling")
    size = 1.0 if model.kind == "s" else rms(objective.data.values)
    aim = min(DEFAULT_AIM * size, abs(verdict.worst - (model.kind == "s")))
    forced = error_floor(objective.data.values, model.kind)
    least, plain = max(forced, _LEAST_SHARE_OF_AIM * aim), objective.solve(poles).model()

    def enforced(poles: PoleSet, *remarks: Finding) -> Enforcement:
        programme = pose(objective, poles, plain, floor=least, aim=aim)
        passive, verdict, used, stalled = solve(programme, method, progress)
        if model is not given:
            passive = transformed(passive, 1 / ratios)
            verdict = check_passivity(passive)
        after = rms_error(passive, reference)
        passive = with_rms(replace(passive, provenance=model.provenance), after if data else None)
        findings = (*changes, *remarks, *stalled, *proof_findings(verdict))
        return _judged(
            Enforcement(passive, verdict, used, before, after, floor), reference, findings
        )

    def error(result: Enforcement) -> float:
        return objective.error(transformed(rational(result.model, "scaling"), ratios))

    result = enforced(poles)
    tolerable = _NOTABLE_COST * np.hypot(objective.error(plain), forced)
    if keep_poles or data is None or method == "kyp" or error(result) < max(tolerable, aim / 2):
        return result
    guards = guard_poles(reference, rich=True)
    text = (
        f"{guards.order} guard poles were added outside the band, as with its own poles alone the "
        f"model's error would be {result.rms:.2g}; `keep_poles=True` forbids that"
    )
    guarded = enforced(poles.joined(guards), warning("poles-changed", text))
    pays = _NOTABLE_COST * error(guarded) < error(result)
    return guarded if pays else result


def _with_delays(
    model: DelayModel,
    verdict: PassivityVerdict,
    data: FrequencyData | None,
    method: EnforcementMethod,
    progress: Progress,
) -> Enforcement:
    if method == "kyp":
        rational(model, "the KYP programme", instead="use the cvxpy or the direct method")
    if not model.is_stable:
        raise InputError("this delay model is not stable; fit the data again")
    objective = restate_samples(model, data)
    before, floor = rms_error(model, objective.data), error_floor(objective.data.values)
    result = Enforcement(model, verdict, "none", before, before, floor)
    if not verdict.proved:
        error = max(before, floor, _LEAST_SHARE_OF_AIM * DEFAULT_AIM)
        programme = restated_delays(model, objective, error)
        outcome = exchange(programme, solver_for(programme, method), progress=progress)
        if not (verdict := outcome.verdict()).passive:
            raise InputError(
                "no passive model with these poles and delays was found; use convert on the data"
            )
        after = rms_error(outcome.model, objective.data)
        provenance = replace(model.provenance, rms=after if data else None)
        passive = replace(outcome.model, provenance=provenance)
        used = "cvxpy" if method == "cvxpy" else "direct"
        result = Enforcement(passive, verdict, used, before, after, floor)
    return _judged(result, objective.data, proof_findings(result.verdict))


def _judged(
    result: Enforcement, data: FrequencyData, findings: Iterable[Finding] = ()
) -> Enforcement:
    share = np.sqrt(max(result.rms**2 - result.floor**2, 0)) / (rms(data.values) or np.inf)
    if share >= FAILED_SHARE and result.rms >= DEFAULT_AIM * (data.kind == "s"):
        text = f"the model has FAILED, as its error is {share:.0%} of the data"
        findings = [failure("model-failed", f"{text}; use convert on the data"), *findings]
    return with_enforcement_findings(result, findings)


def pose(
    objective: Objective, poles: PoleSet, plain: Model, *, floor: float, aim: float
) -> Programme:
    """State the programme for these poles.

    ``plain`` is a fit without constraints, ``floor`` the error that the data forces, and ``aim``
    an rms error that would do. With many ports every digit is dear, so a share of it is spent.
    """
    floor, aim = floor * objective.least_weight, aim * objective.least_weight
    error = max(objective.error(plain), floor)
    free_error = 0.0
    if objective.data.ports > FEW_PORTS:
        room = float(np.clip(np.sqrt(abs(aim**2 - error**2)), aim / 4, aim))
        free_error = FREE_SHARE_OF_AIM * min(
            room, max(ExcessSamples(plain).excess.max(), 0) * objective.least_weight
        )
    finest = _FINEST_ERROR * objective.weighted_rms(objective.data.values)
    expected = max(error, _FIRM_REGULARISATION * free_error, finest)
    extra = out_of_band(
        objective, poles, expected, lambda f: nearest_passive(plain.response(f), 0, plain.kind)
    )
    extra = extra.joined(interpolated(objective, poles.order, expected))
    ridge = _RIDGE_SHARE * expected / objective.full_scale
    return Programme(objective.solve(poles, extra, ridge), free_error)


def refusal(programme: Programme, method: EnforcementMethod) -> str:
    """Say why a method cannot take this programme; nothing if it can.

    The two iterated methods take every programme.
    """
    if method != "kyp":
        return ""
    states = programme.solution.poles.order * programme.entries.shape[0]
    if not 0 < states <= _MOST_KYP_STATES:
        return (
            f"the KYP programme takes 1 to {_MOST_KYP_STATES} states (order x ports) and this "
            f"model has {states}"
        )
    given = programme.objective.constant
    if given is None:
        return ""
    if excess(given[None], programme.kind)[0] >= -FORGIVEN_ROUNDING * np.abs(given).max():
        return "the KYP programme needs loss at infinite frequency, and the given D has none"
    return ""


def methods_for(programme: Programme) -> list[EnforcementMethod]:
    """Return the methods that take this programme and are quick enough, the most exact first."""
    states = programme.solution.poles.order * programme.entries.shape[0]
    quick: dict[EnforcementMethod, bool] = {
        "kyp": states <= _KYP_STATES,
        "cvxpy": programme.solution.best.size <= _CVXPY_UNKNOWNS,
        "direct": True,
    }
    return [method for method in quick if quick[method] and not refusal(programme, method)]


def solve(
    programme: Programme, method: EnforcementMethod, progress: Progress = silent
) -> tuple[Model, PassivityVerdict, str, tuple[Finding, ...]]:
    """Return a passive model, its verdict, the method that made it, and any finding."""
    methods = methods_for(programme) if method == "auto" else dict.fromkeys([method, "direct"])
    if reason := refusal(programme, method):
        raise InputError(f"{reason}; use the cvxpy or the direct method")
    for name in methods:
        model, verdict = attempt(programme, name, progress)
        if verdict is not None and method in ("auto", name):
            return model, verdict, name, ()
        if verdict is not None:
            text = f"the {method} method found no passive model, so the direct one took over"
            return model, verdict, name, (warning("option-overruled", text),)
    damped, verdict = add_loss(model, programme.objective.dc)
    before, after = (rms_error(each, programme.objective.data) for each in (model, damped))
    text = (
        f"the optimiser stalled short of passivity, so uniform loss was added; that took the rms "
        f"error from {before:.2g} to {after:.2g}"
    )
    return damped, verdict, "fallback", (warning("optimiser-stalled", text),)


def attempt(
    programme: Programme, method: EnforcementMethod, progress: Progress = silent
) -> tuple[Model, PassivityVerdict | None]:
    """Run one method. Return where it ended, with a verdict only if that is passive."""
    if method == "kyp":
        return _attempt_kyp(programme)
    outcome = exchange(programme, solver_for(programme, method), progress=progress)
    verdict = outcome.verdict() if outcome.proof else None
    return outcome.model, verdict if verdict and verdict.passive else None


def solver_for(programme: BaseProgramme, method: EnforcementMethod) -> Solver:
    """Return the iterated solver of this name."""
    if method != "cvxpy":
        return DirectSolver(programme)
    from vf2spice.passivity.enforce.cutting_planes import CuttingPlanes

    return CuttingPlanes(programme)


def _attempt_kyp(programme: Programme) -> tuple[Model, PassivityVerdict | None]:
    from vf2spice.passivity.enforce.convex import solve_exactly

    model = programme.solution.model()
    expected, margin = _expected_residual(programme, model), LOSSLESS_MARGIN
    size = sizes(programme.objective.data.values, programme.kind).max()
    for _ in range(_CHECKS):
        if (solved := solve_exactly(programme, expected, margin)) is None:
            break
        model, verdict = solved, check_passivity(solved, method="intervals")
        if verdict.proved:
            return model, verdict
        # The solver meets the inequality only to its tolerance, so aim inside by what it missed.
        missed = abs(verdict.worst - (programme.kind == "s"))
        if missed > _KYP_SLIP * expected / programme.unit:
            break
        margin = 2 * (margin + missed / size)
    return model, None


def _expected_residual(programme: Programme, start: Model) -> float:
    """Return the least residual that the present peaks force, or the fit's own if larger."""
    frequencies, heights = find_peaks(start)
    forced = np.sum((heights / programme.constraints(frequencies).reach) ** 2)
    return float(np.hypot(programme.residual(np.zeros(programme.shape)), np.sqrt(forced)))
