"""Waveforms to a model: ``fit_transient``, and waveforms as the data of the other functions."""

from dataclasses import fields
from typing import Any

from vf2spice.api.keywords import WaveformFitOptions
from vf2spice.core.errors import InputError
from vf2spice.core.options import Options, with_options
from vf2spice.core.parameters import Kind
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.fitting.options import EnforcementMethod
from vf2spice.models.interface import LinearModel
from vf2spice.models.rational import rational
from vf2spice.passivity.enforce.enforcement import (
    Enforcement,
    active_part,
    on_record,
    with_enforcement_findings,
)
from vf2spice.readers.waveforms.captures import CaptureSource, read_captures
from vf2spice.readers.waveforms.excitations import chosen_excitations
from vf2spice.selection.forms import WAVEFORMS
from vf2spice.selection.results import Fit, as_fit
from vf2spice.selection.verdict import verdict
from vf2spice.selection.waveforms.fit import as_found, fit_waveforms
from vf2spice.selection.waveforms.passive import clear_gain, nearest_to_capture
from vf2spice.selection.waveforms.problem import WaveformProblem, prepare_waveforms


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
    return fit_capture(waveform_problem(source, WaveformFitOptions.of(options)), progress)


def fit_capture(problem: WaveformProblem, progress: Progress) -> Fit:
    """Fit waveforms, and judge the fit."""
    found = as_found(fit_waveforms(problem, progress))
    return as_fit(verdict(found, problem), found, problem.recorded.unit)


def waveform_problem(
    source: CaptureSource, chosen: Options, port_kind: Kind | None = None, **preset: Any
) -> WaveformProblem:
    """Read waveforms under any command's options, refusing those of frequency data.

    ``port_kind`` says that a port is wanted where there is one, and its kind if none was chosen.
    """
    own = tuple(each.name for each in fields(WaveformFitOptions))
    WAVEFORMS.require(chosen, also=own)
    given = [name for name in own if hasattr(chosen, name) and not chosen.is_default(name)]
    options = WaveformFitOptions.of(preset | {name: getattr(chosen, name) for name in given})
    files = read_captures(source, options)
    as_port = bool(options.parameter or port_kind)
    recorded = chosen_excitations(files, options, options.parameter, as_port=as_port)
    if port_kind and recorded.terminals and options.parameter is None:
        recorded = recorded.to(port_kind, recorded.references)
    return prepare_waveforms(recorded, options, files[0].source)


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
    problem = waveform_problem(
        source, chosen, "s", parameter=model.kind, references=model.references
    )
    fit = fit_waveforms(problem, progress)
    result = nearest_to_capture(model, fit, method, keep_poles, progress)
    if gain := "the ports give out energy" if problem.gives_energy else clear_gain(fit):
        result = with_enforcement_findings(result, [active_part(gain)])
    return on_record(result, model)
