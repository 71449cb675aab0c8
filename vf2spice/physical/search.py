"""From a rational fit to the best candidate."""

from collections.abc import Iterable

import numpy as np

from vf2spice.analysis.dc.network import Groups, paths_of
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.metrics import FAILED_SHARE, rms
from vf2spice.core.progress import Progress
from vf2spice.models.rational import Model
from vf2spice.physical import policy
from vf2spice.physical.cells import candidate_cells
from vf2spice.physical.growth import Growth, settled
from vf2spice.physical.initial import WIRE, initial_circuits, natural_frequencies
from vf2spice.physical.objective import (
    CircuitObjective,
    Weights,
    by_noise,
    by_tolerances,
    sweep_density,
)
from vf2spice.physical.topology import SHUNT, TEE, CandidateCircuit
from vf2spice.physical.valid_band import ValidBand, valid_band
from vf2spice.selection.accuracy import AccuracySpec
from vf2spice.selection.policy import CLEARLY

# The first candidates are compared after this many steps, and so many of them are grown.
_FIRST_STEPS, _GROWN = 12, 3
# After each round a candidate is given up if it is behind by this many elements. That number falls.
_BEHIND, _NARROWING = 60.0, 0.7
# The last refinement averages the noise of this many samples.
_LAST_SAMPLES, _LAST_STEPS = 3000, 30
# If the circuit does not hold everywhere, it grows on where it is within these multiples of the
# limits. Single errors then count in full up to a higher knee, and the rest keeps a small weight.
_SLACKS, _FIRM_KNEE, _OUTSIDE = (12.0, 4.0, 2.0), 4.0, 1e-3
# A larger circuit must hold over this much more of the sweep for each further element.
_SHARE_AN_ELEMENT = 0.005
# An error under this many times the estimated noise may be all noise.
_NOISY = 2.0


@np.errstate(all="ignore")
def best_circuit(
    spec: AccuracySpec, fit: Model, dc_known: bool, dc_certain: bool, progress: Progress
) -> CandidateCircuit | None:
    """Return the circuit that holds over the widest band. ``fit`` is an S model of the data.

    Its DC resistances may be ``dc_known``, and its DC connections ``dc_certain``.
    """
    waves, dc = spec.waves, fit.response(0)[0].real
    s = 2j * np.pi * waves.frequencies
    density = sweep_density(spec, fit.response(waves.frequencies))
    cells = candidate_cells(s.imag, natural_frequencies(fit))
    groups = tuple(Groups(waves.ports, paths_of(dc, waves.references) or []).of.tolist())
    dc_price = policy.DC_CERTAIN if dc_certain else policy.DC_DOUBT

    def raced(weights: Weights, candidates: Iterable[CandidateCircuit]) -> CandidateCircuit | None:
        growth = Growth(CircuitObjective(spec, weights, dc), cells, groups, dc_price)
        best = _race(growth, candidates, progress)
        # The arms of a T cannot be pruned away, so its shunt is also tried by itself.
        if best and best.layout == TEE:
            alone = growth.tried(CandidateCircuit(SHUNT, (best.branches[0], WIRE)))
            best = min(growth.tried(best), alone, key=growth.total).candidate
        return best

    def refined(weights: Weights, candidate: CandidateCircuit) -> CandidateCircuit:
        objective = CircuitObjective(spec, weights, dc)
        return settled(objective, objective.at(candidate), _LAST_STEPS, 1e-4).candidate

    def grown(
        density: RealArray, knee: float, candidates: Iterable[CandidateCircuit]
    ) -> CandidateCircuit | None:
        best = raced(by_tolerances(spec, density, dc_known, knee), candidates)
        whole = by_tolerances(spec, density, dc_known, knee, _LAST_SAMPLES)
        return refined(whole, best) if best else None

    def response(candidate: CandidateCircuit) -> ComplexArray:
        return candidate.solved(s, candidate.admittances(s), waves.references).scattering

    def held(candidate: CandidateCircuit, slack: float = 1.0) -> ValidBand:
        return valid_band(response(candidate), spec, slack)

    few = CircuitObjective(spec, by_tolerances(spec, density, dc_known, 1.0), dc).s
    smooth = fit.response(np.append(few.imag[:-1] / (2 * np.pi), 0))
    firsts = list(initial_circuits(smooth, few, waves.references, cells))
    if (best := grown(density, 1.0, firsts)) is None:
        return None
    # The quantities are not linear in S, so noise biases them. If only noise is left, S decides.
    likeliest = by_noise(spec, density, dc_known)
    if rms((response(near := refined(likeliest, best)) - waves.values) / spec.noise) < _NOISY:
        near = (
            raced(
                likeliest,
                [near, *(each for each in firsts if each.layout.windings == near.layout.windings)],
            )
            or near
        )
        near = refined(likeliest, near)
        if _is_white((response(near) - waves.values) / spec.noise):
            return near
    last, tried = best, []
    for slack in _SLACKS:
        roughly = held(last, slack)
        if held(best).share == 1 or roughly.share < FAILED_SHARE:
            break
        if roughly.share not in tried:
            tried.append(roughly.share)
            # The low end decides every bias, so only the top of the band is given up.
            weights = density * np.where(s.imag <= s.imag[roughly.samples][-1], 1, _OUTSIDE)
            last = grown(weights / weights.sum(), _FIRM_KNEE, [last]) or last
            best = max(best, last, key=lambda d: _merit(held(d).share, d.size))
    return best


def _is_white(errors: ComplexArray) -> bool:
    """Whether neighbouring errors are no more alike than chance makes them."""
    alike = abs(np.vdot(errors[1:], errors[:-1])) / np.vdot(errors, errors).real
    return bool(alike < CLEARLY / np.sqrt(errors.size / 2))


def _merit(share: float, size: int) -> tuple[bool, float]:
    return share == 1, share - _SHARE_AN_ELEMENT * size


def _race(
    growth: Growth, candidates: Iterable[CandidateCircuit], progress: Progress
) -> CandidateCircuit | None:
    """Grow the most promising candidates side by side, and return the best."""
    starts = sorted((growth.tried(each, _FIRST_STEPS) for each in candidates), key=growth.total)
    # Drafts that differ only in their values mostly end alike.
    shapes = {each.candidate.at(0 * each.candidate.parameters): each for each in reversed(starts)}
    starts = sorted(shapes.values(), key=growth.total)[:_GROWN]
    leading = {growth.rounds(each): each for each in starts if np.isfinite(each.cost)}
    running, allowed, best = list(leading), _BEHIND, None
    while running:
        for each in list(running):
            if (found := next(each, None)) is None:
                running.remove(each)
            else:
                leading[each] = found
        best = min(leading.values(), key=growth.total)
        running = [r for r in running if growth.total(leading[r]) <= growth.total(best) + allowed]
        allowed *= _NARROWING
        progress(f"fitting: a circuit of {best.candidate.size} elements")
    return best.candidate if best else None
