"""The search for the order, on frequency data."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.noise import estimate_noise
from vf2spice.analysis.readings import reading_weights, scattering_weights
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.fit_options import FitOptions
from vf2spice.fitting.ladder import Ladder, restraint
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.settings import first_poles, loop_settings
from vf2spice.models.rational import Model
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.order_search import OrderSearch, Trial


@dataclass(frozen=True, eq=False)
class FrequencyTrial(Trial):
    """A trial, with its model and the problem under whose weights it was fitted."""

    objective: Objective
    model: Model


class FrequencySearch(OrderSearch[FrequencyTrial]):
    """Each fit starts from the one before, under the settings that the options give."""

    def __init__(self, assessor: Assessor, options: FitOptions, progress: Progress) -> None:
        objective, data, target = assessor.objective, assessor.objective.data, assessor.target
        first = max(2, 2 * int(policy.FIRST_POLES_PER_TURN * target.turns / 2))
        carried = max(1, int(policy.MOST_POLES_PER_SAMPLE * np.count_nonzero(data.frequencies)))
        super().__init__(target, first, options.max_order or policy.MAX_ORDER_SEARCHED, carried)
        self._assessor, self._progress = assessor, progress
        self._reweight = (
            options.is_default("weighting") and assessor.is_default and objective.weights.ndim == 1
        )
        if self._reweight and data.kind in ("y", "z"):
            objective = objective.reweighted(objective.weights * scattering_weights(data))
        self._settings = replace(loop_settings(options, PoleRegion()), cluster_threshold=None)
        self._ladder = Ladder(objective, self._settings)
        self._poles = first_poles(options, objective.sweep, self._next, objective.scale)

    def extend(self, floor: float = 0.0) -> None:
        """Search, and once more under other weights if that leaves a resistance wrong."""
        super().extend(floor)
        best, objective = self.best(floor), self._assessor.objective
        wrong = best.accuracy.misread and best.accuracy.above(floor).met and best.order <= 60
        if self._reweight and wrong and objective.data.kind == "s":
            weights = reading_weights(objective.data, best.accuracy.misread, self.target.rms)
            self._ladder = Ladder(objective.reweighted(objective.weights * weights), self._settings)
            self._reweight, self._poles = False, best.relocation.poles
            self._next, self._tried = best.order, 0
            super().extend(floor)

    def _fit(self, order: int, start: FrequencyTrial | None = None) -> None:
        ladder, objective = self._ladder, self._ladder.objective
        found = ladder.fit(start.relocation.poles if start else self._poles, order)
        self._poles = self._poles if start else found.poles
        extra = restraint(objective, found.poles, found.error)
        model = objective.solve(found.poles, extra).model()
        trial = FrequencyTrial(found, self._assessor.assess(model), objective, model)
        self.trials.append(trial)
        error = trial.accuracy.error * self.target.rms
        self._progress(f"fitting: order {model.order} gives an rms error of {error:.1e}")
        if ladder.stride > 1 and objective.error(model) > policy.MISSED_BY_THINNING * found.error:
            ladder.may_thin = False
            self._fit(order, start)

    def _leaves_noise(self, trial: FrequencyTrial) -> bool:
        data = trial.objective.data
        residual = replace(data, values=trial.model.response(data.frequencies) - data.values)
        return estimate_noise(residual) > policy.WHITE_SHARE * rms(residual.values)
