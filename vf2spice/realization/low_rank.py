"""Lowering the rank of residues while the other coefficients make up for the loss.

A residue R has rank r when U^H R V = 0 for its trailing singular vectors U and V. With those
frozen the condition is linear, and so is the least change of all coefficients that meets it: the
"optimal brain surgeon" of Hassibi and Stork (1993). Repeating the step converges quadratically
(Schost and Spaenlehauer 2016). Cuts, linear limits on the response, can join in.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray, blocks, stacked
from vf2spice.models.rational import Model, pole_set
from vf2spice.realization.integrators import can_share_stages

_ROWS_AT_ONCE = 2048
_RIDGE = 1e-13
_MOST_STEPS = 12
# A step that changes the response by this share of its size changes nothing that matters.
_SETTLED = 1e-12


@dataclass(frozen=True, eq=False)
class Conditions:
    """Re(sum over f of c[f] u^T X[f] v), one a row, against ``limits``.

    X holds the model's real coefficients: one matrix a basis function, and last D.
    """

    c: ComplexArray
    u: ComplexArray
    v: ComplexArray
    limits: RealArray

    def __add__(self, other: Conditions) -> Conditions:
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Conditions(*map(np.concatenate, pairs))

    def excess(self, X: RealArray) -> RealArray:
        """Return by how much each row passes its limit."""
        matrices = (self.c @ X.reshape(len(X), -1)).reshape(-1, *X.shape[1:])
        return np.einsum("ji,jik,jk->j", self.u, matrices, self.v).real - self.limits


def basis_rows(model: Model, frequencies: RealArray) -> ComplexArray:
    """Return the factor of each coefficient matrix, D's included, at frequencies in Hz."""
    finite = np.isfinite(frequencies)
    functions = pole_set(model).functions(2j * np.pi * np.where(finite, frequencies, 1))
    return np.column_stack([functions * finite[:, None], np.ones(len(frequencies))])


class RankLowering:
    """Changes to one model, measured by the sum of |weight * change of H|^2 over frequencies.

    The poles, E, the value at DC and reciprocity are kept, and so is a D of zero.

    Attributes:
        terms: The residues whose rank can be lowered.
        plain_costs: The cost of dropping each singular value of each of those, largest first.
        mended_costs: The same, if everything else makes up for it and nothing else is dropped.
    """

    def __init__(self, model: Model, frequencies: RealArray, weights: RealArray) -> None:
        poles = pole_set(model)
        self._model, self._poles = model, poles
        shares = [can_share_stages(pole) and pole.real != 0 for pole in poles.term_poles]
        simple = np.repeat(model.multiplicities == 1, model.multiplicities)
        self.terms = np.flatnonzero(simple & np.array(shares, dtype=bool))
        gram = np.zeros((model.order + 1, model.order + 1))
        for block in blocks(len(frequencies), _ROWS_AT_ONCE):
            rows = stacked(basis_rows(model, frequencies[block]) * weights[block, None])
            gram += rows.T @ rows
        self._at_dc = None if np.any(model.poles == 0) else basis_rows(model, np.zeros(1))[0].real
        self._freedom = self._free_changes(gram)
        # Row k picks residue k out of the coefficients.
        self._pickers = poles.residues(np.eye(model.order, model.order + 1))[self.terms]
        parts = 1 + poles.paired[self.terms]
        self._reach = np.sqrt(np.abs(self._pickers) @ gram.diagonal() / parts)
        looseness = np.linalg.norm(self._pickers @ self._freedom, axis=1) / np.sqrt(parts)
        sizes = np.linalg.svd(model.residues[self.terms], compute_uv=False)
        self.plain_costs = (sizes * self._reach[:, None]) ** 2
        with np.errstate(divide="ignore", invalid="ignore"):
            self.mended_costs = np.nan_to_num((sizes / looseness[:, None]) ** 2, posinf=np.inf)

    def conditions_needed(self, ranks: IntArray) -> int:
        """Return the size of the system that `mended` solves for these ranks."""
        rows, columns = (size - ranks for size in self._model.shape)
        each = rows * (rows + 1) // 2 if self._model.is_reciprocal else rows * columns
        return int(each @ (1 + self._poles.paired[self.terms]))

    def truncated(self, model: Model, ranks: IntArray) -> Model:
        """Cut each residue off at its rank, and give back through D what that takes at DC."""
        residues = model.residues.copy()
        for term, rank in zip(self.terms.tolist(), ranks, strict=True):
            if rank < min(model.shape):
                U, sizes, Vh = self._svd(model.residues, term)
                if self._model.is_reciprocal:
                    kept = Vh[:rank].conj() @ residues[term] @ Vh[:rank].conj().T
                    product = Vh[:rank].T @ kept @ Vh[:rank]
                    residues[term] = (product + product.T) / 2
                else:
                    residues[term] = (U[:, :rank] * sizes[:rank]) @ Vh[:rank]
        constant = model.constant
        if self._at_dc is not None and constant.any():
            lost = self._poles.coefficients(model.residues - residues)
            constant = constant + np.tensordot(self._at_dc[:-1], lost, 1)
        return replace(model, residues=residues, constant=constant)

    def mended(self, model: Model, ranks: IntArray, cuts: Conditions | None = None) -> Model | None:
        """Return a model near this one with these ranks and within the cuts, if one is found."""
        X = np.concatenate([self._poles.coefficients(model.residues), [model.constant]])
        size = np.sqrt(self.plain_costs.sum(axis=1).max())
        for step in range(_MOST_STEPS):
            residues = self._poles.residues(X[:-1])
            conditions, tail = self._rank_conditions(residues, ranks)
            if step and tail <= _SETTLED * size:
                return self.truncated(replace(model, residues=residues, constant=X[-1]), ranks)
            equalities = len(conditions.limits)
            try:
                X = X - self._least_change(X, conditions + cuts if cuts else conditions, equalities)
            except (np.linalg.LinAlgError, RuntimeError):
                return None
        return None

    def _free_changes(self, gram: RealArray) -> RealArray:
        """Return T, such that the allowed changes of an entry are T y, at the cost |y|^2."""
        free = len(gram) - (not self._model.constant.any())
        scales = 1 / np.sqrt(gram.diagonal()[:free])
        balanced = gram[:free, :free] * scales * scales[:, None] + _RIDGE * free * np.eye(free)
        inverse = scipy.linalg.solve_triangular(scipy.linalg.cholesky(balanced), np.eye(free))
        T = np.zeros((len(gram), free))
        T[:free] = scales[:, None] * inverse
        if self._at_dc is not None:
            moves_dc = self._at_dc @ T
            T -= np.outer(T @ moves_dc, moves_dc / (moves_dc @ moves_dc))
        return T

    def _svd(self, residues: ComplexArray, term: int) -> tuple[ComplexArray, ...]:
        return np.linalg.svd(residues[term] if self._poles.paired[term] else residues[term].real)

    def _rank_conditions(self, residues: ComplexArray, ranks: IntArray) -> tuple[Conditions, float]:
        """Return the equations for these ranks, and the effect of the largest value left over."""
        rows: list[tuple[ComplexArray, ...]] = []
        tail = 0.0
        for index in np.flatnonzero(ranks < min(self._model.shape)):
            term, rank = self.terms[index], ranks[index]
            U, sizes, Vh = self._svd(residues, term)
            tail = max(tail, sizes[rank] * self._reach[index])
            right = Vh[rank:].conj()
            left = right if self._model.is_reciprocal else U.T[rank:].conj()
            pairs = product(range(len(left)), range(len(right)))
            i, j = np.transpose([(i, j) for i, j in pairs if i <= j or left is not right])
            for phase in (1, 1j)[: 1 + self._poles.paired[term]]:
                rows.append((np.full((len(i), 1), phase) * self._pickers[index], left[i], right[j]))
        c, u, v = map(np.concatenate, zip(*rows, strict=True))
        return Conditions(c, u, v, np.zeros(len(c))), tail

    def _least_change(self, X: RealArray, conditions: Conditions, equalities: int) -> RealArray:
        """Return what to take from X to meet the leading rows exactly and the others at most."""
        slopes = conditions.c.real @ self._freedom + 1j * (conditions.c.imag @ self._freedom)
        u, v, symmetric = conditions.u, conditions.v, self._model.is_reciprocal
        gram = np.zeros((len(u), len(u)))
        for c2, u2, v2 in ((slopes.T, u.T, v.T), (slopes.T.conj(), u.T.conj(), v.T.conj())):
            overlap = (u @ u2) * (v @ v2)
            if symmetric:
                overlap = (overlap + (u @ v2) * (v @ u2)) / 2
            gram += ((slopes @ c2) * overlap).real / 2
        scales = 1 / np.sqrt(np.maximum(gram.diagonal(), np.finfo(float).tiny))
        balanced = gram * scales * scales[:, None] + _RIDGE * np.eye(len(u))
        multipliers = scales * _dual(balanced, scales * conditions.excess(X), equalities)
        directions = (multipliers[:, None, None] * u[:, :, None] * v[:, None]).reshape(len(u), -1)
        change = (self._freedom @ (slopes.T @ directions).real).reshape(X.shape)
        return (change + change.mT) / 2 if symmetric else change


def _dual(gram: RealArray, excess: RealArray, equalities: int) -> RealArray:
    """Minimise m^T G m / 2 - excess^T m, where m is not negative after the equalities."""
    R = scipy.linalg.cholesky(gram, check_finite=False)
    target = scipy.linalg.solve_triangular(R, excess, trans="T", check_finite=False)
    unbounded = scipy.linalg.solve_triangular(R, target, check_finite=False)
    if np.all(unbounded[equalities:] >= 0):
        return unbounded
    from scipy.optimize import nnls  # Slow to load, and most models never get here.

    corner = R[equalities:, equalities:]
    target[equalities:] = corner @ nnls(corner, target[equalities:])[0]
    return scipy.linalg.solve_triangular(R, target, check_finite=False)
