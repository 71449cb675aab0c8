"""How far a draft is from the data, in the quantities that engineers read, and how that changes."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vf2spice.analysis.readings import Reading
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.physical.branches import Leaf, Loaded, loaded
from vf2spice.physical.layouts import Draft
from vf2spice.physical.weighing import Weighing
from vf2spice.selection import policy
from vf2spice.selection.tolerance import Tolerance

# A frequency this far under the band stands for DC.
_NEAR_DC = 1e-9
# A mode of the DC matrix that is this near to an open or a short has no resistance to be met.
_IDEAL = 1e-7


class Misfit:
    """The errors over their limits, under Cauchy's loss, which flattens above the knee.

    That loss lets go of a part of the band that no small circuit can follow, instead of spoiling
    the rest for it. The arrays have a row for each chosen sample, and a last one for DC.
    """

    def __init__(self, tolerance: Tolerance, weighing: Weighing, dc: RealArray) -> None:
        waves, rows = tolerance.waves, weighing.rows
        self._tolerance, self.weighing, self.references = tolerance, weighing, waves.references
        omega = 2 * np.pi * waves.frequencies[rows]
        self.s = 1j * np.append(omega, _NEAR_DC * omega[0])
        self._entries = np.triu_indices(waves.ports)
        levels, modes = np.linalg.eigh((dc + dc.T) / 2)
        resistive = 1 - levels**2 > _IDEAL
        self._modes, levels = modes[:, resistive].T, levels[resistive]

        wanted = [] if weighing.is_of_noise else tolerance.wanted
        targets = [(waves.values + waves.values.mT)[:, *self._entries] / 2]
        targets += [each.values for each in wanted]
        is_real = [False, *(each.family == "resistance" for each in wanted), True]
        self._is_real = np.repeat(is_real, [*(each.shape[1] for each in targets), len(levels)])
        self._targets = _with_dc(np.nan_to_num(np.hstack(targets)[rows]), levels)
        at_dc = 2 / (policy.LUMPED["impedance"] * (1 - levels**2))
        self._scales = _with_dc(1 / weighing.limits, at_dc)
        self._weights = _with_dc(weighing.weights, np.full(len(levels), weighing.dc_weight))

    @np.errstate(all="ignore")
    def at(self, draft: Draft) -> "Evaluated":
        """Solve a draft, and measure it."""
        admittances = draft.admittances(self.s)
        solved = draft.solved(self.s, admittances, self.references)
        S, units = solved.scattering, np.eye(len(self.references))
        first, second = self._entries
        at_dc = np.sum((self._modes @ S) * self._modes, axis=2)
        readings = [
            Reading(
                "transmission", [], S[:, first, second], units[None, first], units[None, second]
            ),
            *([] if self.weighing.is_of_noise else self._tolerance.read_waves(S)),
            Reading("resistance", [], at_dc, self._modes[None], self._modes[None]),
        ]
        errors = (np.hstack([each.values for each in readings]) - self._targets) * self._scales
        errors.imag[:, self._is_real] = 0
        errors[(self._scales == 0)] = 0
        squares, knee = np.abs(errors) ** 2, self.weighing.knee
        cost = knee**2 * float(np.sum(self._weights * np.log1p(squares / knee**2)))
        pulls = np.sqrt(self._weights / (1 + squares / knee**2))
        return Evaluated(
            draft,
            cost if np.isfinite(cost) else np.inf,
            bool(np.all(squares <= 1)) and not self.weighing.is_of_noise,
            pulls * errors,
            self.s,
            admittances,
            np.concatenate([solved.volts, solved.amperes], axis=1),
            readings,
            pulls * self._scales,
            self._is_real,
        )


@dataclass(frozen=True, eq=False)
class Evaluated:
    """A draft's errors, weighted so that their least squares lower the cost from here."""

    draft: Draft
    cost: float
    is_right: bool
    errors: ComplexArray
    s: ComplexArray
    admittances: ComplexArray
    _signals: ComplexArray
    _readings: list[Reading]
    _scales: RealArray
    is_real: BoolArray

    @cached_property
    def parts(self) -> list[list[Loaded]]:
        """Every part of every slot."""
        return [loaded(branch, self.s) if branch else [] for branch in self.draft.branches]

    @cached_property
    def _sides(self) -> list[ComplexArray]:
        """What each quantity takes of each slot's voltage and each winding's current."""
        sides = (
            np.concatenate([getattr(r, side) @ self._signals.mT for r in self._readings], axis=1)
            for side in ("left", "right")
        )
        return [np.where(self._scales[:, :, None] > 0, each, 0) for each in sides]

    def by_admittance(self, slot: int) -> ComplexArray:
        """Return how the errors change with a slot's admittance, since dS = -2 v v^T dy."""
        left, right = self._sides
        return -2 * self._scales * left[:, :, slot] * right[:, :, slot]

    def rows(self, values: ComplexArray) -> RealArray:
        """Turn values by sample and quantity into real equations."""
        tail = values.shape[2:]
        return np.concatenate(
            [values.real.reshape(-1, *tail), values.imag[:, ~self.is_real].reshape(-1, *tail)]
        )

    @cached_property
    @np.errstate(all="ignore")
    def changes(self) -> ComplexArray:
        """How the errors change with each parameter, along a last axis."""
        columns = []
        for slot, parts in enumerate(self.parts):
            if parts:
                own = np.transpose([p.sensitivity for p in parts if isinstance(p.part, Leaf)])
                own = -own * self.admittances[:, slot, None] ** 2
                columns.append(self.by_admittance(slot)[:, :, None] * own[:, None])
        if self.draft.windings:
            left, right = (side[:, :, -2:] for side in self._sides)
            L, coupling = self.draft.inductances(), self.draft.windings[2]
            rates = np.array(
                [
                    [[1, 0.5], [0.5, 0]],
                    [[0, 0.5], [0.5, 1]],
                    (1 / coupling - coupling) * (1 - np.eye(2)),
                ]
            )
            changes = np.einsum("fqi,pij,fqj->fqp", left, rates * L, right)
            columns.append(2 * (self.s[:, None] * self._scales)[:, :, None] * changes)
        return np.concatenate(columns, axis=2)

    @cached_property
    def normal_equations(self) -> tuple[RealArray, RealArray]:
        """J^T J and J^T r."""
        jacobian = np.nan_to_num(self.rows(self.changes))
        return jacobian.T @ jacobian, jacobian.T @ self.rows(self.errors)


def _with_dc(by_sample: ComplexArray, at_dc: RealArray) -> ComplexArray:
    """Add the row of DC and the columns of its modes."""
    whole = np.pad(by_sample, ((0, 1), (0, len(at_dc))))
    whole[-1, by_sample.shape[1] :] = at_dc
    return whole
