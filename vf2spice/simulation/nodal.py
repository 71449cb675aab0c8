"""The natural frequencies of a netlist of plain linear elements, by modified nodal analysis."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import scipy  # It loads scipy.sparse on first use.

from vf2spice.core.arrays import ComplexArray
from vf2spice.models.pencil import pencil_poles

# The eigenvalues of this many states take a few seconds for each shift.
MOST_STATES = 1200
_MOST_ELEMENTS, _DEEPEST = 500_000, 20
_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)(meg|mil|[tgkmunpf])?[a-z]*")
_SCALES = {"t": 1e12, "g": 1e9, "meg": 1e6, "k": 1e3, "m": 1e-3, "mil": 25.4e-6, None: 1.0}
_SCALES |= {"u": 1e-6, "n": 1e-9, "p": 1e-12, "f": 1e-15}
# For each letter: how many words are nodes, and how many name another element.
_WORDS = {"r": (2, 0), "l": (2, 0), "c": (2, 0), "k": (0, 2), "v": (2, 0), "i": (2, 0)}
_WORDS |= {"g": (4, 0), "e": (4, 0), "f": (2, 1), "h": (2, 1)}
_IDLE_WORD = re.compile(r"\b(noisy|noise|ic|temp)=\S+")

_Element = tuple[str, str, list[str], float]


class NotPlainError(Exception):
    """The netlist holds something that this analysis cannot read. The message says what."""


def natural_frequencies(text: str, bench: list[str], low: float, high: float) -> ComplexArray:
    """Return the poles between these sizes in rad/s, of a testbench and its subcircuits."""
    G, C = _matrices(list(_flattened(bench, _definitions(text), "", {})))
    if np.count_nonzero(abs(C).sum(axis=0)) > MOST_STATES:
        raise NotPlainError(f"it has over {MOST_STATES:,} states")
    try:
        return pencil_poles(G, C, low, high)
    except RuntimeError as error:
        raise NotPlainError("its equations are singular") from error


def _definitions(text: str) -> dict[str, tuple[list[str], list[str]]]:
    """Return each subcircuit's pins and cards."""
    found: dict[str, tuple[list[str], list[str]]] = {}
    cards: list[str] | None = None
    for card in text.lower().splitlines():
        if card.startswith(".subckt"):
            if cards is not None or "=" in card:
                raise NotPlainError("it has a nested subcircuit, or one with parameters")
            _, name, *pins = re.sub(r"[(),]", " ", card).split()
            found.setdefault(name, (pins, cards := []))
        elif card.startswith(".ends"):
            cards = None
        elif card.startswith((".if", ".else")):
            raise NotPlainError("it has conditions")
        elif cards is not None and card[0] != ".":
            cards.append(card)
    return found


def _flattened(
    cards: list[str],
    definitions: dict[str, tuple[list[str], list[str]]],
    path: str,
    pins: dict[str, str],
) -> Iterator[_Element]:
    """Yield each element's letter, name, nodes and controlling elements, and value."""

    def node(name: str) -> str:
        return "0" if name in ("0", "gnd") else pins.get(name, path + name)

    for card in cards:
        name, *words = _IDLE_WORD.sub("", re.sub(r"[(),]", " ", card.lower())).split()
        if name[0] == "x" and words and words[-1] in definitions and path.count(" ") < _DEEPEST:
            inner, body = definitions[words[-1]]
            joined = dict(zip(inner, map(node, words), strict=False))
            yield from _flattened(body, definitions, f"{path}{name} ", joined)
            continue
        nodes, others = _WORDS.get(name[0], (0, 0))
        rest = ["0"] if name[0] in "vi" else words[nodes + others :]
        number = _NUMBER.fullmatch(rest[0]) if len(rest) == 1 else None
        if name[0] not in _WORDS or number is None or len(words) < nodes:
            raise NotPlainError(f"{name.upper()[:20]} is not a linear element with a plain value")
        named = [*map(node, words[:nodes]), *(path + each for each in words[nodes:][:others])]
        yield name[0], path + name, named, float(number[1]) * _SCALES[number[2]]


def _matrices(elements: list[_Element]) -> "tuple[scipy.sparse.csc_array, scipy.sparse.csc_array]":
    """Return G and C of (G + s C) x = 0, where x holds node voltages and branch currents."""
    if len(elements) > _MOST_ELEMENTS:
        raise NotPlainError(f"it has over {_MOST_ELEMENTS:,} elements")
    places: dict[str, int] = defaultdict(lambda: len(places), {"0": 0})
    henries = {name: value for letter, name, _, value in elements if letter == "l"}
    G: list[tuple[int, int, float]] = []
    C: list[tuple[int, int, float]] = []

    def stamp(matrix: list, rows: list[str], columns: list[str], value: float) -> None:
        for row, row_sign in zip(rows, (1, -1), strict=False):
            for column, sign in zip(columns, (1, -1), strict=False):
                matrix.append((places[row], places[column], row_sign * sign * value))

    for letter, name, named, value in elements:
        ends, own = named[:2], [f"#{name}"]
        control = named[2:] if letter in "ge" else [f"#{each}" for each in named[2:]]
        if letter in "rc":
            # ngspice gives a resistor of zero one milliohm.
            size = value if letter == "c" else 1 / (value or 1e-3)
            stamp(C if letter == "c" else G, ends, ends, size)
        elif letter in "gf":
            stamp(G, ends, control, value)
        elif letter == "k":
            mutual = value * np.sqrt(abs(henries.get(ends[0], 0) * henries.get(ends[1], 0)))
            for first, second in (ends, ends[::-1]):
                stamp(C, [f"#{first}"], [f"#{second}"], -mutual)
        elif letter != "i":
            stamp(G, ends, own, 1)
            stamp(G, own, ends, 1)
            stamp(C if letter == "l" else G, own, own if letter == "l" else control, -value)

    def assembled(entries: list[tuple[int, int, float]]) -> scipy.sparse.csc_array:
        rows, columns, values = zip(*entries, (0, 0, 0.0), strict=True)
        return scipy.sparse.csc_array((values, (rows, columns)), shape=(len(places),) * 2)[1:, 1:]

    return assembled(G), assembled(C)
