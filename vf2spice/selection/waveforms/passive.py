"""From a fit to waveforms to the passive model that `convert` and `enforce` deliver."""

from dataclasses import replace
from functools import partial

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.findings import failure
from vf2spice.core.metrics import ACTIVE_GAIN, FAILED_SHARE, rms, singular_values
from vf2spice.core.progress import Progress
from vf2spice.core.units import hertz
from vf2spice.fitting.options import EnforcementMethod, PassiveOptions
from vf2spice.models.rational import Model, rational, with_rms
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.enforce.enforcement import Enforcement, repaired, with_enforcement_findings
from vf2spice.selection.dc.bounds import dc_paths
from vf2spice.selection.policy import AIM, DETAIL
from vf2spice.selection.problem import must_be_passive
from vf2spice.selection.results import Found
from vf2spice.selection.waveforms import policy
from vf2spice.selection.waveforms.fit import WaveformFit, as_found


def made_passive(fit: WaveformFit, options: PassiveOptions, progress: Progress) -> Found:
    """Make the fit passive unless told not to. Every error is the rms in the waveforms."""
    found, aim = replace(as_found(fit), rows=()), AIM * _full_scale(fit)
    if not must_be_passive(fit.model.ports, options):
        passivity = check_passivity(fit.model) if fit.model.ports else None
        return replace(found, errors=fit.errors(fit.error, aim), passivity=passivity)
    if options.passivity == "auto":
        _refuse_active(fit)
    repair = partial(repaired, fit.model, found.data, method=options.enforcer, progress=progress)
    enforced = repair(keep_poles=False)
    error = fit.captured.error_of(enforced.model)
    if enforced.model.order > fit.model.order:
        # The repair follows the fit far more closely than the fit follows the capture.
        plain = repair(keep_poles=True)
        plain_error = fit.captured.error_of(plain.model)
        if plain.verdict.passive and plain_error <= policy.UNSEEN_RISE * error:
            enforced, error = plain, plain_error
    return replace(
        found,
        model=enforced.model,
        errors=fit.errors(error, aim),
        dc_paths=dc_paths(enforced.model, None),
        passivity=enforced.verdict,
        enforcement=enforced.method,
        findings=(*found.findings, *enforced.findings),
    )


def nearest_to_capture(
    model: Model, fit: WaveformFit, method: EnforcementMethod, keep_poles: bool, progress: Progress
) -> Enforcement:
    """Enforce passivity near the response that a capture shows, and judge it on that capture."""
    result = repaired(
        model, fit.response(model), method=method, keep_poles=keep_poles, progress=progress
    )
    before, after = (fit.captured.error_of(each) for each in (model, result.model))
    result = replace(
        result,
        model=with_rms(rational(result.model, "a capture"), None),
        rms_before=before,
        rms=after,
        floor=0.0,
        _measure=", in the waveforms",
    )
    findings = [*fit.problem.findings, *as_found(fit).findings]
    if result.succeeded and after >= FAILED_SHARE * fit.size:
        text = f"the model has FAILED, as its error is {after / fit.size:.0%} of the waveforms"
        findings.append(failure("model-failed", text))
    return with_enforcement_findings(result, findings)


def _full_scale(fit: WaveformFit) -> float:
    """Return the size of the outputs or, as the aim in S is absolute, of the incident waves."""
    captured = fit.captured
    if captured.model.kind != "s":
        return fit.size
    return captured.scale * rms(np.concatenate([each.inputs for each in captured.samples.records]))


def clear_gain(fit: WaveformFit) -> str:
    """Describe a gain that the capture shows clearly. Noise gives one where the input is weak."""
    data = fit.captured.response().to("s")
    gains = singular_values(data.values)[:, 0] - fit.uncertainty
    if np.mean(gains > ACTIVE_GAIN) > DETAIL:
        where = hertz(data.frequencies[gains.argmax()])
        return f"the waveforms show a gain of {gains.max():.3g} at {where}"
    return ""


def _refuse_active(fit: WaveformFit) -> None:
    if fit.problem.gives_energy:
        raise InputError(
            "the ports give out energy, so the waveforms are not of a passive part. A minus before "
            'a name in `currents` turns that current round; for an amplifier use `passivity="skip"`'
        )
    if gain := clear_gain(fit):
        raise InputError(
            f"{gain}, so they are not of a passive part. Check "
            'that each current flows into its port, or use `passivity="skip"` for an amplifier'
        )
