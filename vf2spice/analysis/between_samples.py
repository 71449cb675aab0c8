"""How far a quantity may depart from a straight line between two samples."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, neighbours

# A resonance whose damping is above this many steps is seen by enough samples.
_RESOLVED_STEPS = 2.0


class Probes:
    """Frequencies in the narrow resonances of a model, where the samples cannot see it.

    ``below`` is the index of the sample under each.
    """

    def __init__(self, poles: ComplexArray, sweep: RealArray) -> None:
        centres, dampings = poles.imag / (2 * np.pi), np.abs(poles.real) / (2 * np.pi)
        frequencies = np.concatenate([centres - dampings, centres, centres + dampings])
        below = np.clip(np.searchsorted(sweep, frequencies) - 1, 0, len(sweep) - 2)
        steps, dampings = np.diff(sweep)[below], np.tile(dampings, 3)
        share = (frequencies - sweep[below]) / steps
        kept = (np.tile(centres, 3) > 0) & (share > 0) & (share < 1)
        kept &= dampings < _RESOLVED_STEPS * steps
        self.frequencies, self.below = frequencies[kept], below[kept]
        self._share = share[kept, None]
        self._narrowness = np.maximum(steps[kept] / dampings[kept], 1)[:, None]

    def overshoot(self, probed: ComplexArray, sampled: ComplexArray, bends: RealArray) -> RealArray:
        """Return how far the values at the probes leave the line, beyond what the data explains.

        A true resonance bends the samples beside it. Its peak is then at most a fifth of the bend
        times its narrowness. Poles whose skirts cancel on the samples show no such bend.
        """
        below, above = self.below, self.below + 1
        line = sampled[below] + self._share * (sampled[above] - sampled[below])
        explained = np.maximum(bends[below], bends[above]) * self._narrowness
        return np.maximum(np.abs(probed - line) - explained, 0)


def bends(values: ComplexArray, sweep: RealArray) -> RealArray:
    """Return the size of each column's second difference, for even or uneven steps.

    One of them can vanish by chance, so each is the largest of three.
    """
    if len(sweep) < 3:
        return np.full(values.shape, np.inf)
    share = ((sweep[1:-1] - sweep[:-2]) / (sweep[2:] - sweep[:-2]))[:, None]
    line = values[:-2] + share * (values[2:] - values[:-2])
    sizes = neighbours(2 * np.abs(values[1:-1] - line), 3).max(axis=-1)
    return np.pad(sizes, ((1, 1), (0, 0)), mode="edge")
