"""From a fit to waveforms to the passive model that `convert` and `enforce` deliver."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.resistors import describe_model_dc
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import ACTIVE_GAIN, FAILED_SHARE, singular_values
from vf2spice.core.progress import Progress
from vf2spice.core.units import hertz
from vf2spice.fitting.fit_options import EnforcementMethod, PassiveOptions
from vf2spice.models.interface import comparable
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.enforcement import Enforcement, enforce_passivity
from vf2spice.selection import policy
from vf2spice.selection.results import PassiveFit
from vf2spice.selection.transient_fit import WaveformFit

# Passivity may add this much to an error that was noise, and the model still counts as accurate.
_WITHIN_THE_NOISE = 1.5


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
        enforced = nearest_to_capture(plain, fit, "auto", False, progress)
        model, method, error, verdict = (
            enforced.model,
            enforced.method,
            enforced.rms,
            enforced.verdict,
        )
        warnings += enforced.warnings
    else:
        verdict = check_passivity(plain) if plain.ports else None
    aim = options.tol or max(policy.AIM * fit.size, _WITHIN_THE_NOISE * fit.rms * fit.is_noise)
    if error > aim:
        warnings.append(
            f"the rms error in the waveforms is {error:.2g} {fit.unit}".strip()
            + f", which misses the aim of {aim:.2g}"
            + f"; before passivity it was {fit.rms:.2g}" * (error > _WITHIN_THE_NOISE * fit.rms)
        )
    is_sound = fit.succeeded and error < FAILED_SHARE * fit.size
    return PassiveFit(
        data=_standing_in(fit, plain),
        model=model,
        plain=plain,
        rms=error,
        rms_before=fit.rms,
        floor=0.0,
        accurate=is_sound and error <= aim and not fit.doubts,
        reason=fit.reason,
        passivity=verdict,
        enforcement=method,
        dc=describe_model_dc(model, "from the waveforms"),
        dc_certain=fit.shows_dc,
        succeeded=is_sound and (options.tol is None or error <= aim),
        warnings=tuple(warnings),
    )


def nearest_to_capture(
    model: Model, fit: WaveformFit, method: EnforcementMethod, keep_poles: bool, progress: Progress
) -> Enforcement:
    """Enforce passivity near the response that a capture shows, and judge it on that capture."""
    result = enforce_passivity(
        model, _standing_in(fit, model), method=method, keep_poles=keep_poles, progress=progress
    )
    before, after = (fit.captured.error_of(each) for each in (model, result.model))
    is_good = after < FAILED_SHARE * fit.size
    failure = f"the model has FAILED, as its error is {after / fit.size:.0%} of the waveforms"
    return replace(
        result,
        model=replace(result.model, provenance=model.provenance),
        rms_before=before,
        rms=after,
        floor=0.0,
        warnings=result.warnings
        if is_good or not result.succeeded
        else (failure, *result.warnings),
        succeeded=result.succeeded and is_good,
    )


def _standing_in(fit: WaveformFit, model: Model) -> FrequencyData:
    """Return the capture's fitted response in a model's kind, to be used as frequency data."""
    data = comparable(fit.model.sample(fit.captured.sweep), model)
    columns = "; ".join(text for _, text in fit.remarks())
    described = f"{columns}. The data shown is the fit to these waveforms, and errors are in them"
    return replace(data, source=fit.model.provenance.source, columns=described)


def _refuse_active(fit: WaveformFit) -> None:
    """Refuse a gain that the capture shows clearly. Noise gives one where the input is weak."""
    data = fit.captured.response().to("s")
    gains = singular_values(data.values)[:, 0] - fit.uncertainty
    if np.mean(gains > ACTIVE_GAIN) > policy.DETAIL:
        raise InputError(
            f"the waveforms show a gain of {gains.max():.3g} at "
            f"{hertz(data.frequencies[gains.argmax()])}, so they are not of a passive part. Check "
            'that each current flows into its port, or use `passivity="skip"` for an amplifier'
        )
