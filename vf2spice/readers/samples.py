"""Putting the rows of a file in order, without dropping any that says something new."""

from typing import Literal

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.units import engineering

_UNITS = {"frequency": "Hz", "time": "s"}
_AGREEMENT = 1e-9


def in_order(
    axis: RealArray,
    values: ComplexArray,
    quantity: Literal["frequency", "time"],
    lines: IntArray | None,
    warnings: list[str],
) -> tuple[RealArray, ComplexArray]:
    """Return the samples sorted and without repeats, and add a warning for each mend.

    Values that are not finite, negative frequencies and repeats that disagree are refused.
    ``lines`` holds each sample's line in its file, counted from zero, if it came from text.
    """

    def place(sample: int) -> str:
        return f"sample {sample + 1}" if lines is None else f"line {lines[sample] + 1}"

    if len(axis) == 0:
        raise InputError("there is no data")
    rows = values.reshape(len(axis), -1)
    finite = np.isfinite(axis) & np.isfinite(rows).all(axis=1)
    if not finite.all():
        raise InputError(f"{place(int(finite.argmin()))}: a value is NaN or infinite")
    if quantity == "frequency" and axis.min() < 0:
        raise InputError(f"{place(int(axis.argmin()))}: the frequency is negative")
    if np.all(axis[1:] > axis[:-1]):
        return axis, values

    order = np.argsort(axis, kind="stable")
    repeated = axis[order[1:]] == axis[order[:-1]]
    earlier, later = order[:-1][repeated], order[1:][repeated]
    with np.errstate(over="ignore"):
        differs = np.abs(rows[earlier] - rows[later]) > _AGREEMENT * np.abs(rows[earlier])
    if differs.any():
        clash = differs.any(axis=1).argmax()
        raise InputError(
            f"{place(later[clash])}: the {quantity} "
            f"{engineering(axis[later[clash]], _UNITS[quantity])} repeats {place(earlier[clash])} "
            "with other values; keep one of the two"
        )
    if len(later):
        warnings.append(
            f"dropped {len(later)} repeated {quantity} {'row' if len(later) == 1 else 'rows'} "
            f"with equal values, the first at {place(later.min())}"
        )
    kept = order[np.concatenate([[True], ~repeated])]
    if np.any(np.diff(kept) < 0):
        given = np.sort(kept)
        first = given[1:][axis[given[1:]] < axis[given[:-1]]][0]
        warnings.append(f"sorted the rows by {quantity}: {place(first)} was out of order")
    return axis[kept], values[kept]
