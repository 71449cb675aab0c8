"""A part at DC: a network of resistors between its ports and ground, as a matrix and in words.

Nodes are numbered as the user sees them: 0 is ground, and the ports count from 1.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray
from vf2spice.core.data import arguments_of
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import DEFAULT_REFERENCE, Kind, convert_parameters, entry_name
from vf2spice.core.units import engineering
from vf2spice.models.interface import DcPath, LinearModel

# A path that conducts less than this, in siemens, is no path at 50 ohms.
ISOLATED = 1e-8
# A DC matrix that is further than this from symmetric and passive is not that of resistors.
_NOT_RESISTIVE = 0.02
# Enforcement keeps DC 1e-9 inside the limit, which gives a short about 1e-7 ohm.
_SHORT = 1e-8
# Ports share current if S couples them by more than this, which is above any margin of passivity.
_SHARED = 1e-6
# Bounds that are closer together than this share would show the same two digits.
_SAME = 0.02


class Resistor(NamedTuple):
    """The resistance between two nodes, with every other port open."""

    first: int
    second: int
    ohms: float

    def as_path(self, *, turned: bool = False) -> DcPath:
        """Return this resistance with no bounds, and with ground last."""
        ports = (self.first, self.second) if self.first else (self.second, 0)
        return DcPath(ports, self.ohms, 0, None, turned)

    def __str__(self) -> str:
        return _in_words(self.as_path())


class Groups:
    """Which nodes are joined. A group goes by its lowest node, so ground's is 0."""

    def __init__(self, ports: int, paths: Iterable[Sequence[Any]] = ()) -> None:
        self.of = np.arange(ports + 1)
        self._links: list[tuple[int, int]] = []
        for first, second, *_ in paths:
            self.join(first, second)

    def join(self, first: int, second: int) -> bool:
        """Join two nodes' groups, and return whether they were apart."""
        self._links.append((first, second))
        low, high = sorted(self.of[[first, second]])
        self.of[self.of == high] = low
        return bool(low != high)

    def floating(self) -> list[int]:
        """Return the groups that have no path to ground."""
        return sorted(set(self.of.tolist()) - {0})

    def apart_from_ground(self) -> IntArray:
        """Return each port's group, where ports that share only ground are apart."""
        return Groups(len(self.of) - 1, [link for link in self._links if all(link)]).of[1:]

    def __str__(self) -> str:
        """Spell the connections as the option ``dc`` takes them."""
        groups, spelt = self.apart_from_ground(), []
        for group in np.unique(groups):
            nodes = [*(np.flatnonzero(groups == group) + 1), *([] if self.of[group] else [0])]
            if len(nodes) > 1:
                spelt.append("-".join(map(str, nodes)))
        return " ".join(spelt) or "open"


def incidence(pairs: Sequence[Sequence[Any]], references: RealArray) -> RealArray:
    """Return one column for each pair of nodes, which takes their voltage from normalised waves."""
    nodes = np.eye(len(references) + 1)[1:]
    columns = [nodes[:, pair[1]] - nodes[:, pair[0]] for pair in pairs]
    return np.reshape(columns, (len(pairs), len(references))).T * np.sqrt(references)[:, None]


def least_conductance(references: RealArray) -> float:
    """Return the conductance under which there is no path. At a high level it is lower."""
    return ISOLATED * min(DEFAULT_REFERENCE / references.max(), 1)


def scattering_of(resistors: Sequence[Resistor], references: RealArray) -> RealArray:
    """Return S of these resistors. Shorts are exact, and so is every isolation."""
    A, Z = incidence(resistors, references), np.diag([each.ohms for each in resistors])
    return np.eye(len(references)) - 2 * A @ np.linalg.solve(Z + A.T @ A, A.T)


@dataclass(frozen=True, eq=False)
class ResistorNetwork:
    """The resistance between each two nodes, with the ports turned whose ``signs`` are -1.

    ``resistors`` are the lowest of those that join all that is joined.
    """

    ohms: RealArray
    signs: RealArray
    resistors: list[Resistor]

    @classmethod
    def of(cls, scattering: RealArray, references: RealArray) -> ResistorNetwork | None:
        """Return the network, if S is that of resistors."""
        signs = port_signs(scattering)
        scattering = scattering * np.outer(signs, signs)
        levels, modes = np.linalg.eigh((scattering + scattering.T) / 2)
        if max(np.abs(scattering - scattering.T).max(), np.abs(levels).max() - 1) > _NOT_RESISTIVE:
            return None
        volts = np.vstack([np.zeros(len(levels)), modes * np.sqrt(references)[:, None]])
        conducts = (1 - levels) / 2 > least_conductance(references) * np.max(volts**2, axis=0)
        across = (volts[:, None] - volts) ** 2
        ohms = across[:, :, conducts] @ (
            np.maximum(1 + levels, 0)[conducts] / (1 - levels[conducts])
        )
        ohms[across[:, :, ~conducts].sum(axis=2) > _NOT_RESISTIVE**2 * references.min()] = np.inf
        ohms[ohms < _SHORT * references.max()] = 0
        groups = Groups(len(references))
        resistors = [
            Resistor(*pair, ohms[pair])
            for pair in pairs_by_size(ohms)
            if ohms[pair] < np.inf and groups.join(*pair)
        ]
        members = groups.of[1:, None] == groups.floating()
        waves = members * np.sqrt(references.min() / references)[:, None]
        if np.abs(scattering @ waves - waves).max(initial=0) > _NOT_RESISTIVE:
            return None
        resistors.sort(key=lambda each: (not each.first, each))
        return cls(ohms, np.concatenate([[1], signs]), resistors)

    def is_turned(self, first: int, second: int) -> bool:
        """Whether one of two ports has its pins the other way round. Ground has no such way."""
        return bool(first and self.signs[first] != self.signs[second])


def resistors_of(scattering: RealArray, references: RealArray) -> list[Resistor] | None:
    """Return the lowest resistances that join all that is joined, if S is of resistors."""
    network = ResistorNetwork.of(scattering, references)
    return None if network is None else network.resistors


def spelt_groups(scattering: RealArray, references: RealArray) -> str:
    """Spell a network as the option ``dc`` takes it. Ports that share current share a group."""
    resistors = resistors_of(scattering, references) or []
    coupled = np.argwhere(np.triu(np.abs(scattering) > _SHARED, 1)) + 1
    return str(Groups(len(references), [*resistors, *coupled.tolist()]))


def port_signs(matrix: RealArray) -> RealArray:
    """Return -1 for each port that is turned round beside the first of those it is coupled to.

    Resistors alone give S no negative coupling. The strongest couplings decide.
    """
    signs, groups = np.ones(len(matrix)), Groups(len(matrix) - 1)
    for first, second in pairs_by_size(-np.abs(matrix)):
        if groups.of[first] != groups.of[second]:
            if matrix[first, second] * signs[first] * signs[second] < -_SHARED:
                signs[groups.of == groups.of[[first, second]].max()] *= -1
            groups.join(first, second)
    return signs


def pairs_by_size(sizes: RealArray) -> list[tuple[int, int]]:
    """Return every pair of nodes, by rising size in a symmetric table."""
    first, second = np.triu_indices(len(sizes), 1)
    order = np.argsort(sizes[first, second], kind="stable")
    return list(zip(first[order].tolist(), second[order].tolist(), strict=True))


def describe_dc(scattering: RealArray, references: RealArray) -> str:
    """Say what network a DC matrix is."""
    ports = len(references)
    if (network := ResistorNetwork.of(scattering, references)) is not None:
        paths = [
            each.as_path(turned=network.is_turned(each.first, each.second))
            for each in network.resistors
        ]
        return _describe_paths(paths, ports)
    words = f"not a network of resistors: reflections up to {np.abs(np.diag(scattering)).max():.3g}"
    if ports == 1:
        return words
    between = (scattering - np.diag(np.diag(scattering))).ravel()
    largest = int(np.argmax(np.abs(between)))
    name = entry_name("s", divmod(largest, ports), (ports, ports))
    return f"{words}, and {name} = {between[largest]:.3g}"


def _describe_paths(paths: Sequence[DcPath], ports: int, *, is_element: bool = False) -> str:
    """Name the first paths that join all that is joined, and the least leak that could hide."""
    groups = Groups(ports)
    named = [path for path in paths if path.ohms is not None and groups.join(*path.ports)]
    words = [_in_words(path, is_element=is_element) for path in (*named, *_shortcuts(paths, named))]
    alone = [str(each) for each in groups.floating() if np.sum(groups.of == each) == 1]
    if not named:
        words.append("open" if ports == 1 else "every port is open")
    elif alone:
        words.append(f"{', '.join(alone)} open")
    if named and all(all(path.ports) for path in named):
        words.append("no path to ground")
    if leaks := [path.low for path in paths if path.ohms is None and path.low]:
        words.append(f"a leak above {_ohms(min(leaks), 2)} would not show")
    return "; ".join(words)


def _shortcuts(paths: Sequence[DcPath], named: Sequence[DcPath]) -> list[DcPath]:
    """Return the paths between grounded ports that are less than the way through ground."""
    to_ground = {path.ports[0]: path.ohms or 0 for path in named if not path.ports[1]}
    between = [path for path in paths if set(path.ports) <= set(to_ground)]
    return [
        path
        for path in between
        if (path.ohms or 0) < (1 - _SAME) * sum(to_ground[port] for port in path.ports)
    ]


def _in_words(path: DcPath, *, is_element: bool = False) -> str:
    first, second = path.ports
    words = f"{first}-{second} joined by" if second else f"{first} to ground by"
    if is_element:
        words = "the two pins are joined by"
    words += f" {_ohms(path.ohms, 3)}" if path.ohms else " a short"
    if path.high is None and path.low:
        words += f" (at least {_ohms(path.low, 2)})"
    elif path.high and (path.low or 0) < (1 - _SAME) * path.high:
        words += f" ({_ohms(path.low, 2) if path.low else 0} to {_ohms(path.high, 2)})"
    return f"{words}, with one of them turned round" if path.turned else words


def _ohms(value: float, digits: int) -> str:
    return engineering(float(f"{value:.{digits}g}"), "ohm")


def dc_matrix(scattering: RealArray, kind: Kind, references: RealArray) -> RealArray | None:
    """Return a DC matrix as S, Y or Z, or None if a short makes Y infinite or an open does Z."""
    infinite_at = {"y": -1, "z": 1}.get(kind)
    if infinite_at and np.abs(np.linalg.eigvals(scattering) - infinite_at).min() < _SHORT:
        return None
    return convert_parameters(scattering[None], "s", kind, references)[0].real


def dc_scattering(model: LinearModel) -> RealArray | None:
    """Return a model's S at DC, if it has ports and is finite there."""
    if not model.ports or np.any(model.poles == 0):
        return None
    try:
        return model.sample([0.0]).to("s").values[0].real
    except InputError:
        return None


def describe_model_dc(model: LinearModel, origin: str | None = None) -> str:
    """Say what network a model is at DC, and where that comes from if it is on record."""
    if model.provenance.dc_paths:
        is_element = bool(arguments_of(model.provenance.source, "element"))
        words = _describe_paths(model.provenance.dc_paths, model.ports, is_element=is_element)
    elif (scattering := dc_scattering(model)) is not None:
        words = describe_dc(scattering, model.references)
    elif model.ports or np.any(model.poles == 0):
        words = "not finite"
    elif (gains := model.response(0).real).size == 1:
        words = f"a gain of {gains.item():.4g}"
    else:
        words = f"gains up to {np.abs(gains).max():.4g}"
    origin = model.provenance.dc if origin is None else origin
    return f"{words} ({origin})" if origin else words
