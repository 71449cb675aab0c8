"""Ports that reflect and pass nothing are resistors, and need no fit."""

import numpy as np

from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.settings import first_poles
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model

# What a conversion from Y or Z leaves of an exact zero.
_ROUNDING = 1e-14


def matched_objective(data: FrequencyData, options: FitOptions) -> Objective | None:
    """Return the problem, with D as its answer, if S is zero throughout the band."""
    band = data.between(options.fmin, options.fmax)
    if not data.ports or band.band[1] == 0:
        return None
    ideal = {"s": 0 * band.references, "y": 1 / band.references, "z": band.references}
    size = ideal[band.kind].max() or 1
    if np.abs(band.values - np.diag(ideal[band.kind])).max() > _ROUNDING * size:
        return None
    band = band.to(options.parameter or "s")
    constant = np.diag(ideal[band.kind])
    is_consistent = {
        "dc": options.is_default("dc"),
        "constant": options.constant is True or not (np.any(options.constant) or constant.any()),
        "proportional": options.proportional is True or not np.any(options.proportional),
    }
    for name, holds in is_consistent.items():
        if not holds and band.kind == "s":
            raise InputError(
                f"the ports are matched, so each is a resistor and S is zero; leave out `{name}`"
            )
    if not all(is_consistent.values()):
        return None
    return Objective(band, np.ones(len(band.frequencies)), True, None, constant, 0 * constant)


def matched_model(objective: Objective, options: FitOptions) -> Model:
    """Return the resistors. The poles of a given order have no residues."""
    poles = PoleSet.simple([])
    if options.order:
        poles = first_poles(options, objective.sweep, options.order, objective.scale)
    return objective.model(poles, np.zeros((poles.order, len(objective.entries))))
