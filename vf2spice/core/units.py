"""Quantities written as an engineer says them."""

import math

_PREFIXES = ("a", "f", "p", "n", "u", "m", "", "k", "M", "G", "T", "P")
_UNITY = _PREFIXES.index("")


def engineering(value: float, unit: str) -> str:
    """Write a value with four digits and an SI prefix, such as ``2.4 GHz``."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}"
    rounded = float(f"{value:.4g}")
    step = math.floor(math.log10(abs(rounded)) / 3)
    step = min(max(step, -_UNITY), len(_PREFIXES) - _UNITY - 1)
    return f"{rounded / 1000.0**step:.4g} {_PREFIXES[_UNITY + step]}{unit}"


def hertz(frequency: float) -> str:
    """Write a frequency, calling its two ends DC and infinity."""
    if frequency == 0:
        return "DC"
    return "infinity" if math.isinf(frequency) else engineering(frequency, "Hz")
