"""Enforcement for a delay model. With its poles and delays fixed, the programme is still convex."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.fitting.delays.basis import DelayBasis, EntryTerms
from vf2spice.fitting.delays.problem import RESTRAINT, DelayProblem, EntryProblem
from vf2spice.fitting.objective import Objective
from vf2spice.models.basis import combine
from vf2spice.models.delayed import DelayModel, summed_constant
from vf2spice.models.rational import pole_set
from vf2spice.passivity.enforce.programme import BaseProgramme, Constraints
from vf2spice.passivity.enforce.projection import nearest_passive


class DelayProgramme(BaseProgramme[DelayModel]):
    """Each column of Y moves one entry's own terms. Its rows beyond them move nothing."""

    def __init__(
        self, problem: DelayProblem, entries: Sequence[EntryProblem], free_error: float = 0.0
    ) -> None:
        shape = max(len(entry.terms) for entry in entries), len(entries)
        super().__init__(problem.objective, problem.basis.poles, shape, free_error)
        self._problem, self._own = problem, entries

    def model(self, Y: RealArray) -> DelayModel:
        moved = [e.best + e.steps @ y[: len(e.terms)] for e, y in zip(self._own, Y.T, strict=True)]
        return self._problem.model([entry.terms for entry in self._own], moved)

    def constraints(self, frequencies: RealArray) -> Constraints:
        basis, omega = self._problem.basis, 2 * np.pi * frequencies / self.objective.scale
        functions = basis.functions(omega)
        offsets = self.objective.given_part(frequencies) * np.ones((len(omega), 1))
        slopes = np.zeros((len(omega), *self.shape), dtype=complex)
        for index, entry in enumerate(self._own):
            rows = basis.rows(entry.terms, omega, functions).T
            offsets[:, index] += rows @ entry.best
            slopes[:, : len(entry.terms), index] = combine(rows, entry.steps)
        return Constraints(offsets, slopes, np.zeros(len(omega)), self.entries)


def restated_delays(model: DelayModel, objective: Objective, error: float) -> DelayProgramme:
    """State the programme over the poles that each arrival of a model uses. D stays as it is."""
    constant = nearest_passive(summed_constant(model)[None], 0, "s")[0].real
    objective = replace(objective, constant=constant)
    basis = DelayBasis(pole_set(model.parts[0]).scaled(1 / objective.scale))
    problem = DelayProblem(objective, basis, RESTRAINT * error)
    delays = objective.entries.select(model.delays) * objective.scale
    used = objective.entries.select(np.array([part.residues != 0 for part in model.parts]) * 1.0)
    entries = []
    for index in range(len(objective.entries)):
        parts, functions = np.nonzero(used[:, basis.pole_of, index])
        terms = EntryTerms(delays[parts, index], functions)
        entries.append(problem.entry(index, terms.joined(terms)))
    return DelayProgramme(problem, entries)
