"""Tables of numbers, as instruments, simulators and spreadsheets export them."""

import re
from dataclasses import dataclass
from itertools import islice, takewhile
from statistics import multimode

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, MAX_VALUES, require_at_most
from vf2spice.readers.numerals import looks_numeric, number
from vf2spice.readers.tables.cells import all_cells, cells_of
from vf2spice.readers.tables.dialects import in_plain_form
from vf2spice.readers.tables.heading_rows import find_headings
from vf2spice.readers.tables.headings import is_axis
from vf2spice.readers.text import at_line, quoted

# None stands for runs of blanks. It precedes the comma because "1,5 2,5" has decimal commas.
_DELIMITERS = (";", "\t", "|", None, ",")
# A blank row, a rule or a comment. A spreadsheet's #DIV/0! or #N/A is a damaged row instead.
_NO_DATA = re.compile(r"""[\s;,|"=-]*(?:$|[!%*/]|#(?!N/A|[A-Z/0]+[!?]|#+[;,\t]))""")
_DATE_OR_CLOCK = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}(?:[ T]+\d.*)?|\d\d?:\d\d.*")
_LONGEST_PREAMBLE = 20_000
# Headings this few lines below a row of numbers make it a setting, and no table of its own.
_MOST_SETTINGS = 4
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers. ``lines`` holds each row's place in the file.

    A column without a heading has the empty string. ``preamble`` is the text above the numbers, and
    ``skipped`` counts the incomplete rows that were left out at their start. ``fault`` says why
    the file's own headings cannot be used, so that the user must give others.
    """

    headings: tuple[str, ...]
    values: RealArray
    lines: IntArray
    preamble: list[str]
    skipped: int = 0
    fault: str = ""


def parse_table(lines: list[str], warnings: list[str], *, capture: bool = False) -> Table:
    """Find the block of numbers among titles, comments and blank rows, and its headings.

    A ``capture`` may have a single column, and channels that start late or end early.
    """
    lines, given = in_plain_form(lines)
    start, delimiter = _first_row(lines, capture)
    for at in range(start) if given else ():  # A dialect leaves only its settings above the rows.
        if not _NO_DATA.match(lines[at]) and not any(mark in lines[at] for mark in "=:"):
            raise at_line(at, f"{quoted(lines[at])} is not a row of numbers")
    places = _row_places(lines, start, delimiter, warnings)
    whole = _with_every_channel(lines, places, delimiter, warnings) if capture else places
    skipped, places = places.index(whole[0]), whole
    first = all_cells(lines[places[0]], delimiter)
    require_at_most(len(places), MAX_POINTS, "rows")
    require_at_most(len(places) * len(first), 2 * MAX_VALUES, "numbers")
    rows = [lines[at] for at in places]
    values = _plain_values(rows, delimiter)
    width = len(cells_of(rows[0], delimiter))
    kept = list(range(width))
    if values is None:
        values, kept, width = _spelled_values(rows, places, delimiter, warnings)
    indent = next((at for at, cell in enumerate(first) if cell), 0)
    headings = given or find_headings(lines[:start], delimiter, width, indent)
    fault = ""
    if len(headings) != width:
        cause = f"there are {len(headings)} headings for {width} columns of numbers"
        fault = str(at_line(places[0], f"{cause}; name the columns with `columns`"))
        headings = [""] * width
    names = tuple(headings[at] for at in kept)
    return Table(names, values, np.array(places), lines[:start], skipped, fault)


def _spelled_values(
    rows: list[str], places: list[int], delimiter: str | None, warnings: list[str]
) -> tuple[RealArray, list[int], int]:
    """Read cell by cell. Return the numbers, the columns that hold them, and the count of all."""
    table = _rectangle(rows, places, delimiter)
    columns = list(zip(*table, strict=True))
    kept = []
    for at, cells in enumerate(columns):
        if not all(map(_is_remark, cells)):
            kept.append(at)
        elif any(cells) and not all(map(_is_date, cells)):
            warnings.append(f"column {at + 1} holds text, and was left out")
    table = [[cells[at] for at in kept] for cells in table]
    spelling = _plain_spelling(table, places, delimiter)
    numbers = [
        [number(cell.translate(spelling), line) for cell in cells]
        for cells, line in zip(table, places, strict=True)
    ]
    return np.array(numbers), kept, len(columns)


def _is_row(cells: list[str]) -> bool:
    """Whether these cells were meant as data, sound or not."""
    numeric = [looks_numeric(cell) for cell in cells if not _is_date(cell)]
    return bool(numeric) and (numeric[0] or 2 * sum(numeric) > len(numeric))


def _first_row(lines: list[str], capture: bool) -> tuple[int, str | None]:
    """Return where the numbers start, and what separates them."""
    for is_sound in (_is_all_numbers, _is_numbers_and_remarks, *[_is_one_number] * capture):
        for at, line in enumerate(islice(lines, _LONGEST_PREAMBLE)):
            if _NO_DATA.match(line):
                continue
            for delimiter in _DELIMITERS:
                cells = cells_of(line, delimiter)
                stray_comma = delimiter != "," and any(cell.strip(",") != cell for cell in cells)
                if not stray_comma and is_sound(cells) and not _is_a_setting(lines, at, delimiter):
                    return _with_damaged_rows_above(lines, at, delimiter, len(cells)), delimiter
    for at, line in enumerate(islice(lines, _LONGEST_PREAMBLE)):
        if re.match(r'[\s"+.-]*\d', line):
            raise at_line(at, f"{quoted(line)} is not a row of two or more plain numbers")
    raise InputError("there is no data: neither a Touchstone option line nor a row of numbers")


def _is_a_setting(lines: list[str], at: int, delimiter: str | None) -> bool:
    """Whether a row of numbers has no headings above it, and has them just below it."""

    def are_headings(line: str) -> bool:
        cells = [*cells_of(line, delimiter), *cells_of(line, None)[:1]]
        words = line.replace(delimiter or " ", " ").split()
        return len(words) > 1 and not any(map(looks_numeric, words)) and any(map(is_axis, cells))

    above, below = lines[max(at - 2, 0) : at], lines[at + 1 : at + 1 + _MOST_SETTINGS]
    return any(map(are_headings, below)) and not any(map(are_headings, above))


def _is_all_numbers(cells: list[str]) -> bool:
    return len(cells) >= 2 and all(map(looks_numeric, cells))


def _is_one_number(cells: list[str]) -> bool:
    values = [cell for cell in cells if not _is_date(cell)]
    return len(values) == 1 and looks_numeric(values[0])


def _is_numbers_and_remarks(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if not _is_remark(cell)]
    return _is_all_numbers(numbers) and _is_row(cells) and not is_axis(cells[0])


def _is_remark(cell: str) -> bool:
    if not cell or cell[0].isalpha():
        return not looks_numeric(cell)
    return _is_date(cell)


def _is_date(cell: str) -> bool:
    return bool(_DATE_OR_CLOCK.fullmatch(cell)) and not re.fullmatch(r"\d{1,3}(\.\d{3})+", cell)


def _with_damaged_rows_above(
    lines: list[str], start: int, delimiter: str | None, width: int
) -> int:
    """Move the start up over broken rows, so that they are refused and not taken for titles."""
    for at in range(start - 1, -1, -1):
        if _NO_DATA.match(lines[at]):
            continue
        cells = cells_of(lines[at], delimiter)
        numbered_channels = cells[1:] == [str(n) for n in range(1, len(cells))]
        sentence = delimiter is None and len(cells) != width and not all(map(looks_numeric, cells))
        if len(cells) == 1 < width and _counts_rows(cells[0], lines[at + 1 :]):
            break
        if not _is_row(cells) or sentence or is_axis(cells[0]):
            break
        if numbered_channels and not looks_numeric(cells[0]):
            break
        start = at
    return start


def _counts_rows(cell: str, below: list[str]) -> bool:
    return cell.isdecimal() and cell == str(sum(not _NO_DATA.match(line) for line in below))


def _row_places(
    lines: list[str], start: int, delimiter: str | None, warnings: list[str]
) -> list[int]:
    """Return the lines that hold data: not comments, blank rows, page headings or a footer."""
    above = set(lines[:start])
    places = [
        at
        for at in range(start, len(lines))
        if lines[at][:1].isdigit() or not (_NO_DATA.match(lines[at]) or lines[at] in above)
    ]
    footer = None
    while not _is_row(cells_of(lines[places[-1]], delimiter)):
        at = places.pop()
        has_numbers = any(map(looks_numeric, cells_of(lines[at], delimiter)))
        if has_numbers and lines[at].strip()[0].isdigit():
            raise at_line(at, f"{quoted(lines[at])} is not a row of plain numbers")
        footer = footer if lines[at].strip(" \t;,").upper() == "END" else at
    if footer is not None:
        warnings.append(f"the text from line {footer + 1} on, below the numbers, was ignored")
    return places


def _with_every_channel(
    lines: list[str], places: list[int], delimiter: str | None, warnings: list[str]
) -> list[int]:
    """Drop the rows at both ends in which a channel has an empty cell."""
    middle = all_cells(lines[places[len(places) // 2]], delimiter)

    def lacks_a_channel(at: int) -> bool:
        cells = all_cells(lines[at], delimiter)
        pairs = zip(cells, middle, strict=False)
        return len(cells) == len(middle) and any(not a and looks_numeric(b) for a, b in pairs)

    early, late = (len(list(takewhile(lacks_a_channel, order))) for order in (places, places[::-1]))
    if early + late:
        warnings.append(
            f"left out the rows at the ends in which a channel is empty: {early + late}"
        )
    return places[early : len(places) - late]


def _plain_values(rows: list[str], delimiter: str | None) -> RealArray | None:
    """Read the common case at NumPy's speed, or return None."""
    if delimiter is not None and rows[0].rstrip().endswith(delimiter):
        rows = [row.rstrip().removesuffix(delimiter) for row in rows]
    try:
        return np.loadtxt(rows, delimiter=delimiter, comments=None, ndmin=2)
    except ValueError:
        return None


def _rectangle(rows: list[str], places: list[int], delimiter: str | None) -> list[list[str]]:
    """Split the rows into cells, refusing one that differs in length from the rest."""
    table = [cells_of(row, delimiter) for row in rows]
    width = max(multimode(map(len, table)))
    for cells, line in zip(table, places, strict=True):
        if not _is_row(cells):
            raise at_line(
                line,
                f"{quoted(' '.join(cells))} interrupts the numbers; if a second table or a "
                "second run starts here, give it a file of its own",
            )
        if len(cells) != width:
            raise at_line(line, f"this row has {len(cells)} values where {width} are expected")
    return table


def _plain_spelling(
    table: list[list[str]], places: list[int], delimiter: str | None
) -> dict[int, str | None]:
    """Return the ``str.translate`` table that leaves every cell with a decimal point only."""
    marked = {
        mark: [
            (cell, line)
            for cells, line in zip(table, places, strict=True)
            for cell in cells
            if mark in cell and looks_numeric(cell)
        ]
        for mark in ",."
    }
    if not marked[","]:
        return {}
    for mark, other in (",.", ".,"):
        cells = [cell for cell, _ in marked[mark]]
        # 1,000 alone could be one or a thousand; 1,000,000 or 1,000.5 settles it.
        proven = any(cell.count(mark) > 1 or other in cell for cell in cells)
        if proven and all(map(_GROUPED[mark].fullmatch, cells)):
            return {ord(mark): None, ord(other): "."}
    doubtful = delimiter != ";" and all(_GROUPED[","].fullmatch(cell) for cell, _ in marked[","])
    if marked["."] or doubtful:
        cell, line = min(filter(None, marked.values()), key=len)[0]
        raise at_line(
            line,
            f"cannot tell the decimal mark from the thousands separator in {quoted(cell)}; "
            "save the table with one decimal mark and no thousands separators",
        )
    return {ord(","): "."}
