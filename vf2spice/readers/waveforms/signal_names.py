"""What the heading of a waveform says: its name, its unit, its sign and its role."""

import re
from dataclasses import dataclass, replace

from vf2spice.core.errors import InputError
from vf2spice.readers.tables.unit_names import LOST, Unit, is_prefix, normalised, parse_unit
from vf2spice.readers.text import quoted

_PROBE = re.compile(r"-?([vi])x?\([^()]*\)", re.IGNORECASE)
_UNIT_PLACES = [
    re.compile(pattern)
    for pattern in (
        r"(.*?)\s*[(\[]([^()\[\]]*)[)\]]",
        r"(.*?)\s*/\s*([^/]+)",
        r"(.+?)(?:,? in |[ _,]+)((?:(?:[mku\u03bc]|milli|micro|kilo) )?[^\s_]+)",
        r"((?i:ch(?:an(?:nel)?)?|c)\d)(\D+)",
        r"()(\S{3,})",
        # A scaled unit counts wherever it stands, as in mV_out or VoutmV.
        r"().*?((?<![A-Za-z])(?:[mku\u03bc][VAv]|(?i:(?:milli|micro|kilo)(?:volt|amp)s?))(?![a-z])"
        r"|(?<=[a-z\d])[mku\u03bc][VA]$).*",
    )
]
_BASES = ("V", "A", "ohm", "rho")
_SCALED_LOOKING = re.compile(
    rf"[mkMunp](?:[^a-z]|v|amp|ohm|$)|milli|micro|kilo|[{LOST}]|[^\x00-\x7f\u00b0]|x?1[0e]|(?i:db)"
)
_ROLES = {
    "inputs": r"[vui]?in(?:p(?:ut)?)?|stim(?:ulus)?|v?s(?:ource|rc)|drive|excitation"
    r"|v?gen(?:erator)?|eingang",
    "outputs": r"[vui]?out(?:p(?:ut)?)?|resp(?:onse)?|ausgang",
    "incident": r"v?inc(?:ident)?|forward|fwd",
    "reflected": r"v?refl(?:ected)?",
}
_QUANTITIES = {
    "V": r"[vu]\d*|v(?:in|out)|volt(?:age|s)?|spannung",
    "A": r"i\d*|i(?:in|out)|current|strom",
    "ohm": r"z|impedance",
    "rho": r"rho|\u03c1|gamma|reflection",
}


@dataclass(frozen=True)
class SignalHeading:
    """A signal's name without its unit, the factor to that unit, and the unit if it is stated."""

    name: str
    factor: float = 1.0
    unit: str = ""


def signal_heading(heading: str, warnings: list[str]) -> SignalHeading:
    """Read a waveform's heading. A unit with a prefix that is not understood is refused."""
    text = normalised(heading[:200]).strip()
    if probe := _PROBE.fullmatch(text):  # V(mA) is the voltage at the node mA.
        return SignalHeading(heading, unit="V" if probe[1] in "vV" else "A")
    sign = -1 if re.match(r"-\s*[^\W\d]", text) and not _PROBE.match(text) else 1
    text = text.lstrip("- ") if sign < 0 else text
    matches = [pattern.fullmatch(text) for pattern in _UNIT_PLACES]
    for place, match in enumerate(matches):
        if match and (found := _with_unit(heading, match, place, warnings)):
            return replace(found, factor=sign * found.factor)
    _account_for_unknown_unit(heading, text, matches, warnings)
    return SignalHeading(text if sign < 0 else heading, sign)


def _with_unit(
    heading: str, match: re.Match[str], place: int, warnings: list[str]
) -> SignalHeading | None:
    """Read the heading as one of `_UNIT_PLACES` splits it, if that gives a signal's unit."""
    text, name, spelt = match.string, match[1], match[2]
    unit = parse_unit(spelt, "V" if spelt.endswith(("V", "v")) else None)
    if unit is None or unit.decibels:
        return None
    if unit.base == "1" and place == 0 and not spelt.isdigit():
        return SignalHeading(name or text, unit.factor, "" if unit.factor == 1 else "%")
    if unit.base not in _BASES:
        return None
    # In "Channel A" and "node_v" the letter is part of the name.
    if place == 2 and len(spelt) == 1 and " in " not in text:
        if not _is_quantity(name, unit.base):
            return None
        name = text
    _account_for_prefix(heading, match, unit, warnings)
    return SignalHeading(name or text, unit.factor, unit.base)


def _account_for_prefix(
    heading: str, match: re.Match[str], unit: Unit, warnings: list[str]
) -> None:
    if match[2].startswith("M") and unit.factor == 1e6 and len(match[2]) == 2:
        if match.string.isupper() and len(match[1]) > 2:
            raise InputError(
                f"the capitals in {quoted(heading)} hide whether M is milli or mega; name the "
                "columns with `columns`"
            )
        warnings.append(f"the M in {quoted(heading)} was read as mega; write m for milli")
    if unit.guessed:
        warnings.append(f"a sign is lost in {quoted(heading)}, and was read as micro")


def quantity_of(name: str) -> str:
    """Return the unit that a name such as "current" implies, or nothing."""
    return next((unit for unit in _QUANTITIES if _is_quantity(name, unit)), "")


def role_of(name: str) -> str | None:
    """Return the role that a name such as "Vout" or "V(in)" states, if it states just one."""
    words = _words(name)
    roles = [role for role, known in _ROLES.items() if any(re.fullmatch(known, w) for w in words)]
    return roles[0] if len(roles) == 1 else None


def is_signal(heading: str) -> bool:
    """Whether a heading is plainly that of a signal, and not of an axis."""
    is_channel = re.match(r"(?i)ch(?:an(?:nel)?)? ?[\da-d]|c\d", heading)
    named = signal_heading(heading, [])
    return bool(is_channel or named.unit or role_of(heading) or quantity_of(named.name))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def _is_quantity(name: str, unit: str) -> bool:
    return any(re.fullmatch(_QUANTITIES[unit], word) for word in _words(name))


def _account_for_unknown_unit(
    heading: str, text: str, matches: list[re.Match[str] | None], warnings: list[str]
) -> None:
    stated = next((match[2].strip() for match in matches[:2] if match), "")
    last = matches[2][2] if matches[2] else ""
    if _PROBE.search(text) and not text.endswith("]"):
        return
    is_lone_prefix = is_prefix(last) and len(last) > 1
    if _SCALED_LOOKING.match(stated) or is_lone_prefix or set(last) & set(LOST):
        raise InputError(
            f"{quoted(stated or last)} in the heading {quoted(heading)} is not a unit that is "
            "known; name the columns with `columns`"
        )
    if stated and not stated.isdigit() and role_of(stated) is None:
        warnings.append(f"{quoted(heading)} is not in volts or amperes, and was taken as it stands")
