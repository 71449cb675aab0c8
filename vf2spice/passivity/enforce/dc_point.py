"""A DC point that a passive model can meet."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.dc.network import ISOLATED
from vf2spice.core.metrics import sizes
from vf2spice.fitting.objective import Objective
from vf2spice.passivity.enforce.projection import nearest_passive, overshoots

LEAST_DC_MARGIN, _MOST_DC_MARGIN = 1e-9, 1e-6
_ABOVE_ROUNDING = 1e-13
_DC_SHARE = 0.05


def with_passive_dc(objective: Objective) -> Objective:
    """Move a DC point that is active, or on the limit, to the nearest that is just passive."""
    if objective.dc is None:
        return objective
    data = objective.data
    size = sizes(np.concatenate([[objective.dc], data.values[:2]]), data.kind)
    full_scale = size[0] or size.max()
    # A point that must move anyway may move a little further, which leaves the solver more room.
    outside = overshoots(objective.dc[None], np.zeros(1), data.kind)[0, 0] / (full_scale or 1)
    margin = full_scale * np.clip(_DC_SHARE * outside, LEAST_DC_MARGIN, _MOST_DC_MARGIN)
    if data.kind == "y" and outside <= LEAST_DC_MARGIN:  # The margin of Y is a leak.
        margin = np.clip(ISOLATED / 10, _ABOVE_ROUNDING * full_scale, margin)
    dc = nearest_passive(objective.dc[None], margin, data.kind)
    return replace(objective, dc=dc[0].real)
