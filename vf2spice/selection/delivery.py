"""The last steps for the chosen model: the full check, and a smaller realization."""

from vf2spice.core.progress import Progress
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.enforcement import attempt, methods_for, solve
from vf2spice.realization.reduction import compact
from vf2spice.selection.passive_search import Candidate
from vf2spice.selection.scoring import Judge

# The many poles of a long channel have residues of full rank, and looking for less is slow.
_COMPACTED_ORDER = 100
# cvxpy takes about a second for this many matrix inequalities, counted over all the rounds.
_CVXPY_INEQUALITIES = 150
_EQUAL_SCORE = 0.01


def delivered(
    candidate: Candidate, judge: Judge, progress: Progress
) -> tuple[Model, PassivityVerdict, str, tuple[str, ...]]:
    """Return the chosen candidate, passive by the full check.

    The search ranks its candidates with the direct solver, as it needs many answers quickly. The
    one to deliver is solved in cvxpy, where its size allows and cvxpy does as well.
    """
    programme, outcome = candidate.programme, candidate.outcome
    for method in methods_for(programme)[:-1] if outcome.rounds else ():
        if method == "cvxpy" and outcome.rounds * len(outcome.frequencies) > _CVXPY_INEQUALITIES:
            continue
        progress("solving in cvxpy")
        model, verdict = attempt(programme, method, progress, 2 * _CVXPY_INEQUALITIES)
        score = judge.score(model.order, judge.assess(model))
        if verdict is not None and score <= candidate.score + _EQUAL_SCORE:
            return model, verdict, method, ()
    progress("checking passivity")
    if outcome.converged and (verdict := check_passivity(outcome.model)).passive:
        return outcome.model, verdict, "direct" if outcome.rounds else "none", ()
    return solve(programme, "direct", progress)


def compacted(
    model: Model, verdict: PassivityVerdict, candidate: Candidate, judge: Judge, progress: Progress
) -> tuple[Model, PassivityVerdict]:
    """Lower the rank of the residues, if the model is no worse for it."""
    objective = candidate.programme.objective
    if objective.weights.ndim > 1 or model.order > _COMPACTED_ORDER:
        return model, verdict
    progress("looking for a smaller realization")
    smaller = compact(model, objective.data, weights=objective.weights)
    if smaller is model:
        return model, verdict
    before, after = (judge.score(model.order, judge.assess(each)) for each in (model, smaller))
    if after > before + _EQUAL_SCORE:
        return model, verdict
    return smaller, check_passivity(smaller)
