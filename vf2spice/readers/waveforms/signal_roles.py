"""Which signal of a capture is what: as the user says, or else as the headings do."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Waveforms
from vf2spice.core.errors import InputError
from vf2spice.readers.text import quoted
from vf2spice.readers.waveforms.options import ROLE_PAIRS, Signal, SignalChoice
from vf2spice.readers.waveforms.signal_names import quantity_of, role_of, signal_heading

_LISTED_NAMES = 12


@dataclass(frozen=True)
class Roles:
    """One of the pairs of roles, and the signals that have each."""

    pair: tuple[str, str]
    first: list[Signal]
    second: list[Signal]


def chosen_roles(
    waveforms: Waveforms, roles: Mapping[str, SignalChoice], warnings: list[str], *, as_port: bool
) -> Roles:
    """Return the roles that were given or, without any, those that the headings show.

    With ``as_port``, a signal in volts beside one in amperes is a port.
    """
    listed = {
        role: list(columns) if isinstance(columns, list | tuple | np.ndarray) else [columns]
        for role, columns in roles.items()
        if columns is not None
    }
    given = {role for role, columns in listed.items() if columns}
    for pair in ROLE_PAIRS:
        if given == set(pair):
            return Roles(pair, listed[pair[0]], listed[pair[1]])  # type: ignore[arg-type]
    if given:
        raise InputError(_why_no_pair(given))
    if len(waveforms.names) < 2:
        raise InputError(
            "the waveforms need three columns at least: time, input and output. Give the other "
            "channel's file too or, for a reflectometer's trace, use `tdr=True`"
        )
    return _by_headings(waveforms, warnings, as_port)


def find_signal(waveforms: Waveforms, column: Signal) -> tuple[int, int]:
    """Find a signal by name or by number from 1. Return its place and its sign, 0 for silence."""
    text, names = str(column).strip(), waveforms.names
    if text and not isinstance(column, Integral):
        exact = [at for at, name in enumerate(names) if name == text]
        places = exact or [
            at for at, name in enumerate(names) if name.casefold() == text.casefold()
        ]
        if len(places) > 1:
            raise InputError(f"{len(places)} signals are called {text!r}; give its number")
        if places:
            return places[0], 1
    if text.startswith("-") and not text.startswith("--"):
        place, sign = find_signal(waveforms, text[1:])
        return place, -sign
    if text in map(str, range(len(names) + 1)):
        return int(text) - 1, int(text != "0")
    if (bare := signal_heading(text, []).name) != text and bare in names:  # The whole heading.
        return find_signal(waveforms, bare)
    known = [f"{at} {name}".strip() for at, name in enumerate(names[:_LISTED_NAMES], 1)]
    raise InputError(
        f"{waveforms.source.name or 'the data'} has no signal {text!r}; after time it has "
        + ", ".join(known + ["..."] * (len(names) > _LISTED_NAMES))
    )


def signals_of(waveforms: Waveforms, columns: list[Signal]) -> RealArray:
    """Return the chosen signals, one column each."""
    found = [find_signal(waveforms, column) for column in columns]
    return np.column_stack([sign * waveforms.signals[:, place] for place, sign in found])


def describe_roles(waveforms: Waveforms, roles: Roles) -> str:
    """Say which signals were used as what."""

    def named(column: Signal) -> str:
        place, sign = find_signal(waveforms, column)
        name = quoted(waveforms.names[place]) if waveforms.names[place] else f"signal {place + 1}"
        return "zero" if sign == 0 else "minus " * (sign < 0) + name

    parts = []
    for role, columns in zip(roles.pair, (roles.first, roles.second), strict=True):
        noun = role if role.endswith("s") else f"{role} waves"
        names = ", ".join(
            [*map(named, columns[:_LISTED_NAMES]), *["..."] * (len(columns) > _LISTED_NAMES)]
        )
        parts.append(f"{names} as the {noun[:-1] if len(columns) == 1 else noun}")
    return "; ".join(parts)


def _why_no_pair(given: set[str]) -> str:
    begun = [pair for pair in ROLE_PAIRS if given & set(pair)]
    if len(begun) == 1:
        named, lacking = begun[0] if begun[0][0] in given else begun[0][::-1]
        return f"`{named}` needs `{lacking}` too; name both signals, or neither"
    one, other = (next(role for role in pair if role in given) for pair in begun[:2])
    pairs = ", or ".join(f"`{first}` and `{second}`" for first, second in ROLE_PAIRS)
    return f"`{one}` and `{other}` do not go together; use {pairs}"


def _by_headings(waveforms: Waveforms, warnings: list[str], as_port: bool) -> Roles:
    """Go by words such as "input", then by volts beside amperes, then by channel or position."""
    numbers = range(1, len(waveforms.names) + 1)
    stated = dict(zip(numbers, map(role_of, waveforms.names), strict=True))
    units = [
        unit or quantity_of(name)
        for name, unit in zip(waveforms.names, waveforms.units, strict=True)
    ]

    def having(role: str | None) -> list[Signal]:
        return [number for number in numbers if stated[number] == role]

    inputs, outputs, unnamed = having("inputs"), having("outputs"), having(None)
    is_port = sorted(units) == ["A", "V"] and len(inputs) != 1 and len(outputs) != 1
    if is_port and not as_port:
        warnings.append(
            "a voltage and a current were fitted as a transfer function; for a port's model give "
            "`parameter`"
        )
    if having("incident") and having("reflected"):
        roles = Roles(ROLE_PAIRS[2], having("incident"), having("reflected"))
    elif having("incident") or having("reflected"):
        raise InputError(
            "the headings name only one of the two waves; name both with `incident` and "
            "`reflected`, or the signals with `inputs` and `outputs`"
        )
    elif is_port and as_port:
        roles = Roles(ROLE_PAIRS[1], [units.index("V") + 1], [units.index("A") + 1])
    elif len(inputs) == 1:
        roles = Roles(ROLE_PAIRS[0], inputs, outputs or unnamed)
    elif inputs and outputs:
        roles = Roles(ROLE_PAIRS[0], inputs[:1], outputs)
    elif outputs and unnamed:
        roles = Roles(ROLE_PAIRS[0], unnamed[:1], outputs)
    else:
        channels = [re.fullmatch(r"(?i)c(?:h(?:an(?:nel)?)?)? ?(\d)", n) for n in waveforms.names]
        order = [int(each[1]) for each in channels if each]
        first = 1 + order.index(min(order)) if len(order) == len(numbers) else 1
        roles = Roles(ROLE_PAIRS[0], [first], [number for number in numbers if number != first])
        if len(numbers) > 2:
            warnings.append(
                f"took signal {first} as the input and the other {len(numbers) - 1} as outputs"
            )
    if len(roles.first) + len(roles.second) < len(numbers):
        warnings.append(f"took {describe_roles(waveforms, roles)}, and left the other signals out")
    return roles
