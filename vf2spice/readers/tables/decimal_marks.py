"""Telling a table's decimal mark from its thousands separator."""

import re

from vf2spice.readers.numerals import looks_numeric
from vf2spice.readers.text import at_line, quoted

_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:\{mark}\d{{3}})+(?:\{other}\d*)?")
    for mark, other in (".,", ",.")
}


def plain_spelling(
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
