"""Data to a model: ``fit``, ``fit_passive`` and ``fit_transient``."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.api.keywords import DataFitOptions, PassiveFitOptions
from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.core.options import with_options
from vf2spice.core.progress import Progress, silent
from vf2spice.core.threads import one_blas_thread
from vf2spice.fitting.fit_options import TransientOptions
from vf2spice.readers.excitations import ColumnChoice, excitations
from vf2spice.readers.read_options import ReadOptions
from vf2spice.readers.response import DataSource, read
from vf2spice.readers.waveforms import read_waveforms
from vf2spice.selection.modelling import fit_with_delays, make_model
from vf2spice.selection.plain_fit import plain_fit
from vf2spice.selection.results import Fit, PassiveFit
from vf2spice.selection.transient_fit import fit_waveforms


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
def fit_passive(source: DataSource, *, progress: Progress = silent, **options: Any) -> PassiveFit:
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
    return make_model(read(source, **chosen.keywords(ReadOptions)), chosen, progress)


WaveformSource: TypeAlias = FilePath | Waveforms | tuple[ArrayLike, ArrayLike]
_FEWEST_SAMPLES = 8
_RANGE = 1e60


@with_options(TransientOptions)
def fit_transient(
    source: WaveformSource | list[WaveformSource],
    *,
    inputs: ColumnChoice = None,
    outputs: ColumnChoice = None,
    voltages: ColumnChoice = None,
    currents: ColumnChoice = None,
    incident: ColumnChoice = None,
    reflected: ColumnChoice = None,
    ports: int | None = None,
    references: ArrayLike | None = None,
    time_unit: str | None = None,
    progress: Progress = silent,
    **options: Any,
) -> Fit:
    """Fit a rational model to waveforms by time-domain vector fitting.

    It minimises the squared difference between the recorded outputs and the model's response to
    the recorded inputs (Deschrijver and Dhaene 2012). The model is only known in the band that the
    inputs excite, which its provenance records. ``rms`` is in the unit of the outputs.

    A column is a signal's name, or its number from 1, not counting time. A leading minus negates
    it, and 0 stands for a signal that is zero throughout. With no column named, the first signal
    is the input and the others are the outputs.

    Args:
        source: A table, a SPICE raw file or ``(time, signals)``, or a list of them, one an
            excitation. Each port or input needs an excitation.
        inputs, outputs: The columns of a transfer function, or of ``parameter`` if that is given.
        voltages, currents: One column a port each, with currents flowing into the ports.
        incident, reflected: One column a port each, in volts: (v + R i) / 2 and (v - R i) / 2.
        ports: The number of ports, where a file's columns list one excitation after another.
        references: Port resistances in ohms, one for all or one each. By default 50.
        time_unit: The unit of a table's time column, if its heading has none.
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
    chosen = TransientOptions.of(options)
    if ports is not None and (not isinstance(ports, int | np.integer) or ports < 1):
        raise InputError(f"ports must be a whole number above zero, not {ports!r}")
    files = [_read(each, time_unit) for each in _listed(source)]
    roles = {"inputs": inputs, "outputs": outputs, "voltages": voltages, "currents": currents}
    roles |= {"incident": incident, "reflected": reflected}
    recorded = excitations(
        files, roles, parameter=chosen.parameter, references=references, ports=ports
    )
    result = fit_waveforms(recorded, chosen, files[0].source, progress)
    warnings = [*(text for file in files for text in file.warnings), *result.warnings]
    return replace(result, warnings=tuple(dict.fromkeys(warnings)))


def _listed(source: WaveformSource | list[WaveformSource]) -> Sequence[WaveformSource]:
    whole = str | os.PathLike | Waveforms
    if isinstance(source, list) or (
        isinstance(source, tuple) and all(isinstance(each, whole) for each in source)
    ):
        if not source:
            raise InputError("give at least one file of waveforms")
        return source  # type: ignore[return-value]
    return [source]


def _read(source: WaveformSource, time_unit: str | None) -> Waveforms:
    if isinstance(source, str | os.PathLike):
        source = read_waveforms(source, time_unit=time_unit)
    elif time_unit is not None:
        raise InputError("a time unit is for tables; give arrays in seconds")
    elif isinstance(source, tuple) and len(source) == 2:
        source = Waveforms(*source)  # type: ignore[arg-type]
    if not isinstance(source, Waveforms):
        raise InputError(
            f"waveforms must be a path or a tuple (time, signals), not {type(source).__name__}"
        )
    if len(source.time) < _FEWEST_SAMPLES:
        raise InputError(f"a fit needs {_FEWEST_SAMPLES} samples or more, not {len(source.time)}")
    sizes = {"time span": np.ptp(source.time), "largest value": np.abs(source.signals).max() or 1}
    for what, size in sizes.items():
        if not 1 / _RANGE < size < _RANGE:
            raise InputError(f"the {what}, {size:g}, is out of range; check its unit")
    return source
