"""Records to complex matrices, through scikit-rf's Touchstone parser.

The parser gets a clean file of a few megabytes at a time, one line a frequency. That spares it
its per-line work, and bounds the list of Python floats that it builds. Every batch is labelled
as version 2 S parameters, so that it converts nothing and takes no row for noise data.
"""

import io
import math
from itertools import pairwise

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, blocks
from vf2spice.readers.numerals import number
from vf2spice.readers.text import at_line, quoted
from vf2spice.readers.touchstone.declarations import Shape
from vf2spice.readers.touchstone.option_line import OptionLine
from vf2spice.readers.touchstone.records import Records

_NUMBERS_AT_ONCE = 1 << 16
_HERTZ = {"hz": 1.0, "khz": 1e3, "mhz": 1e6, "ghz": 1e9, "thz": 1e12}


def parse_matrices(
    records: Records, shape: Shape, options: OptionLine
) -> tuple[RealArray, ComplexArray]:
    """Return the frequencies in Hz and the matrices as written, in the file's order."""
    header = (
        f"[Version] 2.0\n# Hz S {options.form} R 50\n"
        f"[Number of Ports] {records.ports}\n[Matrix Format] {shape.matrix}\n"
        f"[Two-Port Data Order] {shape.two_port_order}\n[Network Data]\n"
    )
    frequencies = np.empty(len(records))
    values = np.empty((len(records), records.ports, records.ports), dtype=complex)
    for batch in blocks(len(records), _NUMBERS_AT_ONCE // shape.numbers(records.ports)):
        spans = list(pairwise(records.bounds[batch.start : batch.stop + 1].tolist()))
        body = "\n".join(" ".join(records.rows[start:stop]) for start, stop in spans)
        parsed = _parsed_if_plain(header, body)
        if parsed is None:
            respelled = (_respelled(records, *span, options.form) for span in spans)
            parsed = _parsed(header, "\n".join(respelled))
        frequencies[batch], values[batch] = parsed
    with np.errstate(over="ignore"):
        return frequencies * _HERTZ[options.unit], values


def _parsed(header: str, body: str) -> tuple[RealArray, ComplexArray]:
    # Not skrf.Network: it tries to unpickle whatever it is given.
    from skrf.io.touchstone import Touchstone

    stream = io.StringIO(header + body)
    stream.name = "batch.ts"
    with np.errstate(all="ignore"):
        touchstone = Touchstone(stream)
    return touchstone.f, touchstone.s


def _parsed_if_plain(header: str, body: str) -> tuple[RealArray, ComplexArray] | None:
    """Parse the batch as it stands, or return None if some word needs a closer look."""
    if any(mark in body for mark in "_#["):
        return None
    try:
        frequencies, values = _parsed(header, body)
    except ValueError:
        return None
    return (frequencies, values) if np.isfinite(values).all() else None


def _respelled(records: Records, start: int, stop: int, form: str) -> str:
    """Rewrite one frequency as Python spells numbers, naming the line of any that is bad."""
    numbers: list[float] = []
    for row, line in zip(records.rows[start:stop], records.lines[start:stop], strict=True):
        for word in row.split():
            value = number(word, line)
            silence = form == "db" and len(numbers) % 2 == 1 and value == -math.inf
            if not math.isfinite(value) and not silence:
                raise at_line(line, f"{quoted(word)} is not a finite number")
            numbers.append(value)
    return " ".join(map(repr, numbers))
