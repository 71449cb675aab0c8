"""Data to a model: ``fit`` and ``fit_passive``."""

from typing import Any

from vf2spice.api.keywords import DataFitOptions, PassiveFitOptions
from vf2spice.api.waveforms import fit_as_chosen
from vf2spice.core.options import with_options
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.readers.options import ReadOptions
from vf2spice.readers.response import DataSource, read
from vf2spice.readers.waveforms.captures import CaptureSource, frequency_source, holds_waveforms
from vf2spice.selection.modelling import fit_with_delays, make_model
from vf2spice.selection.plain_fit import plain_fit
from vf2spice.selection.results import Fit, PassiveFit
from vf2spice.selection.waveforms.passive import passive_from_capture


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
    data = read(source, **chosen.keywords(ReadOptions))
    return (fit_with_delays if chosen.delays else plain_fit)(data, chosen, progress)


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
    if holds_waveforms(source, chosen):
        return passive_from_capture(fit_as_chosen(source, chosen, progress), chosen, progress)
    return make_model(
        read(frequency_source(source), **chosen.keywords(ReadOptions)), chosen, progress
    )
