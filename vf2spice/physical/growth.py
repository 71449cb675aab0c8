"""The search for the smallest circuit: add the cell that pays most, and drop what no longer does.

The change of the errors with a small cell is known for every place at once, from the voltages and
currents of the present circuit (the adjoint method of Director and Rohrer 1969).
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from vf2spice.core.arrays import ComplexArray
from vf2spice.physical import policy
from vf2spice.physical.branches import (
    Joined,
    Place,
    Way,
    impedance,
    joined,
    leaves,
    part_at,
    replaced,
)
from vf2spice.physical.cells import Cell, shapes
from vf2spice.physical.objective import CircuitObjective, Evaluated
from vf2spice.physical.topology import CandidateCircuit

# A step changes no value by more than this in its logarithm.
_LARGEST_STEP = 1.5
_RETRIES = 6
# When a cell is added, the other values may follow by about the inverse of this in their logarithm.
_STIFFNESS = 2.0
# So many cells are tried in each round, for so many steps each, before the best is settled.
_TRIED, _TRIAL_STEPS, _STEPS = 5, 5, 40
# A cell may pay only together with the next.
_PATIENCE = 2
# A circuit that is right may stay so without an element that is worth this many times its price.
_SLACK = 10.0
# An element that is nested deeper than this is harder to read, by this share for each level.
_PLAIN_DEPTH, _DEPTH_PRICE = 2, 0.3
_TIE, _ROUNDING = 0.03, 1e-10


def settled(objective: CircuitObjective, found: Evaluated, steps: int, enough: float) -> Evaluated:
    """Lower the cost by Levenberg-Marquardt steps, until one gains less than ``enough``."""
    damping = 0.3
    for _ in range(steps * np.isfinite(found.cost)):
        (normal, gradient), start = found.normal_equations, found.candidate.parameters
        levels, modes = np.linalg.eigh(normal)
        for _ in range(_RETRIES):
            step = modes @ (modes.T @ -gradient / (np.abs(levels) + damping))
            step /= max(np.abs(step).max() / _LARGEST_STEP, 1)
            if (trial := objective.at(found.candidate.at(start + step))).cost < found.cost:
                break
            damping *= 10
        else:
            break
        gain, found, damping = found.cost - trial.cost, trial, damping / 5
        if gain < enough:
            break
    return found


class Growth:
    """The search on one set of data. ``groups`` are the DC connections, and ``dc_price`` theirs."""

    def __init__(
        self,
        objective: CircuitObjective,
        cells: list[Cell],
        groups: tuple[int, ...],
        dc_price: float,
    ) -> None:
        self._objective, self._cells = objective, cells
        self._shapes = shapes(cells, objective.s)
        self._least_price = objective.weights.price
        self._share = objective.weights.share
        self._groups, self._dc_price = groups, dc_price

    def total(self, found: Evaluated) -> float:
        """Return the size, plus the cost and any fault at DC as so many elements.

        Once every error is within its tolerance, the cost only settles a tie.
        """
        cost = found.cost / self._least_price
        cost = np.log1p(self._share * cost) / self._share if self._share else cost
        cost *= _TIE if found.is_right else 1
        return float(cost + _length(found.candidate) + self._of_dc(found.candidate))

    def _price(self, found: Evaluated) -> float:
        """Return the cost that one more element must save."""
        return self._least_price + self._share * found.cost

    def tried(self, candidate: CandidateCircuit, steps: int = _STEPS) -> Evaluated:
        """Return a candidate with its values refined."""
        start = self._objective.at(candidate.at(candidate.parameters))
        return settled(self._objective, start, steps, self._least_price / 100)

    def rounds(self, start: Evaluated) -> Iterator[Evaluated]:
        """Yield the best circuit so far after each round, while the search gains."""
        best = found = self._pruned(start)
        idle = 0
        while idle < _PATIENCE and not (
            best.is_right and self._of_dc(best.candidate) < self._dc_price
        ):
            yield best
            larger = islice(self._larger(found), _TRIED)
            trials = [self.tried(each, _TRIAL_STEPS) for each in larger]
            if not trials:
                break
            found = self.tried(min(trials, key=self.total).candidate)
            smaller = self._pruned(found)
            idle += 1
            if self.total(smaller) < self.total(best) - _TIE:
                best, found, idle = smaller, smaller, 0
        yield best

    def trimmed(self, candidate: CandidateCircuit, most_stores: int) -> CandidateCircuit | None:
        """Drop the inductors and capacitors that are missed least; None if too few can go."""
        while candidate.stores > most_stores:
            smaller = [
                self.tried(each)
                for where in _element_places(candidate)
                for each in _without(candidate, *where)
                if each.stores < candidate.stores
            ]
            if not smaller:
                return None
            candidate = self._pruned(min(smaller, key=self.total)).candidate
        return candidate

    def _of_dc(self, candidate: CandidateCircuit) -> float:
        is_off = candidate.dc_groups() != self._groups or _peaks_below(
            candidate, self._objective.s[0]
        )
        return self._dc_price * is_off

    def _larger(self, found: Evaluated) -> Iterator[CandidateCircuit]:
        """Yield the candidates with one more cell, the most promising first."""
        candidate, offers = found.candidate, []
        normal, _ = found.normal_equations
        levels, modes = np.linalg.eigh(normal)
        spanned = np.nan_to_num(found.changes) @ (modes / np.sqrt(np.abs(levels) + _STIFFNESS**2))
        spanned.imag[:, found.is_real] = 0
        errors = found.errors - spanned @ (found.rows(spanned).T @ found.rows(found.errors))
        others = np.concatenate([errors[:, :, None], spanned], axis=2)
        prices = self._price(found) * np.array([cell.size for cell in self._cells])
        most = 2 * np.sum(np.abs(found.errors) ** 2)  # A larger gain is rounding.
        for slot in range(len(candidate.branches)):
            change = found.by_admittance(slot)
            overlaps = np.einsum("fqp,fq->pf", others.conj(), change)
            # A real part has the square (|q|^2 + Re q^2) / 2.
            even = np.abs(change) ** 2 @ (1 - found.is_real / 2)
            odd = change**2 @ (found.is_real / 2)
            for place, way, factor in _places(found, slot):
                added = factor[:, None] * self._shapes
                along = (overlaps @ added).real
                size = even @ np.abs(added) ** 2
                new = size + (odd @ added**2).real - np.sum(along[1:] ** 2, axis=0)
                new = np.maximum(new, _ROUNDING * size + np.finfo(float).tiny)
                weights = -along[0] / new
                gains = -weights * along[0]
                gains = np.where((weights > 0) & (gains < most), gains - prices, -np.inf)
                for price in np.unique(prices):
                    k = int(np.argmax(np.where(prices == price, gains, -np.inf)))
                    if np.isfinite(gains[k]):
                        offers.append((gains[k], slot, place, way, self._cells[k], weights[k]))
        for _, slot, place, way, cell, weight in sorted(offers, key=lambda each: -each[0]):
            branch, extra = candidate.branches[slot], cell.branch(way, weight)
            if branch is not None:
                extra = replaced(branch, place, joined(way, part_at(branch, place), extra)) or extra
            larger = candidate.with_branch(slot, extra)
            fits = candidate.size < larger.size <= policy.MOST_ELEMENTS
            if fits and self._of_dc(larger) <= self._of_dc(candidate) + policy.DC_DOUBT:
                yield larger

    def _pruned(self, found: Evaluated) -> Evaluated:
        """Drop the elements whose work the others can take over for less than their price."""
        while True:
            (normal, _), price = found.normal_equations, self._price(found)
            levels, modes = np.linalg.eigh(normal)
            worth = 1 / (modes**2 @ (1 / (np.abs(levels) + price / 100)))
            limit = price * (_SLACK if found.is_right else 1)
            places = _element_places(found.candidate)
            cheap = [places[k] for k in np.argsort(worth[: len(places)]) if worth[k] < limit]
            candidates = {each for where in cheap for each in _without(found.candidate, *where)}
            ranked = sorted(map(self._objective.at, sorted(candidates, key=repr)), key=self.total)
            for each in ranked[:_TRIED]:
                trial = self.tried(each.candidate, _TRIAL_STEPS)
                if self.total(trial) < self.total(found):
                    found = trial
                    break
            else:
                return found


def _element_places(candidate: CandidateCircuit) -> list[tuple[int, Place]]:
    branches = enumerate(candidate.branches)
    return [(slot, place) for slot, branch in branches if branch for place, _ in leaves(branch)]


def _length(candidate: CandidateCircuit) -> float:
    depths = [len(place) for branch in candidate.branches if branch for place, _ in leaves(branch)]
    return candidate.size + _DEPTH_PRICE * sum(max(depth - _PLAIN_DEPTH, 0) for depth in depths)


def _peaks_below(candidate: CandidateCircuit, first: complex) -> bool:
    """Whether a branch conducts DC only through a resonance under the first sample."""
    s = first * np.array([1, 1e-9, 0.2, 0.03, 1e-3])
    sizes = (np.abs(impedance(branch, s)) for branch in candidate.branches if branch)
    return any(each[2:].max() > 2 * each[:2].max() for each in sizes)


def _places(found: Evaluated, slot: int) -> Iterator[tuple[Place, Way, ComplexArray]]:
    """Yield where a cell can go, and what its shape adds to the slot's admittance there."""
    if (branch := found.candidate.branches[slot]) is None:
        yield (), "parallel", np.ones(len(found.s), dtype=complex)
        return
    for place, _, z, share in found.parts[slot]:
        outer = part_at(branch, place[:-1]) if place else None
        taken = outer.way if isinstance(outer, Joined) else None
        current = share * found.admittances[:, slot]
        if taken != "series":
            yield place, "series", -(current**2)
        if taken != "parallel":
            yield place, "parallel", (current * z) ** 2


def _without(candidate: CandidateCircuit, slot: int, place: Place) -> Iterator[CandidateCircuit]:
    """Yield the candidate without an element, and without the part that it is in."""
    branch = candidate.branches[slot]
    assert branch is not None
    for dropped in {place, place[:-1]}:
        if dropped or not candidate.layout.slots[slot].required:
            yield candidate.with_branch(slot, replaced(branch, dropped, None))
