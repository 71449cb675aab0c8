"""Storage matrices, which show that a state space H(s) = C (sI - A)^-1 B + D + s E is passive.

With P > 0, the stored energy x'Px must never rise faster than the power that enters the ports
(Willems 1972):

    M = | A'P + PA   PB | - W <= 0,    W = | -C'C   -C'D    |  (S)   or   | 0   C'     |  (Y, Z)
        | B'P        0  |                  | -D'C   I - D'D |             | C   D + D' |
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import RealArray, stacked
from vf2spice.core.parameters import Kind
from vf2spice.models.rational import Model, pole_set
from vf2spice.models.statespace import StateSpace
from vf2spice.passivity.check import kyp
from vf2spice.passivity.check.scaling import (
    balanced,
    dampings,
    port_ratios,
    transformed,
    unit_peak_states,
)
from vf2spice.passivity.check.structure import dissipative_part, lossless_poles, port_units
from vf2spice.passivity.check.verifier import GAIN_ALLOWANCE, IMMITTANCE_ALLOWANCE

# How far below zero to aim M, in its states and in its ports. The later ones spend part of the
# verifier's allowance at the ports, and so let in models that touch the limit.
_DEPTHS = ((1e-5, 1e-5), (1e-8, 1e-8), (1e-10, 1e-10), (1e-6, None), (1e-12, None))
_EASING = {"s": GAIN_ALLOWANCE, "y": IMMITTANCE_ALLOWANCE / 100, "z": IMMITTANCE_ALLOWANCE / 100}
_NEWTON_STEPS = 4


def storage_candidates(model: Model) -> Iterator[tuple[StateSpace, RealArray]]:
    """Yield a state space with storage matrices that may or may not hold, the cheapest first."""
    lossy = dissipative_part(model)
    ratios = port_ratios(lossy)
    unit = unit_peak_states(transformed(lossy, ratios))
    system = replace(unit, B=unit.B / ratios, C=unit.C / ratios[:, None])
    for P in _candidates(unit, model.kind):
        yield _with_lossless_terms(model, system, (P + P.T) / 2)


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
    for of_states, of_ports in _DEPTHS:
        ports = np.full(len(system.D), of_ports or -_EASING[kind])
        depths = np.concatenate([of_states * shares**2, ports])
        deepened = W - np.diag(depths)
        if np.linalg.eigvalsh(deepened[states:, states:])[0] > 0:
            for P in _riccati_solutions(scaled.A, scaled.B, deepened):
                yield unscale * P
    if kind == "s":
        # A lossless model stores its observability Gramian. A little more leaves a margin.
        wanted = (1 + GAIN_ALLOWANCE) * W[:states, :states]
        wanted -= np.diag(shares**2) * GAIN_ALLOWANCE / (2 * states)
        yield unscale * scipy.linalg.solve_continuous_lyapunov(scaled.A.T, wanted)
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


def _with_lossless_terms(
    model: Model, system: StateSpace, storage: RealArray
) -> tuple[StateSpace, RealArray]:
    """Append E, and states for the poles on the axis: with A + A' = 0 and PB = C' they add no M."""
    poles = pole_set(model)
    terms = np.repeat(lossless_poles(model), poles.multiplicities)
    A, B, C, P = system.A, system.B, system.C, storage
    for pole, residue in zip(poles.term_poles[terms], model.residues[terms], strict=True):
        units = port_units(np.abs(residue))
        residue = residue / np.outer(units, units)
        strengths, modes = np.linalg.eigh(residue if pole.imag else residue.real)
        drive = np.sqrt(np.maximum(strengths, 0))[:, None] * modes.conj().T * units
        drive = np.sqrt(2) * stacked(drive) if pole.imag else drive
        rotation = pole.imag * np.array([[0, -1], [1, 0]]) if pole.imag else np.zeros((1, 1))
        A = scipy.linalg.block_diag(A, np.kron(rotation, np.eye(model.ports)))
        B, C = np.vstack([B, drive]), np.hstack([C, drive.T])
        P = scipy.linalg.block_diag(P, np.eye(len(drive)))
    return StateSpace(A, B, C, model.constant, model.proportional), P


def _supply(system: StateSpace, kind: Kind) -> RealArray:
    """Return W: the power entering the ports, as a quadratic form in the states and inputs."""
    outputs = np.hstack([system.C, system.D])
    inputs = np.hstack([np.zeros_like(system.C), np.eye(len(system.D))])
    if kind == "s":
        return inputs.T @ inputs - outputs.T @ outputs
    return inputs.T @ outputs + outputs.T @ inputs
