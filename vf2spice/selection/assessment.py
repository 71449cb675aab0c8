"""Measuring a model against frequency data."""

from functools import cached_property

import numpy as np

from vf2spice.analysis.delay import estimate_turns
from vf2spice.analysis.gain_limit import GainLimit
from vf2spice.analysis.noise import carried_noise
from vf2spice.core.arrays import ComplexArray
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import ACTIVE_GAIN, error_floor, rms
from vf2spice.core.parameters import Kind, convert_parameters
from vf2spice.fitting.objective import Objective
from vf2spice.fitting.options import FitOptions
from vf2spice.fitting.regularisation import CROWDED
from vf2spice.models.delayed import DelayModel
from vf2spice.models.interface import LinearModel
from vf2spice.passivity.enforce.direct import FEW_PORTS
from vf2spice.selection import policy
from vf2spice.selection.accuracy import AccuracySpec, scattering_change
from vf2spice.selection.bode_plots import RelativeError, has_hidden_dc
from vf2spice.selection.cost import Accuracy, Target

# Noise this far under the aim does no harm under any weights.
_HARMLESS_NOISE = policy.AIM / 10
# The estimate of the noise dips by chance, so no sample counts as quieter than by this factor.
_NOISE_RANGE = 1e3


class Assessor:
    """Measures models against one problem's data.

    The default aim is an rms error in S, or relative to the data for the other kinds. Y and Z must
    meet it in S too. Under the user's own weights it applies to the weighted error. A tolerance
    replaces all that by the plain rms error. ``floor`` is the rms error that the data's gain
    forces, and ``forced`` is that over the target.
    """

    def __init__(self, objective: Objective, options: FitOptions, *, passive: bool = False) -> None:
        self.objective, data = objective, objective.data
        weights = objective.weights.reshape(len(data.frequencies), -1)
        self._weighted = options.tol is None and bool(np.ptp(weights[objective.counted]))
        absolute = data.kind == "s" and objective.weights.ndim == 1
        full_scale = 1.0 if absolute else objective.weighted_rms(data.values)
        aim = options.tol or policy.AIM * full_scale
        self.target = Target(
            aim,
            options.tol is not None,
            estimate_turns(data),
            share=aim / full_scale,
            error_price=1.0 if data.ports or options.tol else policy.TRANSFER_ERROR_PRICE,
        )
        self.is_default = options.tol is None and not self._weighted
        self.reweights = self.is_default and options.is_default("weighting")
        self.passive = passive
        self.floor = error_floor(data.values[objective.counted], data.kind) if passive else 0.0
        self.forced = (
            self.floor / self.target.rms * (objective.least_weight if self._weighted else 1)
        )
        self._ac = objective.counted & (data.frequencies > 0)
        in_s_too = self.is_default and data.kind in ("y", "z")
        self._scattering = self._to_scattering(data.values) if in_s_too else None
        self._largest = float(np.abs(data.values).max())
        is_amplifier = data.kind == "s" and not passive and self._largest > ACTIVE_GAIN
        is_proper = objective.proportional is not None and not objective.proportional.any()
        is_unbounded = is_proper and (is_amplifier or not data.ports) and self._ac.sum() > 1
        self.gain_limit = GainLimit(data) if is_unbounded else None
        self._relative = RelativeError(data) if self.reweights and not data.ports else None
        self.start = self._first_weights() if self.reweights else objective

    def _first_weights(self) -> Objective:
        """Return the problem with the weights that hold before any model is known."""
        objective, data = self.objective, self.objective.data
        if data.kind in ("y", "z"):
            in_s = 2 * np.mean(np.sum(np.abs(scattering_change(data)) ** 2, axis=1), axis=1)
            return objective.reweighted(np.hypot(in_s * rms(data.values), 1))
        if self._relative:
            return objective.reweighted(self._relative.weights)
        # Where de-embedding has raised the noise above the aim, the samples count for less.
        raised = np.sqrt(np.mean(carried_noise(data) ** 2, axis=(1, 2)))
        if raised.max() > self.target.rms:
            weights = 1 / np.hypot(raised, self.target.rms)
            return objective.reweighted(weights / rms(weights))
        if not (objective.lumped and data.ports == 1):
            return objective
        # The noise of an impedance table is relative. Its peaks and dips are then known best.
        noise = self.spec.noise.ravel()
        if noise.max() <= _HARMLESS_NOISE or len(noise) != len(data.frequencies):
            return objective
        return objective.reweighted(noise.max() / np.maximum(noise, noise.max() / _NOISE_RANGE))

    @cached_property
    def spec(self) -> AccuracySpec:
        """How closely the quantities that engineers read must be met."""
        return AccuracySpec(self.objective.data, self.objective.counted, passive=self.passive)

    def misfit(self, model: LinearModel) -> float:
        """Return the error beyond what the data's gain forces, as a share of the data.

        For Y and Z it is the larger of that and the same share in S.
        """
        data, counted = self.objective.data, self.objective.counted
        response = model.response(data.frequencies)
        pairs: list[tuple[ComplexArray | None, ComplexArray | None, Kind]] = [
            (response[counted], data.values[counted], data.kind)
        ]
        if data.kind in ("y", "z"):
            pairs.append((self._to_scattering(response), self._to_scattering(data.values), "s"))
        shares = [0.0]
        for got, wanted, kind in pairs:
            if got is not None and wanted is not None and wanted.any():
                floor = error_floor(wanted, kind) if self.passive else 0
                shares.append(np.sqrt(max(rms(got - wanted) ** 2 - floor**2, 0)) / rms(wanted))
        return max(shares)

    def reweighted(self, model: LinearModel, order: int, share: float = 1.0) -> Objective:
        """Return the problem whose least squares lower the cost from this model, at this order.

        A ``share`` under one gives the rms more of the weight than the cost does.
        """
        if self._relative:
            response = model.response(self.objective.data.frequencies)
            return self.objective.reweighted(self._relative.robust_weights(response))
        data, base = (
            self.objective.data,
            self.start.weights[:, None, None] if self.reweights else 0,
        )
        order = max(
            order, int(policy.FIRST_POLES_PER_TURN * self.target.turns * (1 + 2 * policy.GROWTH))
        )
        work = len(self.objective.entries) * len(data.frequencies) * order**2
        work *= policy.MANY_PORTS_WORK if data.ports > FEW_PORTS else 1
        work *= not isinstance(model, DelayModel)  # There each entry is solved by itself anyway.
        if not self.reweights or work > policy.WEIGHTED_OPERATIONS:
            return self.start
        response = model.response(data.frequencies)
        error = rms((response - data.values) * base)
        scale = share * self.target.level(error) ** 2 * response.size
        extra, tilt = (
            scale * each for each in self.spec.squared_weights(response, error / self.target.rms)
        )
        if self.objective.dc is not None and data.frequencies[0] == 0:
            extra[0] = extra[1]
        if np.all(extra <= base**2):
            return self.start
        squares = base**2 + extra
        weights = np.sqrt(squares.ravel() if response[0].size == 1 else squares)
        return self.objective.reweighted(weights, tilt / squares if tilt.any() else None)

    def assess(self, model: LinearModel) -> Accuracy:
        """Measure a model."""
        objective, data = self.objective, self.objective.data
        response = model.response(data.frequencies)
        if self._weighted:
            error = objective.weighted_rms(response - data.values) / self.target.rms
        else:
            error = rms((response - data.values)[objective.counted]) / self.target.rms
        if (
            self._scattering is not None
            and (scattering := self._to_scattering(response)) is not None
        ):
            error = max(error, rms(scattering - self._scattering) / policy.AIM)
        detail, warned = self.spec.prices(response, error, model) if self.reweights else (0.0, 0.0)
        judged = self._relative.typical(response) if self._relative else error
        expected = self._between_samples(model, judged) * self.beyond_the_data(model)
        return Accuracy(error, expected, penalty=warned, detail=detail)

    def cost(self, model: LinearModel) -> float:
        """Return a model's cost."""
        return self.target.cost(model.order, self.assess(model))

    def beyond_the_data(self, model: LinearModel) -> float:
        """Return by which factor a model must cut the error, for a gain that no sample has.

        Exact data pays any such price.
        """
        if self.gain_limit is None:
            return 1.0
        factor = max(self.gain_limit.exceeded_by(model).factor, 1)
        return factor * policy.HIDDEN_DC_FACTOR if self.is_dc_hidden(model) else factor

    def is_dc_hidden(self, model: LinearModel) -> bool:
        """Whether a transfer function's gain at DC rests on poles that the band does not show."""
        data = self.objective.data
        return not data.ports and self.objective.dc is None and has_hidden_dc(model, data)

    def _between_samples(self, model: LinearModel, error: float) -> float:
        """Estimate the error there by generalised cross-validation, and by any impossible gain.

        Enforcement removes such a gain, and then shows what that costs.
        """
        unknowns = model.order * (1 + policy.UNKNOWNS_PER_POLE / len(self.objective.entries))
        if isinstance(model, DelayModel):
            unknowns = sum(2.0 * np.count_nonzero(p.residues, axis=0) for p in model.parts).max()  # type: ignore[union-attr]
        spare = max(1 - unknowns / (2 * self.objective.counted.sum()), policy.LEAST_SPARE)
        sweep, spikes = self.objective.data.frequencies, 0.0
        if model.kind == "s" and not self.passive and model.order >= CROWDED * len(sweep):
            between = np.abs(model.response((sweep[1:] + sweep[:-1]) / 2))
            spikes = rms(np.maximum(between - ACTIVE_GAIN * max(self._largest, 1), 0))
        return float(np.hypot(error / spare**policy.OVERFITTING, spikes / self.target.rms))

    def _to_scattering(self, values: ComplexArray) -> ComplexArray | None:
        data = self.objective.data
        try:
            return convert_parameters(values[self._ac], data.kind, "s", data.references)
        except InputError:
            return None
