"""What the caller says about the data: what a table holds, and what to correct."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Integral, Real
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.core.options import Options, option
from vf2spice.core.parameters import Kind

_OF_TABLES = "frequency_unit", "columns", "kind", "references", "step"
# Ports with what they get: {3: "short"}, [(3, "short")], ["3=short"] or just "3=short".
Assignments: TypeAlias = Mapping[Any, Any] | Sequence[str | tuple[Any, Any]]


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
    deembed: Assignments | None = option(
        None,
        "Remove a fixture: PORT=FILE, with the file's port 2 towards the part. Or give open=FILE "
        "and short=FILE for patterns on a wafer, or 2xthru=FILE. Repeat it for more files.",
        metavar="PORT=FILE",
        type=list[str] | None,
    )
    terminate: Assignments | None = option(
        None,
        "End ports in a load, which is open, short, ohms or a one-port file, as in 3=short. PORT "
        "may also be rest, for all that are not kept, or common, for the common modes. Repeat it "
        "for more loads.",
        metavar="PORT=LOAD",
        type=list[str] | None,
    )
    use_ports: str | Sequence[int | str | Sequence[int | str]] | None = option(
        None,
        'The model\'s ports in order, by number or name, as in "3 -1" or "1,3 2,4". A minus turns '
        "a port round, and a comma makes a differential one. The others end in their references.",
        metavar="PORTS",
        type=str | None,
    )
    element: Literal["series", "shunt"] | None = option(
        None,
        "The two-port measures one element, in series or in shunt. The model is that element, on "
        "two pins.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.symmetric and self.reverse is not None:
            raise InputError("give `symmetric=True` or `reverse`, not both")
        for name in ("deembed", "terminate"):
            assignments(name, getattr(self, name))

    def other_files(self) -> list[FilePath]:
        """Return the paths of the files that these options name."""
        loads = [load for _, load in assignments("terminate", self.terminate)]
        given = [self.reverse, *(each for _, each in assignments("deembed", self.deembed))]
        given += [load for load in loads if not is_plain_load(load)]
        return [each for each in given if isinstance(each, str | os.PathLike)]

    def unused(self, why: str, *, but: tuple[str, ...] = ()) -> list[str]:
        """Warn of the options that were given, although the data has no use for them."""
        given = [name for name in _OF_TABLES if getattr(self, name) is not None]
        names = [name.replace("_", " ") for name in given if name not in but]
        return [f"ignored the given {' and '.join(names)}: {why}"] if names else []


def assignments(name: str, given: Assignments | None) -> list[tuple[str, Any]]:
    """Return the two sides of each assignment, with the ports as text."""
    if isinstance(given, Mapping):
        return [(",".join(map(str, np.atleast_1d(key))), value) for key, value in given.items()]
    pairs = []
    for text in given if isinstance(given, list | tuple) else [] if given is None else [given]:
        if isinstance(text, tuple) and len(text) == 2:
            pairs += assignments(name, {text[0]: text[1]})
            continue
        ports, _, value = text.partition("=") if isinstance(text, str) else ("", "", "")
        if not (ports.strip() and value.strip()):
            example = "3=short" if name == "terminate" else "1=left.s2p"
            raise InputError(f"`{name}` takes a port and its value, as in {example}, not {text!r}")
        pairs.append((ports.strip(), value.strip()))
    return pairs


def is_plain_load(load: object) -> bool:
    """Whether a termination is an open, a short or a number of ohms, and so needs no file."""
    if not isinstance(load, str):
        return isinstance(load, Real) and not isinstance(load, bool)
    try:
        float(load)
    except ValueError:
        return load.strip().lower() in ("open", "short")
    return True


def require_count(name: str, value: object) -> None:
    """Refuse an option that is given, but is not 1, 2, 3 and so on."""
    if value is not None and (not isinstance(value, Integral) or int(value) < 1):
        raise InputError(f"{name} must be a whole number above zero, not {value!r}")
