"""The first stage: the band, the DC point and the constraints, and what cannot be admitted."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.device import amplifier_gain
from vf2spice.core.data import FrequencyData, arguments_of, input_findings
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, warning
from vf2spice.core.metrics import rms
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import PassiveOptions, PoleOptions
from vf2spice.fitting.problem import state_problem
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.sampling import excess
from vf2spice.passivity.enforce.dc_point import with_passive_dc
from vf2spice.selection import policy
from vf2spice.selection.couplings import without_weak_couplings
from vf2spice.selection.dc.choice import DcChoice, Origin, choose_dc
from vf2spice.selection.dc.inference import InferredDc
from vf2spice.selection.level import working_level
from vf2spice.selection.matched_load import matched_objective
from vf2spice.selection.results import Fitted, Row

_NUDGE = 1e-8
_CAUSES_OF_GAIN = ("operations-gain", "operations-noise", "not-one-element")


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """What is asked for, and what was found out before any fit."""

    options: PoleOptions
    findings: tuple[Finding, ...] = ()
    rows: tuple[Row, ...] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class FrequencyProblem(Problem):
    """A problem on frequency data.

    Attributes:
        as_given: The data at its own references, if the problem is stated at another level.
        passive: The model must be passive.
        rlc: It will be written in the RLC form.
        bare: Only a fit is wanted. Nothing is guessed, and passivity is not even checked.
        matched: The ports reflect and pass nothing, so no fit is needed.
        to_beat: What was found with another DC point, if this problem is a rival to that.
    """

    options: PassiveOptions
    objective: Objective
    dc: DcChoice
    as_given: FrequencyData | None = None
    passive: bool = False
    rlc: bool = False
    bare: bool = False
    matched: bool = False
    to_beat: Fitted | None = None


def prepare(
    data: FrequencyData, options: PassiveOptions, *, rlc: bool = False, bare: bool = False
) -> FrequencyProblem:
    """State the problem, or refuse it."""
    findings = input_findings(data)
    passive = must_be_passive(data.ports, options)
    matched, given = matched_objective(data, options), data.between(options.fmin, options.fmax)
    level, remarks = (1.0, []) if matched else working_level(given, options)
    findings += remarks
    band = given
    if level != 1:
        data, band = (replace(each, references=level * each.references) for each in (data, given))
    objective = matched or state_problem(data, options)
    if rlc and options.reciprocal is None:
        objective = objective.symmetric_within(policy.RLC_ASYMMETRY * rms(objective.data.values))
    if passive and options.passivity == "auto":
        _refuse_active(band, outliers_expected=options.norm == "l1")

    dc = DcChoice(Origin.INFERRED, inferred=InferredDc(np.zeros((data.ports,) * 2), is_exact=True))
    if not matched:
        objective, dc = choose_dc(objective, band, options, bare=bare)
    if passive:
        objective, remarks = _admitted(objective, dc_given=not options.is_default("dc"))
        findings += remarks
    left_out = ""
    if not (options.all_couplings or matched):
        objective, left_out = without_weak_couplings(objective, options.tol or policy.AIM)
    return FrequencyProblem(
        options=options,
        findings=tuple(findings),
        rows=(("couplings", left_out),),
        objective=objective,
        dc=dc,
        as_given=None if level == 1 else given.to(objective.data.kind),
        passive=passive,
        rlc=rlc,
        bare=bare,
        matched=matched is not None,
    )


def must_be_passive(ports: int, options: PassiveOptions) -> bool:
    """Whether passivity is enforced. Refuse that where it was asked for and has no meaning."""
    if not ports and options.passivity == "enforce":
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    return bool(ports) and options.passivity != "skip"


def _refuse_active(data: FrequencyData, *, outliers_expected: bool) -> None:
    """Refuse data with more gain than a poor measurement of a passive part explains."""
    if gain := amplifier_gain(data, outliers_expected=outliers_expected):
        causes = [each.text for each in data._findings if each.code in _CAUSES_OF_GAIN]
        if not causes and arguments_of(data.source, "element"):
            causes = ["the part is more than one element there; use `deembed`, or a lower `fmax`"]
        if causes:
            raise InputError(f"{gain}, so no passive model fits it: {'; and '.join(causes)}")
        raise InputError(
            f'{gain}, so it is not of a passive part. Use `passivity="skip"` to model it as it is '
            '(an amplifier), or `passivity="enforce"` to make it passive anyway (a bad measurement)'
        )


def _admitted(objective: Objective, *, dc_given: bool) -> tuple[Objective, list[Finding]]:
    """Return the problem with a DC point, a D and an E that passivity allows."""
    kind, zero, findings = objective.data.kind, np.zeros(objective.entries.shape), []
    D, E = (zero if term is None else term for term in (objective.constant, objective.proportional))
    if not check_passivity(Model(np.empty(0), np.empty(0), D, proportional=E, kind=kind)).passive:
        raise InputError(
            'no passive model has the given D and E; change them, or use `passivity="skip"`'
        )
    if kind == "s" and objective.proportional is None:
        objective = replace(objective, proportional=zero)
        text = "a passive S model can have no term in s E, so none was fitted"
        findings.append(warning("option-overruled", text))
    moved = with_passive_dc(objective)
    if objective.dc is None or moved.dc is None:
        return objective, findings
    # A mere nudge can wait for enforcement; the fit would spend a pole on it.
    if rms(moved.dc - objective.dc) <= _NUDGE * rms(objective.dc):
        return objective, findings
    if dc_given and excess(objective.dc[None], kind)[0] > 0:
        text = "the given DC point is active, so the nearest passive one was used"
        findings.append(warning("option-overruled", text))
    return moved, findings
