"""Data to a model: ``fit`` and ``fit_passive``."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

from vf2spice.api.keywords import DataFitOptions, PassiveFitOptions
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.options import with_options
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.fitting.options import FitOptions, PassiveOptions
from vf2spice.readers.response import DataSource, read_as_chosen
from vf2spice.readers.waveforms.captures import CaptureSource, holds_waveforms
from vf2spice.selection.problem import prepare
from vf2spice.selection.results import Fit, PassiveFit, as_fit
from vf2spice.selection.search import search
from vf2spice.selection.verdict import verdict

if TYPE_CHECKING:  # The waveform code is loaded only for waveforms.
    from vf2spice.selection.waveforms.fit import WaveformFit
    from vf2spice.selection.waveforms.problem import WaveformProblem


@with_options(DataFitOptions)
@one_blas_thread()
def fit(source: DataSource, *, progress: Progress = silent, **options: Any) -> Fit:
    """Fit H(s) = sum of R / (s - p) + D + s E to frequency data, with poles common to all entries.

    The poles are found by vector fitting (Gustavsen and Semlyen 1999), which reaches a good fit
    but promises no optimum. The model is stable; nothing here makes it passive.

    Args:
        source: A path, a ``skrf.Network`` or ``(frequencies, values)``, as `read` takes it.
        progress: Called with a line of text now and then.
        **options

    Raises:
        InputError: If the data or an option cannot be used. A poor fit is a warning instead.

    Example:
        >>> result = vf2spice.fit(sample, order=6)
        >>> result.model, result.rms < 1e-5
        (<Model s, 2 x 2, order 6>, True)
    """
    chosen = DataFitOptions.of(options)
    data = read_as_chosen(source, chosen, chosen.fmin, chosen.fmax)
    unenforced = PassiveOptions(**chosen.keywords(FitOptions), passivity="skip", all_couplings=True)
    problem = prepare(data, unenforced, bare=True)
    found = search(problem, progress)
    return as_fit(verdict(found, problem), found)


@with_options(PassiveFitOptions)
@one_blas_thread()
def fit_passive(
    source: DataSource | CaptureSource, *, progress: Progress = silent, **options: Any
) -> PassiveFit:
    """Return the model that `convert` would deliver, and its verdicts, without writing a file.

    Models are compared by their error once passive, so this is more accurate than `fit` followed
    by `enforce_passivity`.

    Args:
        source: A path, a ``skrf.Network`` or ``(frequencies, values)``, as `read` takes it.
        progress: Called with a line of text now and then.
        **options

    Raises:
        InputError: If the data or an option cannot be used. A poor fit is a warning instead.

    Example:
        >>> result = vf2spice.fit_passive(sample)
        >>> result.accurate, result.passive
        (True, True)
    """
    chosen = PassiveFitOptions.of(options)
    data = read_either(source, chosen)
    if isinstance(data, FrequencyData):
        return model_of_response(data, chosen, progress)
    from vf2spice.selection.waveforms.fit import fit_waveforms

    return model_of_capture(fit_waveforms(data, progress), chosen, progress)


def read_either(
    source: DataSource | CaptureSource, chosen: PassiveFitOptions
) -> "FrequencyData | WaveformProblem":
    """Read frequency data, or read waveforms and state their problem."""
    if not holds_waveforms(source, chosen):
        # A command line gives even a single file as a list.
        given: Any = source[0] if isinstance(source, list) and len(source) == 1 else source
        return read_as_chosen(given, chosen, chosen.fmin, chosen.fmax)
    if chosen.topology == "physical":
        raise InputError(
            "a physical circuit is fitted to frequency data. Convert the waveforms without "
            "`topology`, export that model as a Touchstone file, and convert this file"
        )
    from vf2spice.api.waveforms import waveform_problem

    return waveform_problem(source, chosen, "y" if chosen.topology == "rlc" else "s")


def model_of_response(
    data: FrequencyData, chosen: PassiveFitOptions, progress: Progress
) -> PassiveFit:
    """Choose the model of frequency data, and judge it."""
    rlc = chosen.topology == "rlc"
    if rlc and chosen.parameter is None and data.ports:
        chosen = replace(chosen, parameter="y")
    problem = prepare(data, chosen, rlc=rlc)
    if chosen.topology == "physical":
        from vf2spice.physical.bias import with_bias  # These load SciPy's optimisers.
        from vf2spice.physical.fit import search_circuit
        from vf2spice.readers.bias_table import read_bias_table

        table = None if chosen.bias_curve is None else read_bias_table(chosen.bias_curve)
        found = search_circuit(problem, progress)
        if table is not None:
            found = with_bias(found, table, float(chosen.sweep_bias), chosen.mirror_bias)
        return verdict(found, problem)
    return verdict(search(problem, progress), problem)


def model_of_capture(
    fit: "WaveformFit", chosen: PassiveFitOptions, progress: Progress
) -> PassiveFit:
    """Make a fit to waveforms passive, and judge it."""
    from vf2spice.selection.waveforms.passive import made_passive

    return verdict(made_passive(fit, chosen, progress), fit.problem)
