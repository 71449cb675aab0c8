"""Waveforms as the data of `convert`, `fit_passive` and `enforce`."""

from dataclasses import fields, replace
from typing import Any

from vf2spice.api.transients import fit_capture
from vf2spice.api.waveform_keywords import WaveformFitOptions
from vf2spice.core.errors import InputError
from vf2spice.core.options import Options
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import EnforcementMethod, FitOptions
from vf2spice.models.interface import LinearModel
from vf2spice.models.rational import rational
from vf2spice.passivity.enforce.enforcement import Enforcement, with_active_warning
from vf2spice.readers.captures import CaptureSource
from vf2spice.readers.read_options import ReadOptions
from vf2spice.selection.passive_capture import clear_gain, nearest_to_capture
from vf2spice.selection.transient_fit import WaveformFit


def fit_as_chosen(
    source: CaptureSource, chosen: Options, progress: Progress, *, rlc: bool = False, **preset: Any
) -> WaveformFit:
    """Fit waveforms under a command's options, refusing those that only frequency data can use."""
    own = {each.name for each in fields(WaveformFitOptions)}
    given = {each.name for each in fields(chosen) if not chosen.is_default(each.name)}
    foreign = {each.name for part in (ReadOptions, FitOptions) for each in fields(part)} - own
    if unusable := sorted(given & foreign):
        raise InputError(f"`{unusable[0]}` is for frequency data, and these are waveforms")
    keywords = preset | {name: getattr(chosen, name) for name in given & own}
    return fit_capture(source, WaveformFitOptions.of(keywords), progress, "y" if rlc else "s")


def enforce_near_capture(
    model: LinearModel,
    source: CaptureSource,
    chosen: Options,
    *,
    method: EnforcementMethod,
    keep_poles: bool,
    progress: Progress,
) -> Enforcement:
    """Return the passive model that is nearest to a capture."""
    model = rational(model, "enforcement near waveforms")
    if not model.ports:
        raise InputError("a plain transfer function has no ports, so it cannot be made passive")
    ports: dict[str, Any] = {"parameter": model.kind, "references": model.references}
    fit = fit_as_chosen(source, chosen, progress, **ports)
    result = nearest_to_capture(model, fit, method, keep_poles, progress)
    if finding := "the ports give out energy" if fit.gives_energy else clear_gain(fit):
        result = with_active_warning(result, finding)
    return replace(result, warnings=(*fit.warnings, *result.warnings))
