"""Choosing the wanted analysis of a SPICE raw file."""

import numpy as np

from vf2spice.core.errors import InputError
from vf2spice.core.limits import MAX_POINTS, require_at_most
from vf2spice.readers.headings import Axis
from vf2spice.readers.rawfile import Plot, parse_raw


def swept_plot(blob: bytes, axis: Axis, warnings: list[str]) -> Plot:
    """Return the last transient analysis (for "time") or AC analysis (for "frequency")."""
    plots = parse_raw(blob)
    wanted = "AC" if axis == "frequency" else "transient"
    found = [
        plot
        for plot in plots
        if plot.variables[0].lower() == axis
        and len(plot.variables) > 1
        and np.iscomplexobj(plot.values) == (axis == "frequency")
    ]
    if not found:
        names = ", ".join(repr(plot.name) for plot in plots[:5])
        raise InputError(f"the raw file has no {wanted} analysis, only {names}")
    if len(found) > 1:
        warnings.append(f"the raw file has {len(found)} {wanted} analyses; the last one was read")
    require_at_most(len(found[-1].values), MAX_POINTS, "points")
    return found[-1]
