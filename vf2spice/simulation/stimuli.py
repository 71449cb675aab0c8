"""Input waveforms, each as a function of time and as the ngspice source that makes it.

The built-in ones are smooth. At a corner the error of a trapezoidal step is of first order, and
the response of a capacitor-like model jumps; neither says anything about the netlist.
"""

import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.simulation.bench import number

LEAD = 2
"""Time scales of quiet before anything happens; a stimulus starts within 1e-10 of zero."""
_EDGE_SHARPNESS = 6
EDGE_RISE = 2 * math.atanh(0.8) / _EDGE_SHARPNESS
"""The share of a time scale in which an edge rises from 10 to 90 %."""
_PRBS_TAPS = {5: 3, 7: 6}


@dataclass(frozen=True, eq=False)
class Edges:
    """Jumps of these heights at these times, each the shape of tanh."""

    times: RealArray
    heights: RealArray
    scale: float

    def __call__(self, time: RealArray) -> RealArray:
        shapes = np.tanh((time[..., None] - self.times) * (_EDGE_SHARPNESS / self.scale))
        return (1 + shapes) @ self.heights / 2

    def source(self, node: str) -> str:
        """Return the element that holds a node at this waveform."""
        rate = number(_EDGE_SHARPNESS / self.scale)
        terms = (
            f"({number(height / 2)})*(1+tanh((time-{number(at)})*{rate}))"
            for at, height in zip(self.times, self.heights, strict=True)
        )
        return f"B{node} {node} 0 V=" + "+\n+ ".join(terms)


@dataclass(frozen=True)
class Pulse:
    """A Gaussian pulse, on a carrier if its frequency in Hz is not zero."""

    height: float
    width: float
    carrier: float = 0.0

    @property
    def centre(self) -> float:
        """The time of the peak."""
        return 5 * self.width

    def __call__(self, time: RealArray) -> RealArray:
        since = time - self.centre
        envelope = self.height * np.exp(-((since / self.width) ** 2))
        return envelope * np.cos(2 * np.pi * self.carrier * since)

    def source(self, node: str) -> str:
        """Return the element that holds a node at this waveform."""
        since = f"(time-{number(self.centre)})"
        x = f"({since}*{number(1 / self.width)})"
        carrier = f"cos({since}*{number(2 * np.pi * self.carrier)})"
        return f"B{node} {node} 0 V=({number(self.height)})*exp(-{x}*{x})*{carrier}"


@dataclass(frozen=True, eq=False)
class Samples:
    """Straight lines between samples, the first at time zero."""

    times: RealArray
    levels: RealArray

    def __call__(self, time: RealArray) -> RealArray:
        return np.interp(time, self.times, self.levels)

    def source(self, node: str) -> str:
        """Return the element that holds a node at this waveform."""
        pairs = zip(self.times, self.levels, strict=True)
        points = "".join(f"\n+ {number(at)} {number(level)}" for at, level in pairs)
        return f"V{node} {node} 0 dc {number(self.levels[0])} pwl({points})"


Stimulus: TypeAlias = Edges | Pulse | Samples


def step(scale: float, height: float = 1.0) -> Edges:
    """Return one edge."""
    return Edges(np.array([LEAD * scale]), np.array([height]), scale)


def prbs(scale: float, register: int, shift: int = 0, height: float = 1.0) -> Edges:
    """Return one period of a maximal-length sequence, at one bit a time scale."""
    bits = [1] * register
    while len(bits) < 2**register - 1:
        bits.append(bits[-register] ^ bits[-_PRBS_TAPS[register]])
    jumps = np.diff(np.roll(bits, shift), prepend=0)
    at = np.flatnonzero(jumps)
    return Edges((LEAD + at) * scale, height * jumps[at], scale)


def sources(stimuli: dict[int, Stimulus], inputs: int) -> list[str]:
    """Return a source for each input node; ``stimuli`` counts the inputs from 0."""
    return [
        stimuli[k].source(f"u{k + 1}") if k in stimuli else f"Vu{k + 1} u{k + 1} 0 0"
        for k in range(inputs)
    ]
