"""A two-terminal branch: positive R, L and C, nested in series and in parallel."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from vf2spice.core.arrays import ComplexArray

Letter: TypeAlias = Literal["R", "L", "C"]
Way: TypeAlias = Literal["series", "parallel"]
Place: TypeAlias = tuple[int, ...]
OTHER_WAY: dict[Way, Way] = {"series": "parallel", "parallel": "series"}


@dataclass(frozen=True)
class Leaf:
    """One element, in ohms, henries or farads."""

    letter: Letter
    value: float


@dataclass(frozen=True)
class Joined:
    """Two or more parts, none of which is joined in the same way."""

    way: Way
    parts: tuple[Branch, ...]


Branch: TypeAlias = Leaf | Joined


class Loaded(NamedTuple):
    """A part of a branch, with its impedance and its share of the branch's current."""

    place: Place
    part: Branch
    impedance: ComplexArray
    share: ComplexArray

    @property
    def sensitivity(self) -> ComplexArray:
        """The change of the branch's impedance with the logarithm of this element's value."""
        assert isinstance(self.part, Leaf)
        return self.share**2 * self.impedance * (-1 if self.part.letter == "C" else 1)


def joined(way: Way, *parts: Branch) -> Branch:
    """Join parts in the simplest form, in which elements of one kind have become one."""
    flat = [
        each
        for part in parts
        for each in (part.parts if isinstance(part, Joined) and part.way == way else [part])
    ]
    kept: list[Branch] = []
    for letter in ("R", "L", "C"):
        if values := [p.value for p in flat if isinstance(p, Leaf) and p.letter == letter]:
            power = 1 if (letter == "C") == (way == "parallel") else -1
            kept.append(Leaf(letter, sum(value**power for value in values) ** power))
    kept += [part for part in flat if isinstance(part, Joined)]
    return kept[0] if len(kept) == 1 else Joined(way, tuple(kept))


def leaves(branch: Branch, place: Place = ()) -> Iterator[tuple[Place, Leaf]]:
    """Yield the elements, each with the numbers of the parts that lead to it."""
    if isinstance(branch, Leaf):
        yield place, branch
    else:
        for k, part in enumerate(branch.parts):
            yield from leaves(part, (*place, k))


def with_values(branch: Branch, values: Iterator[float]) -> Branch:
    """Return the branch with the next values, in the order of `leaves`."""
    if isinstance(branch, Leaf):
        return Leaf(branch.letter, next(values))
    return Joined(branch.way, tuple(with_values(part, values) for part in branch.parts))


def part_at(branch: Branch, place: Place) -> Branch:
    """Return the part at a place."""
    for k in place:
        assert isinstance(branch, Joined)
        branch = branch.parts[k]
    return branch


def replaced(branch: Branch, place: Place, new: Branch | None) -> Branch | None:
    """Put another part at a place. None closes the gap in a series, and leaves it in a parallel."""
    if not place:
        return new
    assert isinstance(branch, Joined)
    parts: list[Branch | None] = list(branch.parts)
    parts[place[0]] = replaced(branch.parts[place[0]], place[1:], new)
    return joined(branch.way, *filter(None, parts))


def conducts(branch: Branch | None) -> bool:
    """Whether direct current can pass."""
    if isinstance(branch, Joined):
        return (all if branch.way == "series" else any)(map(conducts, branch.parts))
    return branch is not None and branch.letter != "C"


def impedance(
    branch: Branch, s: ComplexArray, found: list[ComplexArray] | None = None
) -> ComplexArray:
    """Return the impedance at s in rad/s. ``found`` gets that of every part, innermost first."""
    if isinstance(branch, Leaf):
        if branch.letter == "R":
            z = np.full(s.shape, branch.value, dtype=complex)
        else:
            z = s * branch.value if branch.letter == "L" else 1 / (s * branch.value)
    elif branch.way == "series":
        z = np.add.reduce([impedance(part, s, found) for part in branch.parts])
    else:
        z = 1 / np.add.reduce([1 / impedance(part, s, found) for part in branch.parts])
    if found is not None:
        found.append(z)
    return z


def loaded(branch: Branch, s: ComplexArray) -> list[Loaded]:
    """Return the whole and then all its parts, with the elements in the order of `leaves`."""
    found: list[ComplexArray] = []
    impedance(branch, s, found)

    def walk(part: Branch, place: Place, outer: ComplexArray, parallel: bool) -> list[Loaded]:
        """``outer`` is the voltage across a part in parallel, and else the current through it."""
        z = found.pop()
        share = outer / z if parallel else outer
        inner: list[Loaded] = []
        if isinstance(part, Joined):
            across = part.way == "parallel"
            drive = share * z if across else share
            for k, each in reversed(list(enumerate(part.parts))):
                inner[:0] = walk(each, (*place, k), drive, across)
        return [Loaded(place, part, z, share), *inner]

    return walk(branch, (), np.ones(s.shape, dtype=complex), False)
