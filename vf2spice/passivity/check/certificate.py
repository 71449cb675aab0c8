"""A certificate of passivity that its receiver can verify with NumPy alone.

It is a state space H(s) = C (sI - A)^-1 B + D + s E and a storage matrix P >= 0, such that the
stored energy x'Px never rises faster than the power that enters the ports (Willems 1972):

    M = | A'P + PA   PB | - W <= 0,    W = | -C'C   -C'D    |  (S)   or   | 0   C'     |  (Y, Z)
        | B'P        0  |                  | -D'C   I - D'D |             | C   D + D' |
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import RealArray, stacked
from vf2spice.core.errors import Vf2SpiceError
from vf2spice.core.files import FilePath, atomic_output
from vf2spice.core.parameters import Kind
from vf2spice.models.rational import Model, pole_set, rational
from vf2spice.models.statespace import StateSpace
from vf2spice.passivity.check import kyp
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.passivity.check.scaling import balanced, dampings, unit_peak_states
from vf2spice.passivity.check.structure import dissipative_part, lossless_poles

TOLERANCE = 1e-10
MOST_STATES = 1000
# How far below zero to aim M. The last lets in models that touch the limit.
_DEPTHS = (1e-5, 1e-8, 1e-10, -TOLERANCE / 2)
_NEWTON_STEPS = 4


class CertificateError(Vf2SpiceError):
    """No certificate of passivity could be made for a model."""


@dataclass(frozen=True, eq=False)
class Certificate:
    """A state space of a model, with s in rad/s, and the storage matrix that shows it passive."""

    kind: Kind
    system: StateSpace
    storage: RealArray

    def residual(self) -> float:
        """Return the largest eigenvalue of M, for Y and Z as a share of the largest of C and D."""
        A, B, P = self.system.A, self.system.B, self.storage
        M = np.block([[A.T @ P + P @ A, P @ B], [B.T @ P, np.zeros_like(self.system.D)]])
        largest = np.linalg.eigvalsh(M - _supply(self.system, self.kind))[-1]
        return float(largest / _size(self.system, self.kind))

    def holds(self) -> bool:
        """Return whether P >= 0 and M <= 0 to within `TOLERANCE`, whatever produced them."""
        P = self.storage
        if not np.isfinite(P).all() or not np.array_equal(P, P.T):
            return False
        lowest = np.linalg.eigvalsh(P).min(initial=0)
        return lowest >= -TOLERANCE * np.abs(P).max(initial=0) and self.residual() <= TOLERANCE

    def save(self, path: FilePath) -> None:
        """Write A, B, C, D, E, P and the kind as a NumPy ``.npz`` file."""
        matrices = {name: getattr(self.system, name) for name in "ABCDE"}
        with atomic_output(path) as stream:
            np.savez_compressed(stream, **matrices, P=self.storage, kind=self.kind)


def certify_passivity(model: Model) -> Certificate:
    """Find a storage matrix for a passive model, and verify it.

    Raises:
        CertificateError: The model is not passive, has over 1000 states (order x ports), or is
            so near the limit that rounding spoils every P that was found.
    """
    verdict = check_passivity(rational(model, "a certificate"), method="sampling")
    if not verdict.passive:
        raise CertificateError(f"there is no certificate for a model that is {verdict}")
    states = model.order * model.ports
    if states > MOST_STATES:
        raise CertificateError(
            f"a certificate takes at most {MOST_STATES} states (order x ports), and this model "
            f"has {states}"
        )
    system = unit_peak_states(dissipative_part(model))
    size = _size(system, model.kind)
    for P in _candidates(replace(system, C=system.C / size, D=system.D / size), model.kind):
        certificate = _with_lossless_terms(model, system, size * (P + P.T) / 2)
        if certificate.holds():
            return certificate
    raise CertificateError(
        "no storage matrix passed verification: the model is too near the limit of passivity "
        "for one to be computed in double precision"
    )


def _candidates(system: StateSpace, kind: Kind) -> Iterator[RealArray]:
    """Yield storage matrices that may or may not hold, the cheap and the strict ones first."""
    states = len(system.A)
    if not states:
        yield np.zeros((0, 0))
        return
    rates = dampings(system)
    unit = np.sqrt(rates.min() * rates.max())
    scaled, shares = balanced(system, unit), np.sqrt(rates / unit)
    unscale = 1 / (unit * np.outer(shares, shares))
    W = _supply(scaled, kind)
    for depth in _DEPTHS:
        # Only the ports are ever eased: easing the states would let P go negative.
        depths = np.concatenate([max(depth, 0) * shares**2, np.full(len(system.D), depth)])
        deepened = W - np.diag(depths)
        if np.linalg.eigvalsh(deepened[states:, states:])[0] > 0:
            for P in _riccati_solutions(scaled.A, scaled.B, deepened):
                yield unscale * P
    if kind == "s":
        # A lossless model has only one storage matrix: its observability Gramian.
        yield unscale * scipy.linalg.solve_continuous_lyapunov(scaled.A.T, W[:states, :states])
    if states <= kyp.MOST_STATES and (deepest := kyp.deepest_storage(system, kind)) is not None:
        yield deepest


def _riccati_solutions(A: RealArray, B: RealArray, W: RealArray) -> Iterator[RealArray]:
    """Yield ever better solutions of the equation that sets the Schur complement of M to zero:

        A'P + PA + Q - (PB + S) R^-1 (PB + S)' = 0,    where W = -[[Q, S], [S', R]].

    Newton's steps (Kleinman 1968) win back the digits that widely spread poles cost.
    """
    n = len(A)
    Q, S, R = -W[:n, :n], -W[:n, n:], -W[n:, n:]
    try:
        P = scipy.linalg.solve_continuous_are(A, B, Q, R, s=S)
    except ValueError:  # LinAlgError is one too.
        return
    yield P
    for _ in range(_NEWTON_STEPS):
        gain = np.linalg.solve(R, (P @ B + S).T)
        residual = A.T @ P + P @ A + Q - (P @ B + S) @ gain
        with warnings.catch_warnings():
            # SciPy warns of a nearly singular step. A bad one fails verification anyway.
            warnings.simplefilter("ignore", RuntimeWarning)
            step = scipy.linalg.solve_continuous_lyapunov((A - B @ gain).T, -residual)
        if not np.abs(step).max() < np.abs(P).max():
            return
        P = P + (step + step.T) / 2
        yield P


def _with_lossless_terms(model: Model, system: StateSpace, storage: RealArray) -> Certificate:
    """Append E, and states for the poles on the axis: with A + A' = 0 and PB = C' they add no M."""
    poles = pole_set(model)
    terms = np.repeat(lossless_poles(model), poles.multiplicities)
    A, B, C, P = system.A, system.B, system.C, storage
    for pole, residue in zip(poles.term_poles[terms], model.residues[terms], strict=True):
        strengths, modes = np.linalg.eigh(residue if pole.imag else residue.real)
        drive = np.sqrt(np.maximum(strengths, 0))[:, None] * modes.conj().T
        drive = np.sqrt(2) * stacked(drive) if pole.imag else drive
        rotation = pole.imag * np.array([[0, -1], [1, 0]]) if pole.imag else np.zeros((1, 1))
        # Scaled so that C, whose size sets the tolerance, is no larger than the rest makes it.
        scale = _size(system, model.kind) / (np.abs(drive).max() or 1.0)
        A = scipy.linalg.block_diag(A, np.kron(rotation, np.eye(model.ports)))
        B, C = np.vstack([B, drive / scale]), np.hstack([C, drive.T * scale])
        P = scipy.linalg.block_diag(P, scale**2 * np.eye(len(drive)))
    return Certificate(model.kind, StateSpace(A, B, C, model.constant, model.proportional), P)


def _supply(system: StateSpace, kind: Kind) -> RealArray:
    """Return W: the power entering the ports, as a quadratic form in the states and inputs."""
    outputs = np.hstack([system.C, system.D])
    inputs = np.hstack([np.zeros_like(system.C), np.eye(len(system.D))])
    if kind == "s":
        return inputs.T @ inputs - outputs.T @ outputs
    return inputs.T @ outputs + outputs.T @ inputs


def _size(system: StateSpace, kind: Kind) -> float:
    return 1.0 if kind == "s" else float(np.abs(np.hstack([system.C, system.D])).max()) or 1.0
