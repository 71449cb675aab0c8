"""Branches between a few nodes, with two coupled windings or none.

Node 0 is ground, the pins count from 1, and the inner nodes follow.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from vf2spice.analysis.dc.network import Groups, incidence
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.physical.branches import Branch, Leaf, conducts, impedance, leaves, with_values

# Simulators replace a smaller resistor, and no part has values beyond the others.
_LIMITS = {"R": (1e-6, 1e13), "L": (1e-18, 1e9), "C": (1e-21, 1e9)}
# K is the hyperbolic tangent of its parameter, so this keeps it 4e-9 under one.
_TIGHTEST = 10.0


class Slot(NamedTuple):
    """Where a branch may lie. ``role`` names its elements, and is empty for the part itself."""

    role: str
    first: int
    second: int
    required: bool = False


@dataclass(frozen=True)
class Layout:
    """The places for branches, and each winding's two nodes, the dotted one first."""

    name: Literal["one-port", "pi", "shunt", "T", "windings"]
    ports: int
    slots: tuple[Slot, ...]
    windings: tuple[tuple[int, int], ...] = ()

    @property
    def nodes(self) -> int:
        """The number of nodes other than ground."""
        return max(max(slot.first, slot.second) for slot in self.slots)


ONE_PORT = Layout("one-port", 1, (Slot("", 1, 0, True),))
PI = Layout("pi", 2, (Slot("", 1, 2, True), Slot("shunt1", 1, 0), Slot("shunt2", 2, 0)))
SHUNT = Layout("shunt", 2, (Slot("", 2, 0, True), Slot("through", 1, 2, True)))
TEE = Layout(
    "T", 2, (Slot("shunt", 3, 0, True), Slot("arm1", 1, 3, True), Slot("arm2", 3, 2, True))
)


def with_windings(ports: int, primary: tuple[int, int], secondary: tuple[int, int]) -> Layout:
    """Return two windings between these pins, each behind its own series branch."""
    (a, b), (c, d), inner = primary, secondary, (ports + 1, ports + 2)
    slots = [Slot("winding1", a, inner[0], True), Slot("winding2", c, inner[1], True)]
    slots += [Slot("core", inner[0], b), Slot("across1", a, b), Slot("across2", c, d)]
    between = {tuple(sorted(pair)) for pair in ((a, c), (b, d), (a, d), (b, c)) if all(pair)}
    slots += [Slot(f"between{i}{j}", i, j) for i, j in sorted(between)]
    slots += [Slot(f"ground{pin}", pin, 0) for pin in range(1, ports + 1) if ports > 2]
    return Layout("windings", ports, tuple(slots), ((inner[0], b), (inner[1], d)))


class Solved(NamedTuple):
    """S, and for unit incident waves the slots' voltages and the windings' currents."""

    scattering: ComplexArray
    volts: ComplexArray
    amperes: ComplexArray


@dataclass(frozen=True)
class CandidateCircuit:
    """A layout with a branch or None in each slot, and the windings' L1, L2 and K."""

    layout: Layout
    branches: tuple[Branch | None, ...]
    windings: tuple[float, ...] = ()

    def leaves(self) -> Iterator[Leaf]:
        """Yield the branches' elements in the order of the parameters."""
        for branch in filter(None, self.branches):
            yield from (leaf for _, leaf in leaves(branch))

    @property
    def size(self) -> int:
        """The number of elements."""
        return len(list(self.leaves())) + len(self.windings)

    @property
    def stores(self) -> int:
        """The number of inductors and capacitors, which the order cannot exceed."""
        return sum(leaf.letter != "R" for leaf in self.leaves()) + len(self.windings[:2])

    @property
    def parameters(self) -> RealArray:
        """The logarithms of the values, so that no step makes one negative, and artanh K."""
        values = [leaf.value for leaf in self.leaves()] + list(self.windings[:2])
        return np.concatenate([np.log(values), np.arctanh(self.windings[2:])])

    def at(self, parameters: RealArray) -> CandidateCircuit:
        """Return the same circuit with other parameters."""
        letters = [leaf.letter for leaf in self.leaves()] + ["L"] * len(self.windings[:2])
        limits = np.log([_LIMITS[letter] for letter in letters]).T
        values = iter(np.exp(np.clip(parameters[: len(letters)], *limits)).tolist())
        branches = tuple(branch and with_values(branch, values) for branch in self.branches)
        coupling = np.tanh(np.clip(parameters[len(letters) :], 1 / _TIGHTEST**6, _TIGHTEST))
        return CandidateCircuit(self.layout, branches, (*values, *coupling.tolist()))

    def with_branch(self, slot: int, branch: Branch | None) -> CandidateCircuit:
        """Return the circuit with another branch in one slot."""
        return replace(self, branches=(*self.branches[:slot], branch, *self.branches[slot + 1 :]))

    def dc_groups(self) -> tuple[int, ...]:
        """Return, for ground and each pin, the lowest node that direct current joins it to."""
        slots = zip(self.layout.slots, self.branches, strict=True)
        paths = [(slot.first, slot.second) for slot, branch in slots if conducts(branch)]
        groups = Groups(self.layout.nodes, [*paths, *self.layout.windings])
        return tuple(groups.of[: self.layout.ports + 1].tolist())

    def inductances(self) -> RealArray:
        """Return the windings' matrix of self and mutual inductances."""
        first, second, coupling = self.windings
        mutual = coupling * np.sqrt(first * second)
        return np.array([[first, mutual], [mutual, second]])

    def admittances(self, s: ComplexArray) -> ComplexArray:
        """Return each slot's admittance, as a column."""
        return np.column_stack(
            [1 / impedance(each, s) if each else 0 * s for each in self.branches]
        )

    def solved(self, s: ComplexArray, admittances: ComplexArray, references: RealArray) -> Solved:
        """Solve the nodal equations, given each slot's admittance as a column."""
        layout, nodes = self.layout, self.layout.nodes
        size = nodes + len(layout.windings)
        across = -incidence([slot[1:3] for slot in layout.slots], np.ones(size))
        drive = np.eye(size)[:, : layout.ports] / np.sqrt(references)
        matrix = drive @ drive.T + (across * admittances[:, None]) @ across.T
        if layout.windings:
            wound = -incidence(layout.windings, np.ones(nodes))
            matrix[:, :nodes, nodes:], matrix[:, nodes:, :nodes] = wound, wound.T
            matrix[:, nodes:, nodes:] = -s[:, None, None] * self.inductances()
        unknowns = np.linalg.solve(matrix, np.broadcast_to(drive, (len(s), *drive.shape)))
        scattering = 2 * drive.T @ unknowns - np.eye(layout.ports)
        return Solved(scattering, across.T @ unknowns, unknowns[:, nodes:])
