"""A Touchstone file's lines to frequency data."""

import re
from itertools import islice

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData, Source
from vf2spice.core.parameters import Kind
from vf2spice.readers.networks import hybrid_to_scattering, single_ended, with_real_references
from vf2spice.readers.samples import in_order
from vf2spice.readers.text import at_line
from vf2spice.readers.touchstone import comments
from vf2spice.readers.touchstone.declarations import (
    declared_shape,
    modes_of,
    ports_in_name,
    references_of,
)
from vf2spice.readers.touchstone.layout import take_apart
from vf2spice.readers.touchstone.matrices import parse_matrices
from vf2spice.readers.touchstone.records import find_records

_LINES_SEARCHED = 20_000
_VERSION = re.compile(r"\[version\]", re.IGNORECASE)
# A table's header may be commented with "#" too, so one option word is not enough.
_OPTION_LINE = re.compile(
    r"#(?:[\s;,]*(?:[kmgt]?hz|[syzgh]|ma|db|ri)\b){2,3}[\s;,]*(?:r[\s;,=]*(?:[\d.].*)?)?"
    r"|#.*\br[\s;,=]*[\d.]+(?:[\s;,]+(?:[kmgt]?hz|[syzgh]|ma|db|ri))*[\s;,]*",
    re.IGNORECASE,
)


def is_touchstone(name: str, lines: list[str]) -> bool:
    """Whether the extension or the content marks a file as Touchstone rather than a table."""
    if ports_in_name(name) is not None or name.lower().endswith((".ts", ".snp")):
        return True
    commented = False
    for line in islice(lines, _LINES_SEARCHED):
        text, mark, _ = line[:1000].partition("!")
        text, commented = text.strip(), commented or bool(mark)
        if _VERSION.match(text) or _OPTION_LINE.fullmatch(text) or (commented and text == "#"):
            return True
    return False


def read_touchstone(lines: list[str], source: Source, warnings: list[str]) -> FrequencyData:
    """Return the network at its physical pins. Y and Z stay so; G and H become S."""
    layout = take_apart(lines, warnings)
    shape = declared_shape(layout, source.name, warnings)
    records = find_records(layout, shape, warnings)
    references = references_of(layout, records.ports, warnings)
    modes = modes_of(layout, references)
    parameter = layout.options.parameter
    if parameter in "gh" and records.ports != 2:
        raise at_line(layout.option_line or 0, "G and H parameters exist only for two-ports")
    impedances = comments.port_impedances(layout, records, warnings) if parameter == "s" else None
    if layout.options.bare_r and impedances is None:
        raise at_line(layout.option_line or 0, "the reference resistance is missing")

    frequencies, values = parse_matrices(records, shape, layout.options)
    with np.errstate(all="ignore"):  # What overflows is refused below, by its line.
        if impedances is not None:
            if modes:
                raise at_line(
                    layout.keywords["mixed mode order"].line,
                    "mixed-mode data with port impedances in comments is ambiguous; export it "
                    "single-ended, or renormalised without the comments",
                )
            waves = comments.wave_definition(layout, records)
            values, references = with_real_references(values, impedances, waves, warnings)
        if modes:
            values = single_ended(values, parameter, modes)
            warnings.append("the mixed-mode data was converted to single-ended, one port a pin")
        kind, values = _in_physical_units(values, parameter, references, shape.version)
    first_lines = records.lines[records.bounds[:-1]]
    frequencies, values = in_order(frequencies, values, "frequency", first_lines, warnings)
    names = () if modes else comments.mode_names(layout, records, warnings)
    return FrequencyData(
        frequencies,
        values,
        kind=kind,
        references=references,
        port_names=names or comments.port_names(layout, records),
        source=source,
        warnings=tuple(warnings),
    )


def _in_physical_units(
    values: ComplexArray, parameter: str, references: RealArray, version: int
) -> tuple[Kind, ComplexArray]:
    """Undo version 1's normalisation. scikit-rf multiplies by R throughout, right only for Z."""
    normalised_to = references if version == 1 else np.ones(len(references))
    ohms = np.sqrt(np.outer(normalised_to, normalised_to))
    if parameter == "y":
        return "y", values / ohms
    if parameter == "z":
        return "z", values * ohms
    if parameter == "s":
        return "s", values
    return "s", hybrid_to_scattering(values, parameter, references / normalised_to)
