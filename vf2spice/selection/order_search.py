"""Choosing the order: climbing until more poles stop paying."""

from dataclasses import dataclass

import numpy as np

from vf2spice.analysis.readings import reading_weights, scattering_weights
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress, silent
from vf2spice.fitting.ladder import Ladder, Rung
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.regularisation import taming_anchors
from vf2spice.fitting.relocation import Iteration
from vf2spice.fitting.starting import starting_poles
from vf2spice.models.basis import PoleSet
from vf2spice.models.rational import Model
from vf2spice.selection.advice import (
    LARGEST_ORDER,
    NOISE_FLOOR,
    TOO_FEW_POINTS,
    is_noise,
    shortfall_warnings,
)
from vf2spice.selection.scoring import Accuracy, Judge

DEFAULT_MAX_ORDER = 2000
# A sample gives two equations an entry. More poles than this leave too few to judge the fit by.
_POLES_A_SAMPLE = 1.2
_STARTING_POLES_A_TURN = 2.0
_PLATEAU_POLES_A_TURN = 4.0
_SMALL_ORDER = 60
# Orders up to the root of this over the points are cheap enough to try on the off chance.
_IDLE_OPERATIONS = 1.5e7
_UNEXPLAINED_SHARE = 0.1
_EXACT_SHORTFALL = 1e-6
# An error this much larger on all the samples than on the thinned ones: they missed a feature.
_MISSED = 1.3


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit without passivity: its problem, poles (in the problem's unit), model and accuracy."""

    objective: Objective
    poles: PoleSet
    model: Model
    accuracy: Accuracy
    history: tuple[Iteration, ...] = ()


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen poles, the problem under whose weights they were fitted, and why.

    ``model`` is there when the search has fitted the residues too.
    """

    objective: Objective
    poles: PoleSet
    history: tuple[Iteration, ...]
    reason: str
    warnings: tuple[str, ...] = ()
    model: Model | None = None


def select_poles(
    objective: Objective,
    *,
    tolerance: float | None = None,
    max_order: int | None = None,
    reweight: bool = True,
    progress: Progress = silent,
) -> Selection:
    """Choose the order for a plain fit. ``reweight`` lets the search try weights of its own."""
    search = OrderSearch(Judge(objective, tolerance), max_order, reweight, progress)
    search.extend()
    best = search.best()
    reason = search.reason(best.model, best.accuracy)
    warnings = shortfall_warnings(search.judge, best.model, best.model, best.accuracy, reason)
    return Selection(best.objective, best.poles, best.history, reason, warnings, best.model)


class OrderSearch:
    """Plain fits of rising order, made only as far as they are worth looking at."""

    def __init__(
        self, judge: Judge, max_order: int | None, reweight: bool, progress: Progress
    ) -> None:
        self.judge, self._progress = judge, progress
        objective, data = judge.objective, judge.objective.data
        self._reweight = reweight and judge.is_default and objective.weights.ndim == 1
        if self._reweight and data.kind in ("y", "z"):
            objective = objective.reweighted(objective.weights * scattering_weights(data))
        self.trials: list[Trial] = []
        self._carried = max(1, int(_POLES_A_SAMPLE * np.count_nonzero(data.frequencies)))
        self._largest = min(max_order or DEFAULT_MAX_ORDER, self._carried)
        first = max(2, 2 * int(_STARTING_POLES_A_TURN * judge.turns / 2))
        self._start(objective, starting_poles(objective.sweep, min(first, self._largest)))

    def extend(self, floor: float = 0.0) -> None:
        """Climb for as long as it may pay, given a shortfall that passivity will add."""
        self._climb(floor)
        best = self.best(floor)
        if self._reweight and self._misreads(best.accuracy.above(floor), best.poles.order):
            self._reweight = False
            objective = self.judge.objective
            weights = reading_weights(objective.data, best.accuracy.misread, self.judge.aim)
            self._start(objective.reweighted(objective.weights * weights), best.poles)
            self._climb(floor)

    def best(self, floor: float = 0.0) -> Trial:
        """Return the trial with the lowest score."""
        return min(
            self.trials,
            key=lambda trial: self.judge.score(trial.poles.order, trial.accuracy.above(floor)),
        )

    def reason(self, model: Model, accuracy: Accuracy) -> str:
        """Say why the search ended where it did."""
        if accuracy.met:
            if self.judge.tolerance is not None:
                return "the tolerance is met"
            return (
                "exact to rounding" if accuracy.shortfall < _EXACT_SHORTFALL else "the aim is met"
            )
        if is_noise(model, self._objective.data):
            return NOISE_FLOOR
        if self._ladder.tried >= self._largest and model.order > 0.7 * self._largest:
            if self._largest == self._carried:
                return TOO_FEW_POINTS
            return LARGEST_ORDER
        return "more poles no longer pay"

    def _start(self, objective: Objective, poles: PoleSet) -> None:
        self._objective, self._ladder = objective, Ladder(objective, poles, self._largest)

    def _climb(self, floor: float) -> None:
        while self._ladder.tried < min(self._horizon(floor), self._largest):
            trial = self._trial(self._ladder.climb(), thinned=self._ladder.stride > 1)
            if not trial.accuracy.is_well_conditioned and not self._ladder.ridge:
                self._trial(self._ladder.again_restrained(), thinned=False)

    def _trial(self, rung: Rung, *, thinned: bool) -> Trial:
        anchors = taming_anchors(self._objective, rung.poles, rung.error)
        model = self._objective.solve(rung.poles, anchors, self._ladder.ridge).model()
        if thinned and self._objective.error(model) > _MISSED * rung.error:
            return self._trial(self._ladder.again_in_full(), thinned=False)
        accuracy = self.judge.assess(model)
        self.trials.append(Trial(self._objective, rung.poles, model, accuracy, rung.history))
        error = accuracy.shortfall * self.judge.aim
        self._progress(f"fitting: order {model.order} gives an rms error of {error:.1e}")
        return self.trials[-1]

    def _horizon(self, floor: float) -> float:
        """Return the order up to which a better trial may still turn up."""
        if not self._ladder.tried:
            return 1
        best = self.best(floor)
        order, accuracy = best.poles.order, best.accuracy.above(floor)
        sound = [trial.accuracy for trial in self.trials if trial.accuracy.is_well_conditioned]
        if not accuracy.is_well_conditioned:
            return 2 * order + 8
        if min(each.shortfall for each in sound) < _EXACT_SHORTFALL:
            return 0
        if self.judge.unseen(order, accuracy) <= 1:
            if self.judge.tolerance is not None or order > _SMALL_ORDER:
                return 0
            return 2 * order + 14 if self._misreads(accuracy, order) else order + 8
        if best.accuracy.shortfall < floor / 3:
            return 1.1 * order + 4
        cheap = np.sqrt(_IDLE_OPERATIONS / len(self._objective.data.frequencies))
        if is_noise(best.model, self._objective.data):
            return max(1.1 * order + 4, min(cheap, 2 * order + 8))
        error = best.accuracy.shortfall * self.judge.aim
        if error > _UNEXPLAINED_SHARE * rms(self._objective.data.values):
            return max(4 * order + 60, 2 * _PLATEAU_POLES_A_TURN * self.judge.turns)
        # A long delay shows no gain at all until the order nears four poles a turn of phase.
        plateau = _PLATEAU_POLES_A_TURN * self.judge.turns
        patience = 2 if self.judge.tolerance is None else 8
        return max(
            min(patience * order + 20, 1.3 * order + 30 * patience), plateau, min(cheap, 6 * order)
        )

    def _misreads(self, accuracy: Accuracy, order: int) -> bool:
        """Whether a small model is right in S, yet wrong in a quantity that engineers read."""
        wrong = bool(accuracy.misread)
        return wrong and accuracy.met and order <= _SMALL_ORDER and self._objective.data.kind == "s"
