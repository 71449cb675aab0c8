"""Finding which lines belong to each frequency, and the line at fault when they do not add up."""

import math
import re
from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import IntArray
from vf2spice.core.errors import InputError
from vf2spice.core.limits import require_response_size
from vf2spice.readers.numerals import number, number_or_none
from vf2spice.readers.text import at_line
from vf2spice.readers.touchstone.declarations import Shape
from vf2spice.readers.touchstone.layout import NOISE_WARNING, Layout

_NUMBERS_IN_A_NOISE_ROW = 5
_NUMBERS_IN_A_TWO_PORT = 9
_SEPARATING_COMMA = re.compile(r"\.|,(?!\d)|,[^\s,]*,")


@dataclass(frozen=True, eq=False)
class Records:
    """The network data: frequency k is ``rows[bounds[k]:bounds[k + 1]]``.

    ``lines`` holds the place of each row in the file.
    """

    ports: int
    rows: list[str]
    lines: IntArray
    bounds: IntArray

    def __len__(self) -> int:
        return len(self.bounds) - 1


def find_records(layout: Layout, shape: Shape, warnings: list[str]) -> Records:
    """Group the data lines by frequency, each of which must start on a line of its own."""
    rows = _with_plain_punctuation(layout.data)
    counts = np.fromiter(map(len, map(str.split, rows)), int, len(rows))
    filled = np.flatnonzero(counts)
    if len(filled) == 0:
        raise InputError("the file has a header but no network data")
    rows = [rows[at] for at in filled.tolist()]
    counts, lines = counts[filled], filled + layout.start
    if shape.version == 1 and (noise := _noise_rows(rows, counts, shape.ports)):
        warnings.append(NOISE_WARNING)
        rows, counts, lines = rows[:-noise], counts[:-noise], lines[:-noise]

    ports = shape.ports if shape.version == 2 else _version_1_ports(counts, lines, shape.ports)
    if ports is None:
        _refuse_words(rows[:1], lines)
        raise at_line(
            lines[0],
            "the count of numbers for this frequency fits no port count; complete it, or name "
            "the count by an extension such as .s2p",
        )
    width, totals = shape.numbers(ports), np.cumsum(counts)
    require_response_size(int(totals[-1]) // width, ports, ports)
    ends = np.flatnonzero(totals % width == 0)
    aligned = totals[ends] == width * np.arange(1, len(ends) + 1)
    bounds = np.concatenate([[0], ends[aligned] + 1])
    records = Records(ports, rows, lines, bounds)
    if bounds[-1] != len(rows):
        raise _misfit(records, counts, width)
    if shape.points not in (None, len(records)):
        mismatch = f"[Number of Frequencies] is {shape.points}, but the file has {len(records)}"
        if len(records) < (shape.points or 0):
            raise at_line(lines[-1], f"the data ends too early: {mismatch}")
        warnings.append(f"{mismatch}; all were read")
    return records


def _with_plain_punctuation(rows: list[str]) -> list[str]:
    """Turn semicolons into blanks, and commas into decimal points or blanks as the data shows."""
    text = "\n".join(rows)
    if "," not in text and ";" not in text:
        return rows
    separating = ";" not in text and _SEPARATING_COMMA.search(text)
    return text.replace(";", " ").replace(",", " " if separating else ".").split("\n")


def _noise_rows(rows: list[str], counts: IntArray, ports: int | None) -> int:
    """Count the rows of a version 1 noise block: five numbers each, after a two-port's data.

    Only a step down in frequency tells a single such row from a data row that was cut short.
    """
    others = np.flatnonzero(counts != _NUMBERS_IN_A_NOISE_ROW)
    if ports not in (None, 2) or len(others) == 0:
        return 0
    data = counts[: others[-1] + 1]
    starts = np.flatnonzero(data % 2)  # A frequency's numbers may be wrapped over several rows.
    if len(starts) == 0 or data[starts[-1] :].sum() != _NUMBERS_IN_A_TWO_PORT:
        return 0
    found = len(rows) - len(data)
    if found == 1:
        before, last, noise = (number_or_none(rows[at].split()[0]) for at in (0, starts[-1], -1))
        if last is None or noise is None or before is None or not noise <= last >= before:
            return 0
    return found


def _version_1_ports(counts: IntArray, lines: IntArray, named: int | None) -> int | None:
    """Return the port count, checking the extension's against what the rows show.

    Values come in pairs, so the rows with an odd count are those that start with a frequency.
    """
    starts = np.flatnonzero(counts % 2)
    if len(starts) == 0 or starts[0] != 0:
        return named
    sizes = np.add.reduceat(counts, starts)
    usual = int(np.sort(sizes)[len(sizes) // 2])
    shown = math.isqrt(usual // 2)
    if shown == 0 or usual != 1 + 2 * shown**2:
        return named
    if named not in (None, shown) and np.all(sizes == usual):
        raise at_line(
            lines[0],
            f"each frequency has {usual} numbers, which is {shown}-port data, but the extension "
            f"says {named} ports; rename the file to .s{shown}p",
        )
    return named or shown


def _misfit(records: Records, counts: IntArray, width: int) -> InputError:
    """Describe the first frequency whose numbers do not end with a line."""
    start = int(records.bounds[-1])
    totals = np.cumsum(counts[start:])
    span = int(np.searchsorted(totals, width)) + 1
    _refuse_words(records.rows[start : start + span], records.lines[start:])
    if len(records):
        usual = counts[records.bounds[-2] : start]
        seen = counts[start : start + len(usual)]
        if len(odd := np.flatnonzero(seen != usual[: len(seen)])):
            return at_line(
                records.lines[start + odd[0]],
                f"this row has {seen[odd[0]]} numbers where {usual[odd[0]]} are expected",
            )
    following = np.flatnonzero(counts[start + 1 :] % 2)
    found = totals[following[0]] if len(following) else totals[-1]
    return at_line(
        records.lines[start],
        f"the frequency that starts here has {found} numbers, but {records.ports}-port data "
        f"needs {width}",
    )


def _refuse_words(rows: list[str], lines: IntArray) -> None:
    """Stray text upsets the count too, and is the better thing to report."""
    for row, line in zip(rows, lines, strict=False):
        for word in row.split():
            number(word, line)
