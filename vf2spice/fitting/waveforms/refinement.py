"""Polishing poles by Gauss-Newton steps on the error in the waveforms (variable projection).

In noisy waveforms a pole that is far off may raise the error by only a thousandth. Relocation then
stops early, and where it settles it is biased by the noise that it filters.
"""

from functools import lru_cache

import numpy as np
import scipy  # It loads scipy.optimize on first use.

from vf2spice.core.arrays import RealArray
from vf2spice.fitting.equations import unit_columns
from vf2spice.fitting.region import PoleRegion
from vf2spice.fitting.relocation import Relocation
from vf2spice.fitting.waveforms.samples import Columns, TimeSamples
from vf2spice.models.basis import PoleSet

_MOST_STEPS = 40
# A step that gains this share of one sample's squared noise moves no pole by a standard error.
_SETTLED = 0.02
_RANK, _FLAT = 1e-12, 0.2


def refined(samples: TimeSamples, found: Relocation, region: PoleRegion) -> Relocation:
    """Return simple, stable poles at the least error near these. Other poles stay as they are."""
    if not found.poles.is_simple or np.any(found.poles.poles.real >= 0):
        return found
    found = _descended(samples, found.poles, found, region)
    # A pair cannot become two real poles by small steps, and ends on the axis instead.
    poles = found.poles.poles
    if np.any(flat := found.poles.paired & (poles.imag < _FLAT * -poles.real)):
        parted = np.concatenate([poles[~flat], poles[flat].real / 2, poles[flat].real * 2])
        found = _descended(samples, PoleSet.simple(parted), found, region)
    return found


def _descended(
    samples: TimeSamples, start: PoleSet, found: Relocation, region: PoleRegion
) -> Relocation:
    """Return where the steps from ``start`` end, if that is better than what was found."""
    count, dampings = len(start.poles), -start.poles.real

    def poles_at(moves: tuple[float, ...]) -> PoleSet:
        steps = start.residues(np.array(moves))
        moved = -dampings * np.exp(steps.real) + 1j * start.poles.imag * np.exp(steps.imag)
        return PoleSet.simple(region.confine(moved))

    @lru_cache(maxsize=1)
    def projection(moves: tuple[float, ...]) -> tuple[RealArray, RealArray]:
        """Return an orthonormal basis of what the poles can follow, and the best coefficients."""
        A, norms = unit_columns(np.hstack(samples.columns(poles_at(moves))))
        U, strengths, Vt = np.linalg.svd(A, full_matrices=False)
        kept = strengths > _RANK * strengths[0]
        inverse = Vt[kept].T / strengths[kept] / norms[:, None]
        return U[:, kept], inverse @ (U[:, kept].T @ samples.outputs)

    def errors(moves: RealArray) -> RealArray:
        U, _ = projection(tuple(moves))
        return (U @ (U.T @ samples.outputs) - samples.outputs).ravel() / found.error

    def jacobian(moves: RealArray) -> RealArray:
        poles, (U, coefficients) = poles_at(tuple(moves)), projection(tuple(moves))
        owners = np.concatenate([np.arange(count), np.flatnonzero(poles.paired)])
        rates = np.concatenate([poles.poles.real, 1j * poles.poles.imag[poles.paired]])
        doubled = PoleSet(poles.poles, 2 * poles.multiplicities)
        columns, changes = samples.columns(doubled), []
        for owner, rate in zip(owners, rates, strict=True):
            change = _moving(samples, columns, poles, coefficients, owner, rate)
            changes.append((change - U @ (U.T @ change)).ravel())
        return np.transpose(changes) / found.error

    reach = np.log(region.fastest / region.slowest)
    best = scipy.optimize.least_squares(
        errors,
        np.zeros(start.order),
        jacobian,
        bounds=(-reach, reach),
        ftol=_SETTLED / samples.outputs.size,
        max_nfev=_MOST_STEPS,
    )
    error = found.error * float(np.sqrt(np.mean(best.fun**2)))
    return (
        Relocation(poles_at(tuple(best.x)), error, found.history) if error < found.error else found
    )


def _moving(
    samples: TimeSamples,
    squared: Columns,
    poles: PoleSet,
    coefficients: RealArray,
    which: int,
    rate: complex,
) -> RealArray:
    """Return how the outputs change as one pole moves: r / (s - p) gains r dp / (s - p)^2."""
    doubled = PoleSet(poles.poles, 2 * poles.multiplicities)
    running = sum(record.running for record in samples.records)
    levels = squared.start.shape[1] - doubled.order * running
    free, driven = np.split(coefficients[levels:], [poles.order * running])
    change = np.zeros(samples.outputs.shape)
    for columns, own, width in (
        (squared.start[:, levels:], free, running),
        (squared.functions, driven, samples.inputs),
    ):
        if width:
            residues = poles.residues(own[: poles.order * width].reshape(poles.order, -1))
            terms = np.zeros((2 * len(residues), residues.shape[1]), dtype=complex)
            terms[2 * which + 1] = residues[which] * rate
            weights = doubled.coefficients(terms).reshape(doubled.order * width, -1)
            change += columns[:, : len(weights)] @ weights
    return change
