"""Exports that are not yet plain tables: complex cells, and settings among the numbers.

Each rewrite keeps the number of lines, so that errors still name the right one.
"""

import re
from collections.abc import Callable
from itertools import takewhile
from typing import TypeAlias

from vf2spice.readers.numerals import looks_numeric, number_or_none
from vf2spice.readers.tables.cells import all_cells, cells_of, delimiter_in
from vf2spice.readers.text import at_line

# The lines, and the headings if the lines have no place for them.
Plain: TypeAlias = tuple[list[str], list[str] | None]

_LINES_SEARCHED = 50
# Whatever stands where LTspice put its degree sign: the code page decides what that reads as.
_POLAR_CELL = re.compile(r'"?\(([^\s(),]*)dB[,;\t] ?([\d.eE+-]*+)[^\s()]*\)"?')
_TEKTRONIX_SETTINGS = 3


def in_plain_form(lines: list[str]) -> Plain:
    """Return the lines rewritten as a plain table if they are in a known dialect."""
    for at, line in enumerate(lines[:_LINES_SEARCHED]):
        for start, rewrite in _DIALECTS:
            if start.match(line) and (plain := rewrite(lines, at)):
                return plain
    return lines, None


def _from_ltspice(lines: list[str], heading: int) -> Plain | None:
    """Split each cell, ``(-3dB,-45°)`` or ``re,im``, into two columns."""
    mark, rows = delimiter_in(lines[heading]), lines[heading + 1 :]
    names = re.sub(r"\([^()]*\)", lambda found: found[0].replace(",", "\0"), lines[heading])
    traces = [name.replace("\0", ",") for name in cells_of(names, mark)[1:]]
    first = next((row for row in rows if row.strip(f' "{mark}')[:1].isdigit()), "")
    is_polar = bool(_POLAR_CELL.search(first))

    def split(row: str) -> str:
        if not row.strip(f' "{mark}')[:1].isdigit():
            return row
        return re.sub(f"[,{mark}]", "\t", _POLAR_CELL.sub(r"\1,\2", row).replace('"', ""))

    # With decimal commas a plain table would split in two as well, but so would its frequency.
    if len(split(first).split()) != 1 + 2 * len(traces):
        return None
    # Parts in cells of their own have been through a spreadsheet, and may as well be polar.
    if not is_polar and len(cells_of(first, mark)) != 1 + len(traces):
        return None
    parts = ("dB", "deg") if is_polar else ("real", "imag")
    columns = [f"{trace} [{part}]" for trace in traces for part in parts]
    return [*[""] * (heading + 1), *map(split, rows)], ["frequency [Hz]", *columns]


def _from_tektronix(lines: list[str], first: int) -> Plain | None:
    """Drop the settings, which fill three columns in front of each channel's time and values."""
    mark = delimiter_in(lines[first])
    top = all_cells(lines[first], mark)
    starts = [at for at, cell in enumerate(top) if cell == "Record Length"]
    if not starts or not any(map(looks_numeric, top[starts[0] + _TEKTRONIX_SETTINGS :][:1])):
        return None
    head = [all_cells(line, mark) for line in lines[first : first + _LINES_SEARCHED]]
    kept, headings = [], []
    for start, end in zip(starts, [*starts[1:], len(top)], strict=True):
        settings = {row[start]: row[start + 1] for row in head if len(row) > start + 1}
        own = [at for at in range(start + _TEKTRONIX_SETTINGS, end) if top[at]]
        name, unit = settings.get("Source", ""), settings.get("Vertical Units")
        kept += own
        headings += [f"time [{settings.get('Horizontal Units') or 's'}]"]
        headings += [f"{name} [{unit}]" if unit else name] * (len(own) - 1)

    def samples(line: str) -> str:
        cells = all_cells(line, mark)
        return ";".join(cells[at] for at in kept if at < len(cells))

    rows = [*[""] * first, *map(samples, lines[first:])]
    filled = [at for at, row in enumerate(rows) if row.strip(";")]
    declared = number_or_none(top[starts[0] + 1].replace(",", "."))
    if declared is not None and 0 < declared < len(filled):
        raise at_line(filled[int(declared)], "this row lies beyond the record length")
    return rows, headings


def _from_rigol_sequence(lines: list[str], heading: int) -> Plain:
    """Turn the start and the increment, which end the row of units, into settings."""
    mark = delimiter_in(lines[heading])
    names = cells_of(lines[heading], mark)[:-2]
    below = next((at for at in range(heading + 1, len(lines)) if cells_of(lines[at], mark)), 0)
    cells = cells_of(lines[below], mark)
    if below and len(cells) == len(names) + 2:
        names = [f"{name} [{unit}]" for name, unit in zip(names, cells, strict=False)]
        above = [*[""] * (below - 1), f"start={cells[-2]}", f"increment={cells[-1]}"]
    else:
        above = [""] * (heading + 1)
    headings = ["sample" if re.match(r"[Xx]\b", name) else name for name in names]
    return [*above, *lines[len(above) :]], headings


def _from_rigol_memory(lines: list[str], heading: int) -> Plain:
    """Keep the start and the increment, which follow the channels' names, out of the headings."""
    cells = cells_of(lines[heading], delimiter_in(lines[heading]))
    return [*[""] * heading, *lines[heading:]], [cell for cell in cells if "=" not in cell]


def _from_yokogawa(lines: list[str], heading: int) -> Plain | None:
    """Turn the labelled rows into settings. The samples follow, each after an empty cell."""
    mark = delimiter_in(lines[heading])
    rows = [all_cells(line, mark) for line in lines[: heading + _LINES_SEARCHED]]
    start = next(
        (at for at in range(heading, len(rows)) if any(rows[at]) and not rows[at][0]), None
    )
    if start is None:
        return None
    settings = {row[0]: list(filter(None, row[1:])) for row in rows[:start]}
    if len(set(settings.get("HResolution", ()))) > 1 or len(set(settings.get("HOffset", ()))) > 1:
        raise at_line(heading, "the channels have different times; give each a file of its own")
    names, units = settings["TraceName"], settings.get("VUnit", [])
    headings = [f"{name} [{unit}]" for name, unit in zip(names, units, strict=False)]
    above = [f"{row[0]}={''.join(row[1:2])}" for row in rows[:start]]
    return [*above, *lines[start:]], headings if len(units) == len(names) else names


def _from_biologic(lines: list[str], count: int) -> Plain | None:
    """Skip the settings, some of which are rows of numbers. The file says how many there are."""
    skipped = int(re.findall(r"\d{1,6}", lines[count])[0]) - 1
    heading = next((at for at, line in enumerate(lines) if "freq/Hz" in line), skipped)
    return [*[""] * heading, *lines[heading:]], None


def _from_gamry(lines: list[str], _: int) -> Plain | None:
    """Keep the table of impedances. Each other table or setting starts with its name."""
    start = next((at + 1 for at, line in enumerate(lines) if line.startswith("ZCURVE\t")), None)
    if start is None:
        return None
    rows = takewhile(lambda line: not re.match(r"[A-Z]{3}", line), lines[start:])
    return [*[""] * start, *rows], None


def _from_versastudio(lines: list[str], _: int) -> Plain | None:
    """Keep the rows between their definition and the closing tag."""
    start = next((at for at, line in enumerate(lines) if line.startswith("Definition=")), None)
    if start is None:
        return None
    names = cells_of(lines[start].partition("=")[2], ",")
    rows = takewhile(lambda line: not line.startswith("<"), lines[start + 1 :])
    return [*[""] * (start + 1), *rows], [name for name in names if not looks_numeric(name)]


_DIALECTS: list[tuple[re.Pattern[str], Callable[[list[str], int], Plain | None]]] = [
    (re.compile(r'[ "\t,;]*(?:freq\.[ "]*[\t,;]|frequency\t[vi]\()', re.I), _from_ltspice),
    (re.compile(r'[ "\t,;]*Record Length\b'), _from_tektronix),
    (re.compile(r".*\WStart\W+Increment\W*$", re.I), _from_rigol_sequence),
    (re.compile(r"(?=.*\bch ?\d)(?=.*\bt0 ?=)(?=.*\bt ?inc ?=)", re.I), _from_rigol_memory),
    (re.compile(r'"?TraceName"?[\t,;]'), _from_yokogawa),
    (re.compile(r'"?Nb header lines ?: *\d'), _from_biologic),
    (re.compile(r"EXPLAIN\s*$"), _from_gamry),
    (re.compile(r"<Application>\s*$"), _from_versastudio),
]
