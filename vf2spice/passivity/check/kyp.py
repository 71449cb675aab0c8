"""The Kalman-Yakubovich-Popov inequality, as a semidefinite programme in cvxpy.

A stable H = C (sI - A)^-1 B + D is passive with a margin m exactly when some symmetric P makes
this matrix negative semidefinite (Boyd, El Ghaoui, Feron and Balakrishnan 1994):

    S, gain <= 1 - m:  | A'P + PA   PB          C'        |
                       | B'P       -(1 - m) I   D'        |
                       | C          D          -(1 - m) I |

    Y and Z, Hermitian part >= m:  | A'P + PA   PB - C'        |
                                   | B'P - C    2 m I - D - D' |

P >= 0 follows from the first block, since A is stable. The work grows as the sixth power of the
number of states, and the answer is only as good as the solver's tolerance.
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING, Any

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind
from vf2spice.models.rational import Model
from vf2spice.models.statespace import StateSpace
from vf2spice.passivity.check.scaling import dampings, unit_immittance, unit_peak_states
from vf2spice.passivity.check.structure import dissipative_part

if TYPE_CHECKING:
    import cvxpy

MOST_STATES = 64
SOLVER_RESOLUTION = 1e-6


def kyp_constraints(
    A: RealArray, B: RealArray, C: Any, D: Any, kind: Kind, margin: Any = 0.0
) -> list[cvxpy.Constraint]:
    """Return constraints that hold exactly when the state space is passive with this margin.

    A is stable, and A and B are numeric and well scaled. C, D and the margin may be affine cvxpy
    expressions.
    """
    import cvxpy

    P = cvxpy.Variable(A.shape, symmetric=True) if len(A) else None
    return [_kyp_matrix(A, B, C, D, kind, margin, P) << 0]


def largest_margin(model: Model) -> float | None:
    """Return the largest margin that the inequality allows, or None if the solver cannot tell.

    It is one less the peak gain for S. For Y and Z it is the lowest eigenvalue of the Hermitian
    part once each port is scaled to a peak near one. The model has no `structural_faults`.
    """
    import cvxpy

    model = unit_immittance(dissipative_part(model))
    states = model.order * model.ports
    if states > MOST_STATES:
        raise InputError(
            f"the KYP test takes at most {MOST_STATES} states (order x ports) and this model has "
            f"{states}; use the hamiltonian method"
        )
    system = unit_peak_states(model)
    margin, P = cvxpy.Variable(), _storage_variable(system) if states else None
    matrix = _kyp_matrix(system.A, system.B, system.C, system.D, model.kind, margin, P)
    return _maximum(margin, matrix << 0)


def deepest_storage(system: StateSpace, kind: Kind) -> RealArray | None:
    """Return the P that makes the matrix most negative, for states from `unit_peak_states`."""
    import cvxpy

    depth, P = cvxpy.Variable(), _storage_variable(system)
    matrix = _kyp_matrix(system.A, system.B, system.C, system.D, kind, 0.0, P)
    solved = _maximum(depth, matrix + depth * np.eye(matrix.shape[0]) << 0) is not None
    return P.value if solved else None


def _storage_variable(system: StateSpace) -> cvxpy.Expression:
    """Return P with each entry scaled so that fast and slow states weigh the same."""
    import cvxpy

    rates = dampings(system)
    scaled = cvxpy.Variable(system.A.shape, symmetric=True)
    return cvxpy.multiply(1 / (rates + rates[:, None]), scaled)


def solved(problem: cvxpy.Problem, **settings: Any) -> bool:
    """Solve a problem, and return whether it gave any answer. The caller checks that answer."""
    import cvxpy

    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        try:
            problem.solve(**settings)
        except cvxpy.SolverError:
            return False
    return all(variable.value is not None for variable in problem.variables())


def _maximum(goal: cvxpy.Variable, inequality: cvxpy.Constraint) -> float | None:
    import cvxpy

    problem = cvxpy.Problem(cvxpy.Maximize(goal), [inequality])
    optimal = solved(problem, solver=cvxpy.CLARABEL) and problem.status == cvxpy.OPTIMAL
    return float(goal.value) if optimal else None


def _kyp_matrix(
    A: RealArray, B: RealArray, C: Any, D: Any, kind: Kind, margin: Any, P: Any
) -> cvxpy.Expression:
    import cvxpy

    identity = np.eye(B.shape[1])
    if kind == "s":
        blocks = [[(margin - 1) * identity, D.T], [D, (margin - 1) * identity]]
    else:
        blocks = [[2 * margin * identity - D - D.T]]
    if P is not None:
        coupling = [P @ B, C.T] if kind == "s" else [P @ B - C.T]
        blocks = [
            [A.T @ P + P @ A, *coupling],
            *([block.T, *row] for block, row in zip(coupling, blocks, strict=True)),
        ]
    return cvxpy.bmat(blocks)
