"""From the columns of waveform files to each excitation's inputs and outputs."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record, Waveforms
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind, checked_ports

Column: TypeAlias = str | int
ColumnChoice: TypeAlias = Column | Sequence[Column] | None

_PAIRS = (("inputs", "outputs"), ("voltages", "currents"), ("incident", "reflected"))
_LISTED_NAMES = 12


@dataclass(frozen=True, eq=False)
class Excitations:
    """What was recorded, as the inputs and outputs of the parameter that is to be fitted."""

    records: tuple[Record, ...]
    kind: Kind
    references: RealArray
    warnings: tuple[str, ...]


def excitations(
    files: Sequence[Waveforms],
    roles: dict[str, ColumnChoice],
    *,
    parameter: Kind | None,
    references: ArrayLike | None,
    ports: int | None,
) -> Excitations:
    """Pick the columns that ``roles`` names from every file, and convert them.

    With ``ports``, each role lists that many columns for one excitation after another.
    """
    pair, first, second, warnings = _chosen_columns(files[0], roles)
    if pair[0] == "inputs":
        kind = parameter or "transfer"
        shape = (ports or len(second), ports or len(first))
    else:
        kind = parameter or "s"
        shape = (ports or len(first),) * 2
    runs = len(first) // shape[1] if shape[1] > 0 else 0
    if not runs or (len(second), len(first)) != (runs * shape[0], runs * shape[1]):
        each = f"for each of {ports} ports, in each excitation" if ports else "a port"
        raise InputError(
            f"{' and '.join(pair)} need one column {each}, but have {len(first)} and {len(second)}"
        )
    ohms, _ = checked_ports(kind, shape, references, ())
    records = []
    for waveforms in files:
        left, right = (np.hsplit(_signals(waveforms, names), runs) for names in (first, second))
        for signals in zip(left, right, strict=True):
            records.append(Record(waveforms.time, *_converted(pair[0], *signals, kind, ohms)))
    if len(records) < shape[1]:
        raise InputError(
            f"{shape[1]} ports or inputs need one excitation each, but there are {len(records)}; "
            "give one file an excitation, or list the columns of each in turn and give the ports"
        )
    return Excitations(tuple(records), kind, ohms, warnings)


def _chosen_columns(
    waveforms: Waveforms, roles: dict[str, ColumnChoice]
) -> tuple[tuple[str, str], list[Column], list[Column], tuple[str, ...]]:
    listed = {
        role: list(columns) if isinstance(columns, list | tuple | np.ndarray) else [columns]
        for role, columns in roles.items()
        if columns is not None
    }
    given = {role for role, columns in listed.items() if columns}
    for pair in _PAIRS:
        if given == set(pair):
            return pair, listed[pair[0]], listed[pair[1]], ()  # type: ignore[return-value]
    if given:
        pairs = ", or ".join(" and ".join(pair) for pair in _PAIRS)
        raise InputError(f"name the columns of {pairs}; not of {' and '.join(sorted(given))}")
    count = len(waveforms.names)
    if count < 2:
        raise InputError("the waveforms need three columns at least: time, input and output")
    assumed = f"took the first signal as the input and the other {count - 1} as outputs"
    return _PAIRS[0], [1], list(range(2, count + 1)), (assumed,) * (count > 2)


def _signals(waveforms: Waveforms, columns: list[Column]) -> RealArray:
    return np.column_stack([_signal(waveforms, column) for column in columns])


def _signal(waveforms: Waveforms, column: Column) -> RealArray:
    """Find a signal by name or by number from 1. A minus sign negates it, and 0 is silence."""
    text, names = str(column).strip(), waveforms.names
    exact = [at for at, name in enumerate(names) if name == text]
    places = exact or [at for at, name in enumerate(names) if name.casefold() == text.casefold()]
    if text and places and not isinstance(column, Integral):
        if len(places) > 1:
            raise InputError(f"{len(places)} signals are called {text!r}; give its number")
        return waveforms.signals[:, places[0]]
    if text.startswith("-") and not text.startswith("--"):
        return -_signal(waveforms, text[1:])
    if text in map(str, range(len(names) + 1)):
        return waveforms.signals[:, int(text) - 1] * (text != "0")
    known = [f"{at} {name}".strip() for at, name in enumerate(names[:_LISTED_NAMES], 1)]
    raise InputError(
        f"{waveforms.source.name or 'the data'} has no signal {text!r}; after time it has "
        + ", ".join(known + ["..."] * (len(names) > _LISTED_NAMES))
    )


def _converted(
    role: str, first: RealArray, second: RealArray, kind: Kind, ohms: RealArray
) -> tuple[RealArray, RealArray]:
    """Return the inputs and outputs of this kind of parameter.

    Waves come in volts, (v +- R i) / 2, and S is in power waves, which are those over sqrt(R).
    """
    if role == "inputs":
        return first, second
    if role == "voltages":
        voltages, currents = first, second
    else:
        voltages, currents = first + second, (first - second) / ohms
    if kind != "s":
        return (voltages, currents) if kind == "y" else (currents, voltages)
    unit = 2 * np.sqrt(ohms)
    return (voltages + ohms * currents) / unit, (voltages - ohms * currents) / unit
