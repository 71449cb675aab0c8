"""What to tell the user when a model is not all they would wish: the cause, where, what to try."""

from dataclasses import dataclass

import numpy as np

from vf2spice.analysis.delay import early_arrival, estimate_delay
from vf2spice.core.arrays import BoolArray, RealArray
from vf2spice.core.data import FrequencyData, is_one_path
from vf2spice.core.metrics import FAILED_SHARE, rms
from vf2spice.core.parameters import entry_name
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.region import PoleRegion
from vf2spice.models.basis import PoleSet
from vf2spice.models.delayed import AnyModel
from vf2spice.models.interface import rms_error
from vf2spice.models.rational import Model
from vf2spice.passivity.check.sampling import excess
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.order_search import (
    AIM_MET,
    EXACT,
    GIVEN_ORDER,
    LARGEST_ORDER,
    NOISE_FLOOR,
    TOO_FEW_POINTS,
)

_FEW_POINTS = 12
_POLES_A_POINT = 0.8
_TURNS_A_STEP = 0.2
_NOTABLE_GAIN = 1e-4
_PASSIVITY_COST = 1.5
_SPIKE_SHARE = 0.5
_EXACT_SHARE = 1e-6
_HIDDEN_SHARE = 0.5
# More poles of either kind gain a little, and mirror images must gain this many times more.
_NON_CAUSAL_GAIN = 3.0
# The test is left out where points x order^2 would take seconds.
_MIRROR_OPERATIONS = 1e9


@dataclass(frozen=True)
class Judgement:
    """Whether a model is right in the rms and in every quantity, whether it has failed, and why."""

    accurate: bool
    failed: bool
    reason: str
    warnings: tuple[str, ...]


def judge_model(assessor: Assessor, plain: AnyModel, model: AnyModel, reason: str) -> Judgement:
    """Say what is wrong with a model, and why. ``plain`` is the fit before passivity."""
    data, accuracy, target = assessor.objective.data, assessor.assess(model), assessor.target
    response = model.response(data.frequencies)
    misfit = 0.0 if accuracy.met else assessor.misfit(model)
    warnings = []
    if not accuracy.met:
        wanted = "the tolerance" if target.is_tolerance else "the aim of"
        errors = np.linalg.norm(response - data.values, axis=(1, 2))
        missed = (
            f"the error is {accuracy.error:.3g} times {wanted} {target.rms:.3g} rms, most of it "
            f"{_where(data.frequencies, errors**2)}"
        )
        causes = _causes(assessor, plain, model, errors, reason, misfit)
        if assessor.is_default and data.kind in ("y", "z") and rms_error(model, data) <= target.rms:
            missed = (
                f"the model fits {data.kind.upper()}, but as S it is "
                f"{accuracy.error * policy.AIM:.2g} rms off"
            )
            causes = ['The large entries hide the small ones; fit with `parameter="s"`.']
        if misfit >= FAILED_SHARE:
            missed = f"the model has FAILED, as its error is {misfit:.0%} of the data: {missed}"
        warnings.append(f"{missed}. {' '.join(causes)}".strip())
    # Of a model that has failed, or of a sweep that hides the response, every quantity is off.
    aliasing = _aliasing(data)
    off = [] if misfit >= FAILED_SHARE else list(map(str, assessor.spec.misreadings(response)))
    if off and accuracy.met:
        off[-1] += _remedy(assessor, plain, reason)
    is_smooth = not aliasing and target.turns <= _TURNS_A_STEP * len(data.frequencies)
    if (
        is_smooth
        and misfit < FAILED_SHARE
        and len(invented := assessor.spec.spurious_resonances(response, model))
    ):
        off.append(
            f"the model has resonances between the samples, {_span(invented, invented > 0)}, that "
            "the data does not show; use a lower `order`, or sweep more finely"
        )
    warnings += [*off, *(aliasing or _sampling_doubts(assessor, plain, model.order))]
    sound = not (off or aliasing or is_one_path(data))
    if accuracy.met and not sound and reason in (AIM_MET, EXACT):
        reason = "the rms error is small, but that is not enough here"
    accurate = bool(accuracy.met and (sound or target.is_tolerance))
    return Judgement(accurate, bool(misfit >= FAILED_SHARE), reason, tuple(warnings))


def _remedy(assessor: Assessor, plain: AnyModel, reason: str) -> str:
    if reason == GIVEN_ORDER or not assessor.reweights:
        return ". The options that you gave may be the cause; try without them"
    if not assessor.spec.misreadings(plain.response(assessor.objective.data.frequencies)):
        return ". Passivity causes it; if it matters, narrow the band with `fmin` and `fmax`"
    if isinstance(plain, Model) and has_non_causal_detail(assessor, plain):
        return (
            ". Only unstable poles would follow the data there, so it is not causal, and no "
            "circuit can match it; check how the solver or the instrument joins its bands"
        )
    more = "give a higher `order`" if isinstance(plain, Model) else "leave out `delays`"
    return f". If that matters, narrow the band with `fmin` and `fmax`, or {more}"


def _aliasing(data: FrequencyData) -> list[str]:
    degrees = 360 * estimate_delay(data) * np.median(np.diff(data.frequencies))
    return [
        f"the phase turns about {degrees:.0f} degrees from point to point, which is more than "
        "half a "
        "turn. The sweep cannot tell the delay from a shorter one, so the model is wrong between "
        "the "
        "points; sweep with a finer step"
    ] * bool(degrees > 180 and data.kind == "s")


def activity_warnings(data: FrequencyData, floor: float) -> tuple[str, ...]:
    """Say where the data itself gives out energy, if it does by more than rounding."""
    over = excess(data.values, data.kind) if floor else np.zeros(1)
    if over.max() <= _NOTABLE_GAIN * (1 if data.kind == "s" else rms(data.values)):
        return ()
    worst = np.argmax(over)
    if data.kind == "s":
        what = f"a gain of {1 + over[worst]:.5g}"
    else:
        what = f"a real part of {engineering(-over[worst], 'S' if data.kind == 'y' else 'ohm')}"
    return (
        f"the data is active at {np.count_nonzero(over > 0)} of {len(over)} points "
        f"({_span(data.frequencies, over > 0)}), with {what} at {hertz(data.frequencies[worst])}; "
        f"that alone puts any passive model {floor:.2g} rms away from it",
    )


def _sampling_doubts(assessor: Assessor, plain: AnyModel, order: int) -> list[str]:
    data = assessor.objective.data
    points, turns = len(data.frequencies), assessor.target.turns
    if turns > _TURNS_A_STEP * points > _TURNS_A_STEP * _FEW_POINTS:
        return [
            f"the data is under-sampled: its delay turns the phase {360 * turns / points:.0f}"
            " degrees from point to point, so reflections may be aliased; sweep with a finer step"
        ]
    if points < _FEW_POINTS or plain.order > _POLES_A_POINT * points:
        return [
            f"{points} points are too few to trust a fit of order {order} between them; sweep "
            "with more points"
        ]
    # Exact data pins a resonance down by its skirts, however narrow it is.
    hidden = _hidden_resonances(plain, data)
    if len(hidden) and rms_error(plain, data) > _EXACT_SHARE * rms(data.values):
        return [
            f"{len(hidden)} of the model's resonances ({_span(hidden, hidden > 0)}) are "
            "far narrower than the frequency step, so their peaks are a guess; sweep more finely"
        ]
    return []


def _hidden_resonances(model: AnyModel, data: FrequencyData) -> RealArray:
    poles = model.poles / (2 * np.pi)
    inside = (poles.imag > data.band[0]) & (poles.imag < data.band[1])
    least = PoleRegion.around(data.frequencies).resolved_damping(poles.imag)
    return np.sort(poles.imag[inside & (-poles.real < _HIDDEN_SHARE * least)])


def _causes(
    assessor: Assessor,
    plain: AnyModel,
    model: AnyModel,
    errors: RealArray,
    reason: str,
    misfit: float,
) -> list[str]:
    objective, data, floor, causes = assessor.objective, assessor.objective.data, assessor.floor, []
    before, after = rms_error(plain, data), rms(errors) / np.sqrt(np.prod(model.shape))
    if floor > after / 2:
        causes.append("The data's own gain forces much of it; check the calibration.")
    if objective.dc is not None and data.band[0] == 0 and errors[0] ** 2 > np.sum(errors**2) / 2:
        causes.append("The DC value that the model must meet is not the data's own.")
    elif reason == GIVEN_ORDER:
        causes.append("Unless that is noise, try a higher `order`, or none.")
    elif data.kind == "s" and not _aliasing(data) and (early := early_arrival(data)):
        entry, seconds = entry_name("s", early[0], model.shape), float(f"{early[1] / 2:.2g}")
        causes.append(
            f"The data has a negative delay: {entry} starts about {engineering(2 * seconds, 's')} "
            "before it is "
            "driven, and no causal model can do that. The reference planes were probably moved too "
            f"far; `port_delay={seconds:g}` moves them back."
        )
    elif reason == LARGEST_ORDER:
        causes.append("More poles would help: raise `max_order`, or narrow the band with `fmax`.")
    elif after > _PASSIVITY_COST * np.hypot(before, floor):
        causes.append(
            f"Without passivity the fit reaches {before:.2g}, but only by large gain outside the "
            "band: no causal, passive network seems to have this response. Check the "
            "de-embedding and the material models, or narrow the band with `fmax`."
        )
    elif np.sort(errors**2)[-3:].sum() > _SPIKE_SHARE * np.sum(errors**2) and len(errors) > 30:
        causes.append('A few samples hold most of it; if they are outliers, use `norm="l1"`.')
    elif reason == NOISE_FLOOR and misfit < FAILED_SHARE:
        causes.append("What is left is noise, which the model rightly ignores.")
    elif isinstance(plain, Model) and needs_unstable_poles(objective, plain):
        causes.append(
            "Unstable poles would fit it far better, so the data is not causal; check the "
            "de-embedding, the material models and the sign of the phase."
        )
    elif reason == TOO_FEW_POINTS:
        causes.append("The points carry no more poles; what is left is noise, or under-sampled.")
    elif misfit > policy.DETAIL:
        causes.append(
            "A large part of the response is missed. Check that the data is of a linear, causal "
            "part, "
            "and that the sweep resolves it; a narrower band, with `fmin` and `fmax`, may fit."
        )
    elif not causes:
        causes.append(
            "What is left is fine detail, such as ripple or correlated noise, that each further "
            f"pole explains little of; {'a high `order`' if isinstance(model, Model) else '`tol`'} "
            "follows it, for a larger netlist."
        )
    return causes


def _where(frequencies: RealArray, energy: RealArray) -> str:
    """Name the run of the fewest samples that holds two thirds of the energy."""
    passed = np.concatenate([[0], np.cumsum(energy)])
    ends = np.searchsorted(passed, passed[:-1] + passed[-1] * 2 / 3)
    lengths = np.where(ends < len(passed), ends - np.arange(len(ends)), len(passed))
    start = int(np.argmin(lengths))
    inside = np.zeros(len(frequencies), dtype=bool)
    inside[start : max(ends[start], start + 1)] = True
    return _span(frequencies, inside)


def _span(frequencies: RealArray, chosen: BoolArray) -> str:
    low, high = frequencies[chosen][[0, -1]]
    return f"at {hertz(low)}" if low == high else f"from {hertz(low)} to {hertz(high)}"


def needs_unstable_poles(objective: Objective, plain: Model) -> bool:
    """Whether the poles' mirror images explain much more than as many stable poles do."""
    errors = [objective.error(each) for each in _with_doubled_poles(objective, plain)]
    return bool(errors) and errors[0] > _NON_CAUSAL_GAIN * errors[1]


def has_non_causal_detail(assessor: Assessor, plain: Model) -> bool:
    """Whether the mirror images put every quantity right, and as many stable poles do not."""
    objective = assessor.reweighted(plain, plain.order)
    return [
        bool(assessor.spec.misreadings(each.response(objective.data.frequencies)))
        for each in _with_doubled_poles(objective, plain)
    ] == [True, False]


def _with_doubled_poles(objective: Objective, plain: Model) -> list[Model]:
    """Fit with a stable twin of each pole, and with its mirror image, if the data allows it."""
    poles, points = objective.poles_of(plain), len(objective.data.frequencies)
    if 2 * poles.order > points or points * poles.order**2 > _MIRROR_OPERATIONS:
        return []
    return [
        objective.solve(poles.joined(PoleSet.simple(more)), ridge=1e-6).model()
        for more in (poles.poles + poles.poles.real, -poles.poles.conj())
    ]
