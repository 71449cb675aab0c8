"""The model against the data: magnitude, phase and error."""

from dataclasses import replace
from math import prod

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.parameters import entry_name
from vf2spice.core.units import hertz
from vf2spice.report.chart import GREY, INK, RED, Axis, Chart, Curve, colour
from vf2spice.report.comparison import UNITS, Comparison, Entry, Errors, curve, decibels
from vf2spice.report.entry_choice import ranked

# A null at DC, or an entry that is zero, would otherwise stretch the axis down to rounding.
_DEEPEST = 1e-8
_BADLY_FITTED = 0.3


def magnitude_chart(comparison: Comparison, entries: list[Entry]) -> Chart:
    """Plot S and transfer functions in dB, and Y and Z on a logarithmic axis."""
    traces, unit = comparison.traces(entries), UNITS[comparison.model.kind]
    scaled = np.abs if unit else decibels
    y = Axis("Magnitude", unit, "log") if unit else Axis("Magnitude (dB)")
    rows, columns = zip(*entries, strict=True)
    sizes = np.abs(comparison.samples.values[:, rows, columns])
    above_dc = sizes[comparison.samples.frequencies > 0]
    lowest = above_dc[above_dc > _DEEPEST**2 * sizes.max()].min(initial=sizes.max()) / 3
    drawn = np.abs(traces.model[np.isfinite(traces.model)])
    if drawn.min(initial=np.inf) < lowest:
        highest = max(sizes.max(), drawn.max())
        top = highest * (highest / lowest) ** 0.05
        y = replace(y, limits=(float(scaled(lowest)), float(scaled(top))))
    count, caption = prod(comparison.model.shape), []
    if count > 4 and comparison.errors is not None:
        caption.append(f"{len(entries)} of {count} entries: the main ones, and the worst fitted.")
    if comparison.axis.scale == "log" and comparison.samples.band[0] == 0:
        caption.append("The DC sample lies off the logarithmic axis, but counts in the rms.")
    curves = traces.mapped(scaled).curves(comparison.names(entries), comparison.axis)
    return Chart("Magnitude", comparison.axis, y, curves, " ".join(caption), comparison.key)


def phase_chart(comparison: Comparison, entries: list[Entry]) -> Chart:
    """Plot the unwrapped phase.

    Where an entry is fitted well, each sample is put on the turn nearest to the model. Unwrapped
    alone, noisy or sparse data would slip by whole turns and seem to disagree. Where it is fitted
    badly the data is unwrapped alone, or the model would seem to agree.
    """
    traces = comparison.traces(entries)
    angles = np.nan_to_num(np.angle(traces.model, deg=True))
    model = np.unwrap(angles, period=360, axis=0)
    first = int(np.argmax(traces.frequencies > 0))
    model -= model[first] - angles[first]
    rows = np.searchsorted(traces.frequencies, traces.data_frequencies)
    data = model[rows] + (np.angle(traces.data, deg=True) - model[rows] + 180) % 360 - 180
    gaps, sizes = (
        np.linalg.norm(v, axis=0) for v in (traces.model[rows] - traces.data, traces.data)
    )
    data = np.where(gaps > _BADLY_FITTED * sizes, np.unwrap(data, period=360, axis=0), data)
    traces = replace(traces, model=model, data=np.where(traces.data == 0, np.nan, data))
    curves = traces.curves(comparison.names(entries), comparison.axis)
    y = Axis("Phase (degrees)", is_angle=True)
    return Chart("Phase, unwrapped", comparison.axis, y, curves, key=comparison.key)


def error_chart(comparison: Comparison, entries: list[Entry]) -> Chart:
    """Plot |model - data| of some entries, under the largest of all entries."""
    errors, x, traces = _errors(comparison), comparison.axis, comparison.traces(entries)
    frequencies, model = traces.data_frequencies, comparison.model
    gaps = np.abs(traces.model[np.searchsorted(traces.frequencies, frequencies)] - traces.data)
    curves = [
        curve(x, frequencies, column, "line", colour(k), name)
        for k, (name, column) in enumerate(zip(comparison.names(entries), gaps.T, strict=True))
    ]
    if prod(model.shape) > 4:
        curves.insert(0, curve(x, frequencies, errors.largest, "wanted", GREY, "largest of all"))
    ignored = np.isin(frequencies, model.provenance.outliers)
    if ignored.any():
        curves.append(
            Curve(frequencies[ignored], errors.largest[ignored], "crosses", RED, "outliers")
        )
    rms, worst = float(np.sqrt(np.mean(errors.by_entry**2))), int(np.argmax(errors.largest))
    peak, unit = float(errors.largest[worst]), UNITS[model.kind]
    curves.append(Curve(np.array(x.limits), np.full(2, rms), "dashed", INK, "rms"))
    usual = float(np.percentile(gaps[gaps > 0], 3)) if gaps.any() else 1e-16
    limits = max(min(usual, rms or usual) / 3, peak * _DEEPEST), 2 * max(peak, usual)
    where = hertz(frequencies[worst])
    caption = f"The largest error of any entry is {f'{peak:.2e} {unit}'.strip()}, at {where}."
    return Chart("Error", x, Axis("|model - data|", unit, "log", limits), tuple(curves), caption)


def error_map(comparison: Comparison) -> Chart:
    """Show every entry's rms error in colour."""
    errors, model = _errors(comparison).by_entry, comparison.model
    worst = ranked(errors)[0]
    name = entry_name(model.kind, worst, model.shape)
    labels = ("Driven port", "Receiving port") if model.ports else ("Input", "Output")
    caption = f"The worst is {name}, at {errors[worst]:.2e} {UNITS[model.kind]}".strip() + "."
    x, y = map(Axis, labels)
    return Chart("Rms error of every entry", x, y, caption=caption, cells=errors)


def _errors(comparison: Comparison) -> Errors:
    if comparison.errors is None:
        raise InputError("the error is measured against data, so give the data too")
    return comparison.errors
