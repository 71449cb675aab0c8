"""A passive network's own thermal noise, as white noise fed into the states it already has.

At temperature T the noise waves of a network have the covariance kT Phi, where Phi = I - S S^H
(Bosma 1967); its noise currents or voltages have Phi = 2 (H + H^H) for Y or Z (Twiss 1955). A
spectral factor W W^H = Phi shares the model's A and C, so only its B and D are needed.
"""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # It loads each part on first use.

from vf2spice.core.arrays import RealArray
from vf2spice.core.errors import InputError
from vf2spice.models.interface import corner_frequencies, working_band
from vf2spice.models.rational import Model
from vf2spice.models.statespace import StateSpace
from vf2spice.realization.integrators import compact_state_space

MOST_STATES = 3000
WANTED_ACCURACY = 0.01
# Where a network is lossless Phi is singular, and a little white noise makes it factorable.
_FLOORS = (1e-13, 1e-11, 1e-9, 1e-7, 1e-5)
# Noise this far under the network's scale is not held to a relative accuracy.
_NEGLIGIBLE = 1e-6
_MOST_DOUBLINGS = 70
_CONVERGED = 1e-9
_CHECKS_A_DECADE = 10


@dataclass(frozen=True, eq=False)
class NoiseInputs:
    """W = C (sI - A)^-1 B + D on the model's integrators, and the worst relative error in Phi."""

    B: RealArray
    D: RealArray
    error: float


def noise_inputs(model: Model) -> NoiseInputs:
    """Factor the noise of a passive model, and measure the result against Phi.

    The Riccati equation is solved after a bilinear map to discrete time, where it stays regular
    even if the network is lossless at infinite frequency. The cost is cubic in the states.
    """
    system = compact_state_space(model, most_states=MOST_STATES, purpose="thermal noise")
    corners = np.abs(model.poles[model.poles != 0])
    shift = float(np.sqrt(corners.min() * corners.max())) if len(corners) else 1.0
    half = _half_of_spectrum(system, model.kind == "s")
    scale = 1.0 if model.kind == "s" else _typical_size(model)
    best: NoiseInputs | None = None
    for floor in _FLOORS:
        try:
            with np.errstate(over="raise", invalid="raise"):
                B, D = _spectral_factor(half, shift, floor * scale)
        except (np.linalg.LinAlgError, FloatingPointError):
            continue
        found = NoiseInputs(B, D, _worst_error(model, system, B, D, scale))
        if best is None or found.error < best.error:
            best = found
        if best.error <= WANTED_ACCURACY / 10:
            break
    if best is None:
        raise InputError("the model's noise cannot be factored; is there a pole with no loss?")
    return best


def _typical_size(model: Model) -> float:
    """Return the size of Y or Z over the band."""
    return float(np.median(np.abs(model.response(_sweep(model))).max(axis=(1, 2)))) or 1.0


def _half_of_spectrum(system: StateSpace, scattering: bool) -> StateSpace:
    """Return F with Phi = F + F^H.

    For S this takes the difference I - S S^H first, so that the Riccati equation of a nearly
    lossless network has to resolve only its loss.
    """
    if not scattering:
        return replace(system, B=2 * system.B, D=2 * system.D)
    A, B, C, D = system.A, system.B, system.C, system.D
    gramian = scipy.linalg.solve_continuous_lyapunov(A, -B @ B.T) if len(A) else A
    return replace(system, B=-gramian @ C.T - B @ D.T, D=(np.eye(len(D)) - D @ D.T) / 2)


def _spectral_factor(half: StateSpace, shift: float, floor: float) -> tuple[RealArray, RealArray]:
    """Return B and D of W, where W W^H = F + F^H + floor I.

    In z = (shift + s) / (shift - s), with F = (A, B, C, D), the factor (A, K, C, L) satisfies
    P = A P A^T + K K^T, K L^T = B - A P C^T and L L^T = D + D^T - C P C^T.
    """
    states, ports = half.B.shape
    root = np.sqrt(2 * shift)
    shifted = shift * np.eye(states) - half.A
    resolvent = np.linalg.inv(shifted)
    A, B = 2 * shift * resolvent - np.eye(states), root * resolvent @ half.B
    C, D = root * half.C @ resolvent, half.D + half.C @ B / root
    R = D + D.T + floor * np.eye(ports)
    R_C = np.linalg.solve(R, C)
    P = _doubling(A - B @ R_C, C.T @ R_C, B @ np.linalg.solve(R, B.T))
    L = np.linalg.cholesky(R - C @ P @ C.T)
    K = np.linalg.solve(L, (B - A @ (P @ C.T)).T).T
    return shifted @ K / root, L - half.C @ K / root


def _doubling(A: RealArray, G: RealArray, P: RealArray) -> RealArray:
    """Solve X = A X (I - G X)^-1 A^T + P by structured doubling (Chu, Fan, Lin and Wang 2004)."""
    identity = np.eye(len(A))
    for _ in range(_MOST_DOUBLINGS):
        if np.abs(A).max(initial=0) < _CONVERGED:
            return P
        W_A, W_P = np.hsplit(np.linalg.solve(identity - P @ G, np.hstack([A, P])), 2)
        A, G, P = A @ W_A, G + A.T @ G @ W_A, P + A @ W_P @ A.T
        G, P = (G + G.T) / 2, (P + P.T) / 2
    raise np.linalg.LinAlgError("the doubling did not converge")


def _worst_error(
    model: Model, system: StateSpace, B: RealArray, D: RealArray, scale: float
) -> float:
    """Return the largest relative error of W W^H in any direction, over the band."""
    frequencies = _sweep(model)
    A, identity = scipy.sparse.csc_array(system.A), scipy.sparse.eye_array(len(B), format="csc")
    ports, worst = np.eye(model.ports), 0.0
    for frequency, H in zip(frequencies, model.response(frequencies), strict=True):
        W = D.astype(complex)
        if len(B):
            W += system.C @ scipy.sparse.linalg.splu(2j * np.pi * frequency * identity - A).solve(B)
        wanted = ports - H @ H.conj().T if model.kind == "s" else 2 * (H + H.conj().T)
        levels, directions = np.linalg.eigh(wanted)
        whitening = directions / np.sqrt(np.abs(levels) + _NEGLIGIBLE * scale)
        gap = whitening.conj().T @ (W @ W.conj().T - wanted) @ whitening
        worst = max(worst, float(np.linalg.norm(gap, 2)))
    return worst


def _sweep(model: Model) -> RealArray:
    """Return frequencies over the band, with every resonance in it."""
    low, high = working_band(model)
    low = low or corner_frequencies(model).min(initial=high) / 100
    sweep = np.geomspace(low, high, 2 + int(_CHECKS_A_DECADE * np.log10(high / low)))
    resonances = model.poles.imag / (2 * np.pi)
    return np.concatenate([sweep, resonances[(resonances > low) & (resonances < high)]])
