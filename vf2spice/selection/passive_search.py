"""Choosing the model by its error once passive.

Every plain trial can be made passive as it is, or with guard poles. Its plain score is the most
it can hope for, so the most hopeful is enforced first, and the search ends when no hope beats
the best result. What passivity cost one trial is expected of the others too.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import FitOptions
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.problem import largest_order
from vf2spice.fitting.refinement import refine
from vf2spice.fitting.region import PoleRegion
from vf2spice.models.basis import PoleSet
from vf2spice.passivity.enforce.dc_point import with_passive_dc
from vf2spice.passivity.enforce.direct import FEW_PORTS, DirectSolver
from vf2spice.passivity.enforce.enforcement import FREE_SHARE_OF_AIM, error_floor, pose
from vf2spice.passivity.enforce.exchange import Outcome, exchange
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.passivity.enforce.programme import Programme
from vf2spice.passivity.enforce.restating import with_allowed_slope
from vf2spice.selection.order_search import OrderSearch, Trial
from vf2spice.selection.scoring import Accuracy, Judge

Guards: TypeAlias = Literal["none", "light", "rich"]

_SMALL_UNKNOWNS = 1000
_ATTEMPTS_WHEN_SMALL = 7
_ATTEMPTS_WHEN_LARGE = 3
_POLISHES = 3
_POLISH_STEPS = 4
_POLISH_OPERATIONS = 5e8
_WORTHWHILE_SCORE = 0.01
_HOPEFUL_ATTEMPTS = 4
_HOPED_SHARE_OF_COST = 0.8
_NOTABLE_COST = 1.1
_STALLED = 100
# Asymmetry this small beside the fit's own error is noise, and averaging it out costs 2 %.
_NOISE_ASYMMETRY = 0.2


@dataclass(frozen=True, eq=False)
class Candidate:
    """A trial made passive, as far as sampling can tell."""

    trial: Trial
    programme: Programme
    outcome: Outcome
    accuracy: Accuracy
    score: float


class PassiveSearch:
    """Enforces the most hopeful trials.

    An order search is asked for more trials as the cost of passivity becomes known. A given or a
    largest order counts the guard poles too.
    """

    def __init__(
        self,
        judge: Judge,
        trials: OrderSearch | list[Trial],
        options: FitOptions,
        progress: Progress,
    ) -> None:
        self._judge, self._options, self._progress = judge, options, progress
        self._orders = trials if isinstance(trials, OrderSearch) else None
        self._trials = trials.trials if isinstance(trials, OrderSearch) else trials
        data = judge.objective.data
        self._guards: dict[Guards, PoleSet] = {
            "none": PoleSet.simple([]),
            "light": guard_poles(data, rich=False),
            "rich": guard_poles(data, rich=True),
        }
        self._costs: dict[Guards, float] = {}
        self._least_cost = FREE_SHARE_OF_AIM * (data.ports > FEW_PORTS)
        self._tried: set[tuple[Trial, Guards]] = set()

    @cached_property
    def floor(self) -> float:
        """The shortfall that the data's own activity forces."""
        data, counted = self._judge.objective.data, self._judge.objective.counted
        data = replace(data, frequencies=data.frequencies[counted], values=data.values[counted])
        return error_floor(data) / self._judge.aim

    def best(self) -> Candidate:
        """Return the best candidate. If the optimiser stalled on all, it is not yet passive."""
        best: Candidate | None = None
        while (hope := self._most_hopeful()) is not None:
            score, trial, guards = hope
            if best is not None and not self._worth_trying(trial, score, best):
                break
            self._tried.add((trial, guards))
            candidate = self._enforced(trial, trial.poles.joined(self._guards[guards]), best)
            added = candidate.accuracy.shortfall**2 - trial.accuracy.shortfall**2
            cost = np.sqrt(max(added, 0))
            self._costs[guards] = min(self._costs.get(guards, np.inf), cost)
            best = candidate if best is None or candidate.score < best.score else best
        assert best is not None
        return self._polished(best)

    def _worth_trying(self, trial: Trial, hope: float, best: Candidate) -> bool:
        if hope > best.score - _WORTHWHILE_SCORE:
            return False
        if self._is_small(trial):
            return len(self._tried) < _ATTEMPTS_WHEN_SMALL
        enough = best.accuracy.met and best.outcome.converged
        return not enough and len(self._tried) < _ATTEMPTS_WHEN_LARGE

    def _most_hopeful(self) -> tuple[float, Trial, Guards] | None:
        if self._orders is not None:
            self._orders.extend(max(self.floor, min(map(self._cost, self._costs or self._guards))))
        hopes = []
        for trial in self._trials:
            for guards, poles in self._guards.items():
                order = trial.poles.order + poles.order
                if (trial, guards) in self._tried:
                    continue
                if self._is_allowed(order, guards):
                    accuracy = trial.accuracy.above(max(self.floor, self._cost(guards)))
                    # On a large model guards are cheap and a failed attempt is not.
                    bare = guards == "none" and not self._is_small(trial)
                    hopes.append((self._judge.score(order, accuracy) + bare, trial, guards))
        return min(hopes, key=lambda hope: hope[0], default=None)

    def _cost(self, guards: Guards) -> float:
        """Return the shortfall that passivity is expected to add: at first less than it has."""
        hopeful = len(self._tried) < _HOPEFUL_ATTEMPTS
        cost = self._costs.get(guards, 0) * (_HOPED_SHARE_OF_COST if hopeful else 1)
        return max(cost, self._least_cost)

    def _is_allowed(self, order: int, guards: Guards) -> bool:
        if self._options.order is not None:
            return order == self._trials[0].poles.order
        most = min(self._options.max_order or np.inf, largest_order(self._judge.objective))
        return guards == "none" or order <= most

    def _is_small(self, trial: Trial) -> bool:
        unknowns = trial.poles.order * len(trial.objective.entries)
        return unknowns <= _SMALL_UNKNOWNS and trial.model.ports <= FEW_PORTS

    def _enforced(self, trial: Trial, poles: PoleSet, rival: Candidate | None) -> Candidate:
        objective = with_passive_dc(trial.objective)
        if self._options.reciprocal is None and objective.weights.ndim == 1:
            error = trial.accuracy.shortfall * self._judge.aim
            objective = objective.symmetric_within(_NOISE_ASYMMETRY * error)
        if objective.proportional is None:
            objective = with_allowed_slope(objective, trial.model.proportional)
        aim = self._judge.aim
        programme = pose(objective, poles, trial.model, floor=self.floor * aim, aim=aim)
        hopeless = np.inf if rival is None else 3 * max(objective.error(rival.outcome.model), aim)
        solver = DirectSolver(programme)
        outcome = exchange(programme, solver, give_up=hopeless, progress=self._progress)
        accuracy = self._judge.assess(outcome.model)
        score = self._judge.score(poles.order, accuracy) + _STALLED * (not outcome.converged)
        return Candidate(trial, programme, outcome, accuracy, score)

    def _polished(self, best: Candidate) -> Candidate:
        """Move the poles along the pressure of the constraints, while that pays."""
        trial = best.trial
        work = len(trial.objective.data.frequencies) * trial.poles.order**2
        affordable = self._is_small(trial) or (not best.accuracy.met and work < _POLISH_OPERATIONS)
        for _ in range(_POLISHES * (affordable and not self._options.has_custom_method)):
            plain = trial.accuracy.above(self.floor)
            hope = self._judge.score(best.outcome.model.order, plain)
            if best.accuracy.shortfall < _NOTABLE_COST * plain.shortfall:
                break
            if hope > best.score - 3 * _WORTHWHILE_SCORE:
                break
            solution = best.programme.solution
            objective, poles = solution.objective, solution.poles
            anchors = best.outcome.multipliers_as_samples().joined(solution.anchors)
            samples = FrequencySamples(objective, anchors, solution.ridge)
            region = PoleRegion.around(objective.sweep)
            candidate = self._enforced(
                trial, refine(samples, poles, region, steps=_POLISH_STEPS), best
            )
            gain, best = best.score - candidate.score, min(best, candidate, key=lambda c: c.score)
            if gain < _WORTHWHILE_SCORE:
                break
        return best
