"""Many responses as few: the poles depend only on the space that the responses span."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, stacked


def compress(responses: ComplexArray, weights: RealArray) -> tuple[ComplexArray, RealArray]:
    """Rotate the columns onto their principal directions, strongest first.

    Returns the rotated responses and the weighted norm of each. The rotation is real and
    orthogonal, so the sum of squared errors of any common-pole fit is unchanged.
    """
    X = stacked(responses * weights[:, None])
    if X.shape[1] <= X.shape[0]:
        rotation = np.linalg.eigh(X.T @ X)[1][:, ::-1]
    else:
        directions = np.linalg.eigh(X @ X.T)[1][:, ::-1]
        rotation = np.linalg.qr(X.T @ directions)[0]
    rotated = stacked(responses) @ np.ascontiguousarray(rotation)
    columns = rotated[: len(weights)] + 1j * rotated[len(weights) :]
    return columns, np.linalg.norm(columns * weights[:, None], axis=0)
