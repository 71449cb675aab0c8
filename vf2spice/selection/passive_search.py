"""Choosing the model by its cost once passive.

Every plain trial can be made passive as it is, or with guard poles. Its plain cost is a lower bound
on the result, so the trial with the lowest bound is enforced first, and the search ends when no
bound beats the best result. What passivity added to one trial is expected of the others too,
and what it did to the quantities, of the others of the same order.
"""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from vf2spice.core.progress import Progress
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.problem import largest_order
from vf2spice.fitting.refinement import refine
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.warm_start import GROUPS
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model
from vf2spice.passivity.enforce.dc_point import with_passive_dc
from vf2spice.passivity.enforce.direct import FEW_PORTS, DirectSolver
from vf2spice.passivity.enforce.enforcement import FREE_SHARE_OF_AIM, pose
from vf2spice.passivity.enforce.exchange import Outcome, exchange
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.passivity.enforce.programme import Programme
from vf2spice.passivity.enforce.restating import with_allowed_slope
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.cost import Accuracy
from vf2spice.selection.frequency_search import FrequencyTrial
from vf2spice.selection.given_trials import Trials


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trial made passive, unless the optimiser stalled."""

    trial: FrequencyTrial
    programme: Programme
    outcome: Outcome[Model]
    accuracy: Accuracy
    cost: float


class PassiveSearch:
    """Enforces the trials with the lowest bounds.

    An order search is asked for more trials as the price of passivity becomes known. A given or a
    largest order counts the guard poles too. ``to_beat`` is the cost of a model found before.
    """

    def __init__(
        self,
        assessor: Assessor,
        trials: Trials,
        options: FitOptions,
        progress: Progress,
        to_beat: float = np.inf,
    ) -> None:
        self._assessor, self._target = assessor, assessor.target
        self._options, self._progress, self._to_beat = options, progress, to_beat
        self._search, self._trials = trials, trials.trials
        data = assessor.objective.data
        self._guards = [
            PoleSet.simple([]),
            *(guard_poles(data, rich=rich) for rich in (False, True)),
        ]
        self._added: dict[PoleSet, float] = {}
        self._spoilt: dict[tuple[int, PoleSet], float] = {}
        self._tried: set[tuple[FrequencyTrial, PoleSet]] = set()
        self._least_added = max(self._assessor.forced, FREE_SHARE_OF_AIM * (data.ports > FEW_PORTS))

    def best(self) -> Candidate:
        """Return the best candidate. If the optimiser stalled on all, it is not yet passive."""
        best: Candidate | None = None
        while True:
            self._search.extend(min(map(self._expected, self._added or self._guards)))
            if (next_up := self._lowest_bound()) is None:
                break
            bound, trial, guards = next_up
            if best is not None and not self._worth_trying(trial, bound, best):
                break
            self._tried.add((trial, guards))
            candidate = self._enforced(trial, trial.relocation.poles.joined(guards), best)
            added = np.sqrt(max(candidate.accuracy.error**2 - trial.accuracy.error**2, 0))
            self._added[guards] = min(self._added.get(guards, np.inf), added)
            spoilt = max(candidate.accuracy.detail - trial.accuracy.detail, 0)
            alike = trial.order, guards
            self._spoilt[alike] = min(self._spoilt.get(alike, np.inf), spoilt)
            best = candidate if best is None or candidate.cost < best.cost else best
        assert best is not None
        return best if self._is_hopeless(best) else self._polished(self._reweighted(best))

    def _worth_trying(self, trial: FrequencyTrial, bound: float, best: Candidate) -> bool:
        if bound > best.cost - policy.TIE:
            return False
        if self._is_small(trial):
            return len(self._tried) < policy.ATTEMPTS_WHEN_SMALL
        enough = best.accuracy.met and best.outcome.converged
        may_go_on = len(self._tried) < policy.ATTEMPTS_WHEN_LARGE and not self._is_hopeless(best)
        return may_go_on and not enough

    def _is_hopeless(self, best: Candidate) -> bool:
        return best.cost > self._to_beat + policy.FAR_BEHIND

    def _expected(self, guards: PoleSet) -> float:
        """Return the error, over the target, that passivity is likely to add with these guards."""
        return max(self._added.get(guards, 0), self._least_added)

    def _lowest_bound(self) -> tuple[float, FrequencyTrial, PoleSet] | None:
        bounds = []
        for trial, guards in product(self._trials, self._guards):
            order = trial.order + guards.order
            if (trial, guards) not in self._tried and self._is_allowed(order, guards):
                bound = self._target.cost(order, trial.accuracy.above(self._expected(guards)))
                bound += self._spoilt.get((trial.order, guards), 0)
                # On a large model guards are cheap and a failed attempt is not.
                bounds.append(
                    (bound + (not guards.order and not self._is_small(trial)), trial, guards)
                )
        return min(bounds, key=lambda each: each[0], default=None)

    def _is_allowed(self, order: int, guards: PoleSet) -> bool:
        if self._options.order is not None:
            return order == self._trials[0].order
        most = min(self._options.max_order or np.inf, largest_order(self._assessor.objective))
        return not guards.order or order <= most

    def _is_small(self, trial: FrequencyTrial) -> bool:
        unknowns = trial.order * len(trial.objective.entries)
        return unknowns <= policy.SMALL_UNKNOWNS and trial.model.ports <= FEW_PORTS

    def _enforced(
        self, trial: FrequencyTrial, poles: PoleSet, rival: Candidate | None
    ) -> Candidate:
        objective, aim = with_passive_dc(trial.objective), self._target.rms
        if objective.proportional is None:
            objective = with_allowed_slope(objective, trial.model.proportional)
        programme = pose(objective, poles, trial.model, floor=self._assessor.floor, aim=aim)
        limit = policy.ABANDON * max(objective.error(rival.outcome.model), aim) if rival else np.inf
        outcome = exchange(
            programme, DirectSolver(programme), give_up=limit, progress=self._progress
        )
        accuracy = self._assessor.assess(outcome.model)
        cost = self._target.cost(poles.order, accuracy) + policy.NOT_PASSIVE * (
            not outcome.converged
        )
        return Candidate(trial, programme, outcome, accuracy, cost)

    def _is_harmed(self, best: Candidate) -> bool:
        """Whether passivity has cost more, on the samples, than the data's own gain explains."""
        both = best.accuracy, best.trial.accuracy.above(self._assessor.forced)
        after, before = (self._target.cost(0, replace(each, expected=each.error)) for each in both)
        return after - before > policy.HARM

    def _reweighted(self, best: Candidate) -> Candidate:
        """Set the weights by what is wrong once passive, and lighten them if that meets the aim."""
        for share in policy.REWEIGHTINGS:
            trial, poles = best.trial, best.programme.solution.poles
            near_miss = 1 < best.accuracy.expected < 1 + 2 * policy.NEAR_THE_AIM
            least = trial.accuracy.above(self._assessor.forced).error
            rms_harmed = best.accuracy.error > max(least * (1 + policy.HARM), 1)
            if not (near_miss or rms_harmed if share < 1 else self._is_harmed(best)):
                continue
            objective = self._assessor.reweighted(best.outcome.model, poles.order, share)
            if objective is trial.objective or not (near_miss or self._is_small(trial)):
                continue
            if share < 1:
                samples = FrequencySamples(objective, best.programme.solution.extra, groups=GROUPS)
                poles = refine(samples, poles, PoleRegion.around(objective.sweep))
            candidate = self._enforced(replace(trial, objective=objective), poles, best)
            best = min(best, candidate, key=lambda each: each.cost)
        return best

    def _polished(self, best: Candidate) -> Candidate:
        """Move the poles under the multipliers of the constraints, while that pays."""
        trial = best.trial
        work = len(trial.objective.data.frequencies) * trial.order**2
        affordable = self._is_small(trial) or (
            not best.accuracy.met and work < policy.POLISH_OPERATIONS
        )
        for _ in range(policy.POLISHES * (affordable and self._options.is_polished)):
            if not self._is_harmed(best):
                break
            solution = best.programme.solution
            extra = best.outcome.multipliers_as_samples().joined(solution.extra)
            samples = FrequencySamples(solution.objective, extra, solution.ridge, GROUPS)
            moved = refine(
                samples, solution.poles, PoleRegion.around(solution.objective.sweep), steps=4
            )
            candidate = self._enforced(trial, moved, best)
            gain, best = (
                best.cost - candidate.cost,
                min(best, candidate, key=lambda each: each.cost),
            )
            if gain < policy.TIE:
                break
        return best
