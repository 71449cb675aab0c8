"""What the extension, the option line and the keywords together say about the network."""

import re
from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, MAX_PORTS, require_response_size
from vf2spice.readers.networks import Mode
from vf2spice.readers.text import at_line, quoted
from vf2spice.readers.touchstone.layout import Keyword, Layout
from vf2spice.readers.touchstone.option_line import resistances

_EXTENSION = re.compile(r"\.[syzgh](\d{1,200})p(?:\.txt)?$", re.IGNORECASE | re.ASCII)
_MODE = re.compile(r"s(\d{1,9})|([dc])(\d{1,9}),(\d{1,9})", re.ASCII)


@dataclass(frozen=True)
class Shape:
    """How the numbers of one frequency fill a matrix. ``ports`` is None if nothing says."""

    version: int
    ports: int | None
    points: int | None = None
    matrix: str = "full"
    two_port_order: str = "21_12"

    def numbers(self, ports: int) -> int:
        """How many numbers one frequency takes, itself included."""
        return 1 + (2 * ports**2 if self.matrix == "full" else ports * (ports + 1))


def ports_in_name(name: str) -> int | None:
    """Return the port count of an extension such as ``.s4p``."""
    match = _EXTENSION.search(name)
    return int(match[1]) if match else None


def declared_shape(layout: Layout, name: str, warnings: list[str]) -> Shape:
    """Return the shape that a file declares, refusing one beyond the limits."""
    keywords, named = layout.keywords, ports_in_name(name)
    if named is not None and not 1 <= named <= MAX_PORTS:
        raise InputError(f"the extension says {named:,} ports; the limit is 1 to {MAX_PORTS:,}")
    version = _choice(keywords, "version", ("2.0", "2.1", "2", "1.0", "1.1")) or "1.0"
    if version.startswith("1"):
        if others := [keyword for key, keyword in keywords.items() if key != "version"]:
            raise at_line(others[0].line, "a keyword needs [Version] 2.0 or 2.1 above it")
        return Shape(1, named)
    ports = _count(keywords, "number of ports", MAX_PORTS) or named
    if ports is None:
        raise at_line(keywords["version"].line, "a version 2 file needs [Number of Ports]")
    if named not in (None, ports):
        raise at_line(
            keywords["number of ports"].line,
            f"the file has {ports} ports, but its extension says {named}; rename it to .s{ports}p",
        )
    points = _count(keywords, "number of frequencies", MAX_POINTS)
    require_response_size(points or 1, ports, ports)
    matrix = _choice(keywords, "matrix format", ("full", "lower", "upper")) or "full"
    order = _choice(keywords, "two port data order", ("21_12", "12_21"))
    if matrix != "full":
        order = "12_21"  # A triangle has no order, and scikit-rf misreads it under the other.
    elif order is None and ports == 2:
        warnings.append("there is no [Two-Port Data Order], so 21_12 was assumed")
    return Shape(2, ports, points, matrix, order or "21_12")


def references_of(layout: Layout, ports: int, warnings: list[str]) -> RealArray:
    """Return one resistance a port, from [Reference] or else from the option line."""
    ohms, line = layout.options.resistances, layout.option_line or 0
    if keyword := layout.keywords.get("reference"):
        listed, line = resistances(keyword.words, keyword.line), keyword.line
        if len(listed) == 1 < ports:
            if listed != ohms:
                raise at_line(
                    line,
                    f"[Reference] has one value for {ports} ports, and the option line has "
                    "another; give one for each port",
                )
            warnings.append(f"[Reference] has one value, so all {ports} ports got {ohms[0]:g} ohms")
        ohms = listed
    if len(ohms) not in (1, ports):
        raise at_line(line, f"there are {len(ohms)} reference resistances for {ports} ports")
    return np.broadcast_to(ohms, ports)


def modes_of(layout: Layout, references: RealArray) -> list[Mode]:
    """Return the terms of [Mixed-Mode Order], or none, checking that they cover each pin once."""
    keyword = layout.keywords.get("mixed mode order")
    if keyword is None:
        return []
    if layout.options.parameter in "gh":
        raise at_line(keyword.line, "G and H parameters have no mixed-mode form")
    modes: list[Mode] = []
    for word in re.sub(r"(?<=\d) (?=\d)", ",", " ".join(keyword.words).lower()).split():
        match = _MODE.fullmatch(word)
        if match is None:
            raise at_line(keyword.line, f"{quoted(word)} is not a mode such as S1, D2,3 or C2,3")
        pins = tuple(int(pin) - 1 for pin in match.group(1, 3, 4) if pin)
        modes.append((match[2] or "s", pins))
    singles, differential, common = (
        sorted(sorted(pins) for mode, pins in modes if mode == wanted) for wanted in "sdc"
    )
    covered = sorted(pin for pins in singles + differential for pin in pins)
    if differential != common or covered != list(range(len(references))):
        raise at_line(keyword.line, "each port must be in one S term, or in one D and its C term")
    if layout.options.parameter == "s":
        for first, second in differential:
            if references[first] != references[second]:
                raise at_line(
                    keyword.line,
                    f"the paired ports {first + 1} and {second + 1} have different references",
                )
    return modes


def _choice(keywords: dict[str, Keyword], name: str, allowed: tuple[str, ...]) -> str | None:
    if name not in keywords:
        return None
    given = " ".join(keywords[name].words).lower().replace(",", ".")
    if given not in allowed:
        raise at_line(
            keywords[name].line,
            f"the {name} {quoted(given)} is not supported; expected {', '.join(allowed)}",
        )
    return given


def _count(keywords: dict[str, Keyword], name: str, limit: int) -> int | None:
    if name not in keywords:
        return None
    given = " ".join(keywords[name].words)
    if not re.fullmatch(r"\+?\d{1,20}", given, re.ASCII) or not 1 <= int(given) <= limit:
        raise at_line(
            keywords[name].line,
            f"the {name} must be a whole number from 1 to the limit of {limit:,}, "
            f"not {quoted(given)}",
        )
    return int(given)
