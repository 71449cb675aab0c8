"""A line of a table as cells."""

import csv


def all_cells(line: str, delimiter: str | None) -> list[str]:
    """Split a line, keeping its empty cells. None stands for runs of blanks."""
    if delimiter is None:
        cells = [cell.strip('"') for cell in line.split()]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def cells_of(line: str, delimiter: str | None) -> list[str]:
    """Split a line, without the empty cells of a sheet whose table does not start in column A."""
    cells = all_cells(line, delimiter)
    filled = [at for at, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def delimiter_in(line: str) -> str:
    """Return the mark that separates the cells of a line that is known to have several."""
    return next((mark for mark in "\t;" if mark in line), ",")
