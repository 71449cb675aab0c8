"""The delays of a model, as matched lossless lines between its states and its outputs.

All arrivals at one output with one delay are summed into a *tap*. Each tap feeds a line to an
earlier tap, and the earliest feeds the output. So an output's lines are together about as long as
its last arrival, which is what a simulator must store and shift at every step.
"""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray
from vf2spice.models.delayed import DelayModel, arrivals, summed_constant
from vf2spice.models.interface import LinearModel, longest_delay
from vf2spice.models.rational import Model, rational
from vf2spice.realization.circuit import GROUND, LINE_OHMS, Wiring

# A time step cannot pass the shortest line. So taps are chained no closer than the first delay, or
# than this share of the last.
_SHORTEST_SHARE = 0.01


@dataclass(frozen=True, eq=False)
class Taps:
    """``undelayed`` has the model's outputs, and then one for each tap.

    Each tap has a line of ``lengths`` seconds to the output of ``undelayed`` that it ``feeds``.
    """

    undelayed: Model
    feeds: IntArray
    lengths: RealArray


def taps_of(model: LinearModel) -> Taps:
    """Part a model into its states and its lines. A rational one has no lines."""
    if not isinstance(model, DelayModel):
        return Taps(rational(model, "a circuit"), np.empty(0, dtype=int), np.empty(0))
    parts, rows, columns = np.nonzero(arrivals(model))
    ports = model.ports
    wanted = np.column_stack([rows, model.delays[parts, rows, columns]])
    direct = np.column_stack([np.arange(ports), np.zeros(ports)])
    late = np.unique(wanted[wanted[:, 1] > 0], axis=0)
    outputs, delays = np.concatenate([direct, late]).T
    places = {key: place for place, key in enumerate(zip(outputs, delays, strict=True))}
    residues = np.zeros((len(model.poles), len(places), ports), dtype=complex)
    for part, row, column, key in zip(parts, rows, columns, map(tuple, wanted), strict=True):
        residues[:, places[key], column] += model.parts[part].residues[:, row, column]
    shortest = late[:, 1].min(initial=_SHORTEST_SHARE * longest_delay(model))
    feeds = np.array(
        [
            np.flatnonzero((outputs == row) & (delays <= max(delay - shortest, 0)))[-1]
            for row, delay in late
        ],
        dtype=int,
    )
    constant = np.concatenate([summed_constant(model), np.zeros((len(late), ports))])
    undelayed = Model(model.poles, residues, constant, kind="transfer")
    return Taps(undelayed, feeds, delays[ports:] - delays[feeds])


def add_lines(wiring: Wiring, taps: Taps, b: IntArray) -> IntArray:
    """Wire the lines to the outputs ``b``. Return the node of each output of ``taps.undelayed``.

    A current into a tap comes out of its line unchanged.
    """
    starts, ends = (wiring.nodes(family, len(taps.feeds)) for family in ("tap", "late"))
    nodes = np.concatenate([b, starts])
    wiring.add("T", (starts, GROUND, ends, GROUND), taps.lengths, "delay lines")
    wiring.add("G", (ends, GROUND, ends, GROUND), 1 / LINE_OHMS, "delay lines")
    wiring.add("G", (GROUND, nodes[taps.feeds], ends, GROUND), 1 / LINE_OHMS, "delay lines")
    return nodes


def shortest_line(model: LinearModel) -> float:
    """Return the delay that no time step may pass; infinity for a model without lines."""
    return float(taps_of(model).lengths.min()) if longest_delay(model) else np.inf
