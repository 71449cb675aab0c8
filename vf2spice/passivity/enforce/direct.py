"""A direct solver for the programme: an augmented Lagrangian with semismooth Newton steps.

Each constraint holds a whole matrix, so a nearly lossless many-port, whose singular values all
sit at the limit, needs no more constraints than a lossy one. For penalties rho and shifts W
(the multipliers over rho), a round minimises

    |Y|^2 / 2 + sum of rho / 2 * distance(H + W, passive set)^2

and then moves each W to the part of H + W that lies outside (Li, Sun and Toh 2018).
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # It loads each part on first use.

from vf2spice.core.arrays import ComplexArray, RealArray, stacked
from vf2spice.models.basis import combine
from vf2spice.passivity.enforce.programme import (
    BaseProgramme,
    Constraints,
    by_entry,
    lengths,
    moved,
    pulled,
)
from vf2spice.passivity.enforce.projection import Outside, overshoots

FEW_PORTS = 4

_NEWTON_STEPS = 12
_SHORTEST_STEP = 1e-8
_LEAST_EFFECT = 0.01
_PENALTY_GROWTH = 4.0
_LARGEST_PENALTY = 1e10
_MOST_GRADIENT_STEPS = 80


@dataclass(frozen=True)
class _Pace:
    """How hard each round is worked.

    A round ends when Newton's gain is ``enough`` of the multipliers' move. The Hessian is factored
    up to ``dense_unknowns``, and beyond that left to so many ``gradient_steps``.
    """

    penalty: float
    enough: float
    dense_unknowns: int
    gradient_steps: int


_CAREFUL = _Pace(penalty=4, enough=0.1, dense_unknowns=1500, gradient_steps=25)
# With many ports every step is dear, and more rounds of rough steps arrive sooner.
_BRISK = _Pace(penalty=30, enough=1, dense_unknowns=300, gradient_steps=10)


class DirectSolver:
    """Improves on its last answer each time it is given the constraints again."""

    def __init__(self, programme: BaseProgramme) -> None:
        self._programme = programme
        self._pace = _CAREFUL if programme.entries.shape[0] <= FEW_PORTS else _BRISK

    def __call__(
        self, constraints: Constraints, Y: RealArray, multipliers: ComplexArray
    ) -> tuple[RealArray, ComplexArray]:
        # Next to a fixed DC point the slope is nearly all imaginary, and hardly moves the gain.
        effective = lengths(constraints.slopes.real) * np.sqrt(2)
        effective = np.clip(effective, _LEAST_EFFECT * constraints.reach, constraints.reach)
        penalties = self._pace.penalty / effective**2
        start = constraints.values(Y)
        shifts = multipliers / penalties[:, None, None]
        Y, shifts, settled = _minimise(
            self._programme, self._pace, constraints, Y, penalties, shifts
        )
        margins, kind = constraints.margins, self._programme.kind
        over = overshoots(constraints.values(Y), margins, kind)
        if settled and np.any(over[:, 0] > margins / 2):
            slow = over.max() > overshoots(start, margins, kind).max() / 2
            # A stiffer problem needs more steps, or Newton only seems to settle.
            self._pace = replace(
                self._pace,
                penalty=min(self._pace.penalty * _PENALTY_GROWTH ** (1 + slow), _LARGEST_PENALTY),
                gradient_steps=min(3 * self._pace.gradient_steps // 2, _MOST_GRADIENT_STEPS),
            )
        return Y, shifts * penalties[:, None, None]


def _minimise(
    programme: BaseProgramme,
    pace: _Pace,
    constraints: Constraints,
    Y: RealArray,
    penalties: RealArray,
    shifts: ComplexArray,
) -> tuple[RealArray, ComplexArray, bool]:
    """Run one round from Y. Return the new point and shifts, and whether Newton settled."""
    kind, entries, margins = programme.kind, programme.entries, constraints.margins
    values = constraints.values(Y) + shifts
    outside = Outside.of(values, margins, kind)
    for _ in range(_NEWTON_STEPS):
        slopes, rho = constraints.slopes[outside.where], penalties[outside.where]
        forces = entries.pack(outside.parts) * rho[:, None]
        gradient = programme.gradient(Y) + pulled(slopes, forces)
        step = -_solve_newton(programme, pace, outside, (slopes.T * np.sqrt(rho)).T, gradient)
        changes = entries.unpack(moved(constraints.slopes, step))
        descent = -np.vdot(gradient, step)
        linear = np.vdot(programme.gradient(Y), step)
        quadratic = np.vdot(step, programme.gradient(step)) / 2
        before = rho @ _squared_norms(outside.parts) / 2
        length = 1.0
        while length > _SHORTEST_STEP:
            over = np.maximum(overshoots(values + length * changes, margins, kind), 0)
            after = penalties @ np.sum(over**2, axis=1) / 2
            rise = length * (linear + length * quadratic) + after - before
            if rise <= -1e-4 * length * descent:
                break
            length *= np.clip(length * descent / (2 * (rise + length * descent)), 0.2, 0.6)
        else:
            return Y, outside.everywhere(len(values)), True
        Y, values = Y + length * step, values + length * changes
        outside = Outside.of(values, margins, kind)
        beyond = outside.everywhere(len(values))
        # Solving more closely than the multipliers are about to move would be wasted.
        if descent <= pace.enough * penalties @ _squared_norms(beyond - shifts):
            return Y, beyond, True
    return Y, beyond, False


def _by_entry(slopes: ComplexArray) -> ComplexArray:
    """Return the slopes as one matrix, or as a stack of one for each entry."""
    return slopes if slopes.ndim == 2 else np.moveaxis(slopes, -1, 0)


def _squared_norms(matrices: ComplexArray) -> RealArray:
    return np.sum(matrices.real**2 + matrices.imag**2, axis=(1, 2))


def _solve_newton(
    programme: BaseProgramme,
    pace: _Pace,
    outside: Outside,
    slopes: ComplexArray,
    gradient: RealArray,
) -> RealArray:
    """Solve with the Hessian, whose constraint part acts only in the span of the slopes."""
    free = programme.step_for(gradient)
    if len(slopes) == 0:
        return free
    _, strengths, directions = np.linalg.svd(_by_entry(stacked(slopes)), full_matrices=False)
    rank = np.sum(strengths > min(0.1, strengths.max() / 2), axis=-1).max()
    span = directions[..., :rank, :].mT
    metrics, lifted = programme.seen_from(span)
    inside = by_entry(span.mT, free)
    within = (
        combine(slopes, span) if slopes.ndim == 2 else np.moveaxis(_by_entry(slopes) @ span, 0, -1)
    )
    solved = _solve_in_span(programme, pace, outside, within, metrics, by_entry(metrics, inside))
    return free + by_entry(lifted, solved - inside)


def _solve_in_span(
    programme: BaseProgramme,
    pace: _Pace,
    outside: Outside,
    slopes: ComplexArray,
    metrics: RealArray,
    gradient: RealArray,
) -> RealArray:
    if gradient.size <= pace.dense_unknowns:
        hessian = _dense_hessian(programme, outside, slopes, metrics)
        # Under the largest penalties, rounding in the sum can outweigh the objective's part.
        hessian[np.diag_indices_from(hessian)] += 1e-14 * len(hessian) ** 0.5 * hessian.max()
        factor = scipy.linalg.cho_factor(hessian.T, overwrite_a=True, check_finite=False)
        solved = scipy.linalg.cho_solve(factor, gradient.ravel(), check_finite=False)
        return solved.reshape(gradient.shape)

    entries = programme.entries

    def times_hessian(flat: RealArray) -> RealArray:
        step = flat.reshape(gradient.shape)
        response = entries.pack(outside.derivative(entries.unpack(moved(slopes, step))))
        return (by_entry(metrics, step) + pulled(slopes, response)).ravel()

    # The preconditioner gives every direction at one frequency the same, average stiffness.
    weighted = _by_entry(stacked((slopes.T * np.sqrt(outside.a.mean(axis=(1, 2)))).T))
    inverse = np.linalg.inv(metrics + weighted.mT @ weighted)

    def preconditioned(flat: RealArray) -> RealArray:
        return by_entry(inverse, flat.reshape(gradient.shape)).ravel()

    shape = (gradient.size, gradient.size)
    solved, _ = scipy.sparse.linalg.cg(
        scipy.sparse.linalg.LinearOperator(shape, times_hessian, dtype=float),
        gradient.ravel(),
        rtol=0.01,
        maxiter=pace.gradient_steps,
        M=scipy.sparse.linalg.LinearOperator(shape, preconditioned, dtype=float),
    )
    return solved.reshape(gradient.shape)


def _dense_hessian(
    programme: BaseProgramme, outside: Outside, slopes: ComplexArray, metrics: RealArray
) -> RealArray:
    """Sum Kronecker products, each of one frequency's functions and its entries' curvature."""
    functions, entries = slopes.shape[1], len(programme.entries)
    K, L = outside.curvatures(programme.entries.unpack(np.eye(entries)))
    cross = -(K + L).imag
    curvatures = np.concatenate([(K + L).real, (K - L).real, cross, cross.mT])
    x, y = np.ascontiguousarray(slopes.real.T), np.ascontiguousarray(slopes.imag.T)
    left, right = np.concatenate([x, y, x, y], -1), np.concatenate([x, y, y, x], -1)
    hessian = np.zeros((functions, entries, functions, entries))
    if slopes.ndim == 3:
        for one, other in np.ndindex(entries, entries):
            hessian[:, one, :, other] = (left[one] * curvatures[:, one, other]) @ right[other].T
    else:
        curvatures = curvatures.reshape(len(curvatures), -1)
        for row in range(functions):  # The factorisation reads only the lower triangle.
            blocks = (left[row] * right[: row + 1]) @ curvatures
            hessian[row, :, : row + 1] = blocks.reshape(-1, entries, entries).transpose(1, 0, 2)
    each = np.arange(entries)
    hessian[:, each, :, each] += metrics
    return hessian.reshape(functions * entries, -1)
