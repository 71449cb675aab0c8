"""The trials of a given order or a named method, offered as a search offers its own."""

from dataclasses import replace
from typing import TypeAlias

from vf2spice.core.progress import Progress
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Relocation
from vf2spice.fitting.settings import loop_settings
from vf2spice.fitting.starting import starting_poles
from vf2spice.fitting.warm_start import GROUPS, relocate_and_refine, restraint
from vf2spice.models.rational import Model, rational
from vf2spice.passivity.enforce.guards import guard_poles
from vf2spice.selection.assessment import Assessor
from vf2spice.selection.bounded_gain import restrained_fits
from vf2spice.selection.cost import Accuracy
from vf2spice.selection.estimators import least_squares_fit
from vf2spice.selection.frequency_search import FrequencySearch, FrequencyTrial
from vf2spice.selection.results import Fitted, Stop


class GivenTrials:
    """A fit made as the user asked.

    At a given order there is also one with room for guard poles, and each again under the weights
    that the cost asks for.
    """

    def __init__(
        self, fit: Fitted, assessor: Assessor, options: FitOptions, progress: Progress
    ) -> None:
        objective, self._assessor, self._reason = assessor.objective, assessor, fit.reason
        models = [rational(fit.model, "a given order")]
        free = options.is_polished and isinstance(options.start, str)
        rest = fit.model.order - guard_poles(objective.data, rich=False).order
        if free and rest >= fit.model.order / 2:
            smaller = least_squares_fit(objective, replace(options, order=rest), progress)
            models.append(rational(smaller.model, "a given order"))
        self.trials = [self._trial(objective, each) for each in models]
        for model in models if free else ():
            if (weighted := assessor.reweighted(model, model.order)) is not objective:
                settings = loop_settings(options, PoleRegion.around(objective.sweep))
                samples = FrequencySamples(weighted, groups=GROUPS)
                # The first poles may all have gathered at an error that the weights make light of.
                afresh = starting_poles(objective.sweep, model.order, spacing="log")
                for start in (objective.poles_of(model), afresh):
                    found = relocate_and_refine(samples, start, settings)
                    extra = restraint(weighted, found.poles, found.error)
                    solved = weighted.solve(found.poles, extra).model()
                    self.trials.append(self._trial(weighted, solved))
        for trial in list(self.trials) if free else ():
            rivals = restrained_fits(trial.objective, trial.model, assessor)
            self.trials += [self._trial(trial.objective, each) for each in rivals]

    def extend(self, floor: float = 0.0) -> None:
        """Do nothing, as there are no other orders to try."""

    def best(self) -> FrequencyTrial:
        """Return the trial of the least cost, among those of the full order."""
        whole = [each for each in self.trials if each.order == self.trials[0].order]
        return min(whole, key=lambda each: self._assessor.target.cost(each.order, each.accuracy))

    def reason(self, trial: FrequencyTrial, accuracy: Accuracy) -> Stop:
        """Say why the model has its order."""
        return self._reason

    def _trial(self, objective: Objective, model: Model) -> FrequencyTrial:
        found = Relocation(objective.poles_of(model), objective.error(model), ())
        return FrequencyTrial(found, self._assessor.assess(model), objective, model)


Trials: TypeAlias = FrequencySearch | GivenTrials
