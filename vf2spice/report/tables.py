"""The report's tables."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from vf2spice.api.conversion import Conversion
from vf2spice.api.keywords import with_flags
from vf2spice.core.parameters import entry_name
from vf2spice.core.units import engineering, hertz
from vf2spice.models.interface import LinearModel
from vf2spice.passivity.check.verdict import PassivityVerdict, describe_worst
from vf2spice.realization.time_step import describe_steps
from vf2spice.report.comparison import UNITS, Comparison
from vf2spice.report.entry_choice import ranked

_WORST_ENTRIES = 16
_SHORT = 8


@dataclass(frozen=True)
class Table:
    """Rows of text under a title. It is left out if it has none."""

    title: str
    headings: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    unfolded: bool = False


def description(conversion: Conversion) -> str:
    """Say in a line what was fitted, and with what."""
    data, model = conversion.data, conversion.model
    what = f"{data.ports}-port {data.kind.upper()} parameters"
    if not data.ports:
        what = "{} x {} transfer function".format(*model.shape)
    return (
        f"{what}, {len(data.frequencies):,} points from {_band(*data.band)}. "
        f"Order {model.order}, {conversion.export.elements:,} circuit elements."
    )


def facts(conversion: Conversion) -> list[tuple[str, str]]:
    """List what a user of the netlist needs to know. Folders are left out, as reports travel."""
    source, export = conversion.data.source, conversion.export
    rows = [
        ("Source", source.name),
        ("SHA-256", source.sha256),
        *(("Operation", f"{each} {each.sha256}".strip()) for each in source.operations),
        ("Columns", conversion.data.columns),
        ("Order", f"{conversion.order} ({conversion.reason})"),
        *((label.capitalize(), with_flags(text)) for label, text in conversion._summary),
        ("DC", conversion.dc),
        ("Subcircuit", f"{export.name}: {export.elements:,} elements, {export.states:,} states"),
        ("Time step", describe_steps(export.time_steps)),
        ("Validation", conversion._checked_file),
        ("Pins", " ".join(export.pins)),
        ("Files", ", ".join(path.name for path in conversion.files)),
    ]
    return [(label, text) for label, text in rows if text]


def port_table(model: LinearModel) -> Table:
    """List each port's name in the source, and its reference."""
    ports = enumerate(zip(model.references, model.port_names, strict=True), 1)
    rows = [(str(number), engineering(ohms, "Ω"), name) for number, (ohms, name) in ports]
    headings = ("Port", "Reference", "Name" * any(model.port_names))
    return Table("Ports", headings, rows, unfolded=len(rows) <= _SHORT)


def error_table(comparison: Comparison) -> Table:
    """List the entries that are fitted worst, each beside its own size."""
    model, errors = comparison.model, comparison.errors
    assert errors is not None
    rows = []
    for entry in ranked(errors.by_entry)[:_WORST_ENTRIES]:
        size = np.sqrt(np.mean(np.abs(comparison.samples.values[:, *entry]) ** 2))
        figures = (f"{value:.2e} {UNITS[model.kind]}" for value in (errors.by_entry[entry], size))
        rows.append((entry_name(model.kind, entry, model.shape), *figures))
    whole = len(rows) == errors.by_entry.size
    title = "Error of each entry" if whole else f"The {len(rows)} entries with the largest error"
    return Table(title, ("Entry", "Rms error", "Rms of the data"), rows)


def violation_table(verdict: PassivityVerdict | None) -> Table:
    """List the bands in which the delivered model is not passive."""
    rows = [
        (_band(band.start, band.stop), describe_worst(band.worst, band.worst_frequency))
        for band in (verdict.bands if verdict else ())
    ]
    title = "Bands in which the model is NOT passive"
    return Table(title, ("Band", "Worst"), rows, unfolded=len(rows) <= _SHORT)


def pole_table(model: LinearModel) -> Table:
    """List the poles by rising natural frequency."""
    rows = []
    for k in np.argsort(np.abs(model.poles), kind="stable"):
        pole, count = complex(model.poles[k]), model.multiplicities[k]
        value = f"{pole.real:.6e}" + f" ± j{pole.imag:.6e}" * bool(pole.imag)
        quality = f"{abs(pole) / (-2 * pole.real):.4g}" if pole.real else "infinite"
        times = f" ({count} times)" * int(count > 1)
        rows.append((hertz(abs(pole) / (2 * np.pi)), quality * bool(pole.imag), value + times))
    return Table("All poles", ("Natural frequency", "Q", "Pole (rad/s)"), rows)


def _band(low: float, high: float) -> str:
    """Write a band, by its width too where four digits do not tell its ends apart."""
    ends = f"{hertz(low)} to {hertz(high)}"
    return f"{ends} ({hertz(high - low)} wide)" if 0 < high - low < 0.01 * low else ends
