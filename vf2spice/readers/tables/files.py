"""A file's bytes to the lines of its one table, whether it is text or a workbook."""

from vf2spice.readers.steps import one_section
from vf2spice.readers.tables.table import Table, parse_table
from vf2spice.readers.tables.workbooks import is_workbook, sheet_lines
from vf2spice.readers.text import decoded, lines_of


def file_lines(blob: bytes, step: int | None) -> tuple[list[str], int | None]:
    """Return the lines, and the step unless it has served to choose a sheet."""
    return sheet_lines(blob, step) if is_workbook(blob) else (lines_of(decoded(blob)), step)


def chosen_table(
    lines: list[str], step: int | None, warnings: list[str], *, capture: bool = False
) -> tuple[Table, int | None]:
    """Return the table, and the step unless it has served to choose a titled section."""
    lines, step = one_section(lines, step)
    return parse_table(lines, warnings, capture=capture), step
