"""From a rational fit to the best draft."""

from collections.abc import Iterable

import numpy as np

from vf2spice.analysis.resistors import Groups, paths_of
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.metrics import FAILED_SHARE, rms
from vf2spice.core.progress import Progress
from vf2spice.models.rational import Model
from vf2spice.physical.first_drafts import WIRE, first_drafts, natural_frequencies
from vf2spice.physical.foster_cells import candidate_cells
from vf2spice.physical.growth import Growth, settled
from vf2spice.physical.holding import Holding, holding
from vf2spice.physical.layouts import SHUNT, TEE, Draft
from vf2spice.physical.misfit import Misfit
from vf2spice.physical.weighing import Weighing, by_noise, by_tolerances, sweep_density
from vf2spice.selection import policy
from vf2spice.selection.tolerance import Tolerance

# The first drafts are compared after this many steps, and so many of them are grown.
_FIRST_STEPS, _GROWN = 12, 3
# After each round a draft is given up if it is behind by this many elements, a number that falls.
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
def best_draft(
    tolerance: Tolerance, fit: Model, dc_known: bool, dc_certain: bool, progress: Progress
) -> Draft | None:
    """Return the circuit that holds over the widest band. ``fit`` is an S model of the data.

    Its DC resistances may be ``dc_known``, and its DC connections ``dc_certain``.
    """
    waves, dc = tolerance.waves, fit.response(0)[0].real
    s = 2j * np.pi * waves.frequencies
    density = sweep_density(tolerance, fit.response(waves.frequencies))
    cells = candidate_cells(s.imag, natural_frequencies(fit))
    groups = tuple(Groups(waves.ports, paths_of(dc, waves.references) or []).of.tolist())
    dc_price = policy.DC_CERTAIN if dc_certain else policy.DC_DOUBT

    def raced(weighing: Weighing, drafts: Iterable[Draft]) -> Draft | None:
        growth = Growth(Misfit(tolerance, weighing, dc), cells, groups, dc_price)
        best = _race(growth, drafts, progress)
        # The arms of a T cannot be pruned away, so its shunt is also tried by itself.
        if best and best.layout == TEE:
            alone = growth.tried(Draft(SHUNT, (best.branches[0], WIRE)))
            best = min(growth.tried(best), alone, key=growth.total).draft
        return best

    def refined(weighing: Weighing, draft: Draft) -> Draft:
        misfit = Misfit(tolerance, weighing, dc)
        return settled(misfit, misfit.at(draft), _LAST_STEPS, 1e-4).draft

    def grown(density: RealArray, knee: float, drafts: Iterable[Draft]) -> Draft | None:
        best = raced(by_tolerances(tolerance, density, dc_known, knee), drafts)
        whole = by_tolerances(tolerance, density, dc_known, knee, _LAST_SAMPLES)
        return refined(whole, best) if best else None

    def response(draft: Draft) -> ComplexArray:
        return draft.solved(s, draft.admittances(s), waves.references).scattering

    def held(draft: Draft, slack: float = 1.0) -> Holding:
        return holding(response(draft), tolerance, slack)

    few = Misfit(tolerance, by_tolerances(tolerance, density, dc_known, 1.0), dc).s
    smooth = fit.response(np.append(few.imag[:-1] / (2 * np.pi), 0))
    firsts = list(first_drafts(smooth, few, waves.references, cells))
    if (best := grown(density, 1.0, firsts)) is None:
        return None
    # The quantities are not linear in S, so noise biases them. If only noise is left, S decides.
    likeliest = by_noise(tolerance, density, dc_known)
    if rms((response(near := refined(likeliest, best)) - waves.values) / tolerance.noise) < _NOISY:
        near = (
            raced(
                likeliest,
                [near, *(each for each in firsts if each.layout.windings == near.layout.windings)],
            )
            or near
        )
        near = refined(likeliest, near)
        if _is_white((response(near) - waves.values) / tolerance.noise):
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
    return bool(alike < policy.CLEARLY / np.sqrt(errors.size / 2))


def _merit(share: float, size: int) -> tuple[bool, float]:
    return share == 1, share - _SHARE_AN_ELEMENT * size


def _race(growth: Growth, drafts: Iterable[Draft], progress: Progress) -> Draft | None:
    """Grow the most promising drafts side by side, and return the best."""
    starts = sorted((growth.tried(each, _FIRST_STEPS) for each in drafts), key=growth.total)
    # Drafts that differ only in their values mostly end alike.
    shapes = {each.draft.at(0 * each.draft.parameters): each for each in reversed(starts)}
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
        progress(f"fitting: a circuit of {best.draft.size} elements")
    return best.draft if best else None
