"""Choosing the wanted analysis of a SPICE raw file, and one step of it."""

from dataclasses import replace

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, require_at_most
from vf2spice.readers.headings import Axis
from vf2spice.readers.rawfile import Plot
from vf2spice.readers.steps import chosen_step, runs_along


def plots_along(plots: list[Plot], axis: Axis) -> list[Plot]:
    """Return the transient analyses (for "time") or the AC analyses (for "frequency")."""
    return [
        plot
        for plot in plots
        if plot.variables[0].lower() == axis
        and len(plot.variables) > 1
        and np.iscomplexobj(plot.values) == (axis == "frequency")
    ]


def swept_plot(plots: list[Plot], axis: Axis, step: int | None, warnings: list[str]) -> Plot:
    """Return the chosen run. Of analyses that were appended one by one, the default is the last."""
    wanted, found = "AC" if axis == "frequency" else "transient", plots_along(plots, axis)
    if not found:
        names = ", ".join(repr(plot.name) for plot in plots[:5])
        raise InputError(f"the raw file has no {wanted} analysis, only {names}")
    if len(found) > 1 and step is None:
        warnings.append(
            f"the raw file has {len(found)} {wanted} analyses; the last one was read (`step`)"
        )
        found = found[-1:]
    runs = [
        replace(plot, values=plot.values[rows])
        for plot in found
        for rows in runs_along(plot.values[:, 0].real, plot.values)
    ]
    chosen = runs[chosen_step([""] * len(runs), step)]
    require_at_most(len(chosen.values), MAX_POINTS, "points")
    return chosen
