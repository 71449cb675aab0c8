"""The report's plots, one at a time: ``plot``."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import index
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from vf2spice.analysis.device import Device, PlottedQuantity, recognise
from vf2spice.api.conversion import Conversion
from vf2spice.core.errors import InputError
from vf2spice.core.options import require_choice
from vf2spice.core.threads import one_blas_thread
from vf2spice.models.interface import LinearModel, comparable
from vf2spice.readers.operations.replay import read_like
from vf2spice.readers.response import DataSource
from vf2spice.report.channel import ChannelPlot, channel_chart
from vf2spice.report.chart import Chart
from vf2spice.report.comparison import Comparison, Entry
from vf2spice.report.entry_choice import main_entries
from vf2spice.report.gain import passivity_charts
from vf2spice.report.pole_chart import pole_chart
from vf2spice.report.quantities import quantity_chart
from vf2spice.report.response_charts import error_chart, error_map, magnitude_chart, phase_chart
from vf2spice.report.smith import smith_chart
from vf2spice.report.transient_charts import transient_charts
from vf2spice.selection.results import ChosenModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PlotName: TypeAlias = Literal[
    "magnitude",
    "phase",
    "error",
    "error-map",
    "smith",
    PlottedQuantity,
    "passivity",
    "poles",
    "transient",
    ChannelPlot,
]


@dataclass(frozen=True, eq=False)
class Subject:
    """What is plotted. Its charts share what they compute."""

    comparison: Comparison
    conversion: ChosenModel | None

    @cached_property
    def device(self) -> Device:
        """What kind of part it is."""
        with np.errstate(all="ignore"):
            return recognise(self.comparison.samples)

    # An ideal open, a zero entry or a pole at DC gives infinities, which are drawn as gaps.
    @np.errstate(all="ignore")
    def charts(self, name: PlotName, entries: list[Entry] | None = None) -> list[Chart]:
        """Return the charts of this name."""
        comparison, conversion = self.comparison, self.conversion
        match name:
            case "magnitude" | "phase" | "error":
                chart = {"magnitude": magnitude_chart, "phase": phase_chart, "error": error_chart}
                return [chart[name](comparison, entries or main_entries(comparison))]
            case "error-map":
                return [error_map(comparison)]
            case "poles":
                return [pole_chart(comparison.model, comparison.samples.band)]
            case "transient":
                validation = conversion.validation if isinstance(conversion, Conversion) else None
                if not (validation and validation.waveforms):
                    raise InputError("there are no waveforms: they come from convert's validation")
                return transient_charts(validation, every=True)
            case _ if not comparison.model.ports:
                raise InputError(f"a plain transfer function has no ports, so no {name} plot")
            case "arrivals" | "pulse" | "differential":
                return [channel_chart(comparison, name, entries)]
            case "smith":
                return [smith_chart(comparison, entries)]
            case "passivity":
                if conversion is None:
                    return passivity_charts(comparison, None, None)
                changed = conversion.enforcement not in ("none", "skipped")
                plain = conversion.plain if changed else None
                return passivity_charts(comparison, plain, conversion.passivity)
            case _:
                return [quantity_chart(comparison, self.device, name, entries)]


@one_blas_thread()
def plot(
    subject: Conversion | LinearModel,
    name: PlotName = "magnitude",
    *,
    data: DataSource | None = None,
    entries: Sequence[tuple[int, int]] | None = None,
) -> "Figure":
    """Draw one of the report's plots, and return it as a matplotlib figure.

    The figure does not belong to pyplot, so there is nothing to close; ``savefig`` writes it. Its
    lines hold base units: Hz, seconds, ohms, henries and farads.

    Args:
        subject: What `convert` returned, or a model.
        name: "magnitude", "phase", "error", "error-map", "smith", "impedance", "resistance",
            "reactance", "inductance", "capacitance", "q", "passivity", "poles", "transient",
            "arrivals", "pulse" or "differential".
        data: What to compare with, as `read` takes it. By default a conversion's own data.
        entries: Pairs of port numbers from 1, such as ``[(2, 1)]`` for S21. By default the main
            entries and the worst. For "impedance" to "q" they are entries of the Z matrix.

    Raises:
        InputError: There is no such plot, or the subject lacks what it shows.

    Example:
        >>> vf2spice.plot(vf2spice.fit(sample).model, "smith", data=sample).savefig("smith.png")
    """
    from vf2spice.report.drawing import draw  # Slow to load, and a report may draw elsewhere.

    if not isinstance(subject, Conversion | LinearModel):
        raise InputError(f"plot takes a Conversion or a Model, not {type(subject).__name__}")
    require_choice("the plot", name, PlotName)
    conversion = subject if isinstance(subject, Conversion) else None
    model = subject.model if isinstance(subject, Conversion) else subject
    samples = conversion.data if conversion else None
    if data is not None:
        samples = comparable(read_like(data, model), model)
    chosen = None if entries is None else _checked(entries, name, model.shape)
    return draw(Subject(Comparison(model, samples), conversion).charts(name, chosen))


def _checked(entries: Sequence[tuple[int, int]], name: str, shape: tuple[int, int]) -> list[Entry]:
    """Return the entries counted from zero."""
    if name in ("error-map", "passivity", "poles", "transient", "differential"):
        raise InputError(f"the {name} plot is of the whole model, so it takes no entries")
    try:
        chosen = [(index(row) - 1, index(column) - 1) for row, column in entries]
    except (TypeError, ValueError):
        chosen = []
    if not chosen or not all(0 <= row < shape[0] and 0 <= k < shape[1] for row, k in chosen):
        raise InputError(
            f"entries must be a list of pairs from (1, 1) to {shape}, such as [(1, 1)], "
            f"not {entries!r}"
        )
    return chosen
