"""Waveforms to a model: ``fit_transient``, and waveforms as the data of the other functions."""

from dataclasses import fields, replace
from typing import Any

from vf2spice.api.keywords import WaveformFitOptions
from vf2spice.core.errors import InputError
from vf2spice.core.options import Options, with_options
from vf2spice.core.parameters import Kind
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.fitting.options import EnforcementMethod, FitOptions
from vf2spice.models.interface import LinearModel
from vf2spice.models.rational import rational
from vf2spice.passivity.enforce.enforcement import Enforcement, with_active_warning
from vf2spice.readers.options import ReadOptions
from vf2spice.readers.waveforms.captures import CaptureSource, read_captures
from vf2spice.readers.waveforms.excitations import chosen_excitations
from vf2spice.selection.results import Fit
from vf2spice.selection.waveforms.fit import WaveformFit, fit_waveforms
from vf2spice.selection.waveforms.passive import clear_gain, nearest_to_capture


@with_options(WaveformFitOptions)
@one_blas_thread()
def fit_transient(source: CaptureSource, *, progress: Progress = silent, **options: Any) -> Fit:
    """Fit a rational model to waveforms by time-domain vector fitting.

    It minimises the squared difference between the recorded outputs and the model's response to
    the recorded inputs (Deschrijver and Dhaene 2012). The model is only known in the band that the
    inputs excite, which its provenance records. ``rms`` is in the unit of the outputs.

    A column is a signal's name, or its number from 1, not counting time. A leading minus negates
    it, and 0 stands for a signal that is zero throughout. With no column named, headings such as
    "input" and "output" decide, and failing those the first signal is the input.

    Args:
        source: A table, a SPICE raw file or ``(time, signals)``, or a list of them. Each port or
            input needs an excitation. Files with one signal each are the channels of one capture.
        progress: Called with a line of text now and then.
        **options

    Raises:
        InputError: If the waveforms or an option cannot be used. A poor fit is a warning instead.

    Example:
        >>> time = np.linspace(0, 8, 400)
        >>> ramp_and_response = np.column_stack([time, time - 1 + np.exp(-time)])
        >>> vf2spice.fit_transient((time, ramp_and_response)).model.poles.real.round(3)
        array([-1.])
    """
    return fit_capture(source, WaveformFitOptions.of(options), progress)


def fit_capture(
    source: CaptureSource,
    chosen: WaveformFitOptions,
    progress: Progress,
    port_kind: Kind | None = None,
) -> WaveformFit:
    """Read the waveforms and fit them.

    ``port_kind`` says that a port is wanted where there is one, and its kind if none was chosen.
    """
    files = read_captures(source, chosen)
    as_port = bool(chosen.parameter or port_kind)
    recorded = chosen_excitations(files, chosen, chosen.parameter, as_port=as_port)
    if port_kind and recorded.terminals and chosen.parameter is None:
        recorded = recorded.to(port_kind, recorded.references)
    return fit_waveforms(recorded, chosen, files[0].source, progress)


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
