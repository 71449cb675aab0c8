"""The poles in the complex plane."""

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.models.interface import LinearModel
from vf2spice.report.chart import COLOURS, RED, Axis, Chart, Curve

_LINEAR_SPAN = 30


def pole_chart(model: LinearModel, band: tuple[float, float]) -> Chart:
    """Plot the upper half of the s plane, in Hz."""
    poles = model.poles / (2 * np.pi)
    groups = (
        ("", COLOURS[0], poles[poles.real < 0]),
        ("NOT stable", RED, poles[poles.real >= 0]),
    )
    curves = tuple(
        Curve(group.real, group.imag, "crosses", colour, label)
        for label, colour, group in groups
        if len(group)
    )
    x = _axis("Re p / 2π", poles.real if len(poles) else -np.array(band), None)
    y = _axis("Im p / 2π", np.append(poles.imag, band[1]), band)
    pairs = int(model.multiplicities[poles.imag > 0].sum())
    caption = (
        f"Order {model.order}: {model.order - 2 * pairs} real, and {2 * pairs} in conjugate pairs "
        "of which the upper pole is drawn. The data's band is shaded."
    )
    return Chart("Poles", x, y, curves, caption)


def _axis(label: str, values: RealArray, shaded: tuple[float, float] | None) -> Axis:
    """Return an axis that holds zero and all values, logarithmic away from zero if they spread."""
    low, high = min(values.min(), 0.0), max(values.max(), 0.0)
    sizes = np.abs(values[values != 0])
    if len(sizes) and sizes.max() > _LINEAR_SPAN * sizes.min():
        within = 10 ** np.floor(np.log10(sizes.min()))
        limits = min(2 * low, -within / 3), max(2 * high, within / 3)
        return Axis(label, "Hz", "symlog", limits, within, shaded)
    margin = 0.05 * (high - low) or 1.0
    return Axis(label, "Hz", limits=(low - margin, high + margin), shaded=shaded)
