"""Polishing poles by Gauss-Newton steps on the true error (variable projection).

Relocation converges near, but not to, a least-squares optimum, and it stalls where poles have to
be flipped. Here the residues are eliminated and the poles alone descend the error, in Kaufman's
approximation (Golub and Pereyra 2003). The Jacobian's column for a pole is one projected function
times that pole's residues, so the normal matrix is an elementwise product of two small ones.
"""

import numpy as np
import scipy.linalg

from vf2spice.core.arrays import RealArray
from vf2spice.fitting.cauchy import CauchyEquations, CauchyFit
from vf2spice.fitting.frequency_domain import FrequencySamples
from vf2spice.fitting.region import PoleRegion
from vf2spice.models.basis import PoleSet

_LARGEST_MOVE = 1.5
_RETRIES = 4
_WORTHWHILE_GAIN = 0.003


def refine(
    samples: FrequencySamples, poles: PoleSet, region: PoleRegion, *, steps: int = 8
) -> PoleSet:
    """Return poles whose error is no larger. They must be simple and stable.

    A resonance that is already narrower than the sweep resolves may stay so, but none becomes so.
    """
    fit, damping = samples.residue_fit(poles), 1e-4
    for _ in range(steps):
        squared = _squared_functions(fit)
        parts = [_normal_equations(each, *squared) for each in fit.groups]
        normal, gradient = (np.sum(each, axis=0) for each in zip(*parts, strict=True))
        identity = np.eye(len(normal)) * np.mean(np.abs(np.diag(normal)))
        for _ in range(_RETRIES):
            try:
                factor = scipy.linalg.cho_factor(normal + damping * identity)
            except np.linalg.LinAlgError:
                damping *= 20
                continue
            step = scipy.linalg.cho_solve(factor, -gradient)
            trial = samples.residue_fit(moved(fit.poles, step, region))
            if _cost(trial) < _cost(fit):
                break
            damping *= 20
        else:
            break
        gain, fit, damping = 1 - _cost(trial) / _cost(fit), trial, damping / 8
        if gain < _WORTHWHILE_GAIN:
            break
    return fit.poles


def _cost(fit: CauchyFit) -> float:
    return float(np.hypot(fit.error, fit.rounding_error))


def _normal_equations(
    fit: CauchyEquations, real: RealArray, imaginary: RealArray
) -> tuple[RealArray, RealArray]:
    """Return J^T J and J^T r, for moves of each pole in units of its damping."""
    poles, terms = fit.poles, len(fit.poles.poles)
    weights = fit.weights
    real, imaginary = real * weights, imaginary * weights
    extras = fit.extras.T * weights
    inside = np.concatenate([fit.real * weights, extras.real]) @ real.T
    inside += np.concatenate([fit.imag * weights, extras.imag]) @ imaginary.T
    explained = scipy.linalg.solve_triangular(
        fit.factor, inside / fit.norms[:, None], trans="T", check_finite=False
    )
    U = real @ real.T + imaginary @ imaginary.T - explained.T @ explained
    overlap = real @ fit.residual.real.copy() + imaginary @ fit.residual.imag.copy()

    # A move by dp changes the coefficients of the squared functions by residue * dp.
    residues = poles.residues(fit.coefficients[: poles.order]) * -poles.poles.real[:, None]
    moves = np.concatenate([residues, 1j * residues[poles.paired]])
    first = np.concatenate([np.arange(terms), np.flatnonzero(poles.paired)])
    second = np.where(poles.paired, terms + np.cumsum(poles.paired) - 1, 0)[first]
    u, v = moves.real, moves.imag
    mixed = U[np.ix_(first, second)] * (u @ v.T)
    normal = U[np.ix_(first, first)] * (u @ u.T) + U[np.ix_(second, second)] * (v @ v.T)
    gradient = np.sum(u * overlap[first] + v * overlap[second], axis=1)
    return normal + mixed + mixed.T, gradient


def _squared_functions(fit: CauchyFit) -> tuple[RealArray, RealArray]:
    """Return the basis functions of the second power, from those of the first.

    With u = f + g and v = j (f - g), they are f^2 + g^2 = (u^2 - v^2) / 2 and j (f^2 - g^2) = u v.
    """
    functions, paired = fit.real + 1j * fit.imag, np.flatnonzero(fit.poles.paired)
    terms = len(fit.poles.poles)
    u, v = functions[paired], functions[terms:]
    functions[:terms] *= functions[:terms]
    functions[paired] = (functions[paired] - v * v) / 2
    v *= u
    return functions.real.copy(), functions.imag.copy()


def moved(poles: PoleSet, step: RealArray, region: PoleRegion) -> PoleSet:
    moves = poles.residues(np.clip(step, -_LARGEST_MOVE, _LARGEST_MOVE))
    damping = -poles.poles.real
    frequencies = np.abs(poles.poles.imag + damping * moves.imag)
    least = np.minimum(damping, region.resolved_damping(frequencies))
    damping = np.maximum(damping * np.exp(-moves.real), least)
    return PoleSet.simple(region.confine(-damping + 1j * frequencies))
