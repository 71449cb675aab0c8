"""A state space as a NumPy or MATLAB file."""

from typing import BinaryIO

import numpy as np

from vf2spice.models.statespace import StateSpace
from vf2spice.version import VERSION

_MAT_TEXT_BYTES = 116


def write_matrices(stream: BinaryIO, system: StateSpace, *, matlab: bool) -> None:
    """Write real A, B, C, D and E, compressed. The same matrices give the same bytes."""
    matrices = vars(system)
    if not matlab:
        np.savez_compressed(stream, **matrices)
        return
    from scipy.io import savemat  # Slow to load, and only this format needs it.

    savemat(stream, matrices, do_compression=True)
    # SciPy puts the time of day into the text that opens the file.
    stream.seek(0)
    stream.write(
        f"MATLAB 5.0 MAT-file, written by vf2spice {VERSION}".encode().ljust(_MAT_TEXT_BYTES)
    )
