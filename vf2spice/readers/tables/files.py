"""A file's bytes to the lines of its one table, whether it is text or an Excel workbook."""

import io
import warnings
import zipfile
from itertools import islice
from typing import Any, TypeAlias

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_FILE_BYTES, MAX_VALUES, require_at_most
from vf2spice.readers.numerals import looks_numeric
from vf2spice.readers.steps import chosen_step, one_section
from vf2spice.readers.tables.table import Table, parse_table
from vf2spice.readers.text import decoded, lines_of, quoted

# The text of each cell that has any, by its column.
Row: TypeAlias = dict[int, str]

_ROWS_OF_A_SHEET = 1 << 20


def file_lines(blob: bytes, step: int | None) -> tuple[list[str], int | None]:
    """Return the lines, and the step unless it has served to choose a sheet."""
    is_workbook = blob.startswith(b"PK\x03\x04") and b"xl/workbook.xml" in blob
    return _sheet_lines(blob, step) if is_workbook else (lines_of(decoded(blob)), step)


def chosen_table(
    lines: list[str], step: int | None, warnings: list[str], *, capture: bool = False
) -> tuple[Table, int | None]:
    """Return the table, and the step unless it has served to choose a titled section."""
    lines, step = one_section(lines, step)
    return parse_table(lines, warnings, capture=capture), step


def _sheet_lines(blob: bytes, step: int | None) -> tuple[list[str], int | None]:
    """Return the sheet with numbers, its cells between tabs, and the step if it is still open.

    Several such sheets are the file's runs. Formulas give their saved values, and are never run.
    """
    try:
        import openpyxl
    except ImportError as error:
        raise InputError(
            'an Excel workbook needs openpyxl: run pip install "vf2spice[xlsx]", or save the '
            "sheet as CSV"
        ) from error
    try:
        with zipfile.ZipFile(io.BytesIO(blob)) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
        require_at_most(unpacked, MAX_FILE_BYTES, "bytes when unpacked")
        with warnings.catch_warnings(action="ignore"):  # They are about styles and extensions.
            book = openpyxl.load_workbook(io.BytesIO(blob), read_only=True, data_only=True)
            sheets = {sheet.title: _filled_cells(sheet) for sheet in book.worksheets}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged archive or XML tree fails in many ways.
        raise InputError(f"the workbook is damaged ({type(error).__name__})") from error
    tables = {title: rows for title, rows in sheets.items() if _has_data(rows)}
    if not tables:
        raise InputError(
            "no sheet of the workbook holds rows of numbers; if they are formulas without "
            "saved values, save the sheet as CSV"
        )
    at = chosen_step(list(tables), step) if len(tables) > 1 else 0
    rows = list(tables.values())[at]
    # Empty columns are left out, so that one far cell does not widen every row.
    used = sorted({column for row in rows for column in row})
    require_at_most(len(used) * sum(map(bool, rows)), 2 * MAX_VALUES, "cells")
    lines = ["\t".join(row.get(column, "") for column in used) if row else "" for row in rows]
    return lines, None if len(tables) > 1 else step


def _filled_cells(sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # Some programs record a size that cuts the table short.
    rows: list[Row] = []
    cells = 0
    for row in sheet.iter_rows(values_only=True):
        rows.append({at: _text(cell) for at, cell in enumerate(row) if cell is not None})
        require_at_most(cells := cells + len(row), 2 * MAX_VALUES, "cells")
        if len(rows) > _ROWS_OF_A_SHEET:
            raise InputError(
                f"the workbook is damaged: the sheet {quoted(sheet.title)} has a cell below row "
                f"{_ROWS_OF_A_SHEET:,}, which is the last that a sheet can have"
            )
    return rows


def _has_data(rows: list[Row]) -> bool:
    return len(list(islice(filter(_is_data, rows), 2))) == 2


def _is_data(row: Row) -> bool:
    return sum(map(looks_numeric, row.values())) > 1


def _text(cell: object) -> str:
    return " ".join(str(cell).replace('"', "''").split())
