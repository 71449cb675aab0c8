"""Numbers as Fortran and other countries write them, and the digits that they were given."""

import re

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.readers.text import at_line, quoted

# Fortran writes D for the exponent of a double, and drops the letter to fit a third digit.
_FORTRAN_EXPONENT = re.compile(r"(?<=[\d.])[dD](?=[+-]?\d+$)|(?<=\.\d)(\d*)(?=[+-]\d{3}$)")
_MOST_DIGITS = 14


def number_or_none(word: str) -> float | None:
    """Return the value of a word with a decimal point, or None. NaN counts as a number."""
    if "_" in word:  # Python would read 1_0 as ten.
        return None
    try:
        return float(word)
    except ValueError:
        pass
    try:
        return float(_FORTRAN_EXPONENT.sub(r"\1e", word, count=1))
    except ValueError:
        return None


def number(word: str, line: int) -> float:
    """Return the value of a word, or raise an error that names its line."""
    value = number_or_none(word)
    if value is None:
        raise at_line(line, f"{quoted(word)} is not a number" if word else "a value is missing")
    return value


def looks_numeric(word: str) -> bool:
    """Whether a word is a number under some country's use of points and commas."""
    return number_or_none(word.replace(",", "").replace(".", "") or word) is not None or (
        number_or_none(word.replace(",", ".")) is not None
    )


def last_digit(values: RealArray) -> RealArray:
    """Return the size of each value's last digit, as a column of them must have been printed.

    The column has either a fixed count of significant digits or a fixed count of decimals.
    """
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    if len(sizes) == 0:
        return np.zeros_like(values)
    with np.errstate(all="ignore"):
        decades = 10 ** np.floor(np.log10(np.abs(values)) + 1e-12)
        own = 10 ** np.floor(np.log10(sizes) + 1e-12)
        for digits in range(_MOST_DIGITS):
            if _are_whole(sizes / own * 10.0**digits):
                break
        step = own.max()
        while step > own.min() / 10**digits and not _are_whole(sizes / step):
            step /= 10
    return np.maximum(decades / 10**digits, step)


def _are_whole(values: RealArray) -> bool:
    return bool(np.all(np.abs(values - np.round(values)) <= 1e-14 * values))
