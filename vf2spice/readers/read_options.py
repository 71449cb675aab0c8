"""What the caller says about tables and arrays. Other sources describe themselves."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from numpy.typing import ArrayLike

from vf2spice.core.options import Options, option
from vf2spice.core.parameters import Kind

Columns: TypeAlias = Literal["ri", "ma", "db", "ma-rad", "db-rad"]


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

    def unused(self, why: str, *, but: tuple[str, ...] = ()) -> list[str]:
        """Warn of the options that were given, although the data has no use for them."""
        given = [name for name, value in self.keywords(ReadOptions).items() if value is not None]
        names = [name.replace("_", " ") for name in given if name not in but]
        return [f"ignored the given {' and '.join(names)}: {why}"] if names else []
