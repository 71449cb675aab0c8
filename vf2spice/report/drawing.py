"""Charts drawn by matplotlib.

Margins are fixed and there are no minor ticks and no mathtext, since measuring text and making
ticks is most of what a figure costs.
"""

import io
import math
import threading
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis as DrawnAxis
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from vf2spice.core.arrays import RealArray
from vf2spice.core.units import engineering
from vf2spice.report.chart import GREY, INK, RED, Axis, Chart, Stroke

_WIDTH, _HEIGHT = 6.0, 3.7  # inches
_LEFT, _BOTTOM, _RIGHT, _TOP = 0.125, 0.13, 0.965, 0.845
_REACH = 1.18  # of a chart without axes, at the least
_STROKES: dict[Stroke, dict[str, Any]] = {
    "line": {"linewidth": 1.1},
    "wanted": {"linewidth": 4.0, "alpha": 0.28, "solid_capstyle": "round"},
    "dots": {"linestyle": "", "marker": "o", "markersize": 5, "markeredgewidth": 0, "alpha": 0.4},
    "dashed": {"linewidth": 1.1, "linestyle": (0, (4, 2))},
    "crosses": {"linestyle": "", "marker": "x", "markersize": 5.5, "markeredgewidth": 1.2},
    "grid": {"linewidth": 0.5, "alpha": 0.6},
}
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_SVG_SETTINGS: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "vf2spice",  # The default is random.
    "font.sans-serif": ["DejaVu Sans", "Verdana"],
}
# matplotlib takes these settings only through its global rcParams.
_SETTINGS_LOCK = threading.Lock()
_MOST_TICKS = 8


def draw(charts: Sequence[Chart]) -> Figure:
    """Return a figure with the charts one under another. pyplot knows nothing of it."""
    count = len(charts)
    figure = Figure(figsize=(_WIDTH, _HEIGHT * count))
    for place, chart in enumerate(charts):
        row = count - 1 - place
        _fill(_new_axes(figure, row, count), chart, row, count)
    return figure


def as_svgs(charts: Sequence[Chart]) -> list[bytes]:
    """Return each chart as SVG, with the same bytes whatever the user's matplotlib settings."""
    pictures = []
    with _SETTINGS_LOCK, matplotlib.rc_context():
        # Copied without validation, as rc_context itself does.
        defaults: dict[Any, Any] = {
            k: v for k, v in dict.items(matplotlib.rcParamsDefault) if k != "backend"
        }
        dict.update(matplotlib.rcParams, defaults | _SVG_SETTINGS)
        # Making axes and their ticks takes as long as drawing them, so one pair serves for all.
        shared = Figure(figsize=(_WIDTH, _HEIGHT))
        axes = _new_axes(shared, 0, 1)
        for chart in charts:
            if chart.cells is None:
                _wipe(axes)
                _fill(axes, chart, 0, 1)
            stream = io.BytesIO()
            FigureCanvasSVG(shared if chart.cells is None else draw([chart])).print_svg(
                stream, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type"))
            )
            pictures.append(stream.getvalue())
    return pictures


def _new_axes(figure: Figure, row: int, count: int) -> Axes:
    axes = figure.add_axes(_box(_BOTTOM, row, count))
    axes.tick_params(bottom=False, left=False, labelsize=8.5, length=0, pad=4, labelcolor=INK)
    axes.grid(color="#e3e7eb", linewidth=0.6)
    axes.set_axisbelow(True)
    for spine in axes.spines.values():
        spine.set(color=GREY, linewidth=0.6)
    # With these places given, matplotlib does not measure every tick to find them.
    axes.set_title("", y=1)
    axes.xaxis.set_label_coords(0.5, -0.095)
    axes.yaxis.set_label_coords(-0.112, 0.5)
    return axes


def _box(bottom: float, row: int, count: int) -> tuple[float, float, float, float]:
    return _LEFT, (row + bottom) / count, _RIGHT - _LEFT, (_TOP - bottom) / count


def _wipe(axes: Axes) -> None:
    """Undo `_fill`. Unlike ``clear``, this keeps the ticks."""
    for artist in (*axes.lines, *axes.patches, *axes.texts, *axes.figure.texts, axes.get_legend()):
        if artist is not None:
            artist.remove()
    axes.set(xscale="linear", yscale="linear", xlim=(1, 10), ylim=(1, 10), aspect="auto")
    axes.set_position(_box(_BOTTOM, 0, 1))
    axes.set_axis_on()
    axes.relim()
    axes.set_autoscale_on(True)


def _fill(axes: Axes, chart: Chart, row: int, count: int) -> None:
    for curve in chart.curves:
        style = _STROKES[curve.stroke]
        axes.plot(curve.x, curve.y, color=curve.colour, label=curve.label or None, **style)
    if chart.level is not None:
        axes.axhline(chart.level, color=RED, linewidth=0.8, zorder=1.8)
    for x, y, text in chart.notes:
        axes.text(x, y, text, color=GREY, fontsize=7, ha="center", va="center", **_PLAIN)
    if chart.x is None or chart.y is None:
        axes.set_axis_off()
        axes.set_position(_box(0.0, row, count))
        axes.set(aspect="equal")
        axes.update_datalim([(-_REACH, -_REACH), (_REACH, _REACH)])
        axes.set(xlim=axes.dataLim.intervalx, ylim=axes.dataLim.intervaly)
    elif chart.cells is not None:
        _fill_cells(axes, chart.cells, chart.x, chart.y)
    else:
        _frame(axes, chart.x, chart.y)
    _head(axes, chart, row, count)


def _frame(axes: Axes, x: Axis, y: Axis) -> None:
    """Give the axes their scales, limits, shading, ticks and labels."""
    for axis, drawn, set_scale, set_limits, shade in (
        (x, axes.xaxis, axes.set_xscale, axes.set_xlim, axes.axvspan),
        (y, axes.yaxis, axes.set_yscale, axes.set_ylim, axes.axhspan),
    ):
        if axis.scale == "symlog":
            set_scale("symlog", linthresh=axis.linear_within)
        elif axis.scale == "log" and drawn.get_data_interval()[1] > 0:
            set_scale("log")
        if axis.limits is not None and axis.limits[0] < axis.limits[1]:
            set_limits(axis.limits)
        if axis.shaded is not None:
            shade(*axis.shaded, color="#e6eff7", zorder=0)
    axes.autoscale_view()  # The margins may have been set on the linear scale.
    _mark(axes.xaxis, x, axes.get_xlim())
    _mark(axes.yaxis, y, axes.get_ylim())


def _mark(drawn: DrawnAxis, axis: Axis, limits: tuple[float, float]) -> None:
    """Give an axis its ticks and its label."""
    unit = axis.unit
    drawn.set_minor_locator(ticker.NullLocator())
    if drawn.get_scale() == "linear":
        factor, unit = _linear_unit(max(map(abs, limits)), unit)
        # A narrow band far from zero needs long labels, and so has room for fewer.
        narrow = abs(limits[1] - limits[0]) < 1e-3 * abs(limits[1])
        steps: list[float] = [1, 2, 5, 10]
        if axis.is_angle and 90 < abs(limits[1] - limits[0]) < 2000:
            steps = [1.5, 3, 4.5, 9] if abs(limits[1] - limits[0]) < 600 else [1.8, 3.6, 9]
        drawn.set_major_locator(ticker.MaxNLocator(5 if narrow else 7, steps=steps))
        offset = _offset(limits) if drawn is drawn.axes.yaxis else 0.0
        drawn.set_major_formatter(lambda value, _: _linear_label(value, offset, factor, limits))
        label = f"{axis.label} - {offset / factor:.10g}" if offset else axis.label
    else:
        within = axis.linear_within if axis.scale == "symlog" else 0.0
        drawn.set_major_locator(_DecadeLocator(within))
        drawn.set_major_formatter(lambda value, _: _log_label(value, prefixed=bool(axis.unit)))
        label = axis.label
    drawn.set_label_text(f"{label} ({unit})" if unit else label, fontsize=9, color=INK, **_PLAIN)


def _offset(limits: tuple[float, float]) -> float:
    """Return what to take off the labels of a range so narrow that they would not fit."""
    span, middle = abs(limits[1] - limits[0]), sum(limits) / 2
    if span >= 5e-4 * abs(middle):
        return 0.0
    return round(middle, -math.ceil(math.log10(span)) - 1)


def _linear_label(value: float, offset: float, factor: float, limits: tuple[float, float]) -> str:
    places = 6 - math.floor(math.log10(abs(limits[1] - limits[0]) / factor))
    return f"{round((value - offset) / factor, places) + 0.0:.12g}".replace("e-0", "e-")


def _fill_cells(axes: Axes, cells: RealArray, x: Axis, y: Axis) -> None:
    axes.grid(False)
    highest = float(cells.max()) or 1e-16
    lowest = min(max(float(cells.min()), highest / 1e4), highest / 10)
    rows, columns = cells.shape
    image = axes.imshow(
        np.maximum(cells, lowest),
        cmap="YlOrRd",
        norm=LogNorm(lowest, highest),
        extent=(0.5, columns + 0.5, rows + 0.5, 0.5),
        origin="upper",
        interpolation="none",
        aspect="equal" if rows == columns else "auto",
    )
    left, bottom, width, height = axes.get_position(original=True).bounds
    axes.set_position((left, bottom, 0.82 * width, height))
    axes.yaxis.set_label_coords(-0.15 if rows == columns else -0.1, 0.5)
    for axis, drawn in ((x, axes.xaxis), (y, axes.yaxis)):
        drawn.set_major_locator(ticker.MaxNLocator(8, integer=True, min_n_ticks=1))
        drawn.set_label_text(axis.label, fontsize=9, color=INK, **_PLAIN)
    bar = axes.figure.colorbar(image, cax=axes.inset_axes((1.04, 0, 0.05, 1))).ax
    bar.tick_params(labelsize=8.5)
    bar.yaxis.set_minor_locator(ticker.NullLocator())
    bar.yaxis.set_major_locator(_DecadeLocator(0.0))
    bar.yaxis.set_major_formatter(lambda value, _: _log_label(value, prefixed=False))


def _head(axes: Axes, chart: Chart, row: int, count: int) -> None:
    """Put the title, the key and the legend above the axes, where they hide no curve."""
    figure, top = axes.figure, (row + 0.945) / count
    figure.text(_LEFT, top, chart.title, fontsize=10, weight="bold", color=INK, **_PLAIN)
    if chart.key:
        figure.text(_RIGHT, top, chart.key, fontsize=8, color=GREY, ha="right", **_PLAIN)
    if labelled := sum(bool(curve.label) for curve in chart.curves):
        legend = axes.legend(
            loc="center left",
            bbox_to_anchor=(_LEFT, (row + 0.888) / count),
            bbox_transform=figure.transSubfigure,
            ncols=min(labelled, 8),
            fontsize=8.5 if labelled < 6 else 7.5,
            frameon=False,
            borderpad=0,
            borderaxespad=0,
            handlelength=1.4,
            handletextpad=0.4,
            columnspacing=1.0,
        )
        for text in legend.get_texts():
            text.set(**_PLAIN)


class _DecadeLocator(ticker.Locator):
    """A few ticks on a logarithmic axis or, given its linear range, on one that passes zero."""

    def __init__(self, linear_within: float) -> None:
        self._within = linear_within

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*self.axis.get_view_interval())

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        if self._within:
            return super().nonsingular(v0, v1)
        return (v0, v1) if 0 < min(v0, v1) < max(v0, v1) else (v1 / 10, v1 * 10)

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        first = round(math.log10(self._within)) if self._within else math.floor(math.log10(low))
        powers = range(first, math.floor(math.log10(max(high, -low))) + 1)
        signs = (-1, 0, 1) if self._within else (1,)
        spacings = [(1, (1, 2, 5))] * (not self._within)
        for stride, digits in (*spacings, *((n, (1,)) for n in (1, 2, 3, 6, 12, 30, 90))):
            every = {
                sign * digit * 10.0**power
                for sign in signs
                for digit in digits
                for power in powers
                # Next to zero there is room for a label only if the ticks are a decade apart.
                if power % stride == 0 and not (self._within and power - first < stride // 2)
            }
            ticks = sorted(tick for tick in every if low <= tick <= high)
            if len(ticks) <= _MOST_TICKS:
                break
        if len(ticks) < 2:
            return list(ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high))
        return ticks


def _log_label(value: float, *, prefixed: bool) -> str:
    """Write a tick as 10M if its axis has a unit, and otherwise as 100 or 1e-4."""
    if prefixed and (value == 0 or 1e-18 <= abs(value) < 1e18):
        return engineering(value, "").replace(" ", "").replace("u", "µ")
    if 0.01 <= abs(value) < 1e4 or value == 0:
        return f"{value:g}"
    digits, power = f"{value:e}".split("e")
    return f"{float(digits):g}e{int(power)}"


def _linear_unit(largest: float, unit: str) -> tuple[float, str]:
    """Return what to divide a linear axis by, and the unit that it then has, such as GHz."""
    if not unit:
        return 1.0, ""
    decade = 10.0 ** math.floor(math.log10(largest / 2))
    number, prefixed = engineering(decade, unit).split()
    return decade / float(number), prefixed.replace("u", "µ")
