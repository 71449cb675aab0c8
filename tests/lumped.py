"""Lumped parts as SPICE text, with their S parameters by nodal analysis.

Nodes 1 to ``ports`` are the pins. The same text runs in ngspice as the original of a model.
"""

from dataclasses import dataclass

import numpy as np
from parts import with_noise

from vf2spice import FrequencyData


@dataclass(frozen=True)
class Lumped:
    ports: int
    elements: str

    def rows(self):
        return [line.split() for line in self.elements.split(";")]

    def subcircuit(self, name="part"):
        pins = " ".join(map(str, range(1, self.ports + 1)))
        return "\n".join([f".subckt {name} {pins}", *map(" ".join, self.rows()), ".ends\n"])

    def sample(self, frequencies):
        """Modified nodal analysis, with each coil's current as an unknown so that DC works too."""
        wired = [row for row in self.rows() if row[0][0] != "K"]
        nodes = max(int(node) for row in wired for node in row[1:3])
        coils = {row[0]: nodes + k for k, row in enumerate((r for r in wired if r[0][0] == "L"), 1)}
        G, C = np.zeros((2, nodes + len(coils) + 1, nodes + len(coils) + 1))
        for name, first, second, value in wired:
            across = np.eye(len(G))[int(first)] - np.eye(len(G))[int(second)]
            if name[0] == "L":
                G[coils[name]] += across
                G[:, coils[name]] += across
                C[coils[name], coils[name]] = -float(value)
            elif name[0] == "C":
                C += float(value) * np.outer(across, across)
            else:
                G += np.outer(across, across) / float(value)
        for _, first, second, coupling in (row for row in self.rows() if row[0][0] == "K"):
            i, j = coils[first], coils[second]
            C[i, j] = C[j, i] = -float(coupling) * np.sqrt(C[i, i] * C[j, j])
        pins = slice(1, self.ports + 1)
        G[pins, pins] += np.eye(self.ports) / 50
        matrices = (G + 2j * np.pi * np.asarray(frequencies)[:, None, None] * C)[:, 1:, 1:]
        volts = np.linalg.inv(matrices)[:, : self.ports, : self.ports]
        return FrequencyData(frequencies, volts / 25 - np.eye(self.ports))


def as_saved(data, way, seed=0):
    """The data as a vendor rounds it, or as an analyser measures it."""
    if way == "noisy":
        return with_noise(data, 2e-4, seed)
    size, degrees = np.abs(data.values), np.angle(data.values, deg=True)
    if way == "six digits":
        size, degrees = size.round(6), degrees.round(6)
    else:
        size, degrees = 10 ** (np.round(20 * np.log10(size), 3) / 20), degrees.round(3)
    return FrequencyData(data.frequencies, size * np.exp(1j * np.radians(degrees)))


WAYS = ["six digits", "decibels", "noisy"]
BLOCK = Lumped(2, "C1 1 3 100e-9; R1 3 4 0.02; L1 4 2 0.4e-9")
BYPASS = Lumped(2, "R1 1 2 2e-3; C1 2 3 22e-6; R2 3 4 4e-3; L1 4 0 0.6e-9")
TRANSFORMER = Lumped(
    4,
    "R1 1 5 0.6; L1 5 2 30e-6; R2 3 6 1.5; L2 6 4 90e-6; K1 L1 L2 0.996; R3 1 2 6e3;"
    "C1 1 3 4e-12; C2 2 4 4e-12",
)
