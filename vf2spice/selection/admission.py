"""Whether a problem can have a passive answer, and what must give way first."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.device import amplifier_gain
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.fitting.objective import Objective
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.enforce.dc_point import with_passive_dc

_NUDGE = 1e-8


def refuse_active(data: FrequencyData, *, outliers_expected: bool) -> None:
    """Refuse data with more gain than a poor measurement of a passive part explains."""
    if finding := amplifier_gain(data, outliers_expected=outliers_expected):
        raise InputError(
            f"{finding}, so it "
            'is not of a passive part. Use `passivity="skip"` to model it as it is (an amplifier), '
            'or `passivity="enforce"` to make it passive anyway (a bad measurement)'
        )


def admit(objective: Objective, *, dc_given: bool) -> tuple[Objective, tuple[str, ...]]:
    """Return the problem with a DC point, a D and an E that passivity allows, and any warnings."""
    objective, remarks = _with_passive_terms(objective)
    moved = with_passive_dc(objective)
    # A mere nudge can wait for enforcement; the fit would spend a pole on it.
    if (
        objective.dc is None
        or moved.dc is None
        or rms(moved.dc - objective.dc) <= _NUDGE * rms(objective.dc)
    ):
        return objective, remarks
    if dc_given:
        remarks += ("the given DC point is active, so the nearest passive one was used",)
    return moved, remarks


def _with_passive_terms(objective: Objective) -> tuple[Objective, tuple[str, ...]]:
    """Refuse a given D or E that no passive model can have, and leave E out of S."""
    kind, zero = objective.data.kind, np.zeros(objective.entries.shape)
    D, E = (zero if term is None else term for term in (objective.constant, objective.proportional))
    if not check_passivity(Model(np.empty(0), np.empty(0), D, proportional=E, kind=kind)).passive:
        raise InputError(
            'no passive model has the given D and E; change them, or use `passivity="skip"`'
        )
    if kind == "s" and objective.proportional is None:
        remark = "a passive S model can have no term in s E, so none was fitted"
        return replace(objective, proportional=zero), (remark,)
    return objective, ()
