"""Fewer sources for the weak couplings of a many-port, which need only some of the poles."""

from dataclasses import replace

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.fitting.delays.basis import DelayBasis, EntryTerms
from vf2spice.fitting.delays.problem import EntryProblem
from vf2spice.fitting.objective import Objective
from vf2spice.models.rational import Model, rational
from vf2spice.passivity.check.sampling import ExcessSamples

_RIDGE = 1e-13


def with_fewer_terms(
    sweep: ExcessSamples, objective: Objective, change: float, price: float
) -> Model:
    """Drop terms of a passive S model, and let each entry's other terms make up for them.

    At a ``price`` of one, the response moves by about ``change`` rms in the band, and by less where
    the ``sweep`` of the model shows it near the limit. DC stays. The result is still to be proved.
    """
    model, entries = rational(sweep.model, "dropping terms"), objective.entries
    basis = DelayBasis(objective.poles_of(model))
    counts = np.count_nonzero(model.residues.any(axis=0), axis=1)

    def gram(frequencies: RealArray, weights: RealArray) -> RealArray:
        rows = basis.functions(2 * np.pi * frequencies / objective.scale)
        rows = (np.vstack([rows, np.ones(len(frequencies))]) * weights).view(float)
        return rows @ rows.T / len(frequencies)

    # A cost of one in every entry uses up the change, or the room under the limit.
    each = change * np.sqrt(model.constant.size / counts.sum())
    # The changes of a row add as a random walk.
    room = np.maximum(-sweep.excess[1:], each) / counts.max() ** 0.5
    H = gram(objective.data.frequencies, np.array(1 / each)) + gram(sweep.frequencies[1:], 1 / room)
    H[np.diag_indices_from(H)] *= 1 + _RIDGE
    at_dc = np.append(basis.functions(np.zeros(1)).real, 1)
    fractions = basis.poles.coefficients(entries.select(model.residues)) / objective.scale
    table = np.vstack([np.linalg.solve(basis.mixing, fractions), entries.select(model.constant)])
    terms, free = EntryTerms.at(0, np.arange(len(H))), np.zeros(len(H), dtype=bool)
    for x in table.T:
        entry = EntryProblem(terms, H, H @ x, at_dc, float(at_dc @ x))
        entry = entry.without(entry.cheap_terms(price, free))
        x[:] = 0
        x[entry.terms.functions] = entry.best
    residues = basis.poles.residues(basis.mixing @ table[:-1]) * objective.scale
    return replace(model, residues=entries.spread(residues), constant=entries.spread(table[-1]))
