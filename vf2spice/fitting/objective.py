"""The weighted least-squares problem for residues, which fitting and enforcement both solve."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, stacked
from vf2spice.core.data import FrequencyData
from vf2spice.core.metrics import rms
from vf2spice.fitting.entries import Entries
from vf2spice.fitting.equations import factored
from vf2spice.models.basis import PoleSet, combine
from vf2spice.models.interface import LinearModel, Provenance
from vf2spice.models.rational import Model, pole_set

# Above this many operations the basis is factored through its normal matrix, which is four
# times quicker than QR and keeps about eight digits.
_QR_OPERATIONS = 4e9
_CHOLESKY_RIDGE = 3e-7


@dataclass(frozen=True, eq=False)
class ExtraSamples:
    """Extra, lightly weighted samples that say what to prefer where the data says nothing."""

    frequencies: RealArray
    values: ComplexArray
    weights: RealArray

    def joined(self, other: ExtraSamples | None) -> ExtraSamples:
        """Return these samples and the other's."""
        if other is None:
            return self
        return ExtraSamples(
            np.concatenate([self.frequencies, other.frequencies]),
            np.concatenate([self.values, other.values]),
            np.concatenate([self.weights, other.weights]),
        )


@dataclass(frozen=True, eq=False)
class Objective:
    """Minimise the sum of |weights * (H - data)|^2.

    Attributes:
        weights: One a frequency, or one a frequency and entry.
        reciprocal: Whether H is held symmetric.
        dc: The value that H(0) must take exactly, if any.
        constant, proportional: D and E where they are given; None where they are fitted.
        tilt: With the shape of the data, and under one in size. It turns each |e|^2 into
            |e|^2 + Re(tilt e^2), so that the part of an error that is loss can count for more
            than the part that is reactance. It acts on the residues, and not on the poles.
        couplings: A symmetric mask of the entries that are fitted, if the others are held at zero.
        slow_dc: One slow pole carries the DC value, and the others are placed as if it were free.
        lumped: A few poles are known to fit the whole sweep, so its phase is not that of a delay.
    """

    data: FrequencyData
    weights: RealArray
    reciprocal: bool
    dc: RealArray | None
    constant: RealArray | None
    proportional: RealArray | None
    tilt: ComplexArray | None = None
    couplings: BoolArray | None = None
    slow_dc: bool = False
    lumped: bool = False

    @cached_property
    def entries(self) -> Entries:
        """How a matrix is listed as a row of unknowns."""
        _, outputs, inputs = self.data.values.shape
        return Entries((outputs, inputs), self.reciprocal, self.couplings)

    @property
    def scale(self) -> float:
        """The unit of s and of the poles while solving, in rad/s: the top of the band."""
        return 2 * np.pi * (self.data.band[1] or 1.0)

    @cached_property
    def targets(self) -> ComplexArray:
        """The data that is left for the unknowns to match: one column an entry."""
        return self.entries.pack(self.data.values) - self.given_part(self.data.frequencies)

    @cached_property
    def entry_weights(self) -> RealArray:
        """The weights as one column for all entries, or one column each."""
        if self.weights.ndim == 1:
            return self.weights[:, None]
        return np.sqrt(self.entries.select(self.weights**2))

    @property
    def sweep(self) -> RealArray:
        """The data's frequencies in the unit of ``scale``."""
        return self.data.frequencies / self.data.band[1]

    @cached_property
    def counted(self) -> BoolArray:
        """Which frequencies have any weight."""
        return np.asarray(self.entry_weights.any(axis=1))

    @cached_property
    def total_weight(self) -> float:
        """The sum over the frequencies of the entries' mean squared weight."""
        return float(np.sum(np.mean(self.entry_weights**2, axis=1)))

    @cached_property
    def full_scale(self) -> float:
        """The size of the response: for S, one or its largest gain; otherwise its rms."""
        values = self.data.values
        return max(np.abs(values).max(), 1) if self.data.kind == "s" else self.weighted_rms(values)

    @cached_property
    def least_weight(self) -> float:
        """The lowest weight over their rms. A plain error counts for at least this share."""
        weights = self.entry_weights[self.counted]
        return float(weights[weights > 0].min() / np.sqrt(np.mean(weights**2)))

    @cached_property
    def loss_weights(self) -> RealArray:
        """One weight for each frequency: that on added loss, which moves each entry by its size."""
        if self.weights.ndim == 1:
            return self.weights
        powers = np.abs(self.entries.pack(self.data.values)) ** 2 + np.finfo(float).tiny
        return np.sqrt(np.sum(self.entry_weights**2 * powers, axis=1) / powers.sum(axis=1))

    def given_part(self, frequencies: RealArray) -> ComplexArray:
        """Return the packed part of H that a given D and E make."""
        part = np.zeros((1, len(self.entries)), dtype=complex)
        if self.constant is not None:
            part = part + self.entries.pack(self.constant)
        if self.proportional is not None and self.proportional.any():
            s = 2j * np.pi * np.where(np.isfinite(frequencies), frequencies, 0)
            part = part + s[:, None] * self.entries.pack(self.proportional)
        return part

    def columns(self, poles: PoleSet, frequencies: RealArray) -> ComplexArray:
        """Evaluate the function of each unknown: the basis, then 1 and s where they are fitted.

        The poles are in units of ``scale``. At an infinite frequency only D remains.
        """
        finite = np.isfinite(frequencies)
        s = 1j * np.where(finite, frequencies, 1.0) * (2 * np.pi / self.scale)
        rows = [poles.functions(s).T]
        rows[0][:, ~finite] = 0
        if self.constant is None:
            rows.append(np.ones((1, len(s))))
        if self.proportional is None:
            rows.append((s * finite)[None])
        return np.concatenate(rows).T

    def model(self, poles: PoleSet, coefficients: RealArray) -> Model:
        """Build the model that has these coefficients of ``columns``."""
        matrices = self.entries.unpack(coefficients)
        residues = poles.residues(matrices[: poles.order])
        residues *= (self.scale**poles.term_powers)[:, None, None]
        slope = matrices[-1] / self.scale if self.proportional is None else self.proportional
        return Model(
            poles.poles * self.scale,
            residues,
            matrices[poles.order] if self.constant is None else self.constant,
            proportional=slope,
            multiplicities=poles.multiplicities,
            kind=self.data.kind,
            references=self.data.references,
            port_names=self.data.port_names,
            provenance=Provenance(self.data.source, self.data.band),
        )

    def poles_of(self, model: Model) -> PoleSet:
        """Return a model's poles in units of ``scale``."""
        return pole_set(model).scaled(1 / self.scale)

    def weighted_rms(self, deviation: ComplexArray) -> float:
        """Return the weighted rms of matrices on the data's grid, for weights of rms one."""
        squares = deviation.real**2 + deviation.imag**2
        weights = self.weights if self.weights.ndim > 1 else self.weights[:, None, None]
        return float(np.sqrt(np.mean(weights**2 * squares) / np.mean(weights**2)))

    def error(self, model: LinearModel) -> float:
        """Return the model's weighted rms error."""
        deviation = model.response(self.data.frequencies) - self.data.values
        return self.weighted_rms(deviation if self.tilt is None else _tilted(deviation, self.tilt))

    def reweighted(self, weights: RealArray, tilt: ComplexArray | None = None) -> Objective:
        """Return the same problem under other weights."""
        return replace(self, weights=weights, tilt=tilt)

    def symmetric_within(self, limit: float) -> Objective:
        """Return the problem held reciprocal, if the data is symmetric within this rms.

        A DC point is kept exact, so it must be symmetric already.
        """
        values = self.data.values
        if self.reciprocal or not self.data.ports:
            return self
        given = [m for m in (self.dc, self.constant, self.proportional) if m is not None]
        if rms(values - values.mT) / 2 > limit or any(rms(m - m.T) > 1e-9 * rms(m) for m in given):
            return self
        return replace(self, reciprocal=True)

    def rows(self, extra: ExtraSamples | None) -> tuple[RealArray, ComplexArray, RealArray]:
        """Return the frequencies, targets and weights of the data, then of the extra samples."""
        if extra is None:
            return self.data.frequencies, self.targets, self.entry_weights
        targets = self.entries.pack(extra.values) - self.given_part(extra.frequencies)
        spread = extra.weights[:, None] * np.ones(self.entry_weights.shape[1])
        return (
            np.concatenate([self.data.frequencies, extra.frequencies]),
            np.concatenate([self.targets, targets]),
            np.concatenate([self.entry_weights, spread]),
        )

    def solve(
        self, poles: PoleSet, extra: ExtraSamples | None = None, ridge: float = 0
    ) -> Solution:
        """Find the best coefficients for fixed poles.

        ``ridge`` penalises each coefficient, relative to its column's norm.
        """
        frequencies, targets, weights = self.rows(extra)
        columns = self.columns(poles, frequencies)
        shared = np.concatenate([self.loss_weights, weights[len(self.weights) :, 0]])[:, None]
        norms = np.sqrt(shared[:, 0] ** 2 @ (columns.real**2 + columns.imag**2))
        free = _FreeCoefficients.of(self, poles, np.where(norms > 0, norms, 1))
        if self.dc is not None:
            targets = targets - combine(columns[:, free.pivot, None], free.fixed[None])
        columns = free.restrict(columns)
        if weights.shape[1] == 1 and self.tilt is None:
            factor, best = _least_squares(columns, targets, weights, ridge)
            return Solution(self, poles, free, best, factor[None], extra, ridge)
        tilts = np.zeros(targets.shape, dtype=complex)
        if self.tilt is not None:
            squares = self.weights.reshape(self.tilt.shape) ** 2
            tilts[: len(squares)] = self.entries.select(self.tilt * squares) / self.entry_weights**2
        factors, solutions = zip(
            *(
                _least_squares(_tilted(columns, tilt), _tilted(target, tilt), weight, ridge)
                for target, weight, tilt in zip(
                    *(each.T[:, :, None] for each in (targets, weights, tilts)), strict=True
                )
            ),
            strict=True,
        )
        common = _least_squares(columns, targets[:, :0], shared, ridge)[0]
        return Solution(
            self, poles, free, np.hstack(solutions), np.array([common, *factors]), extra, ridge
        )


@dataclass(frozen=True, eq=False)
class _FreeCoefficients:
    """The unknowns that remain, at unit norm, once the DC equality has fixed one of them."""

    norms: RealArray
    pivot: int | None = None
    ratios: RealArray = None  # type: ignore[assignment]
    fixed: RealArray = None  # type: ignore[assignment]

    @classmethod
    def of(cls, objective: Objective, poles: PoleSet, norms: RealArray) -> _FreeCoefficients:
        if objective.dc is None:
            return cls(norms)
        zero = np.zeros(1)
        at_dc = objective.columns(poles, zero)[0].real
        pivot = int(np.argmax(np.abs(at_dc) / norms))
        wanted = objective.entries.pack(objective.dc) - objective.given_part(zero)[0].real
        return cls(norms, pivot, at_dc / at_dc[pivot], wanted / at_dc[pivot])

    def restrict(self, columns: ComplexArray) -> ComplexArray:
        """Turn the functions of all coefficients into those of the free ones."""
        if self.pivot is None:
            return columns / self.norms
        reduced = (columns - columns[:, self.pivot, None] * self.ratios) / self.norms
        return np.delete(reduced, self.pivot, axis=1)

    def expand(self, free: RealArray) -> RealArray:
        """Turn the free coefficients into all of them."""
        if self.pivot is None:
            return free / self.norms[:, None]
        coefficients = np.insert(free, self.pivot, 0, axis=0) / self.norms[:, None]
        coefficients[self.pivot] = self.fixed - self.ratios @ coefficients
        return coefficients


@dataclass(frozen=True, eq=False)
class Solution:
    """The optimum for fixed poles, and the price of leaving it.

    A change dx to one entry's free coefficients adds |R dx|^2 to the objective, where R is
    a triangular matrix. The first of ``factors`` is that for `Objective.loss_weights`, and where
    the entries have weights of their own, one for each follows.
    """

    objective: Objective
    poles: PoleSet
    free: _FreeCoefficients
    best: RealArray
    factors: RealArray
    extra: ExtraSamples | None
    ridge: float

    def coefficients(self, change: RealArray | float = 0.0) -> RealArray:
        """Return all coefficients, after a change to the free ones."""
        return self.free.expand(self.best + change)

    def model(self, change: RealArray | float = 0.0) -> Model:
        """Return the model, after a change to the free coefficients."""
        return self.objective.model(self.poles, self.coefficients(change))


def _least_squares(
    columns: ComplexArray, targets: ComplexArray, weights: RealArray, ridge: float
) -> tuple[RealArray, RealArray]:
    """Return the triangular factor and the solution of a ridge-regularised problem."""
    A, b = stacked(columns * weights), stacked(targets * weights)
    count = A.shape[1]
    if count == 0:
        return np.empty((0, 0)), np.empty((0, b.shape[1]))
    if A.size * count > _QR_OPERATIONS:
        normal = A.T @ A
        damping = np.maximum(ridge**2, _CHOLESKY_RIDGE**2 * np.maximum(np.diag(normal), 1))
        R = scipy.linalg.cholesky(normal + np.diag(damping), check_finite=False)
        return R, scipy.linalg.cho_solve((R, False), A.T @ b, check_finite=False)
    R, projections = factored(A, b, ridge)
    return R, scipy.linalg.solve_triangular(R, projections, check_finite=False)


def _tilted(values: ComplexArray, tilt: ComplexArray) -> ComplexArray:
    """Map each e, linearly over the reals, to a number whose square is |e|^2 + Re(tilt e^2)."""
    if not tilt.any():
        return values
    turned, size = values * np.exp(0.5j * np.angle(tilt)), np.abs(tilt)
    turned.real *= np.sqrt(1 + size)
    turned.imag *= np.sqrt(1 - size)
    return turned
