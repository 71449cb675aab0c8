"""CITIfile and MDIF, through scikit-rf's parsers for them. Neither of those unpickles anything."""

from __future__ import annotations

import io
import itertools
import re
import warnings as python_warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, require_at_most
from vf2spice.core.parameters import Kind
from vf2spice.readers.numerals import number
from vf2spice.readers.steps import chosen_step
from vf2spice.readers.text import at_line
from vf2spice.readers.touchstone.option_line import parse_options

if TYPE_CHECKING:
    import skrf

_LINES_SEARCHED = 2000
_CITI_DATA = re.compile(r"DATA ([SYZ])(?:\[(\d+),(\d+)\]|(\d)(\d))? (\w+)", re.IGNORECASE)
_MDIF_ENTRY = re.compile(r"\b([syz])(?=\[\d+,\d+\])", re.IGNORECASE)
_KINDS: dict[str, Kind] = {"s": "s", "y": "y", "z": "z"}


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
        return _from_mdif(lines, step, warnings)
    return None


def _from_citi(lines: list[str], step: int | None, warnings: list[str]) -> Parsed:
    from skrf.io.citi import Citi

    lines = _with_listed_frequencies([re.sub(r" ?, ?", ",", " ".join(x.split())) for x in lines])
    lines = [line for line in lines if line and line[0] not in "!#"]
    starts = [at for at, line in enumerate(lines) if line.upper().startswith("CITIFILE")]
    runs: list[tuple[str, Parsed]] = []
    for start, end in itertools.pairwise([*starts, len(lines)]):
        package, kind = _as_scattering(lines[start:end], warnings)
        variables = [line.split()[1] for line in package if line.upper().startswith("VAR ")]
        if [name.lower() for name in variables[-1:]] != ["freq"]:
            raise InputError("the last VAR of a CITIfile must be the frequency, called FREQ")
        _require_whole_blocks(package)
        has_ports = any(line.upper().startswith("DATA PORTZ") for line in package)
        for network in _parsed(Citi, package, "CITIfile"):
            # With several variables scikit-rf mixes up their values, so those runs get no label.
            label = _label(network) if len(variables) == 2 else ""
            runs.append((label, Parsed(network, kind, has_ports)))
    return runs[chosen_step([label for label, _ in runs], step)][1]


def _with_listed_frequencies(lines: list[str]) -> list[str]:
    """Spell out the linear segments that older analysers write, which scikit-rf does not read."""
    listed = []
    for at, line in enumerate(lines):
        if not line.upper().startswith("SEG "):
            listed.append(line.replace("SEG_LIST_", "VAR_LIST_"))
        elif len(words := line.split()) == 4 and words[3].isdecimal():
            require_at_most(len(listed) + int(words[3][:12]), MAX_POINTS, "points")
            sweep = np.linspace(number(words[1], at), number(words[2], at), int(words[3]))
            listed += map(repr, sweep.tolist())
        else:
            raise at_line(at, "a segment needs a start, a stop and a count")
    return listed


def _as_scattering(lines: list[str], warnings: list[str]) -> tuple[list[str], Kind]:
    """Label one family's matrix as S and hide the others, so that scikit-rf converts nothing."""
    found = {at: match for at, line in enumerate(lines) if (match := _CITI_DATA.fullmatch(line))}
    kind, entries = _whole_matrix(found)
    if kind == "s" and not any(found[min(entries)].groups()[1:5]):
        warnings.append("the CITIfile does not say which S parameter it holds; S11 was assumed")
    relabelled = list(lines)
    for at, line in enumerate(lines):
        if at in entries:
            row, column = entries[at]
            relabelled[at] = f"DATA S[{row},{column}] {found[at][6]}"
        elif line.upper().startswith("DATA ") and "PORTZ" not in line.upper():
            relabelled[at] = f"DATA other{at} {line.split()[-1]}"
    return relabelled, kind


def _whole_matrix(found: dict[int, re.Match[str]]) -> tuple[Kind, dict[int, list[int]]]:
    """Choose a family among the DATA lines. Return it, and the row and column of its lines."""
    letters = {match[1].lower() for match in found.values()}
    kind = next((_KINDS[letter] for letter in "szy" if letter in letters), None)
    entries = {at: _pins_of(match) for at, match in found.items() if match[1].lower() == kind}
    pins = sorted({pin for entry in entries.values() for pin in entry})
    if kind is None or not len(pins) ** 2 == len(entries) == len(set(entries.values())):
        raise InputError("the CITIfile does not hold a whole S, Y or Z matrix")
    return kind, {at: [pins.index(pin) + 1 for pin in entry] for at, entry in entries.items()}


def _pins_of(data_line: re.Match[str]) -> tuple[int, ...]:
    return tuple(int(pin) for pin in data_line.groups()[1:5] if pin) or (1, 1)


def _require_whole_blocks(lines: list[str]) -> None:
    """scikit-rf reads as many rows as are declared, and never looks at what follows them."""
    counts = [line.split()[-1] for line in lines if line.upper().startswith("VAR ")]
    sizes = [int(count[:12]) if count.isdecimal() else -1 for count in counts]
    marks = [
        at for at, line in enumerate(lines) if re.fullmatch(r"(?i)(VAR_LIST_)?(BEGIN|END)", line)
    ]
    blocks = sum(line.upper().startswith("DATA ") for line in lines)
    found = [end - start - 1 for start, end in zip(marks[::2], marks[1::2], strict=False)]
    if found != sizes + [int(np.prod(sizes, dtype=float))] * blocks:
        raise InputError("the CITIfile is cut short, or its blocks do not have the declared length")


def _from_mdif(lines: list[str], step: int | None, warnings: list[str]) -> Parsed:
    from skrf.io.mdif import Mdif

    plain, kinds, has_options, in_noise = [], set(), False, False
    for at, line in enumerate(lines):
        text = line.partition("!")[0].strip()
        in_noise = in_noise or text.upper().split() == ["BEGIN", "NDATA"]
        if in_noise:
            in_noise = not text.upper().startswith("END")
            continue
        if text.startswith("#"):
            options = parse_options(re.sub(r"(?i)\bAC\b|\bFC\b.*|[()]", " ", text), at)
            if options.parameter != "s" or len(options.resistances) > 1:
                raise at_line(at, "an MDIF option line must name S parameters at one reference")
            text = f"# {options.unit} s {options.form} r {options.resistances[0]!r}"
            has_options = True
        letters = {letter.lower() for letter in _MDIF_ENTRY.findall(text)}
        kinds |= letters
        text = _MDIF_ENTRY.sub("s", text)
        if text:
            plain.append("\t" + text if line.startswith("\t") and text[0] not in "#%" else text)
    if len(kinds) > 1:
        raise InputError("the MDIF file mixes S, Y and Z parameters; export only one of them")
    begun, ended = (sum(x.upper().startswith(word) for x in plain) for word in ("BEGIN", "END"))
    if begun != ended:
        raise InputError("the MDIF file is cut short: a block has no END")
    if any("portz" in line.lower() for line in plain):
        warnings.append("the port impedances in the MDIF file were not read")
    networks = _parsed(Mdif, plain, "MDIF file")
    network = networks[chosen_step(list(map(_label, networks)), step)]
    return Parsed(network, _KINDS[next(iter(kinds), "s")], has_options)


def _parsed(
    parser: Callable[[io.StringIO], Any], lines: list[str], what: str
) -> list[skrf.Network]:
    stream = io.StringIO("\n".join(lines) + "\n")
    stream.name = what
    try:
        with python_warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            networks = parser(stream).networks
    except (ValueError, LookupError, TypeError, ArithmeticError, NotImplementedError) as error:
        raise InputError(f"the {what} is damaged, or holds no network: {error}") from error
    if not networks:
        raise InputError(f"the {what} holds no network")
    return list(networks)


def _label(network: skrf.Network) -> str:
    return ", ".join(f"{name} = {value}" for name, value in (network.params or {}).items())
