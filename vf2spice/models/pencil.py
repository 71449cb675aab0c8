"""The natural frequencies of a circuit's equations (G + s C) x = 0, over any number of decades."""

from typing import Any

import numpy as np

from vf2spice.core.arrays import ComplexArray

# One shift resolves the poles within this factor of it to about ten digits.
_REACH = 1e3


def pencil_poles(G: Any, C: Any, low: float, high: float) -> ComplexArray:
    """Return the poles between these sizes in rad/s. G and C may be sparse.

    Raises:
        RuntimeError: The equations are singular.
    """
    import scipy.sparse.linalg  # Slow to load, and only a circuit's poles need it.

    G, C = scipy.sparse.csc_array(G), scipy.sparse.csc_array(C)
    states = np.flatnonzero(abs(C).sum(axis=0))
    found = [np.empty(0, dtype=complex)]
    for shift in low * _REACH ** np.arange(1, np.log(high / low) / np.log(_REACH) + 1, 2):
        solved = scipy.sparse.linalg.splu(G + shift * C).solve(C[:, states].toarray())
        inverses = np.linalg.eigvals(solved[states]).astype(complex)
        poles = shift - 1 / inverses[np.abs(inverses) * shift > 0.5 / _REACH]
        found.append(poles[(np.abs(poles) > shift / _REACH) & (np.abs(poles) <= shift * _REACH)])
    return np.concatenate(found)
