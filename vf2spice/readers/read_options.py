"""What the caller says about the data: what a table holds, and what to correct."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TypeAlias

from numpy.typing import ArrayLike

from vf2spice.core.options import Options, option
from vf2spice.core.parameters import Kind

Columns: TypeAlias = Literal["ri", "ma", "db", "ma-rad", "db-rad"]
_OF_TABLES = "frequency_unit", "columns", "kind", "references"


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadOptions(Options):
    """The options of every function and command that reads frequency data."""

    frequency_unit: str | None = option(
        None,
        "A table's unit of frequency, if it states none: Hz, kHz, MHz, GHz or rad/s.",
        metavar="UNIT",
    )
    columns: Columns | None = option(
        None,
        "What each pair of a table's columns is: real and imaginary (ri), or magnitude (ma) or "
        "decibels (db) with degrees or radians. By default the headings decide.",
    )
    kind: Kind | None = option(
        None,
        "What a table or an array holds. By default a table's headings decide, and an array of "
        "square matrices is S.",
        flag="--data-kind",
    )
    references: ArrayLike | None = option(
        None,
        "The port resistances of a table or an array, one for all or one for each port. By "
        "default they are 50 ohms.",
        flag="--reference",
        metavar="OHMS",
        type=list[float] | None,
    )

    symmetric: bool = option(
        False,
        "Fill in S12 and S22 of a one-path two-port from S21 and S11, for a part that is the "
        "same from both ends.",
    )
    reverse: Any = option(
        None,
        "A second one-path sweep, with the part turned round. It gives S12 and S22.",
        metavar="DATA",
        type=Path | None,
    )
    port_delay: ArrayLike | None = option(
        None,
        "Move the reference planes outwards by this delay in seconds, one for all ports or one "
        "for each port. That undoes a negative delay.",
        metavar="SECONDS",
        type=list[float] | None,
    )

    def unused(self, why: str, *, but: tuple[str, ...] = ()) -> list[str]:
        """Warn of the options that were given, although the data has no use for them."""
        given = [name for name in _OF_TABLES if getattr(self, name) is not None]
        names = [name.replace("_", " ") for name in given if name not in but]
        return [f"ignored the given {' and '.join(names)}: {why}"] if names else []
