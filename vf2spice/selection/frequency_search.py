"""The search for the order, on frequency data."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from vf2spice.analysis.noise import estimate_noise
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import rms
from vf2spice.core.progress import Progress
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.regularisation import dc_pole
from vf2spice.fitting.relocation import Relocation
from vf2spice.fitting.settings import first_poles, loop_settings
from vf2spice.fitting.warm_start import WarmStartFitter, is_thinned, restraint
from vf2spice.models.interface import LinearModel
from vf2spice.models.rational import Model
from vf2spice.selection import policy
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.bounded_gain import restrained_fits
from vf2spice.selection.cost import Accuracy
from vf2spice.selection.order_search import OrderSearch, Trial

# At low orders the climb takes longer steps than its growth asks for. It comes back for an order
# in between only if that can win.
_LEAST_STEP = 4
_LONG_STEPS_END = _LEAST_STEP / policy.GROWTH


@dataclass(frozen=True, eq=False)
class FrequencyTrial(Trial):
    """A trial, with its model and the problem under whose weights it was fitted.

    In the climb those weights come from a poorer fit. For a refit they come from one as good.
    """

    objective: Objective
    model: Model
    is_refit: bool = False

    @cached_property
    def leaves_noise(self) -> bool:
        """Whether what it leaves of the data is mostly random from sample to sample."""
        return leaves_noise(self.model, self.objective.data)


class FrequencySearch(OrderSearch[FrequencyTrial]):
    """Each fit takes its poles and its weights from the one before."""

    least_step = _LEAST_STEP

    def __init__(self, assessor: Assessor, options: FitOptions, progress: Progress) -> None:
        objective, data, target = assessor.objective, assessor.objective.data, assessor.target
        is_single = len(objective.entries) == 1
        per_sample = policy.MOST_POLES_IF_SINGLE if is_single else policy.MOST_POLES_PER_SAMPLE
        carried = max(1, int(per_sample * np.count_nonzero(data.frequencies)))
        # The noise in the stop band of a Bode plot can look like many turns of a delay.
        turns = target.turns if data.ports else 0
        first = 2 * max(1, int(min(policy.FIRST_POLES_PER_TURN * turns, carried / 2) / 2))
        first += dc_pole(objective).order
        super().__init__(target, first, options.max_order or policy.MAX_ORDER_SEARCHED, carried)
        self._assessor, self._progress = assessor, progress
        self._fitter = WarmStartFitter(
            replace(loop_settings(options, PoleRegion()), cluster_threshold=None)
        )
        poles = first_poles(
            options, objective.sweep, min(first // 2 * 2, self._next), objective.scale
        )
        self._first = Relocation(poles, target.rms, ())
        self._settled: set[FrequencyTrial] = set()
        self._lowered: set[int] = set()
        self._may_thin = bool(np.all(objective.weights > 0))

    def extend(self, floor: float = 0.0) -> None:
        """Climb, and then look again at the best order and at those that might beat it."""
        super().extend(floor)
        last = self.trials[-1]
        while True:
            if (best := self.best(floor)) not in self._settled:
                self._settle(best)
            elif above := self._above_a_gap(floor):
                self._lower(above, above.order - 2)
            else:
                break
        self.trials.append(self.trials.pop(self.trials.index(last)))  # The climb goes on there.

    def _settle(self, best: FrequencyTrial) -> None:
        """Fit this order and a lower one again, under the weights that this fit asks for."""
        self._settled.add(best)
        if best.objective is self._assessor.start:
            return
        lower = max(int(best.order / (1 + policy.GROWTH)), 1)
        if best.order < _LONG_STEPS_END:
            lower = max(lower, best.order - 2)
        errors = [each.accuracy.error for each in self.trials if lower <= each.order < best.order]
        is_hopeless = min(errors, default=0) > policy.REWEIGHTING_GAIN * max(best.accuracy.error, 1)
        if not (best.is_refit or best.accuracy.is_flawless):
            self._fit(best.order, best)
            best = self.trials[-1]
            self._settled.add(best)
        if not is_hopeless:
            self._lower(best, lower)

    def _lower(self, trial: FrequencyTrial, order: int) -> None:
        """Fit a lower order from this trial. Each is tried once, so that the search must end."""
        if order not in self._lowered:
            self._lowered.add(order)
            self._fit(order, trial)

    def _above_a_gap(self, floor: float) -> FrequencyTrial | None:
        """Return a small fit that would win with two poles fewer, if that has not been tried."""
        to_beat = self._cost(self.best(floor), floor) - policy.TIE
        tried = self._lowered | {each.order for each in self.trials}
        for trial in self.trials:
            lower = trial.order - 2
            is_gap = 0 < lower < _LONG_STEPS_END and not {lower, lower + 1} & tried
            if is_gap and self.target.cost(lower, trial.accuracy.above(floor)) < to_beat:
                return trial
        return None

    def _fit(self, order: int, start: FrequencyTrial | None = None) -> None:
        is_refit = start is not None
        start = start or (self.trials[-1] if self.trials else None)
        objective = self._assessor.reweighted(start.model, order) if start else self._assessor.start
        last = (
            replace(start.relocation, error=objective.error(start.model)) if start else self._first
        )
        found = self._fitter.fit(objective, last, order, thin=self._may_thin)
        model = objective.solve(found.poles, restraint(objective, found.poles, found.error)).model()
        trial = FrequencyTrial(found, self._assessor.assess(model), objective, model, is_refit)
        if self._assessor.gain_limit and self._could_win(trial):
            for rival in restrained_fits(objective, model, self._assessor):
                moved = replace(found, poles=objective.poles_of(rival))
                accuracy = self._assessor.assess(rival)
                self.trials.append(FrequencyTrial(moved, accuracy, objective, rival, is_refit))
        self.trials.append(trial)
        error = trial.accuracy.error * self.target.rms
        self._progress(f"fitting: order {model.order} gives an rms error of {error:.1e}")
        if (
            self._may_thin
            and is_thinned(objective, order)
            and objective.error(model) > policy.MISSED_BY_THINNING * found.error
        ):
            self._may_thin = False
            self._fit(order)

    def _could_win(self, trial: FrequencyTrial) -> bool:
        """Whether a trial would be the best so far, if holding its gain cost nothing."""
        if not self.trials:
            return True
        expected = trial.accuracy.expected / self._assessor.beyond_the_data(trial.model)
        hoped = Accuracy(trial.accuracy.error, expected)
        return self.target.cost(trial.order, hoped) < self._cost(self.best(), 0.0)

    @cached_property
    def _noise(self) -> float:
        data = self._assessor.objective.data
        is_plain_rms = self._assessor.is_default and data.ports
        return estimate_noise(data) / self.target.rms if is_plain_rms else 0.0

    def _leaves_noise(self, trial: FrequencyTrial) -> bool:
        return trial.leaves_noise


def leaves_noise(model: LinearModel, data: FrequencyData) -> bool:
    """Whether what a model leaves of the data is mostly random from sample to sample."""
    residual = replace(data, values=model.response(data.frequencies) - data.values)
    return estimate_noise(residual) > policy.WHITE_SHARE * rms(residual.values)
