"""The options that describe a table, for every command that reads data.

Touchstone and raw files describe themselves and need none of them.
"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from vf2spice.core.data import FrequencyData


class _Columns(StrEnum):
    ri = "ri"
    ma = "ma"
    db = "db"
    ma_rad = "ma-rad"
    db_rad = "db-rad"


class _Kind(StrEnum):
    s = "s"
    y = "y"
    z = "z"
    transfer = "transfer"


FrequencyUnitOption = Annotated[
    str | None,
    typer.Option(
        "--frequency-unit", metavar="UNIT", help="Tables: Hz, kHz, MHz, GHz or rad/s, if unstated."
    ),
]
ColumnsOption = Annotated[
    _Columns | None,
    typer.Option(
        "--columns",
        case_sensitive=False,
        help="Tables: each pair is real and imaginary, or magnitude or dB with degrees or radians.",
    ),
]
DataKindOption = Annotated[
    _Kind | None,
    typer.Option("--data-kind", case_sensitive=False, help="Tables: what the values are."),
]
ReferenceOption = Annotated[
    list[float] | None,
    typer.Option(
        "--reference", metavar="OHMS", help="Tables: the port reference, once or once a port."
    ),
]
TimeUnitOption = Annotated[
    str | None,
    typer.Option(
        "--time-unit", metavar="UNIT", help="Tables: s, ms, us, ns, ps or fs, if unstated."
    ),
]


def read_data(
    path: Path,
    frequency_unit: FrequencyUnitOption,
    columns: ColumnsOption,
    data_kind: DataKindOption,
    reference: ReferenceOption,
) -> "FrequencyData":
    """Read frequency data as these options describe it."""
    from vf2spice.readers.response import read

    return read(
        path,
        frequency_unit=frequency_unit,
        columns=None if columns is None else columns.value,
        kind=None if data_kind is None else data_kind.value,
        references=reference or None,
    )
