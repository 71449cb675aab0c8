"""The words that headings use for the parts of a response."""

import re
from typing import Literal, TypeAlias

from vf2spice.readers.tables.unit_names import parse_unit

Part: TypeAlias = Literal[
    "real", "imag", "magnitude", "phase", "inductance", "capacitance", "dissipation", "quality"
]
Family: TypeAlias = Literal["s", "y", "z"]
Form: TypeAlias = Literal["series", "parallel"]

_PART_WORDS: dict[Part, str] = {
    "real": "re real realteil reell",
    "imag": "im img imag imaginary imagin\u00e4r imagin\u00e4rteil imaginaire",
    "magnitude": "mag magn magnitude abs absolut absolute amp ampl amplitude betrag mod modulus "
    "module linmag magnitud modulo m\u00f3dulo amplitud",
    "phase": "phase ph phs pha phz ang cang angle arg argument theta th phi winkel phasenwinkel "
    "fase \u03b8 \u03c6",
}
PARTS = {word: part for part, words in _PART_WORDS.items() for word in words.split()}
FAMILIES: dict[str, Family] = {
    **dict.fromkeys(("z", "zin", "zs", "imp", "impedance", "impedanz", "imp\u00e9dance"), "z"),
    **dict.fromkeys(("y", "yin", "admittance", "admittanz"), "y"),
    **dict.fromkeys(("reflection", "gamma", "\u03b3", "return"), "s"),
}
# What an impedance analyser calls each quantity: its part, its family and its circuit.
QUANTITIES: dict[str, tuple[Part, Family, Form | None]] = {
    **dict.fromkeys(("r", "resistance"), ("real", "z", None)),
    **dict.fromkeys(("rs", "esr", "rac", "acr"), ("real", "z", "series")),
    **dict.fromkeys(("x", "reactance"), ("imag", "z", None)),
    **dict.fromkeys(("g", "gp", "conductance"), ("real", "y", None)),
    **dict.fromkeys(("b", "bp", "susceptance"), ("imag", "y", None)),
    **dict.fromkeys(("l", "inductance"), ("inductance", "z", None)),
    **dict.fromkeys(("c", "cap", "capacitance"), ("capacitance", "z", None)),
    **dict.fromkeys(("ls", "esl"), ("inductance", "z", "series")),
    **dict.fromkeys(("d", "df", "dissipation"), ("dissipation", "z", None)),
    **dict.fromkeys(("q", "quality"), ("quality", "z", None)),
    "xs": ("imag", "z", "series"),
    "cs": ("capacitance", "z", "series"),
    "rp": ("real", "z", "parallel"),
    "xp": ("imag", "z", "parallel"),
    "lp": ("inductance", "z", "parallel"),
    "cp": ("capacitance", "z", "parallel"),
}
FORMS: dict[str, Form] = {
    **dict.fromkeys(("s", "ser", "series", "serial"), "series"),
    **dict.fromkeys(("p", "par", "parallel"), "parallel"),
}
LOSSES = {"loss", "attenuation", "atten", "att", "isolation", "rejection", "il", "d\u00e4mpfung"}
NEGATIONS = {"minus", "neg", "negative", "lag"}
FILLERS = {
    *("data", "trace", "trc", "part", "of", "the", "in", "value", "measured", "meas", "shift"),
    *("factor", "coefficient", "equivalent", "unwrapped", "wrapped", "lin", "linear", "complex"),
}
# A column with one of these words is about the measurement, and no part of the response.
SETTINGS = {
    *("dc", "z0", "zo", "zref", "bias", "range", "limit", "margin", "delay", "delta", "\u03b4"),
    *("error", "err", "std", "stdev", "uncertainty", "tolerance", "time", "temp", "temperature"),
}
_KNOWN = {*PARTS, *FAMILIES, *QUANTITIES, *FORMS, *LOSSES, *NEGATIONS, *FILLERS, "gain"}
_JOINABLE = {*PARTS, *FAMILIES, *QUANTITIES, *LOSSES, "gain", "minus", "neg", "insertion"}
_PHRASES = [
    (re.compile(pattern, re.IGNORECASE), meaning)
    for pattern, meaning in (
        (r"(?<![a-z])([zy]) ?(?:''|\"|\u2032\u2032|\u2019\u2019)(?: ?\(b\))?", r" \1 imag "),
        (r"(?<![a-z])([zy]) ?['\u2032\u2019](?: ?\(a\))?", r" \1 real "),
        (r"\|([^|]*)\|", r" abs \1 "),
        (r"\u2220", " phase "),
        (r"log[ _]?mag(?:nitude)?|20 ?\*? ?log(?:10)?", " mag dB "),
        (r"tan[ _(]*(?:delta|d|\u03b4)\b\)?|loss[ _](?:tangent|factor)", " dissipation "),
        (r"(?<!return )(?<!insertion )loss[ _]angle", " delta "),
        (r"\u03b8d\b", " phase deg "),
        (r"\u03b8r\b", " phase rad "),
        (r"(?<![a-z])rl(?=[ _(\[]*db)", " return loss "),
        (r"(?<![a-z])(?:ref(?:erence)?|port)[ _](?:impedance|resistance)", " z0 "),
    )
]


def with_plain_phrases(text: str) -> str:
    """Respell signs and phrases, such as ``|Z|``, ``Z''`` and ``tan delta``, as single words."""
    for pattern, meaning in _PHRASES:
        text = pattern.sub(meaning, text)
    return text


def split_words(text: str) -> list[str]:
    """Split at punctuation, and part names that are run together, such as ``Zreal``."""
    words = re.findall(r"(?:[^\W_]|[?\ufffd])+|[%\u00b0]", text)
    return [piece for word in words for piece in _pieces(word, 3) or [word]]


def is_known(word: str) -> bool:
    """Whether a word is one of this vocabulary."""
    return word.lower() in _KNOWN


def _pieces(word: str, most: int) -> list[str] | None:
    if is_known(word) or word.lower() in SETTINGS or (len(word) > 1 and parse_unit(word)):
        return None if most < 3 and len(word) == 1 and word.lower() not in "zy" else [word]
    for cut in range(len(word) - 1, 0, -1) if most > 1 else ():
        head = word[:cut].lower()
        if (head in _JOINABLE or head == "db") and (rest := _pieces(word[cut:], most - 1)):
            # One letter starts a word by chance, unless it is Z or Y, or its unit follows.
            unit = parse_unit(rest[0])
            if len(head) > 1 or head in FAMILIES or (unit and unit.base in ("ohm", "S", "H", "F")):
                return [word[:cut], *rest]
    return None
