"""A plot held as data, so that what is shown is decided apart from how it is drawn."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from vf2spice.core.arrays import RealArray

Scale: TypeAlias = Literal["linear", "log", "symlog"]
# A "wanted" curve is wide and pale, so that a thin line which matches it lies inside it.
Stroke: TypeAlias = Literal["line", "wanted", "dots", "dashed", "crosses", "grid"]

# Okabe and Ito's colours, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#8f4fa8", "#b8860b", "#3aa0dc", "#cc79a7", "#6b4f3a")
INK, GREY, RED = "#1c2530", "#7b8794", "#b3261e"


def colour(index: int) -> str:
    """Return the colour of a plot's nth quantity."""
    return COLOURS[index % len(COLOURS)]


@dataclass(frozen=True, eq=False)
class Curve:
    """Points in base units. A curve with a label is in the legend."""

    x: RealArray
    y: RealArray
    stroke: Stroke = "line"
    colour: str = COLOURS[0]
    label: str = ""


@dataclass(frozen=True)
class Axis:
    """An axis. A ``unit`` takes SI prefixes; one that must not, such as dB, goes in the label.

    A "symlog" axis is linear within ``linear_within`` of zero. ``shaded`` marks the data's band.
    """

    label: str
    unit: str = ""
    scale: Scale = "linear"
    limits: tuple[float, float] | None = None
    linear_within: float = 1.0
    shaded: tuple[float, float] | None = None
    is_angle: bool = False


@dataclass(frozen=True, eq=False)
class Chart:
    """One pair of axes.

    ``key`` says what the strokes mean, ``level`` is a horizontal line such as a limit, ``notes``
    are texts at points, and ``cells`` a matrix to show in colour. With no axes the chart is drawn
    to equal scales, without a frame.
    """

    title: str
    x: Axis | None
    y: Axis | None
    curves: tuple[Curve, ...] = ()
    caption: str = ""
    key: str = ""
    level: float | None = None
    notes: tuple[tuple[float, float, str], ...] = ()
    cells: RealArray | None = None
