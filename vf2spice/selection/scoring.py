"""One number by which models of different order and accuracy are compared."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.analysis.delay import estimate_turns
from vf2spice.analysis.noise import estimate_noise
from vf2spice.analysis.readings import AIMS, reading_errors, resolved_readings
from vf2spice.core.arrays import ComplexArray
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import DEFAULT_AIM, rms
from vf2spice.core.parameters import convert_parameters
from vf2spice.fitting.objective import Objective
from vf2spice.models.rational import Model, pole_set

# A score is a sum of logarithms, and lower is better. Short of the aim, the error counts in full.
_PRICE_OF_ORDER = 0.06  # doubling a small order must cut the error by 4 %
_STEEPEST_PRICE = 1.3  # and doubling a large one by a factor of 2.6
_LARGE_ORDER = 120  # what counts as large, beyond the needs of a delay
_POLES_A_TURN = 3.2
_MISSED_AIM = 0.2, 0.7  # what a miss costs on top, from a near miss to one by a quarter or more
_MISSED_TOLERANCE = 10.0
_BEYOND_THE_AIM = 0.013  # past the aim, doubling a small order must buy about a hundredfold
_WORTH_OF_READINGS = 0.045  # or about fourfold in a quantity that engineers read
_NEAR_MISS = 1.5  # beyond which such a quantity counts double
# Terms that cancel beyond this round too coarsely for the passivity check and for a simulator.
_SAFE_CANCELLING, _PRICE_OF_CANCELLING = 2e3, 0.1
_FINEST_SHORTFALL = 1e-4
_LEAST_SPARE = 0.2
_CROWDED = 0.3  # poles a sample, from which a fit can swing freely between some of them
_SPIKE = 1.2
# One for a linear fit; poles that are free to seek out the noise absorb more of it.
_OVERFITTING = 1.5


@dataclass(frozen=True)
class Accuracy:
    """``shortfall`` is the error over the error wanted; ``readings`` are relative errors.

    ``cancellation`` is the peak of the largest term, over the largest of the data. ``spikes`` is
    the shortfall that must exist between the samples, since the model's gain is impossible there.
    """

    shortfall: float
    readings: dict[str, float]
    cancellation: float = 0.0
    spikes: float = 0.0

    @property
    def met(self) -> bool:
        """Whether the error is within what was wanted."""
        return self.shortfall <= 1

    @property
    def is_well_conditioned(self) -> bool:
        """Whether the terms are small enough to be summed without losing digits that matter."""
        return self.cancellation <= _SAFE_CANCELLING

    @property
    def misread(self) -> list[str]:
        """The quantities that are less accurate than wanted."""
        return [name for name, error in self.readings.items() if error > AIMS[name]]

    def above(self, floor: float) -> "Accuracy":
        """Return the accuracy once an independent shortfall is added."""
        return replace(self, shortfall=float(np.hypot(self.shortfall, floor)))


class Judge:
    """Scores models against one problem's data.

    The default aim is an rms error of 1e-3: in S, or relative to the data for the other kinds.
    Y and Z must meet it in S too. Under the user's own weights it applies to the weighted error.
    A tolerance replaces all that by the plain rms error, and asks for nothing finer.
    """

    def __init__(self, objective: Objective, tolerance: float | None) -> None:
        self.objective, self.tolerance = objective, tolerance
        data = objective.data
        weights = objective.weights.reshape(len(data.frequencies), -1)
        self._counted = objective.counted
        self.is_uniform = bool(np.ptp(weights[self._counted]) == 0)
        absolute = data.kind == "s" and objective.weights.ndim == 1
        size = 1.0 if absolute else objective.weighted_rms(data.values)
        self.aim = DEFAULT_AIM * size if tolerance is None else tolerance
        self.turns = estimate_turns(data)
        self.is_default = tolerance is None and self.is_uniform
        self._ac = self._counted & (data.frequencies > 0)
        self._scattering = None
        if self.is_default and data.kind != "transfer":
            self._scattering = self._to_scattering(data.values)
        self._wanted = {}
        if self._scattering is not None:
            noise = estimate_noise(data) if data.kind == "s" else 0
            self._wanted = resolved_readings(self._scattering, noise)
        self._largest = float(np.abs(data.values).max())

    def assess(self, model: Model) -> Accuracy:
        """Measure a model."""
        data = self.objective.data
        response = model.response(data.frequencies)
        if self.is_uniform or self.tolerance is not None:
            shortfall = rms((response - data.values)[self._counted]) / self.aim
        else:
            shortfall = self.objective.weighted_rms(response - data.values) / self.aim
        errors = {}
        wanted = self._scattering is not None and (data.kind != "s" or self._wanted)
        if wanted and (scattering := self._to_scattering(response)) is not None:
            errors = reading_errors(self._wanted, scattering)
            if data.kind != "s":
                shortfall = max(shortfall, rms(scattering - self._scattering) / DEFAULT_AIM)
        return Accuracy(shortfall, errors, self._cancellation(model), self._spikes(model))

    def _spikes(self, model: Model) -> float:
        sweep = self.objective.data.frequencies
        if model.kind != "s" or model.order < _CROWDED * len(sweep):
            return 0.0
        between = np.abs(model.response((sweep[1:] + sweep[:-1]) / 2))
        return rms(np.maximum(between - _SPIKE * max(self._largest, 1), 0)) / self.aim

    def _cancellation(self, model: Model) -> float:
        if model.kind != "s":
            return 0.0
        poles = pole_set(model)
        peaks = (
            np.abs(model.residues).max(axis=(1, 2)) / (-poles.term_poles.real) ** poles.term_powers
        )
        return float(peaks.max(initial=0)) / self._largest

    def score(self, order: int, accuracy: Accuracy) -> float:
        """Weigh a model's size against its accuracy."""
        large = order / (_LARGE_ORDER + _POLES_A_TURN * self.turns)
        score = _PRICE_OF_ORDER * np.log(order + 2)
        score += _STEEPEST_PRICE * (min(large, 1) ** 2 / 2 + np.log(max(large, 1)))
        score += _PRICE_OF_CANCELLING * np.log(max(accuracy.cancellation / _SAFE_CANCELLING, 1))
        if self.tolerance is not None:
            error = np.log(max(accuracy.shortfall, _FINEST_SHORTFALL))
            return score + 1e-3 * error if accuracy.met else score + error + _MISSED_TOLERANCE
        shortfall = self.unseen(order, accuracy)
        error = np.log(max(shortfall, _FINEST_SHORTFALL))
        if shortfall <= 1:
            score += _BEYOND_THE_AIM * error
        else:
            score += error + np.interp(shortfall, (1, 1.25), _MISSED_AIM)
        misses = np.array([value / AIMS[name] for name, value in accuracy.readings.items()])
        misread = np.log(np.maximum(misses, 1)) + np.log(np.maximum(misses / _NEAR_MISS, 1))
        return float(score + _WORTH_OF_READINGS * misread.sum())

    def unseen(self, order: int, accuracy: Accuracy) -> float:
        """Estimate the shortfall between the samples, by generalised cross-validation.

        Every unknown absorbs one equation's worth of noise, and so flatters the error on the
        samples. A tolerance is held against the samples alone.
        """
        if self.tolerance is not None:
            return accuracy.shortfall
        unknowns = order * (1 + 1 / len(self.objective.entries))
        spare = max(1 - unknowns / (2 * self._counted.sum()), _LEAST_SPARE)
        return float(np.hypot(accuracy.shortfall / spare**_OVERFITTING, accuracy.spikes))

    def _to_scattering(self, values: ComplexArray) -> ComplexArray | None:
        data = self.objective.data
        try:
            return convert_parameters(values[self._ac], data.kind, "s", data.references)
        except InputError:
            return None
