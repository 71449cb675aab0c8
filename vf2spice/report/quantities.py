"""Impedance, L, C, Q and ESR, from the model and from the data."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.device import Device, PlottedQuantity, impedances, series_impedance
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.parameters import entry_name
from vf2spice.report.chart import Axis, Chart
from vf2spice.report.comparison import Comparison, Entry, Traces
from vf2spice.report.entry_choice import main_ports

# The title, the symbol and the unit.
_WORDS: dict[PlottedQuantity, tuple[str, str, str]] = {
    "impedance": ("Impedance", "|Z|", "Ω"),
    "resistance": ("Resistance", "Re Z", "Ω"),
    "reactance": ("Reactance", "Im Z", "Ω"),
    "inductance": ("Inductance", "Im Z / ω", "H"),
    "capacitance": ("Capacitance", "-1 / (ω Im Z)", "F"),
    "q": ("Quality factor", "|Im Z| / Re Z", ""),
}
_DEFINITIONS = {
    "series": "Z = 1 / Y11: the part in series, with port 2 shorted.",
    "shunt": "Z = Z21: the part in shunt, from both ports to ground.",
}
_PERCENTILE = 90
_LOG_SPAN = 30
_RESONANCE_HEADROOM = 2.5


def quantity_chart(
    comparison: Comparison, device: Device, quantity: PlottedQuantity, entries: list[Entry] | None
) -> Chart:
    """Plot one quantity, of the part as it is connected or of these entries of Z."""
    traces, labels, caption = _impedances(comparison, device, quantity, entries)
    sign = -1 if "capacitance" in device.quantities else 1 if "q" in device.quantities else 0
    traces = replace(
        traces,
        model=_values(quantity, traces.frequencies, traces.model, sign),
        data=_values(quantity, traces.data_frequencies, traces.data, sign),
    )
    title, symbol, unit = _WORDS[quantity]
    if quantity == "resistance" and sign:
        title = "Series resistance (ESR)"
    if quantity in ("inductance", "capacitance") or (quantity == "q" and sign):
        inductive = quantity == "inductance" or (quantity == "q" and sign > 0)
        caption += f" Drawn where it is {'inductive' if inductive else 'capacitive'}."
    caption += _agreement(traces)
    x = comparison.wide_axis
    y = _axis(Axis(symbol, unit), quantity, traces.model)
    return Chart(title, x, y, traces.curves(labels, x), caption.strip(), comparison.key)


def _impedances(
    comparison: Comparison, device: Device, quantity: PlottedQuantity, entries: list[Entry] | None
) -> tuple[Traces, list[str], str]:
    """Return the impedances to plot as columns, their names, and a sentence that defines them."""
    model = comparison.model
    connection = "ports" if entries else device.connection
    if connection == "ports":
        transfer = [(1, 0)] * (model.ports == 2 and quantity == "impedance")
        entries = entries or main_ports(comparison) + transfer
        labels = [entry_name("z", entry, model.shape) for entry in entries]
        caption = "With every other port open." * (model.ports > 1)
        if model.kind == "z":
            return comparison.traces(entries), labels, caption
    else:
        entries, labels, caption = [(0, 0)], [""], _DEFINITIONS[connection]
    S = comparison.scattering
    if connection == "series" and quantity == "resistance":
        ohms = np.sqrt(model.references.prod())
        Z = S.mapped(lambda values: ohms * series_impedance(values)[:, None])
        return Z, labels, "Z = -1 / Y21: the part in series."
    Z = S.mapped(lambda values: impedances(values, model.references, connection))
    return Z.picked(entries), labels, caption


def _agreement(traces: Traces) -> str:
    """Say how well the quantity itself is fitted, which a small error in S does not assure."""
    _, in_model, in_data = np.intersect1d(
        traces.frequencies, traces.data_frequencies, return_indices=True
    )
    errors = np.abs(traces.model[in_model] / traces.data[in_data] - 1)
    errors = errors[np.isfinite(errors)]
    if not len(errors):
        return ""
    percent = max(float(f"{100 * np.percentile(errors, _PERCENTILE):.2g}"), 0.001)
    if percent > 100:
        return f" The model is over 100 % off at {100 - _PERCENTILE} % of the samples or more."
    return f" The model is within {percent:g} % of the data at {_PERCENTILE} % of the samples."


def _values(
    quantity: PlottedQuantity, frequencies: RealArray, Z: ComplexArray, sign: int
) -> RealArray:
    """Return the quantity, with NaN where it has no meaning. ``sign`` is that of the part's X."""
    omega = 2 * np.pi * frequencies[:, None]
    match quantity:
        case "impedance":
            return np.abs(Z)
        case "resistance":
            return Z.real
        case "reactance":
            return Z.imag
        case "inductance":
            return np.where(Z.imag > 0, Z.imag / omega, np.nan)
        case "capacitance":
            return np.where(Z.imag < 0, -1 / (omega * Z.imag), np.nan)
        case "q":
            return np.where(sign * Z.imag >= 0, np.abs(Z.imag) / Z.real, np.nan)


def _axis(axis: Axis, quantity: PlottedQuantity, values: RealArray) -> Axis:
    """Scale the axis to the model's useful range, not to the spike at a self-resonance."""
    finite = values[np.isfinite(values)]
    if not len(finite):
        return axis
    if quantity in ("inductance", "capacitance"):
        usual = np.median(finite[: max(1, len(finite) // 2)])
        return replace(axis, limits=(0.0, min(1.15 * finite.max(), _RESONANCE_HEADROOM * usual)))
    wide = finite.min() > 0 and finite.max() > _LOG_SPAN * finite.min()
    if quantity == "q" and finite.max() < 10 * _LOG_SPAN:
        return replace(axis, limits=(min(0.0, finite.min()), 1.2 * finite.max()))
    return replace(axis, scale="log") if wide else axis
