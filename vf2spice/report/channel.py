"""What a channel is judged by: its arrivals, its pulse response and its differential loss."""

from typing import Literal, TypeAlias

import numpy as np

from vf2spice.analysis.arrivals import STEPS_A_PERIOD, impulse_response
from vf2spice.analysis.quantities import differential_pairs
from vf2spice.core.arrays import ComplexArray, neighbours
from vf2spice.core.data import FrequencyData, is_baseband
from vf2spice.core.errors import InputError
from vf2spice.core.units import engineering
from vf2spice.models.delayed import arrivals
from vf2spice.models.interface import longest_delay, part_delays, working_band
from vf2spice.report.chart import Axis, Chart, Curve, colour
from vf2spice.report.comparison import Comparison, Entry, Traces, decibels

ChannelPlot: TypeAlias = Literal["arrivals", "pulse", "differential"]

_SHOWN_DB = 90
_BITS_BEFORE, _BITS_AFTER = 8, 40


def channel_plots(comparison: Comparison) -> list[ChannelPlot]:
    """Return the plots that suit this part."""
    samples = comparison.samples
    suits: dict[ChannelPlot, bool] = {
        "arrivals": len(samples.frequencies) > 2,
        "pulse": len(samples.frequencies) > 2 and is_baseband(samples),
        "differential": len(differential_pairs(samples)) > 1,
    }
    return [name for name in suits if suits[name] and samples.kind == "s"]


def channel_chart(comparison: Comparison, name: ChannelPlot, entries: list[Entry] | None) -> Chart:
    """Plot the entries or, by default, the reflection at port 1 and its through path."""
    if name not in channel_plots(comparison):
        needs = {"arrivals": "", "pulse": " that start near DC", "differential": " of two pairs"}
        raise InputError(f"the {name} plot needs S parameters{needs[name]}")
    if name == "differential":
        return _differential(comparison)
    far = _far_end(comparison.samples.values[:, :, 0])
    if name == "pulse":
        return _pulse(comparison, entries or [(far, 0)])
    return _arrivals(comparison, entries or list(dict.fromkeys([(0, 0), (far, 0)])))


def _far_end(column: ComplexArray) -> int:
    """Return the output, other than the first, that is strongest at the low end."""
    sizes = np.abs(column[: max(2, len(column) // 50)]).mean(axis=0)
    return 1 + int(sizes[1:].argmax()) if len(sizes) > 1 else 0


def _in_time(comparison: Comparison, entries: list[Entry], spectrum: ComplexArray) -> Traces:
    """Return the response to an input with this spectrum. Model and data are treated alike."""
    samples, (rows, columns) = _samples(comparison), zip(*entries, strict=True)
    both = comparison.model.response(samples.frequencies), samples.values
    (times, model), (_, data) = (
        impulse_response(samples.frequencies, each[:, rows, columns] * spectrum[:, None])
        for each in both
    )
    shown = slice(0 if comparison.data is None else None)
    return Traces(times, model, times[shown], data[shown])


def _samples(comparison: Comparison) -> FrequencyData:
    """Return the data or, without any, the model on an even sweep that resolves its delays."""
    if comparison.data is not None:
        return comparison.data
    low, high = working_band(comparison.model)
    points = 1001 + 2 * int(longest_delay(comparison.model) * (high - low) + comparison.model.order)
    return comparison.model.sample(np.linspace(low, high, points))


def _between(traces: Traces, start: float, stop: float) -> Traces:
    own, given = ((x >= start) & (x <= stop) for x in (traces.frequencies, traces.data_frequencies))
    return Traces(
        traces.frequencies[own],
        traces.model[own],
        traces.data_frequencies[given],
        traces.data[given],
    )


def _arrivals(comparison: Comparison, entries: list[Entry]) -> Chart:
    model = comparison.model
    traces = _in_time(comparison, entries, np.ones(len(_samples(comparison).frequencies)))
    if is_baseband(comparison.samples):  # There the analytic signal spreads before each arrival.
        traces = traces.mapped(lambda h: neighbours(np.abs(h.real), STEPS_A_PERIOD).max(axis=-1))
    peak = np.abs(traces.model).max()
    traces = _between(traces, 0, 1.2 * longest_delay(model) or np.inf)
    traces = traces.mapped(lambda values: decibels(values, peak))
    x = Axis("Time", "s", limits=(0.0, float(traces.frequencies[-1])))
    curves = traces.curves(comparison.names(entries), x)
    caption = "The envelope of the impulse response."
    if longest_delay(model):
        caption += " Each cross is one of the model's delays."
        for k, entry in enumerate(entries):
            delays = part_delays(model)[:, *entry][arrivals(model)[:, *entry]]
            curves += (Curve(delays, np.full(len(delays), 3.0 + 3 * k), "crosses", colour(k)),)
    y = Axis("Level (dB)", limits=(-_SHOWN_DB, 5 + 3 * len(entries)))
    return Chart("Arrivals", x, y, curves, caption, comparison.key)


def _pulse(comparison: Comparison, entries: list[Entry]) -> Chart:
    frequencies = _samples(comparison).frequencies
    bit = 1 / frequencies[-1]
    spectrum = bit * np.sinc(frequencies * bit) * np.exp(-1j * np.pi * frequencies * bit)
    traces = _in_time(comparison, entries, spectrum)
    centre = traces.frequencies[np.abs(traces.model.real).max(axis=1).argmax()]
    traces = _between(traces, centre - _BITS_BEFORE * bit, centre + _BITS_AFTER * bit)
    traces = traces.mapped(np.real)
    x = Axis("Time", "s", limits=(float(traces.frequencies[0]), float(traces.frequencies[-1])))
    caption = f"One bit of 1 V at {engineering(1 / bit, 'Bd')}, between matched ends."
    curves = traces.curves(comparison.names(entries), x)
    return Chart("Pulse response", x, Axis("Wave", "V"), curves, caption, comparison.key)


def _differential(comparison: Comparison) -> Chart:
    samples = _samples(comparison)
    pairs, units = differential_pairs(samples), np.eye(samples.ports)
    modes = (units[pairs[:, 0]] - units[pairs[:, 1]]) / np.sqrt(2)
    model, data = (
        values @ modes[0] @ modes.T
        for values in (comparison.model.response(samples.frequencies), samples.values)
    )
    ends, shown = [_far_end(data), 0], slice(0 if comparison.data is None else None)
    traces = Traces(
        samples.frequencies, model[:, ends], samples.frequencies[shown], data[shown, ends]
    )
    far, near = ("{}-{}".format(*pairs[end] + 1) for end in ends)
    curves = traces.mapped(decibels).curves(["insertion", "return"], comparison.axis)
    caption = f"From the pair of ports {near} to the pair {far}, and back to itself."
    y = Axis("Magnitude (dB)")
    return Chart("Differential loss", comparison.axis, y, curves, caption, comparison.key)
