"""What solvers put in comments: port names, modes, and HFSS's port impedances."""

import re

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.readers.numerals import number_or_none
from vf2spice.readers.text import at_line
from vf2spice.readers.touchstone.layout import Layout, words_of
from vf2spice.readers.touchstone.records import Records

_NUMBERED_PORT = re.compile(r"port[\s\[]*(\d{1,9})[\s\]]*[=:](.*)", re.IGNORECASE)
_SIGRITY_PORT = re.compile(r"[^\s:]+::[^:]+")
_IMPEDANCE = re.compile(r"port\s+impedance[\s!]*", re.IGNORECASE)
_MODE_ENTRY = re.compile(r"\bs([dcs])([dcs])(\d)(\d)\b")
_MODES = {"d": "differential mode", "c": "common mode", "s": "single-ended wave"}
_WAVES = re.compile(r"\b(power|pseudo|traveling)(?:[- ]waves?)? definition", re.IGNORECASE)


def port_names(layout: Layout, records: Records) -> tuple[str, ...]:
    """Return the names from ``! Port[1] = name`` lines, or from Sigrity's ``! part::net``."""
    header = _above_data(layout, records)
    matches = filter(None, map(_NUMBERED_PORT.match, header))
    numbered = {int(match[1]): match[2].strip() for match in matches}
    if numbered:
        return tuple(numbered.get(port + 1, "") for port in range(records.ports))
    listed = tuple(filter(_SIGRITY_PORT.fullmatch, header))
    return listed if len(listed) == records.ports else ()


def mode_names(layout: Layout, records: Records, warnings: list[str]) -> tuple[str, ...]:
    """Return names such as d1 and c1 if an analyser's header lists the matrix as Sdd11, Sdc11..."""
    listed = _MODE_ENTRY.findall("\n".join(_above_data(layout, records)).lower())
    entries = list(dict.fromkeys(listed))
    own = [(mode, port) for mode, other, port, source in entries if (mode, port) == (other, source)]
    if len(entries) != records.ports**2 or len(own) != records.ports:
        return ()
    pins = [
        f"pin {k} is the {_MODES[mode]} of logical port {port}"
        for k, (mode, port) in enumerate(own, 1)
    ]
    warnings.append(
        "the header shows mixed-mode data, so the pins are modes and not conductors: "
        f"{', '.join(pins)}. "
        "For a model with one pin for each conductor, export single-ended S parameters"
    )
    return tuple(mode + port for mode, port in own)


def wave_definition(layout: Layout, records: Records) -> str:
    """Return the definition that the header names, or else HFSS's own: traveling waves."""
    match = _WAVES.search("\n".join(_above_data(layout, records)))
    return match[1].lower() if match else "traveling"


def port_impedances(layout: Layout, records: Records, warnings: list[str]) -> ComplexArray | None:
    """Return the impedances of ``! Port Impedance`` comments, shape (points, ports), if any.

    A block holds a complex value a port or a whole matrix, and may run over several comments.
    """
    ports = records.ports
    blocks = _impedance_blocks(layout.comments)
    if all(line < records.lines[0] and len(block) != 2 * ports for line, block in blocks.items()):
        return None  # None at all, or only a remark in the header such as "Port impedance 50".
    rows, coupled = [], False
    for line, block in blocks.items():
        if len(block) not in (2 * ports, 2 * ports**2):
            raise at_line(
                line, f"{ports} port impedances need {2 * ports} numbers, not {len(block)}"
            )
        row = np.array(block).view(complex)
        if len(row) != ports:
            coupled |= int(np.count_nonzero(row)) > ports
            row = row[:: ports + 1]
        if not np.isfinite(row).all() or np.any((row.real < 0) | (row == 0)):
            raise at_line(line, "a port impedance is zero, negative or not a number")
        rows.append(row)
    impedances = np.array(rows)
    if len(rows) != len(records) and np.any(impedances != impedances[0]):
        raise at_line(
            max(blocks), f"{len(records)} frequencies have {len(rows)} sets of port impedances"
        )
    if coupled:
        warnings.append("the port impedances are full matrices; only their diagonals were used")
    return impedances if len(rows) == len(records) else np.tile(rows[0], (len(records), 1))


def _above_data(layout: Layout, records: Records) -> list[str]:
    first = int(records.lines[0])
    return [text for line, text in layout.comments.items() if line < first]


def _impedance_blocks(comments: dict[int, str]) -> dict[int, list[float]]:
    blocks: dict[int, list[float]] = {}
    block: list[float] | None = None
    for line, text in comments.items():
        if match := _IMPEDANCE.match(text):
            block = _numbers(text[match.end() :])
            if block is not None:
                blocks[line] = block
        elif block is not None and (more := _numbers(text)):
            block.extend(more)
        else:
            block = None
    return blocks


def _numbers(text: str) -> list[float] | None:
    text = text.replace(",", " " if "." in text else ".")
    values = [number_or_none(word) for word in words_of(text)]
    numbers = [value for value in values if value is not None]
    return numbers if len(numbers) == len(values) else None
