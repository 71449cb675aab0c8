"""A part at DC: a network of resistors between its ports and ground, as a matrix and in words.

Nodes are numbered as the user sees them: 0 is ground, and the ports count from 1.
"""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind, convert_parameters, entry_name
from vf2spice.core.units import engineering
from vf2spice.models.interface import LinearModel

# A path that conducts less than this, in siemens, is no path.
ISOLATED = 1e-8
# A DC matrix that is further than this from symmetric and passive is not that of resistors.
_NOT_RESISTIVE = 0.02
# Enforcement keeps DC 1e-9 inside the limit, which gives a short about 1e-7 ohm.
_SHORT = 1e-8


class DcPath(NamedTuple):
    """The resistance between two nodes, with every other port open."""

    first: int
    second: int
    ohms: float

    def __str__(self) -> str:
        value = engineering(float(f"{self.ohms:.3g}"), "ohm") if self.ohms else "a short"
        if not self.first:
            return f"{self.second} to ground by {value}"
        return f"{self.first}-{self.second} joined by {value}"


class Groups:
    """Which nodes are joined. A group goes by its lowest node, so ground's is 0."""

    def __init__(self, ports: int, paths: Iterable[Sequence[Any]] = ()) -> None:
        self.of = np.arange(ports + 1)
        for first, second, *_ in paths:
            self.join(first, second)

    def join(self, first: int, second: int) -> bool:
        """Join two nodes' groups, and return whether they were apart."""
        low, high = sorted(self.of[[first, second]])
        self.of[self.of == high] = low
        return bool(low != high)

    def floating(self) -> list[int]:
        """Return the groups that have no path to ground."""
        return sorted(set(self.of.tolist()) - {0})

    def __str__(self) -> str:
        """Spell the connections as the option ``dc`` takes them."""
        members = (np.flatnonzero(self.of == group) for group in np.unique(self.of))
        joined = ["-".join(map(str, np.roll(m, -int(m[0] == 0)))) for m in members if len(m) > 1]
        return " ".join(joined) or "open"


def incidence(pairs: Sequence[Sequence[Any]], references: RealArray) -> RealArray:
    """Return one column for each pair of nodes, which takes their voltage from normalised waves."""
    nodes = np.eye(len(references) + 1)[1:]
    columns = [nodes[:, pair[1]] - nodes[:, pair[0]] for pair in pairs]
    return np.reshape(columns, (len(pairs), len(references))).T * np.sqrt(references)[:, None]


def scattering_of(
    paths: Sequence[DcPath], references: RealArray, shared: RealArray | None = None
) -> RealArray:
    """Return S of resistors along these paths. Shorts are exact, and so is every isolation.

    ``shared`` holds the correlation of each two paths' resistances: the part they have in common.
    """
    A, roots = incidence(paths, references), np.sqrt([path.ohms for path in paths])
    Z = np.outer(roots, roots) * (np.eye(len(paths)) if shared is None else shared)
    return np.eye(len(references)) - 2 * A @ np.linalg.solve(Z + A.T @ A, A.T)


def paths_of(scattering: RealArray, references: RealArray) -> list[DcPath] | None:
    """Return the lowest resistances that join all that is joined, if S is of resistors."""
    levels, modes = np.linalg.eigh((scattering + scattering.T) / 2)
    if max(np.abs(scattering - scattering.T).max(), np.abs(levels).max() - 1) > _NOT_RESISTIVE:
        return None
    volts = np.vstack([np.zeros(len(levels)), modes * np.sqrt(references)[:, None]])
    conducts = (1 - levels) / 2 > ISOLATED * np.max(volts**2, axis=0)
    across = (volts[:, None] - volts) ** 2
    ohms = (
        across[:, :, conducts]
        @ (np.maximum(1 + levels, 0) / np.where(conducts, 1 - levels, 1))[conducts]
    )
    ohms[across[:, :, ~conducts].sum(axis=2) > _NOT_RESISTIVE**2 * references.min()] = np.inf
    ohms[ohms < _SHORT * references.max()] = 0
    groups = Groups(len(references))
    paths = [
        DcPath(*pair, ohms[pair])
        for pair in pairs_by_size(ohms)
        if ohms[pair] < np.inf and groups.join(*pair)
    ]
    waves = (groups.of[1:, None] == groups.floating()) * np.sqrt(references.min() / references)[
        :, None
    ]
    if np.abs(scattering @ waves - waves).max(initial=0) > _NOT_RESISTIVE:
        return None
    return sorted(paths, key=lambda path: (not path.first, path))


def pairs_by_size(sizes: RealArray) -> list[tuple[int, int]]:
    """Return every pair of nodes, by rising size in a symmetric table."""
    first, second = np.triu_indices(len(sizes), 1)
    order = np.argsort(sizes[first, second], kind="stable")
    return list(zip(first[order].tolist(), second[order].tolist(), strict=True))


def describe_dc(scattering: RealArray, references: RealArray) -> str:
    """Say what network a DC matrix is."""
    paths, ports = paths_of(scattering, references), len(references)
    if paths is None:
        between = (scattering - np.diag(np.diag(scattering))).ravel()
        largest = int(np.argmax(np.abs(between)))
        name = entry_name("s", divmod(largest, ports), (ports, ports))
        gain = f", and {name} = {between[largest]:.3g}"
        return (
            f"not a network of resistors: reflections up to {np.abs(np.diag(scattering)).max():.3g}"
            + gain * (ports > 1)
        )
    if not paths:
        return "open" if ports == 1 else "every port is open"
    groups, words = Groups(ports, paths), list(map(str, paths))
    if alone := [str(each) for each in groups.floating() if np.sum(groups.of == each) == 1]:
        words.append(f"{', '.join(alone)} open")
    if all(path.first for path in paths):
        words.append("no path to ground")
    return "; ".join(words)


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
    scattering = dc_scattering(model)
    words = describe_dc(scattering, model.references) if scattering is not None else ""
    if not model.ports and np.all(model.poles != 0):
        gains = model.response(0).real
        words = (
            f"a gain of {gains.item():.4g}"
            if gains.size == 1
            else f"gains up to {np.abs(gains).max():.4g}"
        )
    origin = model.provenance.dc if origin is None else origin
    return (words or "not finite") + f" ({origin})" * bool(origin)
