"""What to tell the user when a model is not all they would wish: the cause, where, what to try."""

import numpy as np

from vf2spice.core.arrays import BoolArray, RealArray
from vf2spice.core.data import FrequencyData, is_baseband
from vf2spice.core.metrics import DEFAULT_AIM, rms
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.region import PoleRegion
from vf2spice.models.basis import PoleSet
from vf2spice.models.interface import rms_error
from vf2spice.models.rational import Model
from vf2spice.passivity.check.sampling import excess
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.cost import Accuracy
from vf2spice.selection.order_search import GIVEN_ORDER, LARGEST_ORDER, NOISE_FLOOR, TOO_FEW_POINTS

_FEW_POINTS = 12
_POLES_A_POINT = 0.8
_TURNS_A_STEP = 0.2
_NOTABLE_GAIN = 1e-4
_PASSIVITY_COST = 1.5
_NON_CAUSAL_GAIN = 3.0
_MIRROR_OPERATIONS = 1e9
_SPIKE_SHARE = 0.5
_LUMPED_TURNS = 1.0
_EXACT_SHARE = 1e-6
_HIDDEN_SHARE = 0.5
_MISREAD = 0.1
_OPEN_OHMS = 1e6


def accuracy_warnings(
    assessor: Assessor,
    plain: Model,
    model: Model,
    accuracy: Accuracy,
    reason: str,
    floor: float = 0.0,
) -> tuple[str, ...]:
    """Warn of a missed aim, with its likely causes, and of data too sparse to trust a fit on.

    ``plain`` is the fit before passivity, and ``floor`` the error that the data's gain forces.
    """
    data = assessor.objective.data
    warnings = _sampling_doubts(assessor, plain, model.order)
    if not accuracy.met:
        wanted = "the aim of" if not assessor.target.is_tolerance else "the tolerance"
        errors = np.linalg.norm(model.response(data.frequencies) - data.values, axis=(1, 2))
        missed = (
            f"the error is {accuracy.error:.3g} times {wanted} {assessor.target.rms:.3g} rms, "
            f"most of it {_where(data.frequencies, errors**2)}"
        )
        causes = _causes(assessor.objective, plain, model, errors, reason, floor)
        if (
            assessor.is_default
            and data.kind in ("y", "z")
            and rms_error(model, data) <= assessor.target.rms
        ):
            as_s = accuracy.error * DEFAULT_AIM
            missed = f"the model fits {data.kind.upper()}, but as S it is {as_s:.2g} rms off"
            causes = ['The large entries hide the small ones; fit with `parameter="s"`.']
        warnings.insert(0, f"{missed}. {' '.join(causes)}".strip())
    elif assessor.target.turns < _LUMPED_TURNS and data.ports <= 2:
        warnings += [
            f"the {name} is off by {error:.0%} or more at a twentieth of the points, although the "
            "rms error is small; if it matters, look at the report, and narrow the band to where "
            "it does"
            for name, error in accuracy.readings.items()
            if error > _MISREAD and "resistance" in name
        ]
    return tuple(warnings)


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


def dc_statement(model: Model, objective: Objective, *, given: bool) -> str:
    """Say where the model's DC value comes from and, if it was extrapolated, what it is."""
    data = objective.data
    if objective.dc is not None:
        if given:
            return "as given"
        moved = np.abs(model.response(0)[0] - data.values[0]).max()
        exact = moved <= 1e-8 * np.abs(data.values).max()
        return "exact" if exact else f"within {moved:.2g} of the data's: the nearest allowed"
    if data.band[0] == 0:
        return "fitted like any other sample"
    if not is_baseband(data):
        return f"not in the data, which starts at {hertz(data.band[0])}; set `dc` if it matters"
    return f"extrapolated from {hertz(data.band[0])}{_dc_value(model)}; `dc` sets it"


def _dc_value(model: Model) -> str:
    if not model.ports or np.any(model.poles == 0):
        return ""
    S = model.sample([0.0]).to("s").values[0].real
    if model.ports > 2:
        between = np.abs(S - np.diag(np.diag(S))).max()
        return f" to |Sii| <= {np.abs(np.diag(S)).max():.3g} and |Sij| <= {between:.3g}"
    with np.errstate(all="ignore"):
        if model.ports == 1:
            ohms = model.references[0] * (1 + S[0, 0]) / (1 - S[0, 0])
        else:
            ohms = np.sqrt(model.references.prod()) * np.linalg.det(np.eye(2) + S) / (2 * S[1, 0])
    place = "to ground" if model.ports == 1 else "between the ports"
    if abs(ohms) < model.references[0] / _OPEN_OHMS**1.5:
        return f" to a short {place}"
    if not abs(ohms) < _OPEN_OHMS * model.references[0]:
        return f" to an open circuit {place}"
    return f" to {engineering(ohms, 'ohm')} {place}" if ohms >= 0 else f" to S21 = {S[-1, 0]:.3g}"


def _sampling_doubts(assessor: Assessor, plain: Model, order: int) -> list[str]:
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


def _hidden_resonances(model: Model, data: FrequencyData) -> RealArray:
    poles = model.poles / (2 * np.pi)
    inside = (poles.imag > data.band[0]) & (poles.imag < data.band[1])
    least = PoleRegion.around(data.frequencies).resolved_damping(poles.imag)
    return np.sort(poles.imag[inside & (-poles.real < _HIDDEN_SHARE * least)])


def _causes(
    objective: Objective, plain: Model, model: Model, errors: RealArray, reason: str, floor: float
) -> list[str]:
    data, causes = objective.data, []
    before, after = rms_error(plain, data), rms(errors) / np.sqrt(model.constant.size)
    if floor > after / 2:
        causes.append("The data's own gain forces much of it; check the calibration.")
    if objective.dc is not None and data.band[0] == 0 and errors[0] ** 2 > np.sum(errors**2) / 2:
        causes.append("The DC value that the model must meet is not the data's own.")
    elif reason == GIVEN_ORDER:
        causes.append("Unless that is noise, try a higher `order`, or none.")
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
    elif reason == NOISE_FLOOR:
        causes.append("What is left is noise, which the model rightly ignores.")
    elif _needs_unstable_poles(objective, plain):
        causes.append(
            "Unstable poles would fit it far better, so the data is not causal; check the "
            "de-embedding, the material models and the sign of the phase."
        )
    elif reason == TOO_FEW_POINTS:
        causes.append("The points carry no more poles; what is left is noise, or under-sampled.")
    elif not causes:
        causes.append(
            "What is left is fine detail, such as ripple or correlated noise, that each further "
            "pole explains little of; a high `order` follows it, for a larger netlist."
        )
    return causes


def _needs_unstable_poles(objective: Objective, plain: Model) -> bool:
    """Whether the poles' mirror images explain much more than as many stable poles do."""
    poles, points = objective.poles_of(plain), len(objective.data.frequencies)
    if 2 * poles.order > points or points * poles.order**2 > _MIRROR_OPERATIONS:
        return False
    stable, mirrored = (
        objective.error(objective.solve(poles.joined(PoleSet.simple(more)), ridge=1e-6).model())
        for more in (poles.poles + poles.poles.real, -poles.poles.conj())
    )
    return stable > _NON_CAUSAL_GAIN * mirrored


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
