"""The convex programme of enforcement, in coordinates where its objective is a plain norm.

With the poles fixed, H is affine in the coefficients. Writing their change as R^-1 Y, where R
factors the least-squares problem, the programme is

    minimise |Y|^2   subject to   H(j w) + Psi(j w) Y being passive, by a margin, at each w.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Generic, TypeVar

import numpy as np
import scipy.linalg

from vf2spice.analysis.quantities import MOST_PORTS
from vf2spice.core.arrays import ComplexArray, RealArray, stacked
from vf2spice.core.parameters import Kind
from vf2spice.fitting.entries import Entries
from vf2spice.fitting.objective import Objective, Solution
from vf2spice.models.basis import PoleSet, combine
from vf2spice.models.delayed import DelayModel
from vf2spice.models.rational import Model
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.enforce.blending import blended

Kept = TypeVar("Kept", Model, DelayModel)


@dataclass(frozen=True, eq=False)
class Constraints:
    """Matrices ``offsets + slopes @ Y`` (packed) that must be passive by their margins.

    The slopes have the shape (matrices, unknowns), or (matrices, unknowns, entries) where each
    entry has functions of its own.
    """

    offsets: ComplexArray
    slopes: ComplexArray
    margins: RealArray
    entries: Entries

    @cached_property
    def reach(self) -> RealArray:
        """How far a step of length one in Y can move each matrix."""
        reach = lengths(self.slopes)
        return np.where(reach > 0, reach, 1)

    def values(self, Y: RealArray) -> ComplexArray:
        """Return the constrained matrices."""
        return self.entries.unpack(self.offsets + moved(self.slopes, Y))


class BaseProgramme(ABC, Generic[Kept]):
    """What the exchange needs of a programme whose objective is |Y|^2.

    ``free_error`` is an rms error too small to matter, which wider margins may spend to end sooner.
    """

    def __init__(
        self, objective: Objective, poles: PoleSet, shape: tuple[int, ...], free_error: float = 0.0
    ) -> None:
        self.objective, self.poles, self.free_error = objective, poles, free_error
        self.shape: tuple[int, ...] = shape
        self.kind: Kind = objective.data.kind
        self.entries: Entries = objective.entries

    @abstractmethod
    def model(self, Y: RealArray) -> Kept:
        """Return the model at a point of the programme."""

    @abstractmethod
    def constraints(self, frequencies: RealArray) -> Constraints:
        """Constrain H at frequencies in Hz, with no margin. NaN stands for a fitted E."""

    def blended(self, model: Kept, sweep: ExcessSamples) -> Kept | None:
        """Return a model that is about as good and has no peak in the sweep, if one is at hand."""
        return None

    def residual(self, Y: RealArray) -> float:
        """Return the norm of the weighted error at a point, near enough to steer by."""
        return float(np.sqrt(self._least_squares + np.vdot(Y, self.gradient(Y))))

    @cached_property
    def unit(self) -> float:
        """The ``residual`` of an rms error of one."""
        return float(np.sqrt(self.objective.total_weight * np.prod(self.entries.shape)))

    @cached_property
    def _least_squares(self) -> float:
        return (self.objective.error(self.model(np.zeros(self.shape))) * self.unit) ** 2

    def gradient(self, Y: RealArray) -> RealArray:
        """Return the gradient of half the objective."""
        return Y

    def step_for(self, gradient: RealArray) -> RealArray:
        """Return the point at which half the objective has this gradient."""
        return gradient

    def seen_from(self, span: RealArray) -> tuple[RealArray, RealArray]:
        """Return the metrics of a subspace when the rest is free, and the cheapest steps in it."""
        return np.eye(span.shape[-1]), span

    def in_own_metric(self, gradients: RealArray) -> RealArray:
        """Return a stack of gradients in coordinates where each entry's metric is the identity."""
        return gradients


class Programme(BaseProgramme[Model]):
    """A least-squares solution, seen as the unconstrained optimum of the programme.

    Where each entry has weights of its own, R is their common part and the objective is the sum
    of y^T M y over the entries, with M in ``metrics``.
    """

    def __init__(self, solution: Solution, free_error: float = 0.0) -> None:
        super().__init__(solution.objective, solution.poles, solution.best.shape, free_error)
        self.solution = solution
        self.metrics: RealArray | None = None
        self._factor = solution.factors[0]
        if len(solution.factors) > 1:
            relative = np.array([self._whitened(factor) for factor in solution.factors[1:]])
            self.metrics = relative.mT @ relative

    def model(self, Y: RealArray) -> Model:
        return self.solution.model(self.change(Y))

    def blended(self, model: Model, sweep: ExcessSamples) -> Model | None:
        # With fewer ports the rounds are quick, and weak responses are held too finely for a blend.
        return blended(model, sweep, self.objective) if model.ports > MOST_PORTS else None

    def change(self, Y: RealArray) -> RealArray:
        """Return the change of the free coefficients at a point of the programme."""
        return scipy.linalg.solve_triangular(self._factor, Y, check_finite=False)

    def gradient(self, Y: RealArray) -> RealArray:
        return Y if self.metrics is None else by_entry(self.metrics, Y)

    @cached_property
    def _inverse_roots(self) -> RealArray:
        """For each entry, G such that G^T G is the inverse of its metric."""
        common, own = self._factor.T, self.solution.factors[1:]
        return np.array([scipy.linalg.solve_triangular(each, common, trans="T") for each in own])

    def seen_from(self, span: RealArray) -> tuple[RealArray, RealArray]:
        if self.metrics is None:
            return super().seen_from(span)
        Q, R = np.linalg.qr(self._inverse_roots @ span)
        root = np.linalg.inv(R)
        return root @ root.mT, self._inverse_roots.mT @ Q @ root.mT

    def step_for(self, gradient: RealArray) -> RealArray:
        if self.metrics is None:
            return gradient
        return by_entry(self._inverse_roots.mT, by_entry(self._inverse_roots, gradient))

    def in_own_metric(self, gradients: RealArray) -> RealArray:
        return gradients if self.metrics is None else (self._inverse_roots @ gradients.T).T

    def affine(self, rows: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
        """Return the offsets and slopes in Y of ``rows @ coefficients``."""
        free = self.solution.free.restrict(rows)
        slopes = self._whitened(free.real) + 1j * self._whitened(free.imag)
        return combine(rows, self.solution.coefficients()), slopes

    def constraints(self, frequencies: RealArray) -> Constraints:
        rows = self.objective.columns(self.solution.poles, frequencies)
        given = self.objective.given_part(frequencies)
        rows[np.isnan(frequencies)] = np.eye(1, rows.shape[1], rows.shape[1] - 1)
        offsets, slopes = self.affine(rows)
        return Constraints(offsets + given, slopes, np.zeros(len(rows)), self.entries)

    def _whitened(self, rows: RealArray) -> RealArray:
        return scipy.linalg.solve_triangular(self._factor, rows.T, trans="T", check_finite=False).T


def lengths(slopes: ComplexArray) -> RealArray:
    """Return the norm of each matrix's slopes, as an rms over the entries that have their own."""
    norms = np.linalg.norm(slopes, axis=1)
    return norms if norms.ndim == 1 else np.sqrt(np.mean(norms**2, axis=1))


def moved(slopes: ComplexArray, Y: RealArray) -> ComplexArray:
    """Return the packed change of each matrix under a step."""
    return combine(slopes, Y) if slopes.ndim == 2 else np.einsum("kfe,fe->ke", slopes, Y)


def pulled(slopes: ComplexArray, forces: ComplexArray) -> RealArray:
    """Return the gradient that packed forces on the matrices give. It is the adjoint of `moved`."""
    if slopes.ndim == 2:
        return stacked(slopes).T @ stacked(forces)
    return np.einsum("kfe,ke->fe", slopes, forces.conj()).real


def by_entry(matrices: RealArray, Y: RealArray) -> RealArray:
    """Multiply the columns of Y by one matrix, or each by a matrix of its own."""
    return matrices @ Y if matrices.ndim == 2 else (matrices @ Y.T[:, :, None])[:, :, 0].T
