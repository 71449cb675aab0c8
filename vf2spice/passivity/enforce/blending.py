"""An early end for a many-port: the last small peaks go by a blend with a lossy model.

The largest singular value is convex, so a share of a lossy model lowers every peak. That model is
a low-pass of the DC matrix through one of the model's own poles. So the blend keeps the order, DC,
reciprocity and every entry that is held at zero.
"""

from dataclasses import replace

import numpy as np

from vf2spice.fitting.objective import Objective
from vf2spice.models.rational import Model, pole_set
from vf2spice.passivity.check.sampling import ExcessSamples

# The share is this much larger than the samples ask, to cover what lies between them.
_SPARE = 1.5
# The error of an iterate lies under the optimum's, so a blend this near to it is as good as done.
_GAP = 0.01


def blended(model: Model, sweep: ExcessSamples, objective: Objective) -> Model | None:
    """Return the blend that removes the peaks of the ``sweep``, or None if it costs too much."""
    real = np.flatnonzero(model.poles.imag == 0)
    if model.kind != "s" or objective.constant is not None or model.proportional.any():
        return None
    if not pole_set(model).is_simple or (objective.dc is not None and not len(real)):
        return None
    active = sweep.excess > sweep.allowance / 2
    lossy, loss = np.zeros_like(model.residues), np.ones(active.sum())
    if objective.dc is not None:
        slowest = real[np.argmin(np.abs(model.poles[real]))]
        corner = abs(model.poles[slowest])
        lossy[slowest] = corner * objective.dc
        loss = 1 - 1 / np.hypot(1, 2 * np.pi * sweep.frequencies[active] / corner)
    excess = _SPARE * sweep.excess[active]
    share = np.max(excess / (excess + loss), initial=0)
    blend = replace(
        model,
        residues=(1 - share) * model.residues + share * lossy,
        constant=(1 - share) * model.constant,
    )
    return blend if objective.error(blend) <= (1 + _GAP) * objective.error(model) else None
