"""Whether a Hermitian matrix polynomial is positive definite for every t from -1 to 1.

A polynomial is an array with the shape (intervals, coefficients, rows, columns).
"""

from functools import cache
from math import comb

import numpy as np
from numpy.polynomial.polynomial import polymul, polypow
from scipy.linalg.lapack import zpotrf

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray

# From this size one factorisation for each matrix is quicker than all eigenvalues in one call.
_LARGE_MATRIX = 5


def adjoint_product(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """Return left(t)^H right(t), for real t."""
    count, length, rows, _ = left.shape
    wide = right.swapaxes(1, 2).reshape(count, rows, -1)
    product = np.zeros((count, rows, length + right.shape[1] - 1, rows), dtype=complex)
    for k in range(length):
        product[:, :, k : k + right.shape[1]] += (left[:, k].conj().mT @ wide).reshape(
            count, rows, -1, rows
        )
    return product.swapaxes(1, 2)


def control_points(polynomial: ComplexArray) -> ComplexArray:
    """Return the Bernstein coefficients.

    The polynomial is everywhere a mean of them, so it is definite if they all are.
    """
    count, length, rows, _ = polynomial.shape
    flat = np.ascontiguousarray(polynomial, dtype=complex).reshape(count, length, -1).view(float)
    return (_bernstein(length - 1) @ flat).view(complex).reshape(count, -1, rows, rows)


def all_definite(matrices: ComplexArray) -> BoolArray:
    """Return, for each interval, whether all its matrices are positive definite."""
    finite = np.asarray(np.isfinite(matrices).all(axis=(1, 2, 3)))
    if matrices.shape[-1] >= _LARGE_MATRIX:
        # The test is the same for the transpose, which LAPACK reads without a copy.
        return finite & np.array(
            [all(zpotrf(each.T, clean=False)[1] == 0 for each in own) for own in matrices], bool
        )
    rest, definite = matrices.copy(), finite
    for _ in range(matrices.shape[-1]):
        pivots = rest[..., :1, :1].real
        definite = definite & np.all(pivots > 0, axis=(1, 2, 3))
        rest = rest[..., 1:, 1:] - rest[..., 1:, :1] * rest[..., :1, 1:] / pivots
    return definite


def definite_once_flattened(polynomial: ComplexArray, degree: int) -> BoolArray:
    """Test T^H X T instead of X, where T is the series that makes it the identity.

    Where a lossless mode turns with frequency, X has a small eigenvalue with a turning vector, and
    its control points are definite only on tiny intervals. A definite T^H X T proves X definite
    whatever T is, so T needs no accuracy of its own.
    """
    levels, vectors = np.linalg.eigh(polynomial[:, 0])
    identity = np.eye(levels.shape[1])
    # With the largest pivots first, the triangular factor has the widest circle of convergence.
    T = np.zeros_like(polynomial[:, : degree + 1])
    T[:, 0] = (vectors / np.sqrt(np.abs(levels))[:, None, :])[:, :, ::-1]
    XT = polynomial[:, : degree + 1] @ T[:, :1]
    for k in range(1, degree + 1):
        left = np.sum(T[:, :k].conj().mT @ XT[:, k:0:-1], axis=1)
        T[:, k] = -T[:, 0] @ (np.triu(left) - left * identity / 2)
        XT[:, k:] += polynomial[:, : degree + 1 - k] @ T[:, k, None]
    flat = adjoint_product(T, adjoint_product(polynomial, T))
    size = np.abs(T).sum(axis=1)
    sums = (size.mT @ np.abs(polynomial).sum(axis=1) @ size).sum(axis=2)
    flat[:, 0] -= (4 + len(identity) ** 0.5) * np.finfo(float).eps * sums[:, None] * identity
    return all_definite(control_points(flat))


@cache
def _bernstein(degree: int) -> RealArray:
    """Map the coefficients of t^k to the control points. No entry is larger than one."""
    rows = [polymul(polypow([1, 1], i), polypow([1, -1], degree - i)) for i in range(degree + 1)]
    return np.array(rows) / [comb(degree, k) for k in range(degree + 1)]
