"""Array types, and the operations on them that every stage needs."""

from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, DTypeLike, NDArray

from vf2spice.core.errors import InputError

# The names say what is meant; NumPy's own inference is too coarse to hold code to a dtype.
RealArray: TypeAlias = NDArray[Any]
ComplexArray: TypeAlias = NDArray[Any]
IntArray: TypeAlias = NDArray[Any]
BoolArray: TypeAlias = NDArray[Any]


def frozen(values: ArrayLike, dtype: DTypeLike, name: str) -> NDArray[Any]:
    """Return a read-only copy, refusing anything that is not a finite number of this type."""
    try:
        given = np.asarray(values)
        if np.iscomplexobj(given) and not np.issubdtype(dtype, np.complexfloating):
            if np.any(given.imag):
                raise ValueError("they are complex")
            given = given.real
        array = np.array(given, dtype=dtype, order="C")
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} cannot be read as numbers of the right kind: {error}") from error
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but hold NaN or infinity")
    array.setflags(write=False)
    return array


def stacked(values: ComplexArray) -> RealArray:
    """Put the real parts above the imaginary parts: complex equations for real unknowns."""
    return np.concatenate([values.real, values.imag])


def finite(values: ComplexArray) -> ComplexArray:
    """Return `numpy.nan_to_num` of the values, which is slow even where it changes nothing."""
    return values if np.isfinite(values).all() else np.nan_to_num(values)


def inverses(matrices: ComplexArray) -> ComplexArray:
    """Invert each matrix or, if rounding has made any singular, take the pseudo-inverses."""
    if matrices.shape[1:] == (2, 2):  # LAPACK takes ten times as long over each of these.
        a, b, c, d = matrices.reshape(-1, 4).T
        if (determinants := a * d - b * c).all():
            return (np.array([d, -b, -c, a]) / determinants).T.reshape(-1, 2, 2)
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices, rtol=0)


def spread(count: int, most: int) -> IntArray:
    """Return up to ``most`` evenly spaced indices below ``count``, both ends among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def blocks(count: int, length: int) -> Iterator[slice]:
    """Yield slices that cover ``count`` rows, so many at a time, and one at the least."""
    length = max(length, 1)
    for start in range(0, count, length):
        yield slice(start, min(start + length, count))


def neighbours(values: NDArray[Any], length: int) -> NDArray[Any]:
    """Return each row with those around it along a new last axis, mirrored at the ends.

    SciPy's filters would do, but they take longer to load than a small fit takes.
    """
    return sliding_window_view(mirrored(values, length // 2, (length - 1) // 2), length, axis=0)


def mirrored(values: NDArray[Any], before: int, after: int) -> NDArray[Any]:
    """Return the rows, with so many more at each end that mirror those inside."""
    last = len(values) - 1
    return values[last - np.abs(np.arange(-before, last + 1 + after) % max(2 * last, 1) - last)]
