"""Many responses as few: the poles depend only on the space that the responses span."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray, stacked


def compress(
    responses: ComplexArray, weights: RealArray
) -> tuple[ComplexArray, RealArray, RealArray]:
    """Rotate the columns onto their principal directions, strongest first.

    Returns the rotated responses, the weighted norm of each, and the rotation. That is real and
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
    return columns, np.linalg.norm(columns * weights[:, None], axis=0), rotation


def grouped(weights: RealArray, most: int | None) -> list[tuple[IntArray, RealArray, RealArray]]:
    """Sort the columns of the weights into groups, each one shape times one scale for each column.

    Returns each group's columns, its shape and its scales. With no limit, every column is a group.
    """
    if most is None or weights.shape[1] <= most:
        return [(np.array([k]), column, np.ones(1)) for k, column in enumerate(weights.T)]
    logs = np.log(weights + 1e-12 * weights.max())
    scales = np.exp(logs.mean(axis=0))
    logs -= np.log(scales)
    # Each next centre is the shape that is furthest from all before it.
    distances = [np.sum(logs**2, axis=0)]
    for _ in range(most - 1):
        centre = logs[:, [np.argmax(np.min(distances, axis=0))]]
        distances.append(np.sum((logs - centre) ** 2, axis=0))
    nearest = np.argmin(distances, axis=0)
    members = [np.flatnonzero(nearest == group) for group in np.unique(nearest)]
    return [(each, np.exp(logs[:, each].mean(axis=1)), scales[each]) for each in members]
