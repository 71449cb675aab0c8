"""Where an axis has its ticks, and what they say."""

import math
from collections.abc import Sequence

from matplotlib import ticker

from vf2spice.core.units import engineering

_MOST_TICKS = 8


class DecadeLocator(ticker.Locator):
    """A few ticks on a logarithmic axis or, given its linear range, on one that passes zero."""

    def __init__(self, linear_within: float) -> None:
        self._within = linear_within

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if self._within:
            return super().nonsingular(v0, v1)
        return (v0, v1) if 0 < min(v0, v1) < max(v0, v1) else (v1 / 10, v1 * 10)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        first = round(math.log10(self._within)) if self._within else math.floor(math.log10(low))
        powers = range(first, math.floor(math.log10(max(high, -low))) + 1)
        signs = (-1, 0, 1) if self._within else (1,)
        spacings = [(1, (1, 2, 5))] * (not self._within)
        for stride, digits in (*spacings, *((n, (1,)) for n in (1, 2, 3, 6, 12, 30, 90))):
            every = {
                sign * digit * 10.0**power
                for sign in signs
                for digit in digits
                for power in powers
                # Next to zero there is room for a label only if the ticks are a decade apart.
                if power % stride == 0 and not (self._within and power - first < stride // 2)
            }
            ticks = sorted(tick for tick in every if low <= tick <= high)
            if len(ticks) <= _MOST_TICKS:
                break
        if len(ticks) < 2:
            return list(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        return ticks


def log_label(value: float, *, prefixed: bool) -> str:
    """Write a tick as 10M if its axis has a unit, and otherwise as 100 or 1e-4."""
    if prefixed and (value == 0 or 1e-18 <= abs(value) < 1e18):
        return engineering(value, "").replace(" ", "").replace("u", "µ")
    if 0.01 <= abs(value) < 1e4 or value == 0:
        return f"{value:g}"
    digits, power = f"{value:e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def linear_unit(largest: float, unit: str) -> tuple[float, str]:
    """Return what to divide a linear axis by, and the unit that it then has, such as GHz."""
    if not unit:
        return 1.0, ""
    number, prefixed = engineering(10.0 ** math.floor(math.log10(largest / 2)), unit).split()
    return 10.0 ** math.floor(math.log10(largest / 2)) / float(number), prefixed.replace("u", "µ")
