"""The options as a list of steps, in their fixed order. Every port number is one of the file."""

import os
import re
import shlex
from collections.abc import Callable, Iterator
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from vf2spice.core.arrays import frozen
from vf2spice.core.data import FrequencyData, Operation
from vf2spice.core.errors import InputError
from vf2spice.readers.options import ReadOptions, assignments, is_plain_load

Reader: TypeAlias = Callable[[Any], FrequencyData]
# One port, or the plus and the minus pin of a differential one. A negative port is turned round.
Port: TypeAlias = tuple[int, ...]

# An open and a short pattern lie inside any fixture, and the pads come before the leads.
_PATTERNS = ("open", "short")


class Step(NamedTuple):
    """An operation, with the data of its file if it has one."""

    operation: Operation
    other: FrequencyData | None = None

    @property
    def label(self) -> str:
        """What a message calls that file."""
        return self.operation.value or f"the data for `{self.operation.option}`"


def planned(
    data: FrequencyData, options: ReadOptions, reverse: FrequencyData | None, read: Reader
) -> list[Step]:
    """Return what the options ask for. ``read`` reads the fixtures and the loads."""
    steps = []
    if options.symmetric:
        steps.append(Step(Operation("symmetric")))
    if reverse is not None:
        steps.append(_with_file("reverse", "", reverse))
    steps += _deembedding(data, options, read)
    if options.port_delay is not None:
        delays = frozen(options.port_delay, float, "the values of `port_delay`").ravel()
        steps.append(Step(Operation("port_delay", " ".join(map(repr, delays.tolist())))))
    if options.use_ports is not None or options.terminate:
        steps += _choosing_ports(data, options, read)
    if options.element:
        steps.append(Step(Operation("element", options.element)))
    return steps


def ports_in(text: str, data: FrequencyData) -> list[Port]:
    """Return the ports that a text such as "3 -1 2,4" names, by number or by name."""
    if not data.ports:
        raise InputError("a plain transfer function has no ports to choose, terminate or de-embed")
    try:
        words = shlex.split(re.sub(r"\s*,\s*", ",", text))
    except ValueError as error:
        raise InputError(f"a quotation mark is not closed in the ports {text!r}") from error
    if not words:
        raise InputError('name at least one port, as in "1 2"')
    return [_port(word, data) for word in words]


def _port(word: str, data: FrequencyData) -> Port:
    if word in data.port_names and not word.lstrip("-").isdecimal():
        return (_number(word, data),)
    pins = [_number(part, data) for part in word.removeprefix("-").split(",")]
    if len(pins) > 2:
        raise InputError(
            f'a differential port has two pins, not {word}; part the ports by spaces: "1,3 2,4"'
        )
    if not word.startswith("-"):
        return tuple(pins)
    return (-pins[0],) if len(pins) == 1 else (pins[1], pins[0])


def _number(word: str, data: FrequencyData) -> int:
    if word.isdecimal() and 1 <= float(word) <= data.ports:
        return int(word)
    names = data.port_names
    found = [k for k, name in enumerate(names, 1) if word and name == word]
    found = found or [k for k, name in enumerate(names, 1) if word and name.lower() == word.lower()]
    if len(found) > 1:
        raise InputError(f"ports {found[0]} and {found[1]} are both named {word!r}; give a number")
    if not found:
        named = ", which `vf2spice info` lists with their names" if any(names) else ""
        have = f"ports 1 to {data.ports}" if data.ports > 1 else "only port 1"
        raise InputError(f"there is no port {word!r}: the data has {have}{named}")
    return found[0]


def _spelt(ports: list[Port]) -> str:
    return " ".join(",".join(map(str, port)) for port in ports)


def _with_file(option: str, argument: str, other: FrequencyData) -> Step:
    return Step(Operation(option, argument, other.source.name, other.source.sha256), other)


def _deembedding(data: FrequencyData, options: ReadOptions, read: Reader) -> list[Step]:
    fixtures, patterns = [], {}
    for where, source in assignments("deembed", options.deembed):
        if (word := where.lower()) in patterns:
            raise InputError(f"`deembed` has two {word} patterns; give one")
        other = read(source)
        if word in _PATTERNS:
            patterns[word] = _with_file("deembed", word, other)
        elif word == "2xthru":
            fixtures.append(_with_file("deembed", word, other))
        else:
            fixtures.append(_with_file("deembed", _spelt(ports_in(where, data)), other))
    return fixtures + [patterns[word] for word in _PATTERNS if word in patterns]


def _choosing_ports(data: FrequencyData, options: ReadOptions, read: Reader) -> Iterator[Step]:
    """Yield the terminations, and then the ports that are kept."""
    loads = assignments("terminate", options.terminate)
    words = [where.lower() for where, _ in loads]
    if words.count("rest") > 1 or words.count("common") > 1:
        raise InputError("`terminate` has two loads for the rest, or for the common modes")
    ends = {where: ports_in(where, data) for where, _ in loads if not _is_a_group(where)}
    kept = [] if options.use_ports is None else ports_in(_as_text(options.use_ports), data)
    named = [*kept, *(port for where, _ in loads for port in ends.get(where, []))]
    counts = np.bincount([abs(pin) for port in named for pin in port], minlength=data.ports + 1)
    if counts.max() > 1:
        raise InputError(f"port {counts.argmax()} is named twice; keep or terminate it only once")
    rest: list[Port] = [(pin,) for pin in range(1, data.ports + 1) if not counts[pin]]
    if options.use_ports is None:
        kept, rest = rest, []
        if not kept or "rest" in words:
            raise InputError("`terminate` leaves no port; name those to keep with `use_ports`")
    if "common" in words and all(len(port) == 1 for port in kept):
        raise InputError('there is no common mode without a pair, such as `use_ports="1,3 2,4"`')
    for (where, load), word in zip(loads, words, strict=True):
        if argument := word if word == "common" else _spelt(ends.get(where, rest)):
            yield _termination(argument, load, read)
    yield Step(Operation("use_ports", _spelt(kept)))


def _is_a_group(where: str) -> bool:
    return where.lower() in ("rest", "common")


def _as_text(ports: Any) -> str:
    """Spell a Python list such as [3, -1, (2, 4)] as the command line does."""
    if isinstance(ports, str):
        return ports
    pins = [np.atleast_1d(port) for port in (ports if np.iterable(ports) else [ports])]
    return shlex.join(",".join(map(str, each)) for each in pins)


def _termination(argument: str, load: Any, read: Reader) -> Step:
    if is_plain_load(load):
        text = repr(float(load)) if isinstance(load, Real) else load.strip().lower()
        if text not in _PATTERNS and not float(text) >= 0:
            raise InputError(f"a termination must be zero ohms or more, not {text}")
        return Step(Operation("terminate", argument, text))
    if isinstance(load, str) and not os.path.lexists(load) and not Path(load).stem[:1].isalpha():
        raise InputError(
            f"the termination {load!r} is not open, short, a number of ohms such as 1e3, or a file"
        )
    return _with_file("terminate", argument, read(load))
