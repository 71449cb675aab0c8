"""The option line, whose words may come in any order and any case."""

import re
from dataclasses import dataclass

from vf2spice.core.parameters import DEFAULT_REFERENCE
from vf2spice.readers.numerals import number_or_none
from vf2spice.readers.text import at_line, quoted

_CHOICES = {
    "unit": ("hz", "khz", "mhz", "ghz", "thz"),
    "parameter": ("s", "y", "z", "g", "h"),
    "form": ("ma", "db", "ri"),
}
# Far beyond any real reference, and small enough that products of two stay finite.
_LARGEST_OHMS = 1e30
_WORDS = re.compile(r"[+-]?[.,]?\d[^\s;=]*|[a-z]+|[^\s;,=(]")


@dataclass(frozen=True)
class OptionLine:
    """What an option line says. The defaults are the specification's."""

    unit: str = "ghz"
    parameter: str = "s"
    form: str = "ma"
    resistances: tuple[float, ...] = (DEFAULT_REFERENCE,)
    # scikit-rf writes an R without a value when comments give the port impedances.
    bare_r: bool = False


def parse_options(text: str, line: int) -> OptionLine:
    """Read a line that starts with ``#``."""
    chosen: dict[str, str] = {}
    values: list[str] | None = None
    for word in _WORDS.findall(text.strip().removeprefix("#").lower()):
        role = next((role for role, words in _CHOICES.items() if word in words), None)
        if role is not None:
            if chosen.setdefault(role, word) != word:
                raise at_line(line, f"the option line says both {chosen[role]!r} and {word!r}")
        elif word == "r" and values is None:
            values = []
        elif values is not None and not word.isalpha():
            values.append(word)
        elif word not in ("ohm", "ohms") or not values:
            raise at_line(
                line,
                f"{quoted(word)} is not an option: expected a unit (Hz, kHz, MHz, GHz, THz), a "
                "parameter (S, Y, Z, G, H), a format (MA, DB, RI) or R and a resistance",
            )
    ohms = resistances(values, line) if values else OptionLine.resistances
    return OptionLine(**chosen, resistances=ohms, bare_r=values == [])


def resistances(words: list[str], line: int) -> tuple[float, ...]:
    """Read reference resistances, which may have decimal commas."""
    if not words:
        raise at_line(line, "the reference resistance is missing")
    ohms = []
    for word in words:
        spelled = word.rstrip(",").replace(",", ".")
        # scikit-rf has written its real references as (50+0j).
        value = number_or_none(re.sub(r"[+-]0\.?0*j\)?$", "", spelled))
        if value is None or not 1 / _LARGEST_OHMS <= value <= _LARGEST_OHMS:
            raise at_line(line, f"a reference must be a positive resistance, not {quoted(word)}")
        ohms.append(value)
    return tuple(ohms)
