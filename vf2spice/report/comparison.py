"""A model beside its data: the frequencies to draw, the values there, and the errors."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from math import prod
from typing import TypeAlias

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray, blocks, spread
from vf2spice.core.data import FrequencyData
from vf2spice.core.parameters import convert_parameters, entry_name
from vf2spice.models.interface import LinearModel, corner_frequencies, working_band
from vf2spice.report.chart import Axis, Curve, Stroke, colour

Entry: TypeAlias = tuple[int, int]

KEY = "pale: data, thin: model"
UNITS = {"s": "", "y": "S", "z": "Ω", "transfer": ""}

_FILLING_POINTS = 600
_DOTS_UP_TO = 120
_LOG_SPAN = 100
_LOG_MEDIAN = 0.2
_VALUES_AT_ONCE = 1 << 21
_MATRIX_WORK = 3e8
_FEWEST_MATRICES = 150
_COLUMNS = 400


@dataclass(frozen=True, eq=False)
class Errors:
    """|model - data|: its rms for each entry, and its rms and largest value at each frequency."""

    by_entry: RealArray
    by_frequency: RealArray
    largest: RealArray


@dataclass(frozen=True, eq=False)
class Traces:
    """Values of the model and of the data, each at its own frequencies. The data may be empty."""

    frequencies: RealArray
    model: ComplexArray
    data_frequencies: RealArray
    data: ComplexArray

    def picked(self, entries: list[Entry]) -> "Traces":
        """Return some entries of matrices, as columns."""
        rows, columns = zip(*entries, strict=True)
        return self.mapped(lambda values: values[:, rows, columns])

    def mapped(self, function: Callable[[ComplexArray], ComplexArray]) -> "Traces":
        """Return the same function of the model's values and of the data's."""
        return replace(self, model=function(self.model), data=function(self.data))

    def curves(self, labels: list[str], x: Axis) -> tuple[Curve, ...]:
        """Return each real column as thinned curves, the model's over the data's."""
        stroke = data_stroke(len(self.data))
        return (
            *(
                curve(x, self.data_frequencies, column, stroke, colour(k))
                for k, column in enumerate(self.data.T)
                if len(column)
            ),
            *(
                curve(x, self.frequencies, column, "line", colour(k), labels[k])
                for k, column in enumerate(self.model.T)
            ),
        )


@dataclass(frozen=True, eq=False)
class Comparison:
    """A model and, if there is any, data in the same kind of parameter and references."""

    model: LinearModel
    data: FrequencyData | None

    @cached_property
    def samples(self) -> FrequencyData:
        """The data or, without any, the model over its band."""
        if self.data is not None:
            return self.data
        low, high = working_band(self.model)
        corners = corner_frequencies(self.model)
        if self.model.provenance.band is None:
            low, high = corners.min(initial=high) / 10, high * 10
        low = low or min(corners.min(initial=high) / 10, high / 20)
        space = np.geomspace if high > _LOG_SPAN * low else np.linspace
        count = min(_FILLING_POINTS, self.affordable_matrices)
        return self.model.sample(np.unique(space(low, high, count)))

    @property
    def key(self) -> str:
        """What the strokes of `Traces.curves` mean."""
        return "" if self.data is None else KEY

    @property
    def affordable_matrices(self) -> int:
        """At how many frequencies the whole matrix can be factored in about a second."""
        return max(int(_MATRIX_WORK / (max(self.model.shape) + 8) ** 3), _FEWEST_MATRICES)

    @cached_property
    def axis(self) -> Axis:
        """The frequency axis: logarithmic if the sweep is."""
        frequencies = self.samples.frequencies
        if np.median(frequencies) < _LOG_MEDIAN * frequencies[-1]:
            return self.wide_axis
        return Axis("Frequency", "Hz", limits=self.samples.band)

    @cached_property
    def wide_axis(self) -> Axis:
        """The frequency axis without DC: logarithmic if the sweep spans two decades."""
        frequencies = self.samples.frequencies
        low, high = float(frequencies[np.argmax(frequencies > 0)]), float(frequencies[-1])
        return Axis("Frequency", "Hz", "log" if high > _LOG_SPAN * low else "linear", (low, high))

    @cached_property
    def grid(self) -> RealArray:
        """The data's frequencies and more, so that what the model does between them shows."""
        low, high = self.samples.band
        assert self.wide_axis.limits is not None
        space = np.geomspace if self.wide_axis.scale == "log" else np.linspace
        filling = [space(*self.wide_axis.limits, _FILLING_POINTS)]
        if self.axis.scale == "linear":
            filling.append(np.linspace(low, high, _FILLING_POINTS))
        pairs = self.model.poles[self.model.poles.imag > 0] / (2 * np.pi)
        around = pairs.imag[:, None] + pairs.real[:, None] * np.array([-2, -1, -0.4, 0, 0.4, 1, 2])
        every = np.unique(np.concatenate([self.samples.frequencies, *filling, around.ravel()]))
        return every[(every >= low) & (every <= high)]

    @cached_property
    def errors(self) -> Errors | None:
        """The error of every entry at every sample, summed up; None without data."""
        if self.data is None:
            return None
        frequencies, values = self.data.frequencies, self.data.values
        squares, by_frequency, largest = np.zeros(self.model.shape), [], []
        for block in blocks(len(frequencies), _VALUES_AT_ONCE // squares.size):
            error = np.abs(self.model.response(frequencies[block]) - values[block]) ** 2
            squares += error.sum(axis=0)
            by_frequency.append(error.mean(axis=(1, 2)))
            largest.append(error.max(axis=(1, 2)))
        return Errors(
            np.sqrt(squares / len(frequencies)),
            np.sqrt(np.concatenate(by_frequency)),
            np.sqrt(np.concatenate(largest)),
        )

    def names(self, entries: list[Entry]) -> list[str]:
        """Return the entries' names, such as S21."""
        return [entry_name(self.model.kind, entry, self.model.shape) for entry in entries]

    def traces(self, entries: list[Entry]) -> Traces:
        """Return some entries in the model's own kind of parameter."""
        rows, columns = zip(*entries, strict=True)
        pieces = np.array_split(
            self.grid, 1 + len(self.grid) * prod(self.model.shape) // _VALUES_AT_ONCE
        )
        shown = slice(0 if self.data is None else None)
        return Traces(
            self.grid,
            np.concatenate([self.model.response(piece)[:, rows, columns] for piece in pieces]),
            self.samples.frequencies[shown],
            self.samples.values[shown, rows, columns],
        )

    @cached_property
    def scattering(self) -> Traces:
        """The whole S matrix, above DC, at as many frequencies as is cheap."""
        grid, samples, most = self.grid[self.grid > 0], self.samples, self.affordable_matrices
        rows = np.flatnonzero(samples.frequencies > 0)
        rows = rows[spread(len(rows), 0 if self.data is None else most)]
        grid = np.union1d(grid[spread(len(grid), most)], samples.frequencies[rows])
        model, data = (
            convert_parameters(values, self.model.kind, "s", self.model.references)
            for values in (self.model.response(grid), samples.values[rows])
        )
        return Traces(grid, model, samples.frequencies[rows], data)


def decibels(values: ComplexArray, reference: float = 1.0) -> RealArray:
    """Return the magnitudes in dB over the reference."""
    return 20 * np.log10(np.abs(values) / reference)


def data_stroke(points: int) -> Stroke:
    """Return dots for a few samples, between which a line would make up values."""
    return "dots" if points <= _DOTS_UP_TO else "wanted"


def curve(
    axis: Axis, x: RealArray, y: RealArray, stroke: Stroke, colour: str, label: str = ""
) -> Curve:
    """Return a thinned curve, with gaps where it is not finite and no DC on a log axis."""
    if axis.scale == "log":
        x, y = x[x > 0], y[x > 0]
    y = np.where(np.isfinite(y), y, np.nan)
    kept = outline(np.log(x) if axis.scale == "log" else x, y)
    return Curve(x[kept], y[kept], stroke, colour, label)


def outline(position: RealArray, *signals: RealArray) -> IntArray:
    """Return the ends, and each signal's lowest and highest sample in every column of a plot.

    ``position`` rises along the axis as it is drawn. No peak or notch is lost, however narrow
    (Jugel et al. 2014, the M4 aggregation, less its first and last sample of each column).
    """
    count = len(position)
    if count <= 2 * _COLUMNS:
        return np.arange(count)
    columns = ((position - position[0]) / np.ptp(position) * _COLUMNS).astype(int)
    starts = np.flatnonzero(np.diff(columns, prepend=-1))
    kept = [np.array([0, count - 1])]
    for signal in signals:
        for signed in (signal, -signal):  # NaN sorts last, so it is kept only where it is alone.
            kept.append(np.lexsort((signed, columns))[starts])
    return np.unique(np.concatenate(kept))
