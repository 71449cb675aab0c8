"""The frequencies at which a model can pass from passive to active, as eigenvalues.

With H = C (sI - A)^-1 B + D + s E, a singular value of S(jw) is 1, or an eigenvalue of the
Hermitian part of Y(jw) or Z(jw) is 0, exactly when s = jw makes the extended pencil singular:

    S:  | A - s   0        B        0       |     Y, Z:  | A - s   0        B                |
        | 0      -A' - s   0       -C'      |            | 0      -A' - s  -C'               |
        | 0       B'      -I        D' - sE'|            | C       B'       D + D' + s(E-E') |
        | C       0        D + sE  -I       |

Eliminating the port rows gives the Hamiltonian matrix (Boyd, Balakrishnan and Kabamba 1989).
Rounding moves its eigenvalues off the axis, most for a nearly lossless model, so they only
propose crossings: the caller confirms them by evaluating the model.
"""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.parameters import Kind
from vf2spice.models.rational import Model
from vf2spice.models.statespace import StateSpace
from vf2spice.passivity.check.scaling import balanced, unit_immittance, unit_peak_states
from vf2spice.passivity.check.structure import dissipative_part
from vf2spice.passivity.check.verdict import PassivityTest

# Rows of the largest eigenproblems that take about three seconds on one core.
AFFORDABLE_MATRIX = 1400
AFFORDABLE_PENCIL = 700

_SMALLEST_PIVOT = 1e-6
_SMALLEST_SHIFTED_PIVOT = 1e-9
_HALF_SIZE_SPAN = 1e4
_MATRIX_SPAN = 1e10
_NEAR_THE_AXIS = 0.05
_SHIFTS = (1.1, 0.13, 9.7)


@dataclass(frozen=True, eq=False)
class Crossings:
    """Rising frequencies in Hz that include every crossing, and the test that gave them."""

    frequencies: RealArray
    test: PassivityTest


def propose_crossings(model: Model, *, any_size: bool = True) -> Crossings | None:
    """Solve the cheapest eigenproblem that is sound for this model.

    Without ``any_size``, return None rather than work for more than a few seconds.
    """
    model = unit_immittance(dissipative_part(model))
    states = model.order * model.ports
    largest_matrix = np.inf if any_size else AFFORDABLE_MATRIX
    if states > largest_matrix:
        return None
    corners = np.abs(model.poles) if states else np.ones(1)
    centre, span = np.sqrt(corners.min() * corners.max()), corners.max() / corners.min()
    system = balanced(unit_peak_states(model), centre)
    pivot = scipy.linalg.svdvals(_port_block(system.D, model.kind))[-1]
    regular = pivot > _SMALLEST_PIVOT and not system.E.any() and span < _MATRIX_SPAN
    test: PassivityTest
    # The half-size matrix has the eigenvalues s^2, which squares the span of the poles too.
    if regular and model.is_reciprocal and span < _HALF_SIZE_SPAN:
        test, zeros = "half-size", _half_size_zeros(system, model.kind)
    elif 2 * states > largest_matrix:
        return None
    elif regular:
        test, zeros = "hamiltonian", _hamiltonian_zeros(system, model.kind)
    else:
        M, N = _pencil(system, model.kind)
        shifted = _shifted_zeros(M, N, 2 * states)
        if shifted is None and not any_size and len(M) > AFFORDABLE_PENCIL:
            return None
        test, zeros = "pencil", _pencil_zeros(M, N) if shifted is None else shifted
    near = zeros[np.abs(zeros.real) < _NEAR_THE_AXIS * np.abs(zeros)]
    return Crossings(np.unique(np.abs(near.imag)) * centre / (2 * np.pi), test)


def _port_block(D: RealArray, kind: Kind) -> RealArray:
    identity = np.eye(len(D))
    return np.block([[-identity, D.T], [D, -identity]]) if kind == "s" else D + D.T


def _pencil(system: StateSpace, kind: Kind) -> tuple[RealArray, RealArray]:
    """Return M and N of the extended pencil M - s N."""
    A, B, C, E = system.A, system.B, system.C, system.E
    if kind == "s":
        inputs, outputs = scipy.linalg.block_diag(B, -C.T), scipy.linalg.block_diag(C, B.T)
        outputs = np.roll(outputs, len(E), axis=0)
        slope = np.block([[0 * E, E.T], [-E, 0 * E]])
    else:
        inputs, outputs, slope = np.vstack([B, -C.T]), np.hstack([C, B.T]), E.T - E
    dynamics = scipy.linalg.block_diag(A, -A.T)
    M = np.block([[dynamics, inputs], [outputs, _port_block(system.D, kind)]])
    return M, scipy.linalg.block_diag(np.eye(len(dynamics)), slope)


def _hamiltonian_zeros(system: StateSpace, kind: Kind) -> ComplexArray:
    M, _ = _pencil(system, kind)
    n = 2 * len(system.A)
    return np.linalg.eigvals(M[:n, :n] - M[:n, n:] @ np.linalg.solve(M[n:, n:], M[n:, :n]))


def _half_size_zeros(system: StateSpace, kind: Kind) -> ComplexArray:
    """Use the test matrix of Semlyen and Gustavsen (2009), which holds only when H = H'.

    Its eigenvalues are s^2: (A - B (D - I)^-1 C)(A - B (D + I)^-1 C) for S, and
    A (A - B D^-1 C) for Y and Z.
    """
    A, B, C, D = system.A, system.B, system.C, system.D

    def inverse_dynamics(offset: float) -> RealArray:
        return A - B @ np.linalg.solve(D + offset * np.eye(len(D)), C)

    matrix = inverse_dynamics(-1) @ inverse_dynamics(1) if kind == "s" else A @ inverse_dynamics(0)
    return np.sqrt(np.linalg.eigvals(matrix).astype(complex))


def _shifted_zeros(M: RealArray, N: RealArray, first_port: int) -> ComplexArray | None:
    """Solve the pencil in the variable 1 / (s - shift), where it is an ordinary eigenproblem.

    A real shift within the span of the poles takes the place of infinity, at which D is singular.
    There is no such shift when the model is lossless in some mode; then None is returned.
    """
    used = np.flatnonzero(N.any(axis=0))
    for shift in _SHIFTS:
        try:
            inverse = np.linalg.inv(M - shift * N)
        except np.linalg.LinAlgError:
            continue
        if np.abs(inverse[first_port:, first_port:]).max() < 1 / _SMALLEST_SHIFTED_PIVOT:
            reciprocals = np.linalg.eigvals(inverse[used] @ N[:, used]).astype(complex)
            return shift + _finite_ratios(np.ones(len(used)), reciprocals)
    return None


def _pencil_zeros(M: RealArray, N: RealArray) -> ComplexArray:
    """Solve the pencil by QZ. A lossless mode adds arbitrary eigenvalues, which do no harm."""
    return _finite_ratios(*scipy.linalg.eigvals(M, N, homogeneous_eigvals=True))


def _finite_ratios(numerators: ComplexArray, denominators: ComplexArray) -> ComplexArray:
    finite = np.abs(denominators) > np.finfo(float).eps * np.abs(numerators)
    return numerators[finite] / denominators[finite]
