"""Whether what a fit leaves is not causal: unstable poles would then explain it."""

from vf2spice.fitting.objective import Objective
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model
from vf2spice.selection.assessment import Assessor

# More poles of either kind gain a little, and mirror images must gain this many times more.
_NON_CAUSAL_GAIN = 3.0
# The test is left out where points x order^2 would take seconds.
_MIRROR_OPERATIONS = 1e9


def needs_unstable_poles(objective: Objective, plain: Model) -> bool:
    """Whether the poles' mirror images explain much more than as many stable poles do."""
    errors = [objective.error(each) for each in _with_doubled_poles(objective, plain)]
    return bool(errors) and errors[0] > _NON_CAUSAL_GAIN * errors[1]


def has_non_causal_detail(assessor: Assessor, plain: Model) -> bool:
    """Whether the mirror images put every quantity right, and as many stable poles do not."""
    objective = assessor.reweighted(plain, plain.order)
    return [
        bool(assessor.tolerance.misreadings(each.response(objective.data.frequencies)))
        for each in _with_doubled_poles(objective, plain)
    ] == [True, False]


def _with_doubled_poles(objective: Objective, plain: Model) -> list[Model]:
    """Fit with a stable twin of each pole, and with its mirror image, if the data allows it."""
    poles, points = objective.poles_of(plain), len(objective.data.frequencies)
    if 2 * poles.order > points or points * poles.order**2 > _MIRROR_OPERATIONS:
        return []
    return [
        objective.solve(poles.joined(PoleSet.simple(more)), ridge=1e-6).model()
        for more in (poles.poles + poles.poles.real, -poles.poles.conj())
    ]
