"""Fewer points that draw the same curve."""

import numpy as np

from vf2spice.core.arrays import IntArray, RealArray

_COLUMNS = 400


def outline(position: RealArray, *signals: RealArray) -> IntArray:
    """Return the ends, and each signal's lowest and highest sample in every column of a plot.

    ``position`` rises along the axis as it is drawn. No peak or notch is lost, however narrow
    (Jugel et al. 2014, the M4 aggregation, less its first and last sample of each column).
    """
    count = len(position)
    if count <= 2 * _COLUMNS:
        return np.arange(count)
    columns = ((position - position[0]) / np.ptp(position) * _COLUMNS).astype(int)
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    kept = [np.array([0, count - 1])]
    for signal in signals:
        for signed in (signal, -signal):  # NaN sorts last, so it is kept only where it is alone.
            kept.append(np.lexsort((signed, columns))[starts])
    return np.unique(np.concatenate(kept))
