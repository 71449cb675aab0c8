"""A proof of passivity at any size: a bound on each of a set of intervals from DC to infinity.

On an interval the model is a polynomial P(t) within a known error (see `expansion`). It is passive
there if this Hermitian matrix polynomial is positive definite:

    S:        (1 + allowance - error)^2 I - P^H P
    Y and Z:  (P + P^H) / 2 + diag(allowance - error), with one of each for each port

That is the loss, and not the response, so a nearly lossless model needs no shorter intervals than
a lossy one. An interval that fails is halved, until it passes or its centre is a violation.
"""

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.core.metrics import hermitian_part
from vf2spice.models.interface import LinearModel
from vf2spice.passivity.check.expansion import Expansion, Terms
from vf2spice.passivity.check.polynomials import (
    adjoint_product,
    all_definite,
    control_points,
    definite_once_flattened,
)
from vf2spice.passivity.check.structure import dissipative_part, port_sums, port_units
from vf2spice.passivity.check.verifier import GAIN_ALLOWANCE, IMMITTANCE_ALLOWANCE

# Above a few ports the products of matrices outweigh the terms, and a lower degree is quicker.
_DEGREE, _DEGREE_FOR_MANY_PORTS, _FEW_PORTS = 9, 6, 8
_VALUES_AT_ONCE = 1 << 15
# The last interval starts this far above the fastest pole, and moves out by the same factor.
_BEYOND = 4.0
# Flattening costs eight times the plain test. It pays where the loss has such unlike eigenvalues.
_GRADED = 1e-3
# The proof gives up at these sizes. The longest channels that were tried need 30,000 intervals.
_MOST_INTERVALS, _MOST_ROUNDS, _NARROWEST = 400_000, 200, 1e-14


@dataclass(frozen=True, eq=False)
class Proof:
    """How far the proof got.

    Attributes:
        edges: The ends of the intervals in rad/s, from zero to infinity.
        doubts: A frequency in Hz within each interval that is not proved.
        bound: No singular value of S is above this, and no eigenvalue of the Hermitian part of Y
            or Z is under it.
    """

    edges: RealArray
    doubts: RealArray
    bound: float

    @property
    def holds(self) -> bool:
        """Whether every interval is proved."""
        return not len(self.doubts)


def prove(model: LinearModel) -> Proof:
    """Bound a model that has `rational_parts` and no `structural_faults`."""
    terms = Terms(dissipative_part(model))
    corners = np.abs(terms.poles) if len(terms.poles) else np.ones(1)
    low, high = corners.min() / _BEYOND, corners.max() * _BEYOND
    edges = np.concatenate([[0], np.geomspace(low, high, 2 + int(np.log2(high / low))), [np.inf]])
    lows, highs, bounds, doubts = edges[:-1], edges[1:], [], []
    degree = _DEGREE if model.ports <= _FEW_PORTS else _DEGREE_FOR_MANY_PORTS
    step = max(1, _VALUES_AT_ONCE // terms.values_per_interval)
    for rounds_left in range(_MOST_ROUNDS, -1, -1):
        giving_up = not rounds_left or len(edges) > _MOST_INTERVALS
        middles = np.where(np.isinf(highs), _BEYOND * lows, (lows + highs) / 2)
        final = giving_up | (middles - lows <= _NARROWEST * middles)
        unsettled = np.ones(len(lows), dtype=bool)
        for start in range(0, len(lows), step):
            block = np.arange(start, min(start + step, len(lows)))
            block = block[terms.converges(lows[block], highs[block])]
            if not len(block):
                continue
            with np.errstate(all="ignore"):
                expansion = terms.expand(lows[block], highs[block], degree)
                loss = (_ScatteringLoss if model.kind == "s" else _ImmittanceLoss)(expansion)
                proved, hopeless = loss.decided()
                failed = ~proved & (hopeless | final[block])
                bounds += [loss.allowed[proved], loss.worst(failed)]
            doubts.append(np.where(np.isinf(highs), np.inf, middles)[block[failed]])
            unsettled[block[proved | failed]] = False
        doubts.append(middles[unsettled & final])
        bounds.append(np.full(len(doubts[-1]), np.inf))
        lows, middles, highs = (each[unsettled & ~final] for each in (lows, middles, highs))
        if not len(lows):
            break
        edges = np.concatenate([edges, middles])
        lows, highs = np.concatenate([lows, middles]), np.concatenate([middles, highs])
    excess = float(np.nan_to_num(np.concatenate(bounds), nan=np.inf, posinf=np.inf).max())
    return Proof(
        np.sort(edges),
        np.unique(np.concatenate(doubts)) / (2 * np.pi),
        1 + excess if model.kind == "s" else -excess,
    )


class _Loss:
    """The loss on some intervals. ``allowed`` is the excess that a proof leaves possible."""

    allowed: RealArray

    def __init__(self, expansion: Expansion) -> None:
        self._expansion = expansion

    def polynomial(self, chosen: BoolArray, length: int | None, tail: float) -> ComplexArray:
        """Return the loss from the first coefficients of H, less this share of the tail."""
        raise NotImplementedError

    def worst(self, chosen: BoolArray) -> RealArray:
        """Return a bound on the excess over each chosen interval."""
        raise NotImplementedError

    def settled_by_size(self) -> BoolArray:
        """Mark the intervals that need no polynomial."""
        return np.zeros(len(self.allowed), dtype=bool)

    def decided(self) -> tuple[BoolArray, BoolArray]:
        """Mark the intervals that are proved, and those whose centre no halving could prove."""
        proved = self.settled_by_size()
        hopeful, hopeless = ~proved, np.zeros_like(proved)
        hopeful[~proved] = all_definite(self.polynomial(~proved, 1, 1))
        # On a long interval the bound on rounding is loose too, so that waits for the tail.
        expansion = self._expansion
        short = np.all(expansion.tail <= expansion.rounding, axis=(1, 2))
        if (chosen := ~proved & ~hopeful & short).any():
            hopeless[chosen] = ~all_definite(self.polynomial(chosen, 1, 0))
        if not hopeful.any():
            return proved, hopeless
        loss = self.polynomial(hopeful, None, 1)
        definite = all_definite(control_points(loss))
        levels = np.linalg.eigvalsh(loss[~definite, 0])
        graded = np.flatnonzero(~definite)[levels[:, 0] < _GRADED * levels[:, -1]]
        if len(graded):
            degree = expansion.coefficients.shape[1] - 1
            definite[graded] = definite_once_flattened(loss[graded], degree)
        proved[hopeful] = definite
        return proved, hopeless


class _ScatteringLoss(_Loss):
    def __init__(self, expansion: Expansion) -> None:
        super().__init__(expansion)
        self.allowed = np.full(len(expansion.tail), GAIN_ALLOWANCE)
        self._tail, self._rounding = _norms(expansion.tail), _norms(expansion.rounding)

    def settled_by_size(self) -> BoolArray:
        envelope = self._expansion.envelope[:, None]
        return all_definite(np.eye(envelope.shape[-1]) - envelope.mT @ envelope)

    def polynomial(self, chosen: BoolArray, length: int | None, tail: float) -> ComplexArray:
        P = self._expansion.coefficients[chosen, :length]
        if not len(P):
            return P
        error = self._rounding + (tail * self._tail if tail else 0)
        limit = np.maximum(1 + GAIN_ALLOWANCE - error[chosen], 0)
        loss = -adjoint_product(P, P)
        loss[:, 0] += np.multiply.outer(limit**2, np.eye(P.shape[-1]))
        return loss

    def worst(self, chosen: BoolArray) -> RealArray:
        if not chosen.any():
            return np.empty(0)
        P = self._expansion.coefficients[chosen]
        squares = np.linalg.eigvalsh(control_points(adjoint_product(P, P))).max(axis=(1, 2))
        bound = np.sqrt(squares) + (self._tail + self._rounding)[chosen]
        return np.fmin(bound, _norms(self._expansion.envelope[chosen])) - 1


class _ImmittanceLoss(_Loss):
    """Each port is measured in a unit of its own, so that a large one hides nothing."""

    def __init__(self, expansion: Expansion) -> None:
        super().__init__(expansion)
        self._units = port_units(expansion.rounding)
        self._scales = self._units[:, :, None] * self._units[:, None, :]
        self._tail, self._rounding = (
            port_sums(each / self._scales) for each in (expansion.tail, expansion.rounding)
        )
        own = np.abs(np.diagonal(expansion.coefficients, axis1=2, axis2=3)).sum(axis=1)
        # A port with no term of its own, as a gyrator's, is measured by its couplings.
        own = np.where(own > 0, own, expansion.envelope.max(axis=2))
        self.allowed = IMMITTANCE_ALLOWANCE * own.max(axis=1)
        self._allowance = IMMITTANCE_ALLOWANCE * own / self._units**2 + np.finfo(float).tiny

    def polynomial(self, chosen: BoolArray, length: int | None, tail: float) -> ComplexArray:
        loss = hermitian_part(self._expansion.coefficients[chosen, :length])
        loss /= self._scales[chosen, None]
        room = self._allowance - self._rounding - tail * self._tail
        loss[:, 0] += room[chosen, :, None] * np.eye(loss.shape[-1])
        return loss

    def worst(self, chosen: BoolArray) -> RealArray:
        if not chosen.any():
            return np.empty(0)
        expansion = self._expansion
        points = control_points(hermitian_part(expansion.coefficients[chosen]))
        errors = port_sums((expansion.tail + 2 * expansion.rounding)[chosen]).max(axis=1)
        return errors - np.linalg.eigvalsh(points).min(axis=(1, 2))


def _norms(sizes: RealArray) -> RealArray:
    """Bound the largest singular value of any matrix whose entries are within these sizes."""
    return np.sqrt(sizes.sum(axis=1).max(axis=1) * sizes.sum(axis=2).max(axis=1))
