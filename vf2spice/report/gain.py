"""How near the model comes to giving out energy, before and after enforcement."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, spread
from vf2spice.core.metrics import hermitian_part, singular_values
from vf2spice.models.interface import LinearModel
from vf2spice.passivity.check.verdict import PassivityVerdict, describe_worst
from vf2spice.report.chart import COLOURS, GREY, Axis, Chart, Curve, Stroke
from vf2spice.report.comparison import UNITS, Comparison, curve, data_stroke

_MOST_POINTS = 3000
_WIDE_POINTS = 500
_BEYOND = 30
_FARTHEST = 1e4
_LOG_GAIN = 4
_ZOOM = 4
_DECADES = 6
_MATRICES_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class _Levels:
    """The singular values, or eigenvalues, at each frequency, the nearest to the limit first."""

    label: str
    stroke: Stroke
    colour: str
    frequencies: RealArray
    levels: RealArray

    def within(self, low: float, high: float) -> "_Levels":
        kept = (self.frequencies >= low) & (self.frequencies <= high)
        return replace(self, frequencies=self.frequencies[kept], levels=self.levels[kept])

    def curve(self, x: Axis) -> Curve:
        return curve(x, self.frequencies, self.levels[:, 0], self.stroke, self.colour, self.label)


def passivity_charts(
    comparison: Comparison, plain: LinearModel | None, verdict: PassivityVerdict | None
) -> list[Chart]:
    """Plot the worst level closely within the band, and again far beyond it.

    ``plain`` is the fit before enforcement, if that changed anything. The curves are samples and
    prove nothing, but they pass through the worst points that the verdict found.
    """
    model, kind = comparison.model, comparison.model.kind
    wide, frequencies = _frequencies(comparison, plain, verdict)
    label = "model" if plain is None else "after enforcement"
    sweeps = [_Levels(label, "line", COLOURS[0], frequencies, _model_levels(model, frequencies))]
    if plain is not None:
        levels = _model_levels(plain, frequencies)
        sweeps.insert(0, _Levels("before enforcement", "dashed", COLOURS[1], frequencies, levels))
    inside = [sweep.within(*comparison.samples.band) for sweep in sweeps]
    if (data := comparison.data) is not None:
        rows = spread(len(data.values), comparison.affordable_matrices)
        levels = _levels(data.values[rows], kind)
        stroke = data_stroke(len(rows))
        inside.insert(0, _Levels("data", stroke, GREY, data.frequencies[rows], levels))
    what = "Largest singular value" if kind == "s" else f"Lowest eigenvalue of Re {kind.upper()}"
    far = _chart(f"{what}, beyond the band", wide, sweeps, kind, zoomed=False)
    if kind == "s" and model.ports > 1:
        smallest = curve(wide, frequencies, sweeps[-1].levels[:, -1], "line", GREY, "smallest")
        far = _with_smallest(far, smallest)
    return [
        _chart(f"{what}, in the band", comparison.axis, inside, kind, zoomed=True),
        replace(far, caption=f"{far.caption} The data's band is shaded."),
    ]


def _chart(title: str, x: Axis, sweeps: list[_Levels], kind: str, *, zoomed: bool) -> Chart:
    worst = []
    for sweep in sweeps:
        if np.isnan(sweep.levels).all():
            continue
        row = np.nanargmax(sweep.levels[:, 0] * (1 if kind == "s" else -1))
        where = describe_worst(sweep.levels[row, 0], sweep.frequencies[row])
        worst.append(f"{sweep.label} {where}")
    rule = "Passive up to 1" if kind == "s" else "Passive down to 0"
    y = _gain_axis(sweeps, zoomed) if kind == "s" else _loss_axis(sweeps, kind)
    curves = tuple(sweep.curve(x) for sweep in sweeps)
    caption = f"{rule}. Worst points drawn: {'; '.join(worst)}."
    return Chart(title, x, y, curves, caption, level=float(kind == "s"))


def _with_smallest(chart: Chart, smallest: Curve) -> Chart:
    """Add the model's smallest singular value: all the others lie between the two curves."""
    assert chart.y is not None and chart.y.limits is not None
    top = chart.y.limits[1]
    limits = (0.08, top) if chart.y.scale == "log" else (0.0, max(top, 1.08))
    y, title = replace(chart.y, limits=limits), "Singular values, beyond the band"
    return replace(chart, title=title, y=y, curves=(smallest, *chart.curves))


def _gain_axis(sweeps: list[_Levels], zoomed: bool) -> Axis:
    gains = np.concatenate([sweep.levels[:, 0] for sweep in sweeps])
    lowest, highest = min(np.nanmin(gains), 1.0), max(np.nanmax(gains), 1.0)
    if highest > _LOG_GAIN:
        return Axis("Gain", scale="log", limits=(max(lowest, 0.1) / 1.2, highest * 1.5))
    if zoomed and highest > 1:
        lowest = max(lowest, min(1 - _ZOOM * (highest - 1), np.nanmedian(sweeps[-1].levels[:, 0])))
    margin = max(0.08 * (highest - lowest), 1e-9)
    return Axis("Gain", limits=(lowest - margin, highest + margin))


def _loss_axis(sweeps: list[_Levels], kind: str) -> Axis:
    sizes = np.abs(np.concatenate([sweep.levels[:, 0] for sweep in sweeps]))
    axis, largest = Axis("Eigenvalue", UNITS[kind]), np.nanmax(sizes)
    small = max(np.nanpercentile(sizes, 20), largest / 10**_DECADES)
    if largest <= _BEYOND * small:
        return axis
    return replace(axis, scale="symlog", linear_within=10 ** np.floor(np.log10(small)))


def _frequencies(
    comparison: Comparison, plain: LinearModel | None, verdict: PassivityVerdict | None
) -> tuple[Axis, RealArray]:
    """Return an axis that reaches past the band and the poles, and the frequencies to sample."""
    assert comparison.wide_axis.limits is not None
    low, high = (edge or 1.0 for edge in comparison.wide_axis.limits)
    poles = np.concatenate([each.poles for each in (comparison.model, plain) if each is not None])
    corners = np.abs(poles[poles != 0]) / (2 * np.pi)
    found = np.array(
        []
        if verdict is None
        else [verdict.worst_frequency, *(band.worst_frequency for band in verdict.bands)]
    )
    start = max(corners.min(initial=low), low / _FARTHEST) / 10
    stop = min(corners.max(initial=high), high * _FARTHEST) * _BEYOND
    most = min(comparison.affordable_matrices, _MOST_POINTS)
    resonances = np.unique(poles.imag[poles.imag > 0]) / (2 * np.pi)
    parts = (
        comparison.grid,
        np.geomspace(start, stop, min(_WIDE_POINTS, most // 2)),
        resonances[(resonances >= low) & (resonances <= high)],
        resonances[(resonances < low) | (resonances > high)],
        found[np.isfinite(found)],
    )
    frequencies = np.unique(np.concatenate([part[spread(len(part), most)] for part in parts]))
    return Axis("Frequency", "Hz", "log", (start, stop), shaded=(low, high)), frequencies


def _model_levels(model: LinearModel, frequencies: RealArray) -> RealArray:
    blocks = np.array_split(frequencies, 1 + len(frequencies) * model.ports // _MATRICES_AT_ONCE**2)
    return np.concatenate([_levels(model.response(block), model.kind) for block in blocks])


def _levels(values: ComplexArray, kind: str) -> RealArray:
    finite = np.isfinite(values).all(axis=(1, 2))
    values, levels = values[finite], np.full(values.shape[:2], np.nan)
    levels[finite] = (
        singular_values(values) if kind == "s" else np.linalg.eigvalsh(hermitian_part(values))
    )
    return levels
