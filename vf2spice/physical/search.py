"""From a rational fit to the best candidate."""

from collections.abc import Iterable

import numpy as np

from vf2spice.analysis.dc.network import Groups, resistors_of
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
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
from vf2spice.selection.dc.choice import DcChoice
from vf2spice.selection.forms import OTHER_TOPOLOGY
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
    spec: AccuracySpec, fit: Model, dc: DcChoice, max_order: int | None, progress: Progress
) -> CandidateCircuit:
    """Return the circuit that holds over the widest band. ``fit`` is an S model of the data."""
    search = _CircuitSearch(spec, fit, dc, progress)
    if (first := search.grown(search.initial, search.density)) is None:
        raise InputError(
            "no circuit of positive elements is like this data, which shows no two windings; "
            f"{OTHER_TOPOLOGY} takes any data"
        )
    best = search.likeliest(first) or search.widest(first)
    if max_order is None or best.stores <= max_order:
        return best
    if (smaller := search.trimmed(best, max_order)) is None:
        raise InputError("no physical circuit of this part has an order as low as `max_order`")
    return smaller


class _CircuitSearch:
    """The data, the cells that suit it, and the DC network that a circuit must have."""

    def __init__(self, spec: AccuracySpec, fit: Model, dc: DcChoice, progress: Progress) -> None:
        self._spec, self._waves, self._progress = spec, spec.waves, progress
        self._dc, self._dc_known = fit.response(0)[0].real, dc.is_known
        self._dc_price = policy.DC_DOUBT if dc.doubt else policy.DC_CERTAIN
        frequencies, references = spec.waves.frequencies, spec.waves.references
        self._s = 2j * np.pi * frequencies
        self._cells = candidate_cells(self._s.imag, natural_frequencies(fit))
        groups = Groups(fit.ports, resistors_of(self._dc, references) or [])
        self._groups = tuple(groups.of.tolist())
        self.density = sweep_density(spec, fit.response(frequencies))
        few = self._objective(by_tolerances(spec, self.density, dc.is_known, 1.0)).s
        smooth = fit.response(np.append(few.imag[:-1] / (2 * np.pi), 0))
        self.initial = list(initial_circuits(smooth, few, references, self._cells))

    def grown(
        self, candidates: Iterable[CandidateCircuit], density: RealArray, knee: float = 1.0
    ) -> CandidateCircuit | None:
        """Grow the candidates until they meet a part's tolerances, and return the best."""
        best = self._raced(by_tolerances(self._spec, density, self._dc_known, knee), candidates)
        whole = by_tolerances(self._spec, density, self._dc_known, knee, _LAST_SAMPLES)
        return self._refined(whole, best) if best else None

    def likeliest(self, start: CandidateCircuit) -> CandidateCircuit | None:
        """Return the circuit that leaves only noise in S, if there is one.

        The quantities are not linear in S, so noise biases a fit to them.
        """
        weights = by_noise(self._spec, self.density, self._dc_known)
        near = self._refined(weights, start)
        if not rms(self._over_noise(near)) < _NOISY:
            return None
        alike = [each for each in self.initial if each.layout.windings == near.layout.windings]
        near = self._refined(weights, self._raced(weights, [near, *alike]) or near)
        return near if _is_white(self._over_noise(near)) else None

    def widest(self, start: CandidateCircuit) -> CandidateCircuit:
        """Grow on where the circuit nearly holds, and return the one that holds most widely."""
        best, last, tried = start, start, set()
        for slack in _SLACKS:
            roughly = self._valid(last, slack)
            if self._valid(best).share == 1 or roughly.share < FAILED_SHARE:
                break
            if roughly.share in tried:
                continue
            tried.add(roughly.share)
            # The low end decides every bias, so only the top of the band is given up.
            is_below = self._s.imag <= self._s.imag[roughly.samples][-1]
            density = self.density * np.where(is_below, 1, _OUTSIDE)
            last = self.grown([last], density / density.sum(), _FIRM_KNEE) or last
            best = max(best, last, key=self._merit)
        return best

    def trimmed(self, candidate: CandidateCircuit, max_order: int) -> CandidateCircuit | None:
        """Return the best circuit that is left within this order, if any is."""
        weights = by_tolerances(self._spec, self.density, self._dc_known, 1.0)
        return self._growth(weights).trimmed(candidate, max_order)

    def _objective(self, weights: Weights) -> CircuitObjective:
        return CircuitObjective(self._spec, weights, self._dc)

    def _growth(self, weights: Weights) -> Growth:
        return Growth(self._objective(weights), self._cells, self._groups, self._dc_price)

    def _raced(
        self, weights: Weights, candidates: Iterable[CandidateCircuit]
    ) -> CandidateCircuit | None:
        growth = self._growth(weights)
        best = _race(growth, candidates, self._progress)
        # The arms of a T cannot be pruned away, so its shunt is also tried by itself.
        if best and best.layout == TEE:
            alone = growth.tried(CandidateCircuit(SHUNT, (best.branches[0], WIRE)))
            best = min(growth.tried(best), alone, key=growth.total).candidate
        return best

    def _refined(self, weights: Weights, candidate: CandidateCircuit) -> CandidateCircuit:
        objective = self._objective(weights)
        return settled(objective, objective.at(candidate), _LAST_STEPS, 1e-4).candidate

    def _response(self, candidate: CandidateCircuit) -> ComplexArray:
        admittances = candidate.admittances(self._s)
        return candidate.solved(self._s, admittances, self._waves.references).scattering

    def _over_noise(self, candidate: CandidateCircuit) -> ComplexArray:
        return (self._response(candidate) - self._waves.values) / self._spec.noise

    def _valid(self, candidate: CandidateCircuit, slack: float = 1.0) -> ValidBand:
        return valid_band(self._response(candidate), self._spec, slack)

    def _merit(self, candidate: CandidateCircuit) -> tuple[bool, float]:
        share = self._valid(candidate).share
        return share == 1, share - _SHARE_AN_ELEMENT * candidate.size


def _is_white(errors: ComplexArray) -> bool:
    """Whether neighbouring errors are no more alike than chance makes them."""
    alike = abs(np.vdot(errors[1:], errors[:-1])) / np.vdot(errors, errors).real
    return bool(alike < CLEARLY / np.sqrt(errors.size / 2))


def _race(
    growth: Growth, candidates: Iterable[CandidateCircuit], progress: Progress
) -> CandidateCircuit | None:
    """Grow the most promising candidates side by side, and return the best."""
    starts = sorted((growth.tried(each, _FIRST_STEPS) for each in candidates), key=growth.total)
    # Candidates that differ only in their values mostly end alike.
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
