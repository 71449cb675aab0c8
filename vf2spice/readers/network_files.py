"""CITIfile and MDIF. Only the chosen run is turned into numbers, once its size is checked."""

from __future__ import annotations

import itertools
import math
import re
import warnings as python_warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, require_at_most, require_response_size
from vf2spice.core.parameters import DEFAULT_REFERENCE, Kind
from vf2spice.readers.numerals import number
from vf2spice.readers.steps import chosen_step
from vf2spice.readers.tables.headings import unit_factor
from vf2spice.readers.text import at_line, quoted
from vf2spice.readers.touchstone.option_line import parse_options

if TYPE_CHECKING:
    import skrf

_LINES_SEARCHED = 2000
# S[2,1] or S21; a plain S in a CITIfile; and n21x, the first number of a pair in MDIF.
_ENTRY = re.compile(r"([syz]|n(?=.*x$))(?:\[?(\d{1,9})[,_](\d{1,9})\]?|(\d)(\d))?x?")
_KINDS: dict[str, Kind] = {"s": "s", "n": "s", "z": "z", "y": "y"}
_CITI_FORMS = {"RI": "ri", "MAGANGLE": "ma", "DBANGLE": "db"}


@dataclass(frozen=True, eq=False)
class Parsed:
    """A network whose ``s`` holds the matrices as written, which are of this kind."""

    network: skrf.Network
    kind: Kind
    states_references: bool


def parse_network_file(lines: list[str], step: int | None, warnings: list[str]) -> Parsed | None:
    """Return the chosen run of a CITIfile or an MDIF file, or None for any other file."""
    head = [line.strip().upper() for line in lines[:_LINES_SEARCHED]]
    if any(line.startswith("CITIFILE") for line in head):
        return _from_citi(lines, step, warnings)
    begins = next((at for at, line in enumerate(head) if re.match(r"BEGIN\s+\S+$", line)), None)
    if begins is not None and any(re.match(r"%\s*F", line) for line in head[begins:]):
        return _from_mdif(lines, step)
    return None


@dataclass(frozen=True, eq=False)
class _Package:
    """One CITIfile package: each variable's values, and the form and the rows of each array."""

    variables: dict[str, RealArray]
    arrays: dict[str, tuple[str, list[str]]]

    def labels(self) -> list[str]:
        """Name each run. The last variable, which is the frequency, changes fastest."""
        settings = [
            [f"{name} = {value:g}" for value in values] for name, values in self.variables.items()
        ]
        return list(map(", ".join, itertools.product(*settings[:-1])))


def _from_citi(lines: list[str], step: int | None, warnings: list[str]) -> Parsed:
    starts = [at for at, line in enumerate(lines) if line.lstrip()[:8].upper() == "CITIFILE"]
    packages = [_package(lines, *each) for each in itertools.pairwise([*starts, len(lines)])]
    runs = [(each, *run) for each in packages for run in enumerate(each.labels())]
    package, run, _ = runs[chosen_step([label for *_, label in runs], step)]
    *_, frequencies = package.variables.values()
    if "s" in package.arrays:
        warnings.append("the CITIfile does not say which S parameter it holds; S11 was assumed")

    def values(name: str) -> ComplexArray:
        form, rows = package.arrays[name]
        if form not in _CITI_FORMS:
            raise InputError(f"the form {quoted(form)} is not one of {', '.join(_CITI_FORMS)}")
        own = rows[run * len(frequencies) : (run + 1) * len(frequencies)]
        return _complex(_numbers(own, 2, "CITIfile"), _CITI_FORMS[form])

    return _network(frequencies, list(package.arrays), values, None, "CITIfile")


def _package(lines: list[str], start: int, end: int) -> _Package:
    """Split a package into its blocks. What it declares is held against the limits first."""
    counts: dict[str, int] = {}
    forms: dict[str, str] = {}
    blocks: list[list[str]] = []
    is_open = False
    for at in range(start, end):
        line = lines[at].strip()
        if is_open and line[-3:].upper() != "END":
            if line and line[0] not in "!#":
                blocks[-1] += _segment(line, at) if line[:4].upper() == "SEG " else [line]
            continue
        word, *rest = re.sub(r"\s*,\s*", ",", line).split() or [""]
        if is_open := word.upper().endswith("BEGIN") and word[0] not in "!#":
            if not blocks:
                _require_declared_size(counts, list(forms))
            blocks.append([])
        elif word.upper() == "VAR" and len(rest) == 3 and rest[2].isdecimal():
            counts[rest[0]] = int(rest[2][:12])
        elif word.upper() == "DATA" and len(rest) == 2:
            forms[rest[0].lower()] = rest[1].upper()
    lengths = [*counts.values(), *[math.prod(counts.values())] * len(forms)]
    if is_open or not blocks or list(map(len, blocks)) != lengths:
        raise InputError("the CITIfile is cut short, or its blocks do not have the declared length")
    axes = [_numbers(rows, 1, "CITIfile")[:, 0] for rows in blocks[: len(counts)]]
    arrays = zip(forms.values(), blocks[len(counts) :], strict=True)
    return _Package(dict(zip(counts, axes, strict=True)), dict(zip(forms, arrays, strict=True)))


def _require_declared_size(counts: dict[str, int], names: list[str]) -> None:
    if [name.lower() for name in counts][-1:] != ["freq"]:
        raise InputError("the last VAR of a CITIfile must be the frequency, called FREQ")
    if not all(counts.values()):
        raise InputError("the CITIfile holds no network")
    ports = math.isqrt(len(_whole_matrix(names, "CITIfile")[1]))
    require_response_size(math.prod(counts.values()), ports, ports)


def _segment(line: str, at: int) -> list[str]:
    """Spell out a linear segment of frequencies, as older analysers write them."""
    if len(words := line.split()) != 4 or not words[3].isdecimal():
        raise at_line(at, "a segment needs a start, a stop and a count")
    require_at_most(count := int(words[3][:12]), MAX_POINTS, "points")
    return list(map(repr, np.linspace(number(words[1], at), number(words[2], at), count).tolist()))


def _from_mdif(lines: list[str], step: int | None) -> Parsed:
    blocks = _mdif_blocks(lines)
    _, start, end = blocks[chosen_step([label for label, *_ in blocks], step)]
    hertz, form, reference = 1.0, "ri", None
    headings: list[str] = []
    rows: list[str] = []
    for at in range(start, end):
        text = lines[at].partition("!")[0].strip()
        if text.startswith("#"):
            options = parse_options(re.sub(r"(?i)\bAC\b|\bFC\b.*|[()]", " ", text), at)
            if options.parameter != "s" or len(options.resistances) > 1:
                raise at_line(at, "an MDIF option line must name S parameters at one reference")
            hertz = unit_factor(options.unit, "frequency") or 1.0
            form, reference = options.form, options.resistances[0]
        elif text.startswith("%") or (text[:1].isalpha() and not rows):
            headings += text.lstrip("%").lower().split()
        elif text:
            rows.append(text)
    names = [heading.partition("(")[0] for heading in headings]
    widths = [2 if re.search(r"\(complex\)$|\]$", each) else 1 for each in headings]
    places = dict(zip(names, itertools.accumulate(widths, initial=0), strict=False))
    ports = math.isqrt(len(_whole_matrix(names, "MDIF file")[1]))
    require_response_size(sum(len(row.split()) for row in rows) // sum(widths), ports, ports)
    table = _numbers(rows, sum(widths), "MDIF file")

    def values(name: str) -> ComplexArray:
        is_single = name[0] != "n" and widths[names.index(name)] == 1
        pair = table[:, places[name] : places[name] + 2 - is_single]
        return _complex(pair, form) if pair.shape[1] == 2 else pair[:, 0] + 0j

    return _network(hertz * table[:, 0], names, values, reference, "MDIF file")


def _mdif_blocks(lines: list[str]) -> list[tuple[str, int, int]]:
    """Return the label and the lines of each block, apart from those of noise."""
    blocks, settings, start = [], [], None
    for at, line in enumerate(lines):
        text = line.partition("!")[0].strip()
        word = text[:5].upper()
        if setting := re.fullmatch(r"(?i)VAR\s+([^=(]*)[^=]*=(.*)", text):
            settings.append(f"{setting[1].strip()} = {setting[2].strip()}".replace('"', ""))
        elif word == "BEGIN":
            if start is not None:
                break
            start = at
        elif word[:3] == "END" and start is not None:
            if "NDATA" not in lines[start].upper():
                blocks.append((", ".join(settings), start + 1, at))
                settings = []
            start = None
    if start is not None:
        raise InputError("the MDIF file is cut short: a block has no END")
    if not blocks:
        raise InputError("the MDIF file holds no network")
    return blocks


def _whole_matrix(names: list[str], what: str) -> tuple[Kind, list[str]]:
    """Choose S, or else Z or Y, among the arrays. Return it, and its entries row by row."""
    matches = [match for name in names if (match := _ENTRY.fullmatch(name))]
    for letter, kind in _KINDS.items():
        own = [match for match in matches if match[1] == letter]
        entries = {tuple(int(p) for p in each.groups()[1:] if p) or (1, 1): each[0] for each in own}
        pins = {pin for entry in entries for pin in entry}
        if own and len(pins) ** 2 == len(entries) == len(own):
            return kind, [entries[entry] for entry in sorted(entries)]
    raise InputError(f"the {what} does not hold a whole S, Y or Z matrix")


def _numbers(rows: list[str], width: int, what: str) -> RealArray:
    try:
        numbers = np.array(" ".join(rows).replace(",", " ").split(), dtype=float)
    except ValueError as error:
        raise InputError(f"the {what} is damaged: {str(error)[:80]}") from error
    if (
        not len(numbers)
        or len(numbers) % width
        or (width < 3 and len(numbers) != width * len(rows))
    ):
        raise InputError(f"the {what} is damaged: it needs {width} numbers at each frequency")
    return numbers.reshape(-1, width)


def _complex(pairs: RealArray, form: str) -> ComplexArray:
    first, second = pairs.T
    with np.errstate(all="ignore"):  # What overflows is refused later, by its sample.
        if form == "ri":
            return first + 1j * second
        return (10 ** (first / 20) if form == "db" else first) * np.exp(1j * np.radians(second))


def _network(
    frequencies: RealArray,
    names: list[str],
    values: Callable[[str], ComplexArray],
    reference: float | None,
    what: str,
) -> Parsed:
    """Put the arrays together. Those called PortZ give the references, before an option line."""
    import skrf

    kind, entries = _whole_matrix(names, what)
    ports = math.isqrt(len(entries))
    matrices = np.column_stack(list(map(values, entries))).reshape(-1, ports, ports)
    impedances = np.full((len(frequencies), ports), reference or DEFAULT_REFERENCE, dtype=complex)
    stated = sorted((n for n in names if n.startswith("portz")), key=lambda n: (len(n), n))
    if stated and len(stated) != ports:
        raise InputError(f"the {what} has {len(stated)} port impedances for {ports} ports")
    if stated:
        impedances = np.column_stack(list(map(values, stated)))
    with python_warnings.catch_warnings(action="ignore"):  # The caller sorts the frequencies.
        network = skrf.Network(f=frequencies, f_unit="Hz", s=matrices, z0=impedances)
    return Parsed(network, kind, bool(stated or reference))
