"""Which of a file's responses make its network, and where each one stands in the matrix."""

import math
import re
from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind

# Of equal networks Z comes first: it needs no reference, which a table does not state.
_NETWORKS: tuple[Kind, ...] = ("z", "y", "s")


@dataclass(frozen=True, eq=False)
class Trace:
    """What the headings say of one response: a kind, a matrix entry, and any other words."""

    kind: str | None = None
    entry: tuple[str, str] | None = None
    label: str = ""
    name: frozenset[str] = frozenset()


@dataclass(frozen=True, eq=False)
class Layout:
    """The traces that are used, row by row. A one-path two-port has only its first column."""

    kind: Kind
    traces: list[Trace]
    port_names: tuple[str, ...] = ()
    one_path: bool = False

    def filled(self, responses: list[ComplexArray]) -> ComplexArray:
        """Return the matrices, given the values of each trace."""
        values = np.stack(responses, axis=1)
        if self.one_path:
            return np.stack([values, np.zeros_like(values)], axis=2)
        ports = math.isqrt(len(responses))
        return values if self.kind == "transfer" else values.reshape(-1, ports, ports)


def arranged(
    traces: list[Trace], kind: Kind | None, warnings: list[str], *, one_path: bool = False
) -> Layout:
    """Return the largest network that the traces name, or else all of them as ``kind`` says."""
    if kind == "transfer":
        return Layout(kind, traces)
    forward = [[t for t in traces if (t.kind, t.entry) == ("s", (row, "1"))] for row in "12"]
    best = _largest_network(traces, kind)
    if one_path and all(forward) and (best is None or len(best.traces) == 1):
        return Layout("s", [_only(each) for each in forward], one_path=True)
    if best is None:
        return _as_listed(traces, kind, warnings)
    if kind is None or kind == best.kind:
        return best
    warnings.append(f"the columns were read as {kind.upper()}, against their headings")
    return Layout(kind, best.traces, best.port_names)


def _as_listed(traces: list[Trace], kind: Kind | None, warnings: list[str]) -> Layout:
    """Take traces that name no network in their order."""
    has_entries = any(trace.entry for trace in traces)
    if kind is None:
        if has_entries:
            warnings.append("the columns are not a whole matrix, so they are a transfer function")
        return Layout("transfer", traces)
    if has_entries or math.isqrt(len(traces)) ** 2 != len(traces):
        raise InputError(f"the columns do not make a whole {kind.upper()} matrix")
    return Layout(kind, traces)


def _largest_network(traces: list[Trace], asked: Kind | None) -> Layout | None:
    found = (_matrix(traces, family) or _one_port(traces, family, asked) for family in _NETWORKS)
    networks = filter(None, found)
    return max(networks, key=lambda each: (each.kind == asked, len(each.traces)), default=None)


def _matrix(traces: list[Trace], family: Kind) -> Layout | None:
    """Return the whole matrix of one family, if the traces hold it."""
    entries: dict[tuple[str, str], list[Trace]] = {}
    for trace in traces:
        if trace.kind == family and trace.entry:
            entries.setdefault(trace.entry, []).append(trace)
    pins = sorted({pin for entry in entries for pin in entry}, key=_natural)
    if not entries or len(entries) != len(pins) ** 2:
        return None
    names = () if all(map(str.isdigit, pins)) else tuple(pins)
    return Layout(family, [_only(entries[i, j]) for i in pins for j in pins], names)


def _one_port(traces: list[Trace], family: Kind, asked: Kind | None) -> Layout | None:
    """Return the trace of one family that names no entry, unless such traces fill a matrix."""
    alike = ("s",) if family == "s" else ("y", "z")
    ports = [trace for trace in traces if trace.kind in alike and not trace.entry]
    fills_a_matrix = asked and len(ports) > 1 and math.isqrt(len(ports)) ** 2 == len(ports)
    own = [trace for trace in ports if trace.kind == family]
    return Layout(family, [_only(own)]) if own and not fills_a_matrix else None


def _only(traces: list[Trace]) -> Trace:
    """Return the one trace for an entry. A memory trace or a fitted curve has a word more."""
    fewest = min(traces, key=lambda trace: len(trace.name))
    for other in traces:
        if other is not fewest and not fewest.name < other.name:
            raise InputError(
                f"{fewest.label} and {other.label} belong to two measurements of the same "
                "quantity; choose the columns of one with `columns`, by their numbers"
            )
    return fewest


def _natural(pin: str) -> list[tuple[int, str]]:
    """Sort P2 before P10."""
    return [(len(run) * run.isdigit(), run) for run in re.findall(r"\d+|\D+", pin)]
