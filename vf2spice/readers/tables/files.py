"""A file's bytes to the lines of its one table, whether it is text or an Excel workbook."""

import io
import warnings
import zipfile
from itertools import islice

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_FILE_BYTES, MAX_VALUES, require_at_most
from vf2spice.readers.numerals import looks_numeric
from vf2spice.readers.steps import chosen_step, one_section
from vf2spice.readers.tables.table import Table, parse_table
from vf2spice.readers.text import decoded, lines_of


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
            sheets = {}
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs record a size that cuts the table short.
                sheets[sheet.title] = list(sheet.iter_rows(values_only=True))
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
    width = max(map(len, rows))
    require_at_most(width * len(rows), 2 * MAX_VALUES, "cells")
    lines = ["\t".join(map(_text, [*row, *[None] * (width - len(row))])) for row in rows]
    return lines, None if len(tables) > 1 else step


def _has_data(rows: list[tuple[object, ...]]) -> bool:
    return len(list(islice(filter(_is_data, rows), 2))) == 2


def _is_data(row: tuple[object, ...]) -> bool:
    return sum(looks_numeric(_text(cell)) for cell in row) > 1


def _text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell).replace('"', "''").split())
