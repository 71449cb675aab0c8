"""Units and their prefixes, however a heading spells them."""

import math
import re
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace

_SYMBOLS = {
    **{"": 1.0, "f": 1e-15, "p": 1e-12, "n": 1e-9, "u": 1e-6, "\u03bc": 1e-6, "m": 1e-3},
    **{"k": 1e3, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12, "P": 1e-12, "N": 1e-9, "U": 1e-6},
}
_WORDS = {
    **{"femto": 1e-15, "pico": 1e-12, "nano": 1e-9, "micro": 1e-6, "mikro": 1e-6, "milli": 1e-3},
    **{"kilo": 1e3, "kil": 1e3, "mega": 1e6, "meg": 1e6, "giga": 1e9, "tera": 1e12},
}
# Each spelling, the unit that it is counted in, and how many of those it is. The first fit wins.
_SPELLINGS = (
    (r"(?:ohms?|\u03c9) ?\^?\(?-1\)?|1/(?:ohms?|\u03c9)|siemens|sie|mhos?|\u2127|(?-i:S)", "S", 1),
    (r"ohms?|\u03c9|\\?omega", "ohm", 1),
    (r"h|henry|henr(?:ie|y)s", "H", 1),
    (r"f|farads?", "F", 1),
    (r"v|volts?|v ?(?:rms|pp|pk)", "V", 1),
    (r"a|amps?|amperes?|a ?(?:rms|pp|pk)", "A", 1),
    (r"rad(?:ians?)? ?/ ?s(?:ec)?|rad[ _](?:per[ _])?s(?:ec)?", "Hz", 1 / (2 * math.pi)),
    (r"hz|hertz", "Hz", 1),
    (r"s|secs?|seconds?", "s", 1),
    (r"mins?|minutes?", "s", 60),
    (r"deg\.?|degs|degrees?|grad(?:i|os)?|\u00b0|\u00ba", "deg", 1),
    (r"rads?|radians?", "deg", 180 / math.pi),
    (r"rho|\u03c1", "rho", 1),
    (r"v/v|a/a", "1", 1),
)
_PATTERNS = [
    (re.compile(rf"(.*?)[ _-]?(?:{spelling})", re.IGNORECASE), base, size)
    for spelling, base, size in _SPELLINGS
]
_RATIOS = {
    **dict.fromkeys(("-", "1", "u", "x", "lin", "linear", "ratio", "none", "unitless"), 1.0),
    **{"%": 0.01, "percent": 0.01, "ppm": 1e-6},
}
_DECIBELS = re.compile(r"(?:decibels?|db)[ _-]?(?:re\.? ?1? ?)?\(?(.*?)\)?", re.IGNORECASE)
# What a code page leaves of a character that it lacks.
LOST = "?\ufffd"


@dataclass(frozen=True)
class Unit:
    """``factor`` times a base unit. The base is "1" for a pure number.

    With ``decibels`` a value is 20 log10 of so many units. ``guessed`` says that a lost
    character was filled in.
    """

    base: str
    factor: float = 1.0
    decibels: bool = False
    guessed: bool = False


def normalised(text: str) -> str:
    """Give look-alike signs one spelling, and repair UTF-8 that was read as Windows-1252."""
    if text.isascii():
        return text
    with suppress(UnicodeError):
        text = text.encode("cp1252").decode("utf-8")
    return unicodedata.normalize("NFKC", text.replace("\u00ba", "\u00b0")).replace("\u2212", "-")


def parse_unit(text: str, expected: str | None = None) -> Unit | None:
    """Return the unit that the whole text spells, or None.

    ``expected`` is the base that the quantity calls for. It tells seconds from siemens, and lets
    a lost character be filled in where only one is possible.
    """
    text = normalised(text).strip()
    if text.lower() in _RATIOS:
        return Unit("1", _RATIOS[text.lower()])
    if text.lower() == "dbm":
        return Unit("W", 1e-3, decibels=True)
    if level := _DECIBELS.fullmatch(text):
        reference = parse_unit(level[1], expected) if level[1] else Unit("1")
        return reference and replace(reference, decibels=True)
    if expected == "ohm" and text[-1:] in tuple(LOST) and text[:-1] in _SYMBOLS:
        return Unit("ohm", _SYMBOLS[text[:-1]], guessed=True)
    if expected and text[:1] in tuple(LOST) and text[1:].isalpha():
        micro = parse_unit("u" + text[1:], expected)
        return micro and replace(micro, guessed=True)
    if expected in ("s", "S") and re.fullmatch(r".?[sS]", text):
        text = text[:-1].replace("M", "m" if expected == "s" else "M") + expected
    for pattern, base, size in _PATTERNS:
        if (match := pattern.fullmatch(text)) and (factor := _prefix(match[1], text, base)):
            return Unit(base, factor * size)
    return None


def is_prefix(word: str) -> bool:
    """Whether a word by itself reads as a prefix that has lost its unit."""
    return word.lower() in (*_WORDS, "m", "k", "u", "\u03bc")


def _prefix(prefix: str, text: str, base: str) -> float | None:
    if base == "Hz" and len(prefix) == 1 and text != "mHz":
        return {"k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}.get(prefix.lower())
    # In MOHM or MH the capitals hide whether milli or mega is meant.
    if prefix == "M" and text.isupper() and text.isascii() and base not in ("V", "A"):
        return None
    if base in ("deg", "rho", "1") and prefix.lower() not in ("", "m", "milli"):
        return None
    return _SYMBOLS.get(prefix) or _WORDS.get(prefix.lower())
