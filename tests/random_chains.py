"""Random two-ports with a known response at every frequency: chains of real kinds of sections."""

from functools import reduce

import numpy as np
import skrf
from parts import two_port


class Chain:
    """Each section is a function from s to the four entries of its chain matrix."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.start = 10 ** self.rng.uniform(3, 7)
        self.sweep = np.geomspace(self.start, 1e3 * self.start, 161)
        kinds = [self._coil, self._block, self._shunt, self._line, self._coupled_coils]
        chosen = self.rng.choice(len(kinds), self.rng.integers(1, 4), replace=False)
        self.names = [kinds[each].__name__.strip("_") for each in chosen]
        self.sections = [kinds[each]() for each in chosen]

    def sample(self, frequencies):
        frequencies = np.asarray(frequencies, float)
        s = 2j * np.pi * frequencies
        networks = [two_port(frequencies, *section(s)).to_network() for section in self.sections]
        return reduce(skrf.network.cascade, networks).s

    def at_dc(self):
        return self.sample([1e-9 * self.start])[0].real

    def _between(self, low, high):
        return np.exp(self.rng.uniform(np.log(low), np.log(high)))

    def _corner(self, low=10, high=300):
        return 2 * np.pi * self.start * self._between(low, high)

    def _wire(self):
        """A resistance with skin effect, which sets in inside the band."""
        ohms, corner = self._between(0.5, 8), self._corner(3, 100)
        return lambda s: ohms * np.sqrt(1 + s / corner)

    def _coil(self):
        wire, henries = self._wire(), 50 / self._corner()
        return lambda s: (1, wire(s) + s * henries, 0, 1)

    def _block(self):
        ohms, farads = self._between(0.5, 8), 1 / (50 * self._corner(1, 30))
        return lambda s: (1, ohms + 1 / (s * farads), 0, 1)

    def _shunt(self):
        ohms, farads = self._between(0.5, 20), 1 / (50 * self._corner())
        leak = 1 / self._between(100, 2000) if self.rng.random() < 0.5 else 0
        return lambda s: (1, 0, leak + 1 / (ohms + 1 / (s * farads)), 1)

    def _line(self):
        wire, ohms = self._wire(), self._between(35, 75)
        delay = self._between(0.2, 1.5) / self.sweep[-1]

        def section(s):
            series, shunt = wire(s) + s * delay * ohms, s * delay / ohms
            turn, impedance = np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt)
            return (
                np.cosh(turn),
                impedance * np.sinh(turn),
                np.sinh(turn) / impedance,
                np.cosh(turn),
            )

        return section

    def _coupled_coils(self):
        first, second = self._wire(), self._wire()
        henries, ratio = 50 / self._corner(3, 30), self._between(0.5, 2)
        mutual = self.rng.choice([-1, 1]) * self.rng.uniform(0.7, 0.99) * ratio * henries

        def section(s):
            z11, z22, z21 = first(s) + s * henries, second(s) + s * henries * ratio**2, s * mutual
            return z11 / z21, z11 * z22 / z21 - z21, 1 / z21, z22 / z21

        return section
