"""Out-of-band regularisation: a light pull on the response where there is no data.

Noise and non-causal data can be matched by a huge gain out there, and no use could be made of such
a model. Without the pull, enforcement's programme would also be nearly singular.
"""

from collections.abc import Callable

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.metrics import sizes
from vf2spice.fitting.objective import ExtraSamples, Objective
from vf2spice.models.basis import PoleSet
from vf2spice.models.grid import pole_grid

# A departure of full scale outside the band costs as much as this share of the error inside it.
# Zero is a poor guess, so the pull towards it is lighter.
_SHARE, _SHARE_TOWARDS_ZERO = 0.2, 0.05
# A light pull needs fewer samples than a search for peaks does.
_GRID_STRIDE = 3


def out_of_band(
    objective: Objective,
    poles: PoleSet,
    error: float,
    preferred: Callable[[RealArray], ComplexArray] | None = None,
) -> ExtraSamples:
    """Return samples of the ``preferred`` response, or of zero, weighted for this rms error."""
    data = objective.data
    grid = np.concatenate([[0], pole_grid(poles.scaled(objective.scale))[::_GRID_STRIDE]])
    grid = grid[(grid < data.band[0]) | (grid > data.band[1])]
    values = preferred(grid) if preferred else np.zeros((len(grid), *objective.entries.shape))
    total = np.sqrt(objective.total_weight / max(len(grid), 1))
    scales = np.maximum(sizes(values, data.kind), objective.full_scale)
    share = _SHARE if preferred else _SHARE_TOWARDS_ZERO
    return ExtraSamples(grid, values, share * error * total / scales)
