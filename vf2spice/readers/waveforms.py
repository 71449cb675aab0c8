"""Waveforms from a table or a SPICE raw file."""

import numpy as np

from vf2spice.core.data import Waveforms
from vf2spice.core.files import FilePath, read_bytes
from vf2spice.readers.headings import axis_factor, signal_unit, split_axis
from vf2spice.readers.raw import swept_plot
from vf2spice.readers.rawfile import is_raw
from vf2spice.readers.samples import in_order
from vf2spice.readers.table import parse_table
from vf2spice.readers.text import decoded, lines_of, naming, source_of


def read_waveforms(path: FilePath, *, time_unit: str | None = None) -> Waveforms:
    """Read the signals of a table (CSV, TSV, text, an LTspice export) or of a raw file.

    Time is the column so named, or else the first. Its unit is ``time_unit`` ("ms", "ns", ...),
    or else the heading's, or else seconds. Signals headed mV or mA come back in V and A.

    Raises:
        InputError: Naming the file, the line and the cause, if it is broken or ambiguous.
    """
    blob = read_bytes(path)
    warnings: list[str] = []
    with naming(path):
        if is_raw(blob):
            plot = swept_plot(blob, "time", warnings)
            if time_unit is not None:
                warnings.append("a raw file is always in seconds, so the time unit was ignored")
            time, signals, lines = plot.values[:, 0], plot.values[:, 1:], None
            names = plot.variables[1:]
        else:
            table = parse_table(lines_of(decoded(blob)), warnings)
            axis, others = split_axis(table.headings, table.values, "time")
            seconds = axis_factor(table.headings[axis], "time", time_unit, warnings)
            units = [signal_unit(table.headings[at], warnings) for at in others]
            names, factors = zip(*units, strict=True)
            with np.errstate(over="ignore"):
                time, signals = table.values[:, axis] * seconds, table.values[:, others] * factors
            lines = table.lines
        time, signals = in_order(time, signals, "time", lines, warnings)
        source = source_of(path, blob)
        return Waveforms(time, signals, names=names, source=source, warnings=tuple(warnings))
