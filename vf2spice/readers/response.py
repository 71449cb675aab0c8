"""Frequency data from a file, a scikit-rf Network or arrays."""

from __future__ import annotations

import os
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, Union

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.data import FrequencyData, Source
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath, read_bytes
from vf2spice.core.limits import require_response_size
from vf2spice.core.options import with_options
from vf2spice.core.parameters import DEFAULT_REFERENCE, Kind
from vf2spice.readers.network_files import Parsed, parse_network_file
from vf2spice.readers.networks import with_real_references
from vf2spice.readers.operations.pipeline import applied
from vf2spice.readers.operations.steps import planned
from vf2spice.readers.options import ReadOptions
from vf2spice.readers.samples import in_order
from vf2spice.readers.spice_raw import is_raw, parse_raw, swept_plot
from vf2spice.readers.tables.files import chosen_table, file_lines
from vf2spice.readers.tables.headings import axis_factor
from vf2spice.readers.text import naming, source_of
from vf2spice.readers.touchstone.reader import is_touchstone, read_touchstone

if TYPE_CHECKING:
    import skrf

DataSource: TypeAlias = Union[FilePath, "skrf.Network", FrequencyData, tuple[ArrayLike, ArrayLike]]


@with_options(ReadOptions)
def read(source: DataSource, **options: Any) -> FrequencyData:
    """Return the frequency response that a file, a Network or a pair of arrays holds.

    A file is Touchstone 1.0 to 2.1, CITIfile, MDIF, a table, or a SPICE raw file with an AC
    analysis. Y and Z data keep their kind, G and H become S, and mixed-mode data becomes
    single-ended. Complex or frequency-dependent port impedances are renormalised to 50 ohms.
    Whatever had to be assumed or mended is listed in the result's ``warnings``.

    The operations come in a fixed order: ``symmetric`` or ``reverse``, ``deembed``,
    ``port_delay``, ``terminate`` and ``use_ports``, and last ``element``. All of them name the
    ports as the file does.

    Args:
        source: A path, a ``skrf.Network``, ``(frequencies, values)``, or data already read.
        **options

    Raises:
        InputError: Naming the file, the line and the cause, if it is broken or ambiguous.

    Example:
        >>> vf2spice.read(([1e6, 2e6], [3 + 1j, 3 + 2j]), kind="z")
        <FrequencyData 1-port Z, 2 points, 1 MHz to 2 MHz>
    """
    return read_as_chosen(source, ReadOptions.of(options))


def read_as_chosen(
    source: DataSource, hints: ReadOptions, fmin: float | None = None, fmax: float | None = None
) -> FrequencyData:
    """Do the work of `read`. Fixtures, loads and an element need only suit the given band."""
    data = _as_given(source, hints)
    reverse = None if hints.reverse is None else _as_given(hints.reverse, hints)
    steps = planned(data, hints, reverse, lambda other: _as_given(other, ReadOptions()))
    return applied(data, steps, (fmin, fmax))


def _as_given(source: DataSource, hints: ReadOptions) -> FrequencyData:
    if isinstance(source, str | os.PathLike):
        return _from_file(source, hints)
    if isinstance(source, tuple | list) and len(source) == 2:
        return _from_arrays(source[0], source[1], hints)
    if isinstance(source, FrequencyData):
        ignored = hints.unused("the data has its own")
        return replace(source, warnings=(*source.warnings, *ignored)) if ignored else source
    import skrf

    if isinstance(source, skrf.Network):
        return _from_network(source, hints)
    raise InputError(
        "the data must be a path, a skrf.Network or a pair (frequencies, values), not "
        f"{type(source).__name__}"
    )


def _from_file(path: FilePath, hints: ReadOptions) -> FrequencyData:
    blob = read_bytes(path)
    source = source_of(path, blob)
    with naming(path):
        if is_raw(blob):
            return _from_raw(blob, source, hints)
        lines, step = file_lines(blob, hints.step)
        del blob  # A file may be gigabytes.
        warnings: list[str] = []
        if parsed := parse_network_file(lines, step, warnings):
            return _from_network_file(parsed, source, hints, warnings)
        if is_touchstone(source.name, lines):
            return read_touchstone(lines, source, hints.unused("a Touchstone file has its own"))
        return _from_table(lines, step, source, hints)


def _from_table(
    lines: list[str], step: int | None, source: Source, hints: ReadOptions
) -> FrequencyData:
    from vf2spice.readers.tables.response import table_response  # Its vocabulary is slow to load.

    warnings: list[str] = []
    table, step = chosen_table(lines, step, warnings)
    found = table_response(table, hints, step, warnings)
    kind = found.layout.kind
    if kind == "s" and hints.references is None:
        warnings.append(f"a table has no reference, so {DEFAULT_REFERENCE:g} ohms was assumed")
    rows = found.table.lines
    data = _assembled(found.frequencies, found.values, kind, hints, warnings, source, rows)
    return replace(data, port_names=found.layout.port_names, columns=found.columns)


def _from_raw(blob: bytes, source: Source, hints: ReadOptions) -> FrequencyData:
    from vf2spice.readers.tables.columns.arrangement import Trace, arranged

    warnings = hints.unused("a raw file has its own", but=("kind", "references", "step"))
    plot = swept_plot(parse_raw(blob), "frequency", hints.step, warnings)
    layout = arranged([Trace() for _ in plot.variables[1:]], hints.kind, warnings)
    values = layout.filled(list(plot.values.T[1:]))
    return _assembled(plot.values[:, 0].real, values, layout.kind, hints, warnings, source)


def _from_network_file(
    parsed: Parsed, source: Source, hints: ReadOptions, warnings: list[str]
) -> FrequencyData:
    is_stated = parsed.states_references and parsed.kind == "s"
    warnings += hints.unused(
        "the file has its own", but=("step", *["references"] * (not is_stated))
    )
    if is_stated:
        data = _from_network(parsed.network, ReadOptions())
        return replace(data, source=source, warnings=(*warnings, *data.warnings))
    if parsed.kind == "s" and hints.references is None:
        warnings.append(f"the file states no reference, so {DEFAULT_REFERENCE:g} ohms was assumed")
    return _assembled(parsed.network.f, parsed.network.s, parsed.kind, hints, warnings, source)


def _from_arrays(frequencies: ArrayLike, values: ArrayLike, hints: ReadOptions) -> FrequencyData:
    warnings = hints.unused(
        "arrays are complex already", but=("frequency_unit", "kind", "references")
    )
    try:
        axis, response = np.asarray(frequencies, dtype=complex), np.asarray(values, dtype=complex)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"the frequencies and values must be arrays of numbers: {error}"
        ) from error
    if axis.ndim != 1 or axis.imag.any():
        raise InputError("the frequencies must be a list of real numbers")
    if not 1 <= response.ndim <= 3 or len(response) != len(axis) or response.size == 0:
        raise InputError(
            f"the values must have the shape ({len(axis)}, outputs, inputs), one matrix for each "
            f"of one or more frequencies, not {response.shape}"
        )
    outputs, inputs = (*response.shape, 1, 1)[1:3]
    kind = hints.kind or ("s" if outputs == inputs else "transfer")
    hertz = axis_factor("", "frequency", hints.frequency_unit or "Hz", warnings)
    return _assembled(axis.real * hertz, response, kind, hints, warnings, Source())


def _from_network(network: skrf.Network, hints: ReadOptions) -> FrequencyData:
    warnings = hints.unused("a Network has its own")
    if len(network.f) == 0:
        raise InputError("the Network holds no data")
    require_response_size(*network.s.shape)
    values, references = with_real_references(network.s, network.z0, network.s_def, warnings)
    if np.any(np.asarray(network.port_modes) != "S"):
        warnings.append(
            "the Network is mixed-mode, so the ports are modes and not physical pins; pass its "
            "file, or call gmm2se first, to get pins"
        )
    frequencies, values = in_order(network.f, values, "frequency", None, warnings)
    names = () if network.port_names is None else tuple(network.port_names)
    return FrequencyData(
        frequencies,
        values,
        references=references,
        port_names=names if len(names) == len(references) else (),
        source=Source(str(network.name or "")),
        warnings=tuple(warnings),
    )


def _assembled(
    frequencies: RealArray,
    values: ComplexArray,
    kind: Kind,
    hints: ReadOptions,
    warnings: list[str],
    source: Source,
    lines: IntArray | None = None,
) -> FrequencyData:
    require_response_size(*(*values.shape, 1, 1)[:3])
    frequencies, values = in_order(frequencies, values, "frequency", lines, warnings)
    if kind == "transfer" and hints.references is not None:
        warnings.append("ignored the given references: a transfer function has no ports")
    return FrequencyData(
        frequencies,
        values,
        kind=kind,
        references=np.asarray(DEFAULT_REFERENCE if hints.references is None else hints.references),
        source=source,
        warnings=tuple(warnings),
    )
