"""Tables of numbers, as instruments, simulators and spreadsheets export them."""

import csv
import re
from dataclasses import dataclass
from itertools import islice
from statistics import multimode

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, MAX_VALUES, require_at_most
from vf2spice.readers.decimal_marks import plain_spelling
from vf2spice.readers.dialects import in_plain_form
from vf2spice.readers.headings import is_axis, is_unit_row, with_unit
from vf2spice.readers.numerals import looks_numeric, number
from vf2spice.readers.text import at_line, quoted

# None stands for runs of blanks. It precedes the comma because "1,5 2,5" has decimal commas.
_DELIMITERS = (";", "\t", "|", None, ",")
_COMMENT_MARKS = "#!%*/"
# A blank row, a rule or a comment. A spreadsheet's #DIV/0! or #N/A is a damaged row instead.
_NO_DATA = re.compile(r"""[\s;,|"=-]*(?:$|[!%*/]|#(?!N/A|[A-Z/0]+[!?]|#+[;,\t]))""")
_LONGEST_PREAMBLE = 20_000


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of numbers. ``lines`` holds each row's place in the file.

    A column without a heading has the empty string.
    """

    headings: tuple[str, ...]
    values: RealArray
    lines: IntArray


def parse_table(lines: list[str], warnings: list[str]) -> Table:
    """Find the block of numbers among titles, comments and blank rows, and its headings."""
    lines = in_plain_form(lines)
    start, delimiter = _first_row(lines)
    places = _row_places(lines, start, delimiter, warnings)
    width = len(_cells(lines[start], delimiter))
    require_at_most(len(places), MAX_POINTS, "rows")
    require_at_most(len(places) * width, 2 * MAX_VALUES, "numbers")
    rows = [lines[at] for at in places]
    values = _plain_values(rows, delimiter)
    if values is not None:
        return Table(_headings(lines[:start], delimiter, values.shape[1]), values, np.array(places))
    table = _rectangle(rows, places, delimiter)
    columns = list(zip(*table, strict=True))
    kept = []
    for at, cells in enumerate(columns):
        if not all(map(_is_remark, cells)):
            kept.append(at)
        elif any(cells):
            warnings.append(f"column {at + 1} holds text, and was left out")
    table = [[cells[at] for at in kept] for cells in table]
    spelling = plain_spelling(table, places, delimiter)
    numbers = [
        [number(cell.translate(spelling), line) for cell in cells]
        for cells, line in zip(table, places, strict=True)
    ]
    headings = _headings(lines[:start], delimiter, len(columns))
    return Table(tuple(headings[at] for at in kept), np.array(numbers), np.array(places))


def _cells(line: str, delimiter: str | None) -> list[str]:
    if delimiter is None:
        cells = [cell.strip('"') for cell in line.split()]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    while cells and not cells[0]:  # A sheet whose table does not start in column A.
        del cells[0]
    return cells


def _is_row(cells: list[str]) -> bool:
    """Whether these cells were meant as data, sound or not."""
    numeric = list(map(looks_numeric, cells))
    return bool(cells) and (numeric[0] or 2 * sum(numeric) > len(numeric))


def _first_row(lines: list[str]) -> tuple[int, str | None]:
    """Return where the numbers start, and what separates them."""
    for is_sound in (_is_all_numbers, _is_numbers_and_remarks):
        for at, line in enumerate(islice(lines, _LONGEST_PREAMBLE)):
            if _NO_DATA.match(line):
                continue
            for delimiter in _DELIMITERS:
                cells = _cells(line, delimiter)
                stray_comma = delimiter != "," and any(cell.strip(",") != cell for cell in cells)
                if not stray_comma and is_sound(cells):
                    return _with_damaged_rows_above(lines, at, delimiter, len(cells)), delimiter
    for at, line in enumerate(islice(lines, _LONGEST_PREAMBLE)):
        if re.match(r'[\s"+.-]*\d', line):
            raise at_line(at, f"{quoted(line)} is not a row of two or more plain numbers")
    raise InputError("there is no data: neither a Touchstone option line nor a row of numbers")


def _is_all_numbers(cells: list[str]) -> bool:
    return len(cells) >= 2 and all(map(looks_numeric, cells))


def _is_numbers_and_remarks(cells: list[str]) -> bool:
    numbers = [cell for cell in cells if not _is_remark(cell)]
    return _is_all_numbers(numbers) and _is_row(cells) and not is_axis(cells[0])


def _is_remark(cell: str) -> bool:
    return not cell or (cell[0].isalpha() and not looks_numeric(cell))


def _with_damaged_rows_above(
    lines: list[str], start: int, delimiter: str | None, width: int
) -> int:
    """Move the start up over broken rows, so that they are refused and not taken for titles."""
    for at in range(start - 1, -1, -1):
        if _NO_DATA.match(lines[at]):
            continue
        cells = _cells(lines[at], delimiter)
        numbered_channels = cells[1:] == [str(n) for n in range(1, len(cells))]
        sentence = delimiter is None and len(cells) != width and not all(map(looks_numeric, cells))
        if not _is_row(cells) or sentence or is_axis(cells[0]):
            break
        if numbered_channels and not looks_numeric(cells[0]):
            break
        start = at
    return start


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
    while not _is_row(_cells(lines[places[-1]], delimiter)):
        at = places.pop()
        footer = footer if lines[at].strip(" \t;,").upper() == "END" else at
    if footer is not None:
        warnings.append(f"the text from line {footer + 1} on, below the numbers, was ignored")
    return places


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
    table = [_cells(row, delimiter) for row in rows]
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


def _headings(above: list[str], delimiter: str | None, width: int) -> tuple[str, ...]:
    """Return the row of names above the numbers, joined with any row of units.

    That is the nearest row of the right width, unless it is a comment and a better one is above.
    """
    units: list[str] = []
    fallback: list[str] = []
    for at in range(len(above) - 1, -1, -1):
        text = above[at].strip(" ").lstrip(_COMMENT_MARKS + " ")
        if not text.strip(' \t;,|"-='):
            continue
        splits = _ways_to_split(text, delimiter)
        cells = next((cells for cells in splits if len(cells) == width), None)
        if not units and (cells or splits[0]) and is_unit_row(cells or splits[0]):
            units = cells or splits[0]
            continue
        is_comment = text != above[at].strip(" ")
        if cells is not None and (not is_comment or any(map(is_axis, cells))):
            return tuple(map(with_unit, cells, units + [""] * width))
        fallback = fallback or cells or []
        if len(splits[0]) == width - 1 and delimiter and above[at].startswith(delimiter):
            return ("", *splits[0])  # The unnamed index column that pandas writes.
        named = splits[0]
        is_title = delimiter is None and not re.search(r"[(\[]", text)
        if len(named) > 1 and is_axis(named[0]) and not is_title and not is_comment:
            raise at_line(at, f"there are {len(named)} headings for {width} columns of numbers")
    return tuple(map(with_unit, fallback or [""] * width, units + [""] * width))


def _ways_to_split(text: str, delimiter: str | None) -> list[list[str]]:
    """Split a heading row as the data is split, and then as people align names with blanks."""
    by_blanks = [
        [cell.strip('"') for cell in re.findall(pattern, text)]
        for pattern in (r'"[^"]*"|\S+(?: ?[(\[][^()\[\]]{0,20}[)\]](?!\S))?', r"\S+(?: \S+)*")
    ]
    if delimiter is None:
        return [*by_blanks, _cells(text, ",")]
    # A comma inside brackets, as in S(2,1) or V(a,b), is part of the name.
    shielded = re.sub(r"\([^()]{0,80}\)", lambda match: match[0].replace(",", "\0"), text)
    by_delimiter = [cell.replace("\0", ",") for cell in _cells(shielded, delimiter)]
    aligned = delimiter not in text and any(map(is_axis, by_blanks[0][:2]))
    return [by_delimiter, *by_blanks] if aligned else [by_delimiter]
