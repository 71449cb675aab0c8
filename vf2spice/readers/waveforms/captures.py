"""The files or arrays of a capture, as one set of waveforms for each excitation."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias, TypeGuard

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.readers.touchstone.reader import is_touchstone
from vf2spice.readers.waveforms.options import WaveformOptions

WaveformSource: TypeAlias = FilePath | Waveforms | tuple[ArrayLike, ArrayLike]
CaptureSource: TypeAlias = WaveformSource | Sequence[WaveformSource]

_FEWEST_SAMPLES = 8
_RANGE = 1e60
_SAME_INSTANT = 1e-2


def holds_waveforms(source: object, options: WaveformOptions) -> TypeGuard[CaptureSource]:
    """Whether a command that takes either kind of data has been given waveforms."""
    if isinstance(source, list) and len(source) == 1:
        return holds_waveforms(source[0], options)
    if given := options.only_for_waveforms:
        if isinstance(source, str | os.PathLike) and is_touchstone(Path(source).name, []):
            raise InputError(f"`{given[0]}` is for waveforms, and {source} holds frequency data")
        return True
    if isinstance(source, Waveforms):
        return True
    if isinstance(source, tuple) and len(source) == 2 and _are_signals(source[1]):
        return True
    if isinstance(source, list | tuple):
        return bool(source) and all(isinstance(x, str | os.PathLike | Waveforms) for x in source)
    # A pipe can be read only once.
    if not isinstance(source, str | os.PathLike) or not Path(source).is_file():
        return False
    if is_touchstone(Path(source).name, []):
        return False
    from vf2spice.readers.waveforms.recognition import is_a_capture  # It is slow to load.

    try:
        return is_a_capture(source, options)
    except InputError:
        return False  # The reader of frequency data names the cause.


def read_captures(source: CaptureSource, options: WaveformOptions) -> list[Waveforms]:
    """Read every file. Files with one signal each are the channels of one capture."""
    is_many = isinstance(source, list) or (
        isinstance(source, tuple)
        and all(isinstance(x, str | os.PathLike | Waveforms) for x in source)
    )
    files = [_read(each, options) for each in (source if is_many else [source])]  # type: ignore[union-attr, arg-type]
    if not files:
        raise InputError("give at least one file of waveforms")
    if len(files) > 1 and all(len(file.names) == 1 for file in files):
        files = [_side_by_side(files)]
    for file in files:
        _require_fittable(file)
    return files


def _are_signals(values: object) -> bool:
    """Whether an array has several real columns that vary. No frequency response is like that."""
    try:
        array = np.asarray(values)
    except ValueError:
        return False
    is_table = array.dtype.kind in "biuf" and array.ndim == 2 and array.shape[1] > 1
    return is_table and bool(np.any(array != array[:1]))


def _read(source: WaveformSource, options: WaveformOptions) -> Waveforms:
    if isinstance(source, str | os.PathLike):
        from vf2spice.readers.waveforms.reader import read_waveforms

        return read_waveforms(
            source,
            time_unit=options.time_unit,
            time_step=options.time_step,
            columns=options.columns,
            step=options.step,
        )
    if options.time_unit or options.time_step:
        raise InputError("a time unit is for tables; give arrays in seconds")
    if isinstance(source, tuple) and len(source) == 2:
        return Waveforms(*source)
    if not isinstance(source, Waveforms):
        raise InputError(
            f"waveforms must be a path or a tuple (time, signals), not {type(source).__name__}"
        )
    return source


def _side_by_side(channels: list[Waveforms]) -> Waveforms:
    """Join channels on the first one's times. Unless their names differ, the files name them."""
    time = channels[0].time
    slack = _SAME_INSTANT * float(np.median(np.diff(time)))
    start, end = max(each.time[0] for each in channels), min(each.time[-1] for each in channels)
    time = time[(time >= start - slack) & (time <= end + slack)]
    if len(time) < _FEWEST_SAMPLES:
        raise InputError("the files have one channel each, but they cover different times")
    warnings = [text for each in channels for text in each.warnings]
    signals = []
    for each in channels:
        if len(each.time) == len(time) and np.abs(each.time - time).max() <= slack:
            signals.append(each.signals[:, 0])
        else:
            signals.append(np.interp(time, each.time, each.signals[:, 0]))
            warnings.append("the channels' times differ, so they were put on those of the first")
    names = [each.names[0] for each in channels]
    if len(set(names) - {""}) < len(names):
        names = [Path(each.source.name).stem for each in channels]
    return Waveforms(
        time,
        np.column_stack(signals),
        names=tuple(names),
        units=tuple(each.units[0] for each in channels),
        source=channels[0].source,
        warnings=tuple(dict.fromkeys(warnings)),
    )


def _require_fittable(file: Waveforms) -> None:
    if len(file.time) < _FEWEST_SAMPLES:
        raise InputError(f"a fit needs {_FEWEST_SAMPLES} samples or more, not {len(file.time)}")
    sizes = {"time span": np.ptp(file.time), "largest value": np.abs(file.signals).max() or 1}
    for what, size in sizes.items():
        if not 1 / _RANGE < size < _RANGE:
            raise InputError(f"the {what}, {size:g}, is out of range; check its unit")
