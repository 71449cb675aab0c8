"""A smaller netlist from the same poles: residues of low rank, kept accurate and passive."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import hermitian_part, rms
from vf2spice.models.interface import resolving_grid, rms_error, working_band
from vf2spice.models.rational import Model, pole_set, with_rms
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.sampling import find_peaks
from vf2spice.realization.controlled import count_elements
from vf2spice.realization.low_rank import Conditions, RankLowering, basis_rows

_ERROR_GROWTH = 1.03
# An error under this share of the data is rounding, and may grow up to it.
_EXACT = 1e-10
_DC_TOLERANCE = 1e-10
_LEAST_SAVING = 0.05
# With many ports the search takes seconds, which only a large saving repays.
_MANY_PORTS, _LEAST_SAVING_WITH_MANY = 9, 0.25
# Away from the samples, a change by this share of the response costs the whole budget.
_UNSEEN_CHANGE = 0.01
_MOST_CONDITIONS = 600
_MOST_CUTS = 400
_BISECTIONS = 4
_REPAIRS = 10
_MOST_REPAIRED = 2
_OVERSHOOT = 0.5
_BAND_POINTS = 201


def compact(model: Model, data: FrequencyData, *, weights: RealArray | None = None) -> Model:
    """Return the model with fewer states if that costs next to nothing, or else itself.

    The error against the data, with and without ``weights`` (one a frequency), grows by 3 % at
    most. The poles, the DC value and reciprocity are kept, and a passive model stays passive.
    """
    values = data.to(model.kind).values
    weightings = _weightings(len(values), weights)
    errors = _errors(model.response(data.frequencies) - values, weightings)
    limits = np.maximum(_ERROR_GROWTH * errors, _EXACT * _errors(values, weightings))
    tolerance = _Tolerance(data.frequencies, values, weightings, limits, limits**2 - errors**2)
    least = _LEAST_SAVING if max(model.shape) < _MANY_PORTS else _LEAST_SAVING_WITH_MANY
    smaller = _Search(model, tolerance, least).smallest()
    return model if smaller is model else with_rms(smaller, rms_error(smaller, data))


def reduce_model(model: Model, tolerance: float) -> tuple[Model, float]:
    """Return a model with fewer states, and the rms change of its response over the band.

    The change is at most ``tolerance``, both as a mean over frequency and on a grid that is
    dense at the resonances. What `compact` keeps is kept.
    """
    if not 0 < tolerance < np.inf:
        raise InputError(f"the error of a reduction must be above zero, not {tolerance}")
    low, high = working_band(model)
    grid = resolving_grid(model)
    sweep = np.linspace(low or high / _BAND_POINTS, high, _BAND_POINTS)
    frequencies = np.union1d(sweep, grid[(grid > low) & (grid < high)])
    spacing = np.gradient(frequencies) if len(frequencies) > 1 else None
    weightings = _weightings(len(frequencies), None if spacing is None else np.sqrt(spacing))
    values, limits = model.response(frequencies), np.full(len(weightings), tolerance)
    allowed = _Tolerance(frequencies, values, weightings, limits, limits**2)
    smaller = _Search(model, allowed, 0.0).smallest()
    return smaller, float(_errors(smaller.response(frequencies) - values, weightings).max())


@dataclass(frozen=True, eq=False)
class _Tolerance:
    """A limit on the rms error under each weighting. ``room`` is what is left of its square."""

    frequencies: RealArray
    values: ComplexArray
    weightings: RealArray
    limits: RealArray
    room: RealArray

    def allows(self, model: Model) -> bool:
        errors = _errors(model.response(self.frequencies) - self.values, self.weightings)
        return bool(np.all(errors <= self.limits))

    def metric(self, model: Model) -> tuple[RealArray, RealArray]:
        """Return frequencies and weights under which a change of cost one uses up the room."""
        seen = np.mean(self.weightings**2 / self.room[:, None], axis=0) / self.values.size
        grid = resolving_grid(model)[::2]
        room = max((_UNSEEN_CHANGE * rms(self.values)) ** 2, 100 * self.room.max())
        unseen = np.full(len(grid), 1 / (room * len(grid) * model.constant.size))
        return np.concatenate([self.frequencies, grid]), np.sqrt(np.concatenate([seen, unseen]))


class _Search:
    """Drop singular values, cheapest first, for as long as the model stays acceptable."""

    def __init__(self, model: Model, tolerance: _Tolerance, least_saving: float) -> None:
        self._model, self._tolerance, self._least_saving = model, tolerance, least_saving

    def smallest(self) -> Model:
        """Return the smallest acceptable model found, which may be the one given."""
        if not self._model.order or not np.all(self._tolerance.room > 0):
            return self._model
        lowering = self._lowering
        plain = self._ladder(lowering.plain_costs)
        mended = self._ladder(lowering.mended_costs)
        mended = [
            ranks for ranks in mended if lowering.conditions_needed(ranks) <= _MOST_CONDITIONS
        ]
        # Plain truncation works at any size, but cannot make up for anything or be repaired.
        plans = [(mended, True), (plain, False)]
        plans.sort(key=lambda plan: self._share_left(plan[0][-1]) if plan[0] else 1.0)
        for ladder, mend in plans:
            for ranks, candidate in self._accurate(ladder, mend)[:_MOST_REPAIRED]:
                for repaired in self._repairs(candidate, ranks, mend):
                    if self._acceptable(repaired):
                        return repaired
        return self._model

    @cached_property
    def _lowering(self) -> RankLowering:
        return RankLowering(self._model, *self._tolerance.metric(self._model))

    @cached_property
    def _must_be_passive(self) -> bool:
        return bool(self._model.ports) and check_passivity(self._model, method="sampling").passive

    def _share_left(self, ranks: IntArray) -> float:
        """Estimate the share of the netlist that is left: a rank r needs r (2 n - r) couplings."""
        outputs, inputs = self._model.shape
        states = 1 + pole_set(self._model).paired[self._lowering.terms]
        full = min(outputs, inputs)
        saved = (full - ranks) * (outputs + inputs + 2.5 - full - ranks)
        return float(1 - saved @ states / self._dense_elements)

    @cached_property
    def _dense_elements(self) -> float:
        outputs, inputs = self._model.shape
        return inputs * (self._model.order * (outputs + 2.5) + outputs + 6)

    def _ladder(self, costs: RealArray) -> list[IntArray]:
        """Return ever lower ranks, from the least that is worth having to the most affordable."""
        order = np.argsort(costs, axis=None, kind="stable")
        ranks, ladder = np.full(len(costs), costs.shape[1]), []
        worthwhile = (1 - self._least_saving) * count_elements(self._model) / self._dense_elements
        for term in order[np.cumsum(costs.ravel()[order]) <= 1] // costs.shape[1]:
            ranks[term] -= 1
            if self._share_left(ranks) < worthwhile:
                ladder.append(ranks.copy())
        return ladder

    def _accurate(self, ladder: list[IntArray], mend: bool) -> list[tuple[IntArray, Model]]:
        """Bisect the ladder, and return the accurate models that were met, smallest first."""
        lower = self._lowering.mended if mend else self._lowering.truncated
        found: list[tuple[IntArray, Model]] = []
        low, high, rung = 0, len(ladder), len(ladder) - 1
        for _ in range(_BISECTIONS + 1):
            if low >= high:
                break
            candidate = lower(self._model, ladder[rung])
            if candidate is not None and self._tolerance.allows(candidate):
                found.insert(0, (ladder[rung], candidate))
                low = rung + 1
            else:
                high = rung
            rung = (low + high) // 2
        return found

    def _repairs(self, model: Model, ranks: IntArray, mend: bool) -> Iterator[Model]:
        """Cut off the peaks that make the model active, and yield it if none is left."""
        cuts = None
        for _ in range(_REPAIRS):
            peaks = find_peaks(model)[0] if self._must_be_passive else np.empty(0)
            if len(peaks) == 0 or check_passivity(model, method="sampling").passive:
                yield model
                return
            cuts = _cuts(model, peaks) + cuts if cuts else _cuts(model, peaks)
            if not mend or len(cuts.limits) > _MOST_CUTS:
                return
            repaired = self._lowering.mended(model, ranks, cuts)
            if repaired is None or not self._tolerance.allows(repaired):
                return
            model = repaired

    def _acceptable(self, candidate: Model) -> bool:
        model = self._model
        if count_elements(candidate) >= (1 - self._least_saving) * count_elements(model):
            return False
        if np.all(model.poles != 0):
            before, after = model.response(0), candidate.response(0)
            size = max(np.abs(before).max(), rms(self._tolerance.values))
            if np.abs(after - before).max() > _DC_TOLERANCE * size:
                return False
        return not self._must_be_passive or check_passivity(candidate).passive


def _cuts(model: Model, peaks: RealArray) -> Conditions:
    """Return, for each direction that is active at a peak, a limit that passive models keep.

    That is Re(u^H S v) <= 1, or -Re(v^H H v) <= 0, tightened by a share of the violation.
    """
    rows = basis_rows(model, peaks)
    X = np.concatenate([pole_set(model).coefficients(model.residues), [model.constant]])
    H = np.tensordot(rows, X, 1)
    if model.kind == "s":
        U, levels, Vh = np.linalg.svd(H)
        left, right, limit = U.conj().mT, Vh.conj(), 1.0
    else:
        levels, V = np.linalg.eigh(-hermitian_part(H))
        left, right, limit = -V.conj().mT, V.mT, 0.0
    at, which = np.nonzero(levels > limit)
    limits = limit - _OVERSHOOT * (levels[at, which] - limit)
    return Conditions(rows[at], left[at, which], right[at, which], limits)


def _weightings(points: int, weights: RealArray | None) -> RealArray:
    """Return equal weights and, if given, these ones, each scaled to an rms of one."""
    if weights is None:
        return np.ones((1, points))
    return np.stack([np.ones(points), np.ravel(weights) / rms(np.asarray(weights))])


def _errors(differences: ComplexArray, weightings: RealArray) -> RealArray:
    squares = np.mean(np.abs(differences) ** 2, axis=(1, 2))
    return np.sqrt(weightings**2 @ squares / len(squares))
