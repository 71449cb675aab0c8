"""Measuring a model against frequency data."""

import numpy as np

from vf2spice.analysis.delay import estimate_turns
from vf2spice.analysis.noise import estimate_noise
from vf2spice.analysis.readings import reading_errors, resolved_readings
from vf2spice.core.arrays import ComplexArray
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import ACTIVE_GAIN, rms
from vf2spice.core.parameters import convert_parameters
from vf2spice.fitting.objective import Objective
from vf2spice.models.interface import LinearModel
from vf2spice.selection import policy
from vf2spice.selection.cost import Accuracy, Target


class Assessor:
    """Measures models against one problem's data.

    The default aim is an rms error in S, or relative to the data for the other kinds. Y and Z must
    meet it in S too. Under the user's own weights it applies to the weighted error. A tolerance
    replaces all that by the plain rms error.
    """

    def __init__(self, objective: Objective, tolerance: float | None) -> None:
        self.objective, data = objective, objective.data
        weights = objective.weights.reshape(len(data.frequencies), -1)
        self._weighted = tolerance is None and bool(np.ptp(weights[objective.counted]))
        absolute = data.kind == "s" and objective.weights.ndim == 1
        aim = policy.AIM * (1.0 if absolute else objective.weighted_rms(data.values))
        self.target = Target(tolerance or aim, tolerance is not None, estimate_turns(data))
        self.is_default = tolerance is None and not self._weighted
        self._ac = objective.counted & (data.frequencies > 0)
        self._scattering = None
        if self.is_default and data.kind != "transfer":
            self._scattering = self._to_scattering(data.values)
        self._wanted = {}
        if self._scattering is not None:
            noise = estimate_noise(data) if data.kind == "s" else 0
            self._wanted = resolved_readings(self._scattering, noise)
        self._largest = float(np.abs(data.values).max())

    def assess(self, model: LinearModel) -> Accuracy:
        """Measure a model."""
        objective, data = self.objective, self.objective.data
        response = model.response(data.frequencies)
        if self._weighted:
            error = objective.weighted_rms(response - data.values) / self.target.rms
        else:
            error = rms((response - data.values)[objective.counted]) / self.target.rms
        readings = {}
        wanted = self._scattering is not None and (data.kind != "s" or self._wanted)
        if wanted and (scattering := self._to_scattering(response)) is not None:
            readings = reading_errors(self._wanted, scattering)
            if data.kind != "s":
                error = max(error, rms(scattering - self._scattering) / policy.AIM)
        return Accuracy(error, self._between_samples(model, error), readings=readings)

    def cost(self, model: LinearModel) -> float:
        """Return a model's cost."""
        return self.target.cost(model.order, self.assess(model))

    def _between_samples(self, model: LinearModel, error: float) -> float:
        """Estimate the error there by generalised cross-validation, and by any impossible gain."""
        unknowns = model.order * (1 + 1 / len(self.objective.entries))
        spare = max(1 - unknowns / (2 * self.objective.counted.sum()), policy.LEAST_SPARE)
        sweep, spikes = self.objective.data.frequencies, 0.0
        if model.kind == "s" and model.order >= policy.CROWDED * len(sweep):
            between = np.abs(model.response((sweep[1:] + sweep[:-1]) / 2))
            spikes = rms(np.maximum(between - ACTIVE_GAIN * max(self._largest, 1), 0))
        return float(np.hypot(error / spare**policy.OVERFITTING, spikes / self.target.rms))

    def _to_scattering(self, values: ComplexArray) -> ComplexArray | None:
        data = self.objective.data
        try:
            return convert_parameters(values[self._ac], data.kind, "s", data.references)
        except InputError:
            return None
