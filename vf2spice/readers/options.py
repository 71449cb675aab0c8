"""What the caller says about the data: what a table holds, and what to correct."""

from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from vf2spice.core.errors import InputError
from vf2spice.core.options import Options, option
from vf2spice.core.parameters import Kind

_OF_TABLES = "frequency_unit", "columns", "kind", "references", "step"


@dataclass(frozen=True, eq=False, kw_only=True)
class TableOptions(Options):
    """The options that frequency data and waveforms share."""

    columns: str | None = option(
        None,
        "Headings in place of a table's own: one for each column, as in \"f [MHz],-,Ls [uH],Rs "
        '[ohm]", or columns by number, as in "1,4,5=-X [ohm]". One word describes every pair of a '
        "response: ri, ma, db, ma-rad or db-rad.",
        metavar="NAMES",
    )
    step: int | None = option(
        None, "Which run to read, from 1, of a file with several steps or sheets.", metavar="N"
    )
    references: ArrayLike | None = option(
        None,
        "The port resistances of a table, an array or waveforms, one for all or one for each "
        "port. By default they are 50 ohms.",
        flag="--reference",
        metavar="OHMS",
        type=list[float] | None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("step", self.step)
        if not isinstance(self.columns, str | None):
            raise InputError(f"`columns` must be text, with commas, not {self.columns!r}")


@dataclass(frozen=True, eq=False, kw_only=True)
class ReadOptions(TableOptions):
    """The options of every function and command that reads frequency data."""

    frequency_unit: str | None = option(
        None,
        "A table's unit of frequency, if it states none: Hz, kHz, MHz, GHz or rad/s.",
        metavar="UNIT",
    )
    kind: Kind | None = option(
        None,
        "What a table or an array holds. By default a table's headings decide, and an array of "
        "square matrices is S.",
        flag="--data-kind",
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


def require_count(name: str, value: object) -> None:
    """Refuse an option that is given, but is not 1, 2, 3 and so on."""
    if value is not None and (not isinstance(value, Integral) or int(value) < 1):
        raise InputError(f"{name} must be a whole number above zero, not {value!r}")
