"""What is wrong with a model of frequency data: the cause, where it is, and what to try."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.delay import aliased_delay, early_arrival
from vf2spice.analysis.noise import NOISE_PEAK, carried_noise, noise_of
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData, arguments_of
from vf2spice.core.findings import Finding, note, warning
from vf2spice.core.metrics import FAILED_SHARE, rms
from vf2spice.core.parameters import entry_name
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.region import PoleRegion
from vf2spice.models.basis import PoleSet
from vf2spice.models.delayed import AnyModel
from vf2spice.models.interface import longest_delay, rms_error
from vf2spice.models.rational import Model
from vf2spice.passivity.check.sampling import excess
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.dc.choice import dc_account
from vf2spice.selection.gain_findings import gain_findings, is_within_reading, skew_findings
from vf2spice.selection.problem import FrequencyProblem
from vf2spice.selection.results import Errors, Fitted, Found, Stop

_HIGHER_ORDER = "Unless that is noise, try a higher `order`, or none."
_FEW_POINTS, _ENOUGH_FOR_NOISE = 12, 30
# The noise is known to about this factor.
_NOISE_ERROR = 2.0
# The noise that de-embedding carries is known to this factor, even from a fixture of 60 points.
_CARRIED_ERROR = 1.25
_POLES_A_POINT = 0.8
_TURNS_A_STEP = 0.2
_NOTABLE_GAIN = 1e-4
_PASSIVITY_COST = 1.5
_SPIKE_SHARE = 0.5
_HIDDEN_SHARE = 0.5
# More poles of either kind gain a little, and mirror images must gain this many times more.
_NON_CAUSAL_GAIN = 3.0
# The test is left out where points x order^2 would take seconds.
_MIRROR_OPERATIONS = 1e9


def diagnosed(fit: Fitted, problem: FrequencyProblem) -> Found:
    """Measure a model, and say what is off."""
    data, assessor = problem.objective.data, fit.assessor
    origin, paths, of_dc = dc_account(fit.model, data, fit.dc)
    errors, findings = _plain_errors(fit, problem), []
    if assessor is not None:
        errors = _assessed_errors(errors, fit, assessor)
        # Of a model that has failed, every quantity is off.
        if errors.share < FAILED_SHARE:
            findings += _quantity_findings(
                fit, assessor, explained=errors.over_aim > 1 and not errors.is_noise
            )
        findings += data_findings(fit, assessor)
        findings += gain_findings(fit.model, assessor)
        findings += skew_findings(fit.model, assessor)
        if errors.over_aim > 1 and not errors.is_noise:
            findings += _deembedding(fit, assessor)
    return Found(
        data=data,
        model=fit.model,
        plain=fit.plain,
        errors=errors,
        reason=fit.reason,
        band=data.band,
        dc_origin=origin,
        dc_paths=paths,
        findings=(*findings, *of_dc, *fit.findings),
        passivity=fit.passivity,
        enforcement=fit.enforcement,
        history=fit.history,
        outliers=fit.outliers,
        rows=fit.rows,
    )


def data_findings(fit: Fitted, assessor: Assessor) -> list[Finding]:
    """Say what a fit shows to be wrong with the data. That holds for every form of model."""
    data = assessor.objective.data
    return [*(_aliasing(data) or _sampling(fit, assessor)), *_activity(assessor)]


def _plain_errors(fit: Fitted, problem: FrequencyProblem) -> Errors:
    """Measure the rms error. Without a search, it only has to be small beside the data."""
    data = problem.objective.data
    deviation = fit.model.response(data.frequencies) - data.values
    error = inliers = rms(deviation)
    if fit.outliers:
        inliers = rms(deviation[~np.isin(data.frequencies, fit.outliers)])
    size = rms(data.values) or 1.0
    aim = problem.options.tol or policy.DETAIL * size
    return Errors(
        rms=error,
        before=error if fit.plain is fit.model else rms_error(fit.plain, data),
        inliers=inliers,
        aim=aim,
        over_aim=inliers / aim,
        share=inliers / size,
        account=f". {_HIGHER_ORDER}",
    )


def _assessed_errors(plain: Errors, fit: Fitted, assessor: Assessor) -> Errors:
    """Measure the error as the search did, and explain a miss."""
    data, accuracy = assessor.objective.data, assessor.assess(fit.model)
    errors = replace(
        plain, floor=assessor.floor, aim=assessor.target.rms, over_aim=accuracy.error, share=0.0
    )
    if accuracy.met:
        return errors
    share = assessor.misfit(fit.model)
    deviation = fit.model.response(data.frequencies) - data.values
    squares = np.sum(np.abs(deviation) ** 2, axis=(1, 2))
    is_noise = assessor.is_default and _is_noise(deviation, assessor)
    if is_noise and share < policy.DETAIL:
        return replace(errors, share=share, is_noise=True)
    has_stalled = fit.reason in (Stop.POLES_GAIN_LITTLE, Stop.NOISE_FLOOR)
    if assessor.is_default and has_stalled and is_within_reading(fit.model, assessor):
        return replace(errors, share=share, is_noise=True)
    account = f", most of it {_where(data.frequencies, squares)}."
    if is_noise and share < FAILED_SHARE:
        account += " That is the data's own noise, and it is strong enough to hide a response."
        return replace(errors, share=share, account=account)
    if assessor.floor > rms_error(fit.model, data) / 2:
        account += " The data's own gain forces much of it; check the calibration."
    cause = _cause_in_the_options(fit, assessor, squares) or _cause_in_the_data(
        fit, assessor, squares, share
    )
    return replace(errors, share=share, account=f"{account} {cause}")


def _is_noise(deviation: ComplexArray, assessor: Assessor) -> bool:
    """Whether an error is the data's own noise, apart from a part that is within the aim.

    What is not noise is alike from one sample to the next, or turns steadily as an echo does.
    """
    data, points = assessor.objective.data, len(deviation)
    squares = np.abs(deviation) ** 2
    if points < _ENOUGH_FOR_NOISE or _has_spikes(squares.sum(axis=(1, 2))):
        return False
    # The noise of an interpolated fixture is alike too, but its size is known.
    carried = carried_noise(data)
    if carried.any() and rms(deviation / np.hypot(carried, assessor.target.rms)) < _CARRIED_ERROR:
        return True
    alike = np.abs(np.sum(deviation[1:] * deviation[:-1].conj(), axis=0))
    by_chance = np.sqrt(np.sum(squares[1:] * squares[:-1], axis=0))
    steady = np.sum(alike) - np.sum(by_chance) - 2 * np.linalg.norm(by_chance)
    is_within_aim = steady / deviation.size < assessor.target.rms**2
    return bool(is_within_aim and rms(deviation) < _NOISE_ERROR * rms(noise_of(data)))


def _has_spikes(squares: RealArray) -> bool:
    is_long = len(squares) >= _ENOUGH_FOR_NOISE
    return bool(is_long and np.sort(squares)[-3:].sum() > _SPIKE_SHARE * squares.sum())


def _quantity_findings(fit: Fitted, assessor: Assessor, *, explained: bool) -> list[Finding]:
    """Name the quantities that are off, on the samples and between them."""
    data, spec = assessor.objective.data, assessor.spec
    response = fit.model.response(data.frequencies)
    texts = list(map(str, spec.misreadings(response)))
    if texts and not explained:
        texts[-1] += _remedy(assessor, fit.plain, fit.reason)
    findings = [warning("quantity-off", text) for text in texts]
    if _aliasing(data) or assessor.target.turns > _TURNS_A_STEP * len(data.frequencies):
        return findings
    if len(spurious := spec.spurious_resonances(response, fit.model)):
        text = (
            f"the model has resonances between the samples, {_span(spurious)}, that the data does "
            "not show; use a lower `order`, or sweep more finely"
        )
        findings.append(warning("resonance-spurious", text))
    return findings


def _remedy(assessor: Assessor, plain: AnyModel, reason: Stop) -> str:
    if reason == Stop.GIVEN_ORDER or not assessor.reweights:
        return ". The options that you gave may be the cause; try without them"
    if not assessor.spec.misreadings(plain.response(assessor.objective.data.frequencies)):
        return ". Passivity causes it; if it matters, narrow the band with `fmin` and `fmax`"
    if has_non_causal_detail(assessor, plain):
        return (
            ". Only unstable poles would follow the data there, so it is not causal, and no "
            "circuit can match it; check how the solver or the instrument joins its bands"
        )
    more = "leave out `delays`" if longest_delay(plain) else "give a higher `order`"
    return f". If that matters, narrow the band with `fmin` and `fmax`, or {more}"


def _aliasing(data: FrequencyData) -> list[Finding]:
    if data.kind != "s" or not (delay := aliased_delay(data)):
        return []
    degrees = 360 * delay * np.median(np.diff(data.frequencies))
    text = (
        f"the phase turns about {degrees:.0f} degrees from point to point, which is more than half "
        "a turn. The sweep cannot tell the delay from a shorter one, so the model is wrong between "
        "the points; sweep with a finer step"
    )
    return [warning("delay-aliased", text)]


def _deembedding(fit: Fitted, assessor: Assessor) -> list[Finding]:
    """Name de-embedding as the cause, if it has left data that is not causal."""
    objective, data = assessor.objective, assessor.objective.data
    if not arguments_of(data.source, "deembed") or _aliasing(data):
        return []
    is_early = data.kind == "s" and early_arrival(data)
    if not (is_early or _needs_gain(fit, assessor) or needs_unstable_poles(objective, fit.plain)):
        return []
    text = (
        "after de-embedding the data is not causal. The fixtures in the files are probably longer, "
        "or have more reactance, than those in the measurement"
    )
    return [warning("operations-non-causal", text)]


def _needs_gain(fit: Fitted, assessor: Assessor) -> bool:
    """Whether passivity costs much more than the data's own gain explains."""
    before, after = (rms_error(each, assessor.objective.data) for each in (fit.plain, fit.model))
    return bool(after > _PASSIVITY_COST * np.hypot(before, assessor.floor))


def _activity(assessor: Assessor) -> list[Finding]:
    """Say where the data itself gives out energy, if it does by more than rounding."""
    data, floor = assessor.objective.data, assessor.floor
    over = excess(data.values, data.kind) if floor else np.zeros(1)
    if over.max() <= _NOTABLE_GAIN * (1 if data.kind == "s" else rms(data.values)):
        return []
    worst = np.argmax(over)
    if data.kind == "s":
        what = f"a gain of {1 + over[worst]:.5g}"
    else:
        what = f"a real part of {engineering(-over[worst], 'S' if data.kind == 'y' else 'ohm')}"
    text = (
        f"the data is active at {np.count_nonzero(over > 0)} of {len(over)} points "
        f"({_span(data.frequencies[over > 0])}), with {what} at {hertz(data.frequencies[worst])}; "
        f"that alone puts any passive model {floor:.2g} rms away from it"
    )
    if _is_gain_of_noise(assessor):
        return [note("data-active", f"{text}. That is within its noise")]
    return [warning("data-active", text)]


def _is_gain_of_noise(assessor: Assessor) -> bool:
    """Whether the gain is nowhere more than noise gives a lossless part."""
    spec = assessor.spec
    if not spec.has_waves:
        return False
    noise = np.sqrt(np.mean(spec.noise**2, axis=(1, 2)) * spec.waves.ports)
    return bool(np.all(excess(spec.waves.values, "s") < NOISE_PEAK * noise))


def _sampling(fit: Fitted, assessor: Assessor) -> list[Finding]:
    data, plain = assessor.objective.data, fit.plain
    points, turns = len(data.frequencies), assessor.target.turns
    if points > _FEW_POINTS and turns > _TURNS_A_STEP * points:
        text = (
            f"the data is under-sampled: its delay turns the phase {360 * turns / points:.0f} "
            "degrees from point to point, so reflections may be aliased; sweep with a finer step"
        )
        return [warning("under-sampled", text)]
    # Exact data pins a model down with few points, and a resonance by its skirts.
    is_exact = rms_error(plain, data) <= policy.SIMULATED_SHARE * rms(data.values)
    if plain.order > _POLES_A_POINT * points or (points < _FEW_POINTS and not is_exact):
        text = (
            f"{points} points are too few to trust a fit of order {fit.model.order} between them; "
            "sweep with more points"
        )
        return [warning("few-points", text)]
    if not is_exact and len(hidden := _hidden_resonances(plain, data)):
        text = (
            f"{len(hidden)} of the model's resonances ({_span(hidden)}) are far narrower than the "
            "frequency step, so their peaks are a guess; sweep more finely"
        )
        return [warning("resonance-unresolved", text)]
    return []


def _hidden_resonances(model: AnyModel, data: FrequencyData) -> RealArray:
    poles = model.poles / (2 * np.pi)
    inside = (poles.imag > data.band[0]) & (poles.imag < data.band[1])
    least = PoleRegion.around(data.frequencies).resolved_damping(poles.imag)
    return np.sort(poles.imag[inside & (-poles.real < _HIDDEN_SHARE * least)])


def _cause_in_the_options(fit: Fitted, assessor: Assessor, squares: RealArray) -> str:
    """Name the option that keeps the model from its aim, if one does."""
    objective, data = assessor.objective, assessor.objective.data
    is_immittance = assessor.is_default and data.kind in ("y", "z")
    if is_immittance and rms_error(fit.model, data) <= assessor.target.rms:
        return (
            f"The model fits {data.kind.upper()}, and that error is in S. The large entries hide "
            'the small ones; fit with `parameter="s"`.'
        )
    if objective.dc is not None and data.band[0] == 0 and squares[0] > squares.sum() / 2:
        return "The DC value that the model must meet is not the data's own."
    return _HIGHER_ORDER if fit.reason == Stop.GIVEN_ORDER else ""


def _cause_in_the_data(fit: Fitted, assessor: Assessor, squares: RealArray, share: float) -> str:
    """Say what it is in the data that the model does not follow, the surest cause first."""
    objective, data = assessor.objective, assessor.objective.data
    if _aliasing(data):
        return "The frequency step is too coarse for the delay."
    if data.kind == "s" and (early := early_arrival(data)):
        entry, seconds = entry_name("s", early[0], fit.model.shape), float(f"{early[1] / 2:.2g}")
        return (
            f"The data has a negative delay: {entry} starts about {engineering(2 * seconds, 's')} "
            "before it is driven, and no causal model can do that. The reference planes were "
            f"probably moved too far; `port_delay={seconds:g}` moves them back."
        )
    if fit.reason == Stop.LARGEST_ORDER:
        return "More poles would help: raise `max_order`, or narrow the band with `fmax`."
    if _needs_gain(fit, assessor):
        before = rms_error(fit.plain, data)
        return (
            f"Without passivity the fit reaches {before:.2g}, but only by large gain outside the "
            "band: no causal, passive network seems to have this response. Check the "
            "de-embedding, the material models, and that the frequency step is fine enough for "
            "the part's delay; or narrow the band with `fmax`."
        )
    if _has_spikes(squares):
        return 'A few samples hold most of it; if they are outliers, use `norm="l1"`.'
    if fit.reason == Stop.NOISE_FLOOR and share < FAILED_SHARE:
        return "What is left is mostly noise, which the model rightly ignores."
    if needs_unstable_poles(objective, fit.plain):
        causes = "the de-embedding, the material models" if data.ports else "the drive level"
        return (
            f"Unstable poles would fit it far better, so the data is not causal; check {causes} "
            "and the sign of the phase."
        )
    if fit.reason == Stop.TOO_FEW_POINTS:
        return "The points carry no more poles; what is left is noise, or under-sampled."
    if share > policy.DETAIL:
        return (
            "A large part of the response is missed. Check that the data is of a linear, causal "
            "part, and that the sweep resolves it; a narrower band, with `fmin` and `fmax`, may "
            "fit."
        )
    finer = "`tol`" if fit.reason == Stop.TERMS_GAIN_LITTLE else "a high `order`"
    return (
        "What is left is fine detail, such as ripple or correlated noise, that each further pole "
        f"explains little of; {finer} follows it, for a larger netlist."
    )


def _where(frequencies: RealArray, energy: RealArray) -> str:
    """Name the run of the fewest samples that holds two thirds of the energy."""
    passed = np.concatenate([[0], np.cumsum(energy)])
    ends = np.searchsorted(passed, passed[:-1] + passed[-1] * 2 / 3)
    lengths = np.where(ends < len(passed), ends - np.arange(len(ends)), len(passed))
    start = int(np.argmin(lengths))
    return _span(frequencies[start : max(ends[start], start + 1)])


def _span(frequencies: RealArray) -> str:
    low, high = frequencies[[0, -1]]
    return f"at {hertz(low)}" if low == high else f"from {hertz(low)} to {hertz(high)}"


def needs_unstable_poles(objective: Objective, plain: AnyModel) -> bool:
    """Whether the poles' mirror images explain much more than as many stable poles do."""
    errors = [objective.error(each) for each in _with_doubled_poles(objective, plain)]
    return bool(errors) and errors[0] > _NON_CAUSAL_GAIN * errors[1]


def has_non_causal_detail(assessor: Assessor, plain: AnyModel) -> bool:
    """Whether the mirror images put every quantity right, and as many stable poles do not."""
    objective = assessor.reweighted(plain, plain.order)
    return [
        bool(assessor.spec.misreadings(each.response(objective.data.frequencies)))
        for each in _with_doubled_poles(objective, plain)
    ] == [True, False]


def _with_doubled_poles(objective: Objective, plain: AnyModel) -> list[Model]:
    """Fit with a stable twin of each pole, and with its mirror image, if the data allows it."""
    if not isinstance(plain, Model):
        return []
    poles, points = objective.poles_of(plain), len(objective.data.frequencies)
    if 2 * poles.order > points or points * poles.order**2 > _MIRROR_OPERATIONS:
        return []
    return [
        objective.solve(poles.joined(PoleSet.simple(more)), ridge=1e-6).model()
        for more in (poles.poles + poles.poles.real, -poles.poles.conj())
    ]
