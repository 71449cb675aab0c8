"""The programme under the KYP inequality, which covers every frequency at once, in cvxpy."""

import cvxpy
import numpy as np
import scipy.linalg

from vf2spice.core.arrays import RealArray
from vf2spice.core.metrics import sizes
from vf2spice.core.parameters import Kind
from vf2spice.fitting.orthonormal import OrthonormalBasis
from vf2spice.models.rational import Model
from vf2spice.passivity.check.kyp import kyp_constraints, solved
from vf2spice.passivity.check.structure import FORGIVEN_ROUNDING
from vf2spice.passivity.enforce.programme import Programme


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

    # Partial fractions of overlapping poles are nearly dependent, and P would span many decades.
    # In orthonormal states, P of a passive S lies between zero and the identity.
    A, b = OrthonormalBasis(poles).state_matrices()
    fractions, drive = poles.state_matrices()
    overlaps = scipy.linalg.solve_sylvester(fractions, A.T, -np.outer(drive, b))
    C = cvxpy.hstack([flat[: poles.order, j::ports].T @ overlaps for j in range(ports)])
    given = programme.objective.constant
    D = cvxpy.reshape(
        flat[poles.order] if given is None else given.ravel() / size, entries.shape, order="C"
    )
    copies, dc = np.eye(ports), programme.objective.dc
    A, B = np.kron(copies, A), np.kron(copies, b[:, None])
    if dc is None:
        constraints = kyp_constraints(A, B, C, D, programme.kind, margin)
    else:
        constraints = [_held_at_dc(A, B, C, dc / size, programme.kind, margin)]
    if programme.objective.proportional is None:
        constraints.append(cvxpy.reshape(flat[-1], entries.shape, order="C") >> margin * copies)
    if programme.metrics is None:
        cost = cvxpy.sum_squares(Y)
    else:
        roots = np.linalg.cholesky(programme.metrics).mT
        cost = sum(cvxpy.sum_squares(root @ Y[:, entry]) for entry, root in enumerate(roots))
    problem = cvxpy.Problem(cvxpy.Minimize(cost / 2), constraints)
    # The optimum leaves the inequality singular, so Clarabel needs more regularisation.
    settings = {"static_regularization_constant": 1e-6, "chordal_decomposition_enable": False}
    if not solved(problem, solver=cvxpy.CLARABEL, accept_unknown=True, **settings):
        return None
    return programme.model(expected * Y.value)


def _held_at_dc(
    A: RealArray, B: RealArray, C: cvxpy.Expression, dc: RealArray, kind: Kind, margin: float
) -> cvxpy.Constraint:
    """Return the inequality for H(1 / s), whose constant term is the DC point.

    A DC point on the limit leaves the usual inequality no interior, and no room for a margin. Here
    it is a block of plain numbers, which is scaled up, and the margin fades out towards DC.
    """
    inverse, ports = np.linalg.inv(A), np.eye(len(dc))
    A, B, C = inverse, inverse @ B, -C @ inverse
    speeds = np.linalg.norm(B, axis=1) / np.sqrt(2)
    losses, modes = np.linalg.eigh(ports - dc.T @ dc if kind == "s" else dc + dc.T)
    modes = modes / np.sqrt(np.maximum(losses, FORGIVEN_ROUNDING))
    P = cvxpy.Variable(A.shape, symmetric=True)
    states = (A.T @ P + P @ A) / np.outer(speeds, speeds) + margin * np.eye(len(A))
    coupling = (P @ B + (C.T @ dc if kind == "s" else -C.T)) @ modes / speeds[:, None]
    blocks = [[states, coupling], [coupling.T, -ports]]
    if kind == "s":
        outputs = C / speeds[None]
        blocks = [[*blocks[0], outputs.T], [*blocks[1], 0 * ports], [outputs, 0 * ports, -ports]]
    return cvxpy.bmat(blocks) << 0
