"""Whether a table or a raw file holds waveforms, and not frequency data."""

from vf2spice.core.files import FilePath, read_bytes
from vf2spice.readers.spice_raw import is_raw, parse_raw, plots_along
from vf2spice.readers.tables.columns.meanings import meaning_of
from vf2spice.readers.tables.columns.user_names import renamed
from vf2spice.readers.tables.files import chosen_table, file_lines
from vf2spice.readers.tables.headings import axis_named
from vf2spice.readers.touchstone.reader import is_touchstone
from vf2spice.readers.waveforms.options import WaveformOptions
from vf2spice.readers.waveforms.signal_names import is_signal
from vf2spice.readers.waveforms.time_axis import stated_interval

# Enough of a text file to hold its headings and its first rows.
_LINES_EXAMINED = 2000


def is_a_capture(path: FilePath, options: WaveformOptions) -> bool:
    """Tell by the axis or, if that has no name, by the headings of the other columns."""
    blob = read_bytes(path)
    if is_raw(blob):
        return not plots_along(parse_raw(blob), "frequency")
    lines, _ = file_lines(blob, options.step)
    if is_touchstone("", lines := lines[:_LINES_EXAMINED]):
        return False
    table, _ = chosen_table(lines, 1, [], capture=True)
    if options.columns and "," in options.columns:
        table = renamed(table, options.columns)
    axes = set(map(axis_named, table.headings))
    if axes & {"frequency", "time"}:
        return "frequency" not in axes
    if stated_interval(table.preamble):
        return True
    return all(map(_is_a_channel, table.headings[1:] or table.headings))


def _is_a_channel(heading: str) -> bool:
    meaning = meaning_of(heading)
    return is_signal(heading) and meaning.family is None and meaning.part in (None, "magnitude")
