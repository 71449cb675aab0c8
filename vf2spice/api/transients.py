"""Waveforms to a model: ``fit_transient``."""

from typing import Any

from vf2spice.api.waveform_keywords import WaveformFitOptions
from vf2spice.core.options import with_options
from vf2spice.core.parameters import Kind
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.readers.captures import CaptureSource, read_captures
from vf2spice.readers.excitations import chosen_excitations
from vf2spice.selection.results import Fit
from vf2spice.selection.transient_fit import WaveformFit, fit_waveforms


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
