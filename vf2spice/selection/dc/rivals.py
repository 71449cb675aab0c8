"""Other ways to treat DC, which compete with the chosen one by the search's own cost."""

from dataclasses import replace

from vf2spice.fitting.regularisation import dc_pole
from vf2spice.models.interface import longest_delay
from vf2spice.models.rational import rational
from vf2spice.selection.dc.choice import DcChoice, Origin, conducts, settles_slowly
from vf2spice.selection.passive_search import Candidate
from vf2spice.selection.policy import HARM, TIE
from vf2spice.selection.problem import FrequencyProblem
from vf2spice.selection.results import Fitted

# A rival is searched for up to this order, where that takes a second or two.
_LARGEST_ORDER = 100
# A DC point that was only inferred is given up if it costs as much as twice the error would.
_REFUTED = 0.7
# That can only be if the same poles, without DC and passivity, cut the error by this factor.
_PROMISING = 1.2
# A bias that settles in its true time is worth this many times the poles, and any guard poles.
_WORTH_OF_SPEED = 1.5


def dc_rival(problem: FrequencyProblem, fit: Fitted) -> FrequencyProblem | None:
    """Return the problem without its slow pole, or without an inferred DC point that may harm."""
    objective, assessor = problem.objective, fit.assessor
    if assessor is None or objective.dc is None or problem.options.order:
        return None
    if longest_delay(fit.model) or fit.model.order > _LARGEST_ORDER:
        return None
    accuracy = assessor.assess(fit.model)
    if dc_pole(objective).order:
        is_unharmed = accuracy.met and accuracy.detail < HARM and fit.model.order <= fit.plain.order
        if is_unharmed and not conducts(objective):  # No bias passes, so none has to settle.
            return None
        return replace(problem, objective=replace(objective, slow_dc=False), to_beat=fit)
    if problem.dc.origin != Origin.INFERRED or (accuracy.met and accuracy.detail < _REFUTED):
        return None
    free = replace(assessor.objective, dc=None)
    unbound = free.solve(free.poles_of(rational(fit.plain, "a rival"))).model()
    if 1 < accuracy.error < _PROMISING * assessor.assess(unbound).above(assessor.forced).error:
        return None
    doubt = "the network that the lowest samples suggest would spoil the fit"
    dc = DcChoice(Origin.FREE, doubt)
    return replace(problem, objective=replace(objective, dc=None), dc=dc, to_beat=fit)


def is_beaten(candidate: Candidate, to_beat: float) -> bool:
    """Whether a rival has lost already, so that it need not be solved again and made smaller."""
    return not candidate.accuracy.met and candidate.cost > to_beat + 2 * TIE


def is_better(other: Fitted, fit: Fitted, rival: FrequencyProblem) -> bool:
    """Whether the model of the rival problem should be delivered in place of the first."""
    if other is fit or other.assessor is None or fit.assessor is None:
        return False
    extra = other.assessor.cost(other.model) - fit.assessor.cost(fit.model)
    if rival.objective.dc is None:
        return extra < -_REFUTED
    if settles_slowly(other.model, fit.assessor.objective):
        return extra < -TIE
    if extra < TIE:
        return True
    spec, frequencies = other.assessor.spec, rival.objective.data.frequencies
    is_accurate = other.assessor.assess(other.model).met and not spec.misreadings(
        other.model.response(frequencies)
    )
    is_small = other.plain.order <= _WORTH_OF_SPEED * fit.model.order
    return conducts(rival.objective) and is_accurate and is_small
