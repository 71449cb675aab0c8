"""A heading as a quantity, a unit and a sign."""

import re
from dataclasses import dataclass, replace

from vf2spice.readers.tables.columns import vocabulary
from vf2spice.readers.tables.columns.vocabulary import Family, Form, Part, is_known, split_words
from vf2spice.readers.tables.unit_names import LOST, Unit, is_prefix, normalised, parse_unit
from vf2spice.readers.text import quoted

_LONGEST = 200
# SPICE's V(out) and vdb(out). The name inside may be any word, even a unit.
_PROBE = re.compile(r"-?(?<![a-z])(?:v(db|[pmri])?|ix?)\(([^()]*)\)", re.IGNORECASE)
_PROBE_PARTS = {"db": "dB", "p": "phase", "m": "mag", "r": "real", "i": "imag"}
_VOLTAGE_RATIO = re.compile(
    r"(?<![a-z])(?:v_?\w+ ?/ ?v_?\w+|ch\d ?/ ?ch\d|out ?/ ?in|math ?\([\w ]+/[\w ]+\))", re.I
)
_VARIATION = re.compile(r" - \S+='.*")  # How HFSS tells the curves of a parameter sweep apart.
_ENTRY = re.compile(
    r"(?:(?<![a-z])|(?<=re)|(?<=im)|(?<=mag)|(?<=ang)|(?<=db)|(?-i:(?<=[a-z])(?=[SYZ])))([syz])"
    r"(?:t?[(\[] ?([^(),\[\]]+?) ?, ?([^(),\[\]]+?) ?[)\]]"
    r"|\[(\d{1,4})\]\[(\d{1,4})\]"
    r"|[ _]?(\d{1,4})[,_] ?(\d{1,4})(?!\d)|[ _]?[(\[]?(\d)(\d)(?!\d)[)\]]??)",
    re.IGNORECASE,
)
_TAG = re.compile(r"(?:(?<![a-z])|(?-i:(?=T)))(?:trace|trc|tr) ?(\d+)", re.IGNORECASE)
_MINUS = re.compile(r"^\s*[-\u2013]|(?<=[\s(\[:*])[-\u2013](?!data|mem)(?=[^\W\d]|\|)")
_BRACKET = re.compile(r"[(\[{]((?:[^()\[\]{}]|(?<=dB)\([^()]*\))*)[)\]}]")
_ARITHMETIC = re.compile(r"[=*^+/\u00d7]|\d-|(?<![a-z])(?:sqrt|conj)(?![a-z])", re.IGNORECASE)
_SCALING = re.compile(r"log\d*|lg|ln|norm\w*|per|x?10+|x?\d+e\d*|thousands?")
_SIGNAL = re.compile(r"v?_?(?:in|out)(?:put)?|ch(?:annel)? ?\d", re.IGNORECASE)
_LABEL = re.compile(r"[a-z]{0,7}\d+|dut|load|fit|model|sim|port|total|v?(?:in|out)(?:put)?")
_OTHER_ANGLES = ("turn", "turns", "cycle", "cycles", "rev", "revs", "pi", "\u03c0", "gon")
_BASES = {"z": "ohm", "y": "S", "inductance": "H", "capacitance": "F"}
_LOCK_IN: dict[str, Part] = {"x": "real", "y": "imag", "r": "magnitude"}
_NO_NAMES = {*vocabulary.PARTS, *vocabulary.FAMILIES, *vocabulary.FILLERS, *vocabulary.NEGATIONS}
_FAMILY_OF_UNIT: dict[str | None, Family] = {"ohm": "z", "S": "y"}


@dataclass(frozen=True)
class Meaning:
    """What a heading says. ``part`` is None if that is no part of a response.

    Attributes:
        entry: The two ports of a matrix entry, by number or by name.
        name: The words that remain, which tell one response from another.
        tag: An analyser's trace number. Two traces may show parts of one response.
        form: The equivalent circuit that a resistance or an element belongs to.
        is_loss: Decibels count downwards.
        fault: Why the column cannot be used, although it is a part of a response.
    """

    heading: str
    part: Part | None = None
    family: Family | None = None
    entry: tuple[str, str] | None = None
    name: frozenset[str] = frozenset()
    tag: str = ""
    form: Form | None = None
    unit: Unit | None = None
    sign: int = 1
    is_loss: bool = False
    fault: str = ""

    @property
    def in_decibels(self) -> bool:
        """Whether the values are 20 log10 of a magnitude."""
        return self.unit is not None and self.unit.decibels

    @property
    def base(self) -> str | None:
        """The unit without its prefix, if there is one."""
        return self.unit.base if self.unit else None


def meaning_of(heading: str) -> Meaning:
    """Read a heading. A unit or a scale that is not understood becomes its ``fault``."""
    text, names = _without_names(normalised(heading[:_LONGEST]))
    tag = _TAG.search(text)
    sign = (-1) ** len(_MINUS.findall(re.sub(r"[(\[]-[)\]]", "", text)))
    text = _TAG.sub(" ", _MINUS.sub(" ", text))
    entries = [_entry(match) for match in _ENTRY.finditer(text)]
    text = vocabulary.with_plain_phrases(_ENTRY.sub(" ", text))
    expected = _expected_base(split_words(_BRACKET.sub(" ", text)) + split_words(text), entries)
    text, unit, unknown = _without_stated_unit(text, expected)
    words, unit = _without_unit_words(split_words(text), unit, expected)
    sign *= (-1) ** sum(word in vocabulary.NEGATIONS for word in words)
    meaning = Meaning(heading, name=frozenset(names), tag=tag[1] if tag else "", sign=sign)
    if vocabulary.SETTINGS.intersection(words):
        return meaning
    meaning = _with_quantity(replace(meaning, unit=unit), words)
    if _ARITHMETIC.search(text) or len(set(entries)) > 1:
        formula = {"".join(map(str, entries)), re.sub(r"[\w\s()\[\]]", "", text), "formula"}
        unknown = unknown or ("a formula" if meaning.family else "")
        meaning = replace(meaning, name=meaning.name | formula, family=None, sign=1)
    elif entries:
        meaning = replace(meaning, family=entries[0][0], entry=entries[0][1])
    return _with_fault(meaning, unknown or _in_place_of_a_unit(meaning, words))


def _without_names(text: str) -> tuple[str, list[str]]:
    """Take out the names in which no word has its usual meaning."""
    names = _VARIATION.findall(text)
    text, ratios = _VOLTAGE_RATIO.subn(" gain ", _VARIATION.sub("", text))
    if ratios:  # The ratio of two levels is in decibels, even if it keeps their unit.
        text = re.sub(r"(?i)dbm(?=[)\]])", "dB", text)
    if probes := list(_PROBE.finditer(text)):
        start, end = probes[0].start(), probes[-1].end()
        suffix = (probes[0][1] or "").lower()
        names.append(f"v({probes[0][2]})" if suffix else text[start:end])
        text = f"{text[:start]} {_PROBE_PARTS.get(suffix, '')} {text[end:]}"
    return text, [name.lower() for name in names]


def _entry(match: re.Match[str]) -> tuple[Family, tuple[str, str]]:
    row, column = (pin.lstrip("0") or "0" for pin in match.groups()[1:] if pin)
    family: Family = "s" if match[1] in "sS" else "y" if match[1] in "yY" else "z"
    return family, (row, column)


def _expected_base(words: list[str], entries: list[tuple[Family, tuple[str, str]]]) -> str | None:
    """Return the unit that the quantity calls for, as far as the heading's words tell."""
    lowered = [word.lower() for word in words]
    if any(vocabulary.PARTS.get(word) == "phase" for word in lowered):
        return "deg"
    for word in lowered:
        if word in vocabulary.QUANTITIES:
            part, family, _ = vocabulary.QUANTITIES[word]
            return "1" if part in ("dissipation", "quality") else _BASES.get(part, _BASES[family])
    families = [entry[0] for entry in entries] + [vocabulary.FAMILIES.get(w) for w in lowered]
    return next((_BASES.get(family, "1") for family in families if family), None)


def _without_stated_unit(text: str, expected: str | None) -> tuple[str, Unit | None, str]:
    """Take out the unit in brackets or after a slash. Also return any text that stands for one."""
    unit, unknown = None, ""
    for match in reversed(list(_BRACKET.finditer(text))):
        inside, before = match[1].strip(), text[: match.start()]
        called = re.search(r"[^\W_]*$", before)
        is_argument = not expected and bool(called and is_known(called[0]))
        found = parse_unit(inside, expected) if inside else None
        if found and not (is_argument and inside.upper() in ("H", "F", "S", "A", "X", "U")):
            unit = _combined(unit, found)
            text = f"{before} {text[match.end() :]}"
        elif expected == "deg" and re.fullmatch(r"[^\x00-\x7f\u03c0]{1,2}|[?*]", inside):
            text = f"{before} {text[match.end() :]}"  # A degree sign from another code page.
        elif not _is_description(inside) and not (is_argument and _is_plain_name(inside)):
            unknown = unknown or inside
    before, slash, after = text.partition("/")
    if slash and (found := parse_unit(after, expected)):
        return before, _combined(unit, found), ""
    return text, unit, "" if unit else unknown or after.strip()


def _is_description(text: str) -> bool:
    """Whether the text in brackets says what the quantity is, as in ``Impedance (real part)``."""
    words = split_words(text)
    if _SIGNAL.fullmatch(text) or not text:
        return True
    known = all(is_known(word) or parse_unit(word) for word in words)
    return known and any(len(word) > 1 or word in "zyZY" for word in words if is_known(word))


def _is_plain_name(text: str) -> bool:
    return bool(re.fullmatch(r"\w+", text, re.ASCII)) and not is_prefix(text)


def _without_unit_words(
    words: list[str], unit: Unit | None, expected: str | None
) -> tuple[list[str], Unit | None]:
    """Take out units that are words of the heading, as in ``R_mohm``. Lower the case of others."""
    kept: list[str] = []
    for at, word in enumerate(words):
        found = _as_unit(word, expected, may_be_short=not unit and 0 < at == len(words) - 1)
        if found and kept and is_prefix(kept[-1]):
            found = parse_unit(kept.pop() + word, expected) or Unit("unknown")
        if found is None:
            kept.append(word)
        else:
            unit = _combined(unit, found)
    return [word.lower() for word in kept], unit


def _as_unit(word: str, expected: str | None, *, may_be_short: bool) -> Unit | None:
    found = None if word.lower() in vocabulary.PARTS else parse_unit(word, expected)
    if found is None:
        return None
    if word.isalnum() and word.isascii() and len(word) <= 2 and not found.decibels:
        # A short word is as likely a name, unless it is last and the quantity calls for it.
        fits = found.base == expected or (not expected and word[-1] in "Vv")
        return found if fits and may_be_short else None
    return None if is_known(word) or found.base in ("Hz", "s") else found


def _combined(first: Unit | None, second: Unit) -> Unit:
    """Join two units of one heading, as in ``dB(Z) [ohm]``. Where they differ, the first holds."""
    if first is None:
        return second
    chosen = second if first.base == "1" and first.factor == 1 else first
    return replace(chosen, decibels=first.decibels or second.decibels)


def _with_quantity(meaning: Meaning, words: list[str]) -> Meaning:
    """Fill in the part, the family and the name from the words and the unit."""
    is_level = meaning.base in ("V", "A")
    if is_level and not meaning.in_decibels and " ".join(words) in _LOCK_IN:
        return replace(meaning, part=_LOCK_IN[words[0]], name=frozenset({"lock-in"}))
    parts, name = _stated_parts(meaning, words), set(words) - _NO_NAMES
    family = next(filter(None, map(vocabulary.FAMILIES.get, words)), None)
    form = None
    if symbol := _quantity_word(meaning, words):
        part, family, form = vocabulary.QUANTITIES[symbol]
        form = next(filter(None, map(vocabulary.FORMS.get, words)), form)
        parts.add(part)
        name -= {symbol, *vocabulary.FORMS}
    if family:
        name -= vocabulary.LOSSES
    family = family or _FAMILY_OF_UNIT.get(meaning.base)
    name |= meaning.name
    if is_level and not (name or family):
        name = {"level"}  # Beside a gain, an amplitude in volts is the source's.
    meaning = replace(meaning, family=family, name=frozenset(name))
    is_loss = not vocabulary.LOSSES.isdisjoint(words)
    if not parts and (is_loss or _implies_a_magnitude(meaning, words)):
        parts = {"magnitude"}
    if len(parts) != 1:
        return meaning
    return replace(meaning, part=parts.pop(), form=form, is_loss=is_loss)


def _stated_parts(meaning: Meaning, words: list[str]) -> set[Part]:
    if meaning.base == "deg":
        return {"phase"}
    parts = {vocabulary.PARTS[word] for word in words if word in vocabulary.PARTS}
    return parts | {"magnitude"} if meaning.in_decibels else parts


def _quantity_word(meaning: Meaning, words: list[str]) -> str | None:
    """Return a word such as "Ls". Beside a part, as in "Phase B", one letter is a name."""
    symbols = [word for word in words if word in vocabulary.QUANTITIES]
    are_letters = all(len(symbol) == 1 for symbol in symbols)
    if are_letters and _stated_parts(meaning, words) and meaning.base not in _FAMILY_OF_UNIT:
        return None
    return symbols[0] if symbols else None


def _implies_a_magnitude(meaning: Meaning, words: list[str]) -> bool:
    """Whether a heading that names no part is a gain, a level or the whole of Z or Y."""
    if "gain" in meaning.name or meaning.base in ("V", "A"):
        return True
    names_itself = any(word in vocabulary.FAMILIES or word[0] == meaning.family for word in words)
    return meaning.family in ("y", "z") and (names_itself or not meaning.name)


def _in_place_of_a_unit(meaning: Meaning, words: list[str]) -> str:
    """Return the last word of a heading without a unit, if it may be a unit that is not known."""
    while words and words[-1] in ("data", "mem", "memory"):
        words = words[:-1]
    if meaning.unit or not words or is_known(words[-1]) or _LABEL.fullmatch(words[-1]):
        return ""
    if meaning.part == "phase":
        is_suspect = words[-1] in _OTHER_ANGLES
    else:
        is_suspect = meaning.family in ("y", "z")
    return words[-1] if is_suspect or words[-2:-1] == ["in"] else ""


def _with_fault(meaning: Meaning, unknown: str) -> Meaning:
    """Add the reason why the column's numbers cannot be scaled, if there is one."""
    if not unknown and not meaning.unit:
        suspects = (w for w in meaning.name if is_prefix(w) or re.search(f"ohm|[{LOST}\u03c9]", w))
        unknown = min(suspects, default="")
    scaling = min(filter(_SCALING.fullmatch, meaning.name), default="")
    heading = quoted(meaning.heading)
    if unknown or scaling:
        fault = f"{quoted(unknown or scaling)} in the heading {heading} is not a unit that is known"
    elif meaning.base == "W":
        fault = f"{heading} is a level in dBm, and a response is the ratio of two levels"
    elif meaning.unit and meaning.base not in _fitting_units(meaning):
        fault = f"the unit in the heading {heading} does not fit its quantity"
    elif meaning.is_loss and meaning.part == "magnitude" and not meaning.in_decibels:
        fault = f"the heading {heading} does not say whether the loss is in decibels"
    else:
        return meaning
    return replace(meaning, fault=fault)


def _fitting_units(meaning: Meaning) -> set[str]:
    if meaning.part == "phase":
        return {"deg"}
    if meaning.part in ("dissipation", "quality") or meaning.family == "s":
        return {"1", "rho"}
    if not meaning.family:
        return {"1", "V", "A", "rho"}
    own = _BASES.get(meaning.part or "", _BASES[meaning.family])
    return {own, "1"} if meaning.in_decibels else {own}
