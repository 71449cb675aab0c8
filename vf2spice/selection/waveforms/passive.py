"""From a fit to waveforms to the passive model that `convert` and `enforce` deliver."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vf2spice.analysis.dc.network import describe_model_dc
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import ACTIVE_GAIN, FAILED_SHARE, rms, singular_values
from vf2spice.core.progress import Progress
from vf2spice.core.units import hertz
from vf2spice.fitting.options import EnforcementMethod, PassiveOptions
from vf2spice.models.interface import comparable
from vf2spice.models.rational import Model, rational
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.enforcement import Enforcement, repaired
from vf2spice.selection.policy import AIM, DETAIL
from vf2spice.selection.results import PassiveFit
from vf2spice.selection.waveforms.fit import WITHIN_THE_NOISE, WaveformFit


class _NearCapture(Enforcement):
    """An enforcement whose errors are those in the waveforms."""

    def _rows(self) -> Iterator[tuple[str, str]]:
        for label, text in super()._rows():
            is_error = label == "rms error"
            yield label, text.split(", against")[0] + ", in the waveforms" if is_error else text


def passive_from_capture(
    fit: WaveformFit, options: PassiveOptions, progress: Progress
) -> PassiveFit:
    """Make the fit passive unless told not to. Every error is the rms in the waveforms."""
    plain, model, method = fit.model, fit.model, "skipped"
    warnings, error = list(fit.warnings), fit.rms
    verdict: PassivityVerdict | None
    if not plain.ports and options.passivity == "enforce":
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    if plain.ports and options.passivity != "skip":
        if options.passivity == "auto":
            _refuse_active(fit)
        enforced = nearest_to_capture(plain, fit, options.enforcer, False, progress)
        model, method, error, verdict = (
            rational(enforced.model, "a capture"),
            enforced.method,
            enforced.rms,
            enforced.verdict,
        )
        warnings += enforced.warnings
    else:
        verdict = check_passivity(plain) if plain.ports else None
    aim = options.tol or max(AIM * _full_scale(fit), WITHIN_THE_NOISE * fit.noise)
    if error > aim:
        warnings.append(
            f"the rms error in the waveforms is {error:.2g} {fit.unit}".strip()
            + f", which misses the aim of {aim:.2g}"
            + f"; before passivity it was {fit.rms:.2g}" * (error > WITHIN_THE_NOISE * fit.rms)
        )
    is_sound = fit.succeeded and error < FAILED_SHARE * fit.size
    return PassiveFit(
        data=_standing_in(fit, plain),
        model=model,
        plain=plain,
        rms=error,
        rms_before=fit.rms,
        floor=0.0,
        accurate=is_sound and error <= aim and fit.shows_band,
        reason=fit.reason,
        passivity=verdict,
        enforcement=method,
        dc=describe_model_dc(model, "from the waveforms" + ", NOT certain" * (not fit.shows_dc)),
        dc_certain=fit.shows_dc,
        succeeded=is_sound and (options.tol is None or error <= aim),
        warnings=tuple(warnings),
    )


def nearest_to_capture(
    model: Model, fit: WaveformFit, method: EnforcementMethod, keep_poles: bool, progress: Progress
) -> Enforcement:
    """Enforce passivity near the response that a capture shows, and judge it on that capture."""
    result = repaired(
        model, _standing_in(fit, model), method=method, keep_poles=keep_poles, progress=progress
    )
    before, after = (fit.captured.error_of(each) for each in (model, result.model))
    is_good = after < FAILED_SHARE * fit.size
    failure = f"the model has FAILED, as its error is {after / fit.size:.0%} of the waveforms"
    return replace(
        _NearCapture(**vars(result)),
        model=replace(result.model, provenance=model.provenance),
        rms_before=before,
        rms=after,
        floor=0.0,
        warnings=result.warnings
        if is_good or not result.succeeded
        else (failure, *result.warnings),
        succeeded=result.succeeded and is_good,
    )


def _full_scale(fit: WaveformFit) -> float:
    """Return the size of the outputs or, as the aim in S is absolute, of the incident waves."""
    captured = fit.captured
    if captured.model.kind != "s":
        return fit.size
    return captured.scale * rms(np.concatenate([each.inputs for each in captured.samples.records]))


def _standing_in(fit: WaveformFit, model: Model) -> FrequencyData:
    """Return the capture's fitted response in a model's kind, to be used as frequency data."""
    # Enforcement holds a DC point, so one that is a guess stays out.
    sweep = np.pad(fit.captured.sweep, (int(fit.shows_dc), 0))
    data = comparable(fit.model.sample(sweep), model)
    start = dict(fit.remarks())["start"]
    described = (
        f"{fit.columns}. The waveforms start {start}. The data is the response that was fitted to "
        f"them, and each error is the rms in the waveforms{f', in {fit.unit}' * bool(fit.unit)}"
    )
    return replace(data, source=fit.model.provenance.source, columns=described)


def clear_gain(fit: WaveformFit) -> str:
    """Describe a gain that the capture shows clearly. Noise gives one where the input is weak."""
    data = fit.captured.response().to("s")
    gains = singular_values(data.values)[:, 0] - fit.uncertainty
    if np.mean(gains > ACTIVE_GAIN) > DETAIL:
        where = hertz(data.frequencies[gains.argmax()])
        return f"the waveforms show a gain of {gains.max():.3g} at {where}"
    return ""


def _refuse_active(fit: WaveformFit) -> None:
    if fit.gives_energy:
        raise InputError(
            "the ports give out energy, so the waveforms are not of a passive part. A minus before "
            'a name in `currents` turns that current round; for an amplifier use `passivity="skip"`'
        )
    if finding := clear_gain(fit):
        raise InputError(
            f"{finding}, so they are not of a passive part. Check "
            'that each current flows into its port, or use `passivity="skip"` for an amplifier'
        )
