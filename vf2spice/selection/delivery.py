"""The last steps for the chosen model: its solver and verdict, and a smaller realization."""

from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import EnforcementMethod
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.enforcement import attempt, methods_for, solve
from vf2spice.realization.reduction import compact
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.passive_search import Candidate


def delivered(
    candidate: Candidate, assessor: Assessor, enforcer: EnforcementMethod, progress: Progress
) -> tuple[Model, PassivityVerdict, str, tuple[str, ...]]:
    """Return the chosen candidate, with its verdict, its solver and any warning.

    The search ranks its candidates with the direct solver, as it needs many answers quickly. The
    one to deliver is solved by the ``enforcer``. For "auto" that is cvxpy, where the size allows
    and cvxpy does as well.
    """
    programme, outcome = candidate.programme, candidate.outcome
    if outcome.rounds and enforcer in ("kyp", "cvxpy"):
        progress("solving in cvxpy")
        return solve(programme, enforcer, progress)
    affordable = policy.CVXPY_ENTRIES / outcome.model.ports**2
    for method in methods_for(programme)[:-1] if outcome.rounds and enforcer == "auto" else ():
        if method == "cvxpy" and outcome.rounds * len(outcome.frequencies) > affordable:
            continue
        progress("solving in cvxpy")
        model, verdict = attempt(programme, method, progress)
        cost = assessor.cost(model)
        if verdict is not None and verdict.proved and cost <= candidate.cost + policy.TIE:
            return model, verdict, method, ()
    progress("checking passivity")
    if outcome.proof and (verdict := outcome.verdict()).passive:
        return outcome.model, verdict, "direct" if outcome.rounds else "none", ()
    return solve(programme, "direct", progress)


def compacted(
    model: Model,
    verdict: PassivityVerdict,
    candidate: Candidate,
    assessor: Assessor,
    progress: Progress,
) -> tuple[Model, PassivityVerdict]:
    """Lower the rank of the residues, if the model is no worse for it. That fills every entry."""
    objective = candidate.programme.objective
    if model.order > policy.COMPACTED_ORDER or objective.couplings is not None:
        return model, verdict
    progress("looking for a smaller realization")
    smaller = compact(model, objective.data, weights=objective.loss_weights)
    if smaller is model:
        return model, verdict
    before, after = (assessor.cost(each) for each in (model, smaller))
    if after > before + policy.TIE:
        return model, verdict
    own = check_passivity(smaller, method="intervals")
    return (smaller, own) if own.proved else (model, verdict)
