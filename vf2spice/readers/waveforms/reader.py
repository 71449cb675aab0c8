"""Waveforms from a table or a SPICE raw file."""

import numpy as np

from vf2spice.core.data import Source, Waveforms
from vf2spice.core.files import FilePath, read_bytes
from vf2spice.readers.samples import in_order
from vf2spice.readers.spice_raw import is_raw, parse_raw, swept_plot
from vf2spice.readers.tables.columns.user_names import renamed
from vf2spice.readers.tables.files import chosen_table, file_lines
from vf2spice.readers.tables.table import Table
from vf2spice.readers.text import naming, source_of
from vf2spice.readers.waveforms.options import WaveformOptions
from vf2spice.readers.waveforms.signal_names import signal_heading
from vf2spice.readers.waveforms.time_axis import timed


def read_waveforms(
    path: FilePath,
    *,
    time_unit: str | None = None,
    time_step: float | None = None,
    columns: str | None = None,
    step: int | None = None,
) -> Waveforms:
    """Read the signals of a table (CSV, TSV, text, a workbook) or of a raw file.

    Time is the column so named, or else the first. Signals headed mV or mA come back in V and A.

    Args:
        path: The file.
        time_unit: The unit of a table's time ("ms", "ns", ...). By default it is the heading's,
            or else seconds.
        time_step: The seconds between the rows of a table that has no time column.
        columns: Headings in place of a table's own, as `read` takes them.
        step: Which run, from 1, of a file that holds several.

    Raises:
        InputError: Naming the file, the line and the cause, if it is broken or ambiguous.
    """
    hints = WaveformOptions(time_unit=time_unit, time_step=time_step, columns=columns, step=step)
    blob = read_bytes(path)
    source = source_of(path, blob)
    warnings: list[str] = []
    with naming(path):
        if is_raw(blob):
            return _from_raw(blob, source, hints)
        table, step = chosen_table(*file_lines(blob, step), warnings, capture=True)
        table = renamed(table, columns)
        return _from_table(table, source, hints, step, warnings)


def _from_raw(blob: bytes, source: Source, hints: WaveformOptions) -> Waveforms:
    warnings: list[str] = []
    plot = swept_plot(parse_raw(blob), "time", hints.step, warnings)
    if hints.time_unit or hints.time_step:
        warnings.append("a raw file is always in seconds, so the time unit was ignored")
    if hints.columns:
        warnings.append("ignored the given columns: a raw file has its own")
    time, signals = in_order(plot.values[:, 0], plot.values[:, 1:], "time", None, warnings)
    names = plot.variables[1:]
    units = tuple({"v(": "V", "i(": "A"}.get(name[:2].lower(), "") for name in names)
    return Waveforms(
        time, signals, names=names, units=units, source=source, warnings=tuple(warnings)
    )


def _from_table(
    table: Table, source: Source, hints: WaveformOptions, step: int | None, warnings: list[str]
) -> Waveforms:
    table, time, others = timed(table, hints.time_unit, hints.time_step, step, warnings)
    headings = [signal_heading(table.headings[at], warnings) for at in others]
    with np.errstate(over="ignore"):
        signals = table.values[:, others] * [heading.factor for heading in headings]
    time, signals = in_order(time, signals, "time", table.lines, warnings)
    return Waveforms(
        time,
        signals,
        names=tuple(heading.name for heading in headings),
        units=tuple(heading.unit for heading in headings),
        source=source,
        warnings=tuple(warnings),
    )
