"""The Smith chart."""

from typing import Any

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.core.parameters import entry_name
from vf2spice.core.units import engineering, hertz
from vf2spice.report.chart import GREY, Chart, Curve, Stroke, colour
from vf2spice.report.comparison import Comparison, Entry, data_stroke, outline
from vf2spice.report.entry_choice import main_entries

_RINGS = (0.2, 0.5, 1.0, 2.0, 5.0)


def smith_chart(comparison: Comparison, entries: list[Entry] | None) -> Chart:
    """Plot some entries of S over the circles of constant resistance and reactance.

    By default they are the reflections of the magnitude plot, in the colours that they have there.
    """
    model, shown = comparison.model, entries or main_entries(comparison)
    entries = entries or [(row, column) for row, column in shown if row == column]
    places = [shown.index(entry) for entry in entries]
    traces = (
        comparison.traces(entries) if model.kind == "s" else comparison.scattering.picked(entries)
    )
    curves = [_grid()]
    if len(traces.data):
        stroke = data_stroke(len(traces.data))
        curves += [
            _locus(column, stroke, k) for k, column in zip(places, traces.data.T, strict=True)
        ]
    for k, entry, column in zip(places, entries, traces.model.T, strict=True):
        curves.append(_locus(column, "line", k, entry_name("s", entry, model.shape)))
        curves.append(_locus(column[:1], "crosses", k))
    notes = [(_reflection(ring).real, 0.05, f"{ring:g}") for ring in _RINGS]
    for reactance in (*_RINGS, *(-ring for ring in _RINGS)):
        place = 1.1 * _reflection(1j * reactance)
        notes.append((place.real, place.imag, f"{reactance:+g}j"))
    ohms = {engineering(model.references[column], "Ω") for _, column in entries}
    centre = ohms.pop() if len(ohms) == 1 else "each port's own reference"
    start = hertz(traces.frequencies[0])
    caption = f"The centre is {centre}. Each curve starts at its cross, at {start}."
    return Chart(
        "Smith chart", None, None, tuple(curves), caption, comparison.key, notes=tuple(notes)
    )


def _reflection(impedance: Any) -> Any:
    return (impedance - 1) / (impedance + 1)


def _locus(values: ComplexArray, stroke: Stroke, index: int, label: str = "") -> Curve:
    # Measured along the curve, so that a narrow resonance keeps enough points for its loop.
    length = np.cumsum(np.nan_to_num(np.abs(np.diff(values, prepend=values[0]))) + 1e-9)
    values = values[outline(length, values.real, values.imag)]
    return Curve(values.real, values.imag, stroke, colour(index), label)


def _grid() -> Curve:
    """Return all circles as one curve with gaps."""
    sweep = np.tan(np.linspace(0, np.pi / 2, 41))
    both_ways = np.concatenate([-sweep[::-1], sweep])
    lines = [ring + 1j * (1 + ring) * both_ways for ring in (0, *_RINGS)]
    lines += [sign * 1j * ring + (1 + ring) * sweep for ring in _RINGS for sign in (1, -1)]
    points = np.concatenate([np.append(_reflection(line), np.nan) for line in (*lines, sweep)])
    return Curve(points.real, points.imag, "grid", GREY)
