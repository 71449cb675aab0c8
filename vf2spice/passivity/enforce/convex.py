"""The programme stated and solved in cvxpy: exactly (KYP), or on a set of frequencies."""

from __future__ import annotations

import warnings
from typing import Any

import cvxpy
import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, stacked
from vf2spice.core.metrics import hermitian_part, sizes
from vf2spice.models.rational import Model
from vf2spice.passivity.check.kyp import kyp_constraints
from vf2spice.passivity.check.scaling import state_peaks
from vf2spice.passivity.enforce.margins import room_at_dc
from vf2spice.passivity.enforce.programme import Constraints, Programme
from vf2spice.passivity.enforce.projection import overshoots

_INACTIVE_MULTIPLIER = 1e-6


def solve_exactly(programme: Programme, expected: float, margin: float) -> Model | None:
    """Minimise under the KYP inequality, which covers every frequency at once.

    ``expected`` is roughly the residual to come, and scales the unknowns. ``margin`` is a share
    of full scale. Returns None if the solver fails.
    """
    poles, entries, ports = programme.solution.poles, programme.entries, programme.entries.shape[0]
    size = sizes(programme.objective.data.values, programme.kind).max()
    Y = cvxpy.Variable(programme.shape)
    offsets, slopes = programme.affine(
        np.eye(len(programme.solution.coefficients()), dtype=complex)
    )
    spread = entries.unpack(np.eye(len(entries))).reshape(len(entries), -1)
    flat = (offsets.real + (expected * slopes.real) @ Y) @ (spread / size)

    # States that peak near one keep the inequality well scaled.
    A, b = poles.state_matrices()
    rates = np.sqrt(np.abs(np.diag(A)))
    unit = state_peaks(poles) * rates
    A, b = A * unit / unit[:, None], b / unit
    C = cvxpy.hstack([flat[: poles.order, j::ports].T @ np.diag(unit) for j in range(ports)])
    given = programme.objective.constant
    D = cvxpy.reshape(
        flat[poles.order] if given is None else given.ravel() / size, entries.shape, order="C"
    )
    margin = min(margin, room_at_dc(programme) / size / 2)
    copies = np.eye(ports)
    constraints = kyp_constraints(
        np.kron(copies, A), np.kron(copies, b[:, None]), C, D, programme.kind, margin
    )
    if programme.objective.proportional is None:
        constraints.append(cvxpy.reshape(flat[-1], entries.shape, order="C") >> margin * copies)
    # The optimum leaves the inequality singular, so Clarabel needs more regularisation.
    solved = _solve(programme, Y, constraints, static_regularization_constant=1e-6)
    return programme.model(expected * Y.value) if solved else None


class SampledSolver:
    """Solves the programme afresh for each set of frequencies, one matrix inequality each.

    It gives up once it has been asked for more than ``budget`` inequalities in all.
    """

    def __init__(self, programme: Programme, budget: float = np.inf) -> None:
        self._programme, self._budget = programme, budget

    def __call__(
        self, constraints: Constraints, Y: RealArray, multipliers: ComplexArray
    ) -> tuple[RealArray, ComplexArray] | None:
        programme, ports = self._programme, self._programme.entries.shape[0]
        self._budget -= len(constraints.margins)
        if self._budget < 0:
            return None
        offsets = programme.entries.unpack(constraints.offsets)
        needed = overshoots(offsets, constraints.margins, programme.kind)[:, 0] / constraints.reach
        expected = max(np.linalg.norm(Y), needed.max())
        size = sizes(offsets, programme.kind)
        size = np.maximum(size, expected * constraints.reach) if programme.kind != "s" else size

        # Row k of `parts` holds the real, then the imaginary, parts of matrix k's entries.
        scaled = cvxpy.Variable(programme.shape)
        count, twice = len(size), np.tile(size, 2)[:, None]
        rows = stacked(constraints.offsets) / twice
        rows = rows + (expected * stacked(constraints.slopes) / twice) @ scaled
        parts = cvxpy.hstack([rows[:count], rows[count:]])
        embedding = _embedding(programme)
        width = embedding.shape[-1]
        limits = (programme.kind == "s") - constraints.margins / size
        flat = parts @ embedding.reshape(len(embedding), -1) + np.outer(limits, np.eye(width))
        inequalities = [cvxpy.reshape(row, (width, width), order="C") >> 0 for row in flat]
        # The rows are scaled already, and Clarabel's own scaling of them made it fail.
        if not _solve(programme, scaled, inequalities, equilibrate_enable=False):
            return None
        duals = np.array([inequality.dual_value for inequality in inequalities])
        forces = -np.tensordot(duals, embedding, ([1, 2], [1, 2])) * expected**2 / size[:, None]
        real, imaginary = np.split(forces, 2, axis=1)
        multipliers = programme.entries.unpack(real + 1j * imaginary).reshape(-1, ports, ports)
        strength = np.linalg.norm(multipliers, axis=(1, 2)) * constraints.reach
        multipliers[strength < _INACTIVE_MULTIPLIER * strength.max()] = 0
        return expected * scaled.value, multipliers


def _embedding(programme: Programme) -> RealArray:
    """Return, for each real and imaginary part of an entry, its place in a real symmetric matrix.

    That matrix is [[0, S], [S^H, 0]], or the Hermitian part of Y or Z, with each complex number
    written as a real 2 x 2 block.
    """
    units = programme.entries.unpack(np.eye(len(programme.entries)))
    H = np.concatenate([units, 1j * units])
    if programme.kind == "s":
        hermitian = np.block([[0 * H, H], [H.conj().mT, 0 * H]])
    else:
        hermitian = hermitian_part(H)
    return np.block([[hermitian.real, -hermitian.imag], [hermitian.imag, hermitian.real]])


def _solve(
    programme: Programme, Y: cvxpy.Variable, constraints: list[Any], **settings: float
) -> bool:
    if programme.metrics is None:
        cost = cvxpy.sum_squares(Y)
    else:
        roots = np.linalg.cholesky(programme.metrics).mT
        cost = sum(cvxpy.sum_squares(root @ Y[:, entry]) for entry, root in enumerate(roots))
    problem = cvxpy.Problem(cvxpy.Minimize(cost / 2), constraints)
    with warnings.catch_warnings():
        # The answer is checked on the model itself, whatever the solver thinks of it.
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(
                solver=cvxpy.CLARABEL,
                chordal_decomposition_enable=False,
                accept_unknown=True,
                **settings,
            )
        except cvxpy.SolverError:
            return False
    return Y.value is not None
