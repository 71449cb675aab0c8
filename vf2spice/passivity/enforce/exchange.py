"""From a constraint at every frequency to a few: solve, look for peaks, add them, solve again."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeAlias

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray, spread
from vf2spice.core.progress import Progress, silent
from vf2spice.fitting.objective import ExtraSamples
from vf2spice.passivity.check.decision import verdict_of
from vf2spice.passivity.check.proof import Proof, prove
from vf2spice.passivity.check.sampling import ExcessSamples
from vf2spice.passivity.check.structure import structural_faults
from vf2spice.passivity.check.verdict import PassivityVerdict
from vf2spice.passivity.enforce.margins import choose_margins
from vf2spice.passivity.enforce.programme import BaseProgramme, Constraints, Kept

# Takes the constraints, the last point and its multipliers; returns the next point and multipliers.
Solver: TypeAlias = Callable[
    [Constraints, RealArray, ComplexArray], tuple[RealArray, ComplexArray] | None
]

_MOST_ROUNDS = 40
_ROUNDS_BEFORE_WIDENING = 12
_WIDENING_PER_ROUND = 1.6
_IDLE_ROUNDS = 4
_SEED_STRIDE = 8
# A proof that still fails after so many repairs is stopped by rounding, which no constraint mends.
_MOST_PROOFS, _MOST_DOUBTS = 6, 200
# How firmly an active constraint holds H, beside the data's own hold on it there.
_STIFFNESS = 5.0


@dataclass(frozen=True, eq=False)
class Outcome(Generic[Kept]):
    """Where the exchange ended. There is a ``proof`` only if sampling found no violation left."""

    model: Kept
    sweep: ExcessSamples
    proof: Proof | None
    rounds: int
    frequencies: RealArray
    multipliers: ComplexArray
    reach: RealArray

    @property
    def converged(self) -> bool:
        """Whether the model is proved passive."""
        return self.proof is not None and self.proof.holds

    def verdict(self) -> PassivityVerdict:
        return verdict_of(self.sweep, "intervals", self.proof)[0]

    def multipliers_as_samples(self) -> ExtraSamples:
        """Return samples that push on a plain fit exactly as the active constraints do."""
        active = self.multipliers.any(axis=(1, 2)) & np.isfinite(self.frequencies)
        frequencies, weights = self.frequencies[active], _STIFFNESS / self.reach[active]
        pushed = self.multipliers[active] / weights[:, None, None] ** 2
        return ExtraSamples(frequencies, self.model.response(frequencies) - pushed, weights)


def exchange(
    programme: BaseProgramme[Kept],
    solver: Solver,
    *,
    give_up: float = np.inf,
    progress: Progress = silent,
) -> Outcome[Kept]:
    """Solve the programme over all frequencies.

    The error rises towards the optimum from below, so the first iterate that is proved passive is
    the answer. Once sampling finds no peak, the intervals that the proof fails on are constrained.

    Args:
        give_up: An rms error beyond which the answer is no longer wanted.
    """
    Y = np.zeros(programme.shape)
    shape: tuple[int, int] = programme.entries.shape
    # E's own constraint goes by the frequency NaN, which no other can have.
    frequencies = np.full(int(programme.objective.proportional is None), np.nan)
    multipliers = np.zeros((len(frequencies), *shape), dtype=complex)
    idle, reach, violation = np.zeros(len(frequencies)), np.ones(len(frequencies)), np.inf
    proofs = 0
    for count in range(_MOST_ROUNDS + 1):
        model, residual = programme.model(Y), programme.residual(Y)
        sweep = ExcessSamples(model, frequencies)
        sweep.refine(0)
        peaks = sweep.peaks(0)
        peaks = peaks[sweep.excess[peaks] > sweep.allowance[peaks] / 2]
        # Where terms cancel, rounding can hide a violation among maxima that count as one.
        hidden = np.flatnonzero(sweep.excess > sweep.allowance)
        peaks = peaks if len(peaks) else hidden[::_SEED_STRIDE]
        found, proof = sweep.frequencies[peaks], None
        if not len(peaks) and not structural_faults(model):
            proof, proofs = prove(model), proofs + 1
            if proof.holds or proofs == _MOST_PROOFS:
                break
            found = proof.doubts[spread(len(proof.doubts), _MOST_DOUBTS)]
        elif count and (blend := programme.blended(model, sweep)) and (own := prove(blend)).holds:
            model, sweep, proof = blend, ExcessSamples(blend), own
            break
        if count == _MOST_ROUNDS or residual > give_up * programme.unit:
            break
        if count == 0:
            violation = sweep.excess.max() if len(peaks) else np.inf
            offending = sweep.frequencies[sweep.excess > sweep.allowance]
            found = np.union1d(found, offending[::_SEED_STRIDE])
        progress(f"enforcing passivity at order {model.order}: {len(peaks)} peaks left")

        kept = (idle < _IDLE_ROUNDS) | np.isnan(frequencies)
        found = np.setdiff1d(found, frequencies[kept])
        frequencies = np.concatenate([frequencies[kept], found])
        idle = np.concatenate([idle[kept], np.zeros(len(found))])
        multipliers = np.concatenate([multipliers[kept], np.zeros((len(found), *shape))])
        constraints = programme.constraints(frequencies)
        reach = constraints.reach
        widening = _WIDENING_PER_ROUND ** max(count - _ROUNDS_BEFORE_WIDENING, 0)
        margins = choose_margins(
            programme,
            constraints,
            frequencies,
            multipliers,
            residual=residual,
            violation=violation,
            widening=widening,
        )
        answer = solver(replace(constraints, margins=margins), Y, multipliers)
        if answer is None:
            break
        Y, multipliers = answer
        idle = np.where(multipliers.any(axis=(1, 2)), 0, idle + 1)
    return Outcome(model, sweep, proof, count, frequencies, multipliers, reach)
