"""The least-squares problem of a delay model: one for each entry, at fixed poles and delays."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import BoolArray, ComplexArray, IntArray, RealArray
from vf2spice.fitting.delays.basis import DelayBasis, EntryTerms
from vf2spice.fitting.objective import Objective
from vf2spice.models.delayed import DelayModel

# A window with a response of one costs as much as this many times the error. Windows then cannot
# cancel each other by more than a third of full scale.
RESTRAINT = 3.0
# The normal equations keep half the digits.
_LEAST_RIDGE = 1e-12
# So many terms cost next to no time.
_ALWAYS_OFFERED = 200


@dataclass(frozen=True, eq=False)
class EntryProblem:
    """Minimise x'Hx - 2 g'x, where ``at_dc`` . x must be ``dc`` unless that is None."""

    terms: EntryTerms
    H: RealArray
    g: RealArray
    at_dc: RealArray
    dc: float | None

    @cached_property
    def steps(self) -> RealArray:
        """S, such that the change S y keeps DC and costs |y|^2, where S y is not zero."""
        if not len(self.g):
            return self.H
        steps = self._inverse_factor
        return steps - np.outer(steps @ self._towards_dc, self._towards_dc)

    @cached_property
    def best(self) -> RealArray:
        """The optimum."""
        best = self.steps @ (self.steps.T @ self.g)
        if self._towards_dc.any():
            direction = self._inverse_factor @ self._towards_dc
            best += direction * (self.dc - self.at_dc @ best) / (self.at_dc @ direction)
        return best

    @cached_property
    def _inverse_factor(self) -> RealArray:
        return scipy.linalg.lapack.dtrtri(scipy.linalg.cholesky(self.H, check_finite=False))[0]

    @cached_property
    def _towards_dc(self) -> RealArray:
        if self.dc is None or not self.at_dc.any():
            return np.zeros(len(self.g))
        normal = self.at_dc @ self._inverse_factor
        return normal / np.linalg.norm(normal)

    def cheap_terms(self, price: float, fixed: BoolArray) -> IntArray:
        """Remove the cheapest term again and again, until one is worth the price. Return those.

        Each removal lets the others make up for it (Hassibi and Stork 1993). The ``fixed`` stay.
        """
        x, inverse = self.best.copy(), self.steps @ self.steps.T
        freedom, removed = np.diag(inverse).copy(), np.empty_like(inverse)
        least, cheap = np.where(fixed, np.inf, _LEAST_RIDGE * freedom), list[int]()
        for count in range(len(x)):
            # A term whose freedom is used up holds the DC point alone, or is gone already.
            costs = np.divide(x**2, freedom, out=np.full(len(x), np.inf), where=freedom > least)
            if not costs[term := int(costs.argmin())] < price:
                break
            column = inverse[term] - removed[:count, term] @ removed[:count]
            x -= column * (x[term] / freedom[term])
            removed[count] = column / np.sqrt(freedom[term])
            freedom -= removed[count] ** 2
            freedom[term] = 0
            cheap.append(term)
        return np.array(cheap, dtype=int)

    def without(self, removed: IntArray) -> EntryProblem:
        """Return the problem without these terms."""
        if not len(removed):
            return self
        kept = np.setdiff1d(np.arange(len(self.g)), removed)
        H = self.H[np.ix_(kept, kept)]
        return EntryProblem(self.terms.chosen(kept), H, self.g[kept], self.at_dc[kept], self.dc)

    def worth(self, members: BoolArray) -> float:
        """Return what the objective would rise by without these terms."""
        steps, x = self.steps[members], self.best[members]
        return float(x @ np.linalg.lstsq(steps @ steps.T, x)[0])


class DelayProblem:
    """An objective over a basis. Frequencies, poles and delays are in units of its ``scale``.

    ``restraint`` is the weight on each window's own response, in the band and outside it. It keeps
    windows from cancelling each other, and the gain low where there is no data.
    """

    def __init__(self, objective: Objective, basis: DelayBasis, restraint: float) -> None:
        self.objective, self.basis = objective, basis
        self._functions = basis.functions(objective.sweep)
        self._at_dc = basis.functions(np.zeros(1))[:, 0].real
        self._weights = np.broadcast_to(objective.entry_weights, objective.targets.shape)
        self._dc = None
        if objective.dc is not None:
            self._dc = (
                objective.entries.pack(objective.dc) - objective.given_part(np.zeros(1))[0].real
            )
        width = np.ptp(objective.sweep)
        self._restraint = restraint**2 * len(objective.sweep) / width

    def entry(self, index: int, terms: EntryTerms) -> EntryProblem:
        """State the problem of one entry."""
        objective, weights = self.objective, self._weights[:, index]
        rows = self.basis.rows(terms, objective.sweep, self._functions * weights).view(float)
        H = rows @ rows.T + self._restraint * self.basis.energies(terms)
        H[np.diag_indices_from(H)] *= 1 + _LEAST_RIDGE
        g = rows @ (objective.targets[:, index] * weights).view(float)
        dc = None if self._dc is None else float(self._dc[index])
        return EntryProblem(terms, H, g, self._at_dc[terms.functions], dc)

    def promising(
        self, index: int, delays: RealArray, left: ComplexArray, least: float
    ) -> EntryTerms:
        """Return the terms at these delays whose pole alone would gain ``least`` on what is left.

        A term that overlaps those in use may gain far more, so the best few are always returned.
        """
        weighted = self._functions * self._weights[:, index]
        turned = np.exp(1j * np.outer(self.objective.sweep, delays)) * left[:, None]
        gains = (weighted.conj() @ turned).real ** 2 / np.sum(np.abs(weighted) ** 2, axis=1)[
            :, None
        ]
        by_pole = np.zeros((len(self.basis.poles.poles), len(delays)))
        np.add.at(by_pole, self.basis.pole_of, gains)
        gains = by_pole[self.basis.pole_of]
        least = min(least, np.sort(gains, axis=None)[-_ALWAYS_OFFERED:][0])
        functions, windows = np.nonzero((gains >= least) & (gains > 0))
        return EntryTerms(delays[windows], functions)

    def residual(self, index: int, entry: EntryProblem) -> ComplexArray:
        """Return what an entry's optimum leaves of the data, weighted."""
        fitted = self._windows(entry)[1].sum(axis=0)
        return (self.objective.targets[:, index] - fitted) * self._weights[:, index]

    def _windows(self, entry: EntryProblem) -> tuple[RealArray, ComplexArray]:
        """Return an entry's delays, and the response of each window."""
        delays, which = np.unique(entry.terms.delays, return_inverse=True)
        table = np.zeros((len(delays), self.basis.poles.order))
        table[which, entry.terms.functions] = entry.best
        return delays, table @ self._functions * np.exp(
            -1j * np.outer(delays, self.objective.sweep)
        )

    def delay_step(self, entries: Sequence[EntryProblem]) -> tuple[RealArray, RealArray]:
        """Return the delays, and a Gauss-Newton step for them with the coefficients eliminated.

        Entries that share a delay keep sharing it, and zero stays.
        """
        omega = self.objective.sweep
        delays = np.unique(np.concatenate([entry.terms.delays for entry in entries]))
        H, g = np.zeros((len(delays), len(delays))), np.zeros(len(delays))
        for index, entry in enumerate(entries):
            weights, (own, windows) = self._weights[:, index], self._windows(entry)
            slopes = (-1j * omega * weights * windows * (own > 0)[:, None]).view(float)
            rows = self.basis.rows(entry.terms, omega, self._functions * weights).view(float)
            absorbed = slopes @ rows.T @ entry.steps
            places = np.searchsorted(delays, own)
            plain = slopes @ slopes.T
            H[np.ix_(places, places)] += (
                plain - absorbed @ absorbed.T + 1e-6 * np.diag(np.diag(plain))
            )
            g[places] += slopes @ self.residual(index, entry).view(float)
        scales = np.sqrt(np.maximum(np.diag(H), np.finfo(float).tiny))
        H = H / np.outer(scales, scales) + 0.1 * np.eye(len(H))
        return delays, np.linalg.solve(H, g / scales) / scales

    def model(self, terms: Sequence[EntryTerms], coefficients: Sequence[RealArray]) -> DelayModel:
        """Build the model in which each entry has these terms."""
        objective, basis = self.objective, self.basis
        count = max(1, *(len(np.unique(each.delays)) for each in terms))
        delays = np.zeros((count, len(terms)))
        table = np.zeros((count, basis.poles.order, len(terms)))
        for index, (own, values) in enumerate(zip(terms, coefficients, strict=True)):
            distinct, part = np.unique(own.delays, return_inverse=True)
            delays[: len(distinct), index] = distinct / objective.scale
            table[part, own.functions, index] = values
        bare = replace(objective, constant=np.zeros(objective.entries.shape))
        parts = [bare.model(basis.poles, basis.mixing @ each) for each in table]
        if objective.constant is not None and objective.constant.any():
            parts.append(objective.model(basis.poles, 0 * table[0]))
            delays = np.vstack([delays, 0 * delays[0]])
        return DelayModel(
            tuple(parts), objective.entries.spread(delays), provenance=parts[0].provenance
        )
