"""How far a candidate is from the data, how much each error counts, and how the errors change."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vf2spice.analysis.quantities import Quantity
from vf2spice.core.arrays import BoolArray, ComplexArray, IntArray, RealArray
from vf2spice.physical import policy
from vf2spice.physical.branches import Leaf, Loaded, loaded
from vf2spice.physical.topology import CandidateCircuit
from vf2spice.selection.accuracy import AccuracySpec
from vf2spice.selection.policy import NOISE_MARGIN

# The cost is summed as if over this many samples, however many there are.
SAMPLES = 200
# Noise is averaged over up to this many samples. It passes this many times its rms only by a fault.
_NOISY_SAMPLES, _NOISE_KNEE = 1000, 5.0
# A frequency this far under the band stands for DC.
_NEAR_DC = 1e-9
# A mode of the DC matrix that is this near to an open or a short has no resistance to be met.
_IDEAL = 1e-7


@dataclass(frozen=True, eq=False)
class Weights:
    """The chosen samples, with a limit and a weight for each entry of S and each quantity.

    One more element must save its ``price``, plus a ``share`` of the whole cost.
    """

    rows: IntArray
    limits: RealArray
    by_sample: RealArray
    dc_weight: float
    knee: float
    price: float
    share: float = 0.0
    is_of_noise: bool = False


def by_tolerances(
    spec: AccuracySpec, density: RealArray, dc_known: bool, knee: float, most: int = SAMPLES
) -> Weights:
    """Give each family of quantities the same weight, spread over the sweep by a density."""
    rows, shares = _chosen(density, most)
    noise = spec.noise[:, *np.triu_indices(spec.waves.ports)]
    families = [(np.hypot(policy.LUMPED["waves"], NOISE_MARGIN * noise), noise)]
    families += [(each.widened(policy.LUMPED[each.family]), each.noise) for each in spec.limits]
    limits, noises = (np.hstack(each)[rows] for each in zip(*families, strict=True))
    counted = [np.isfinite(each).any(axis=0) for each, _ in families]
    weights = SAMPLES * shares[:, None] * np.concatenate([c / max(c.sum(), 1) for c in counted])
    # What an element can gain by following noise grows as the samples get fewer.
    by_chance = np.sum(weights * np.nan_to_num(noises / limits) ** 2) * np.sum(shares**2)
    price = policy.ELEMENT_PRICE + policy.NOISE_PRICE * float(by_chance)
    dc_weight = SAMPLES * policy.DC_SHARES["known" if dc_known else "inferred"]
    return Weights(rows, limits, weights, dc_weight, knee, price, policy.ELEMENT_SHARE)


def by_noise(spec: AccuracySpec, density: RealArray, dc_known: bool) -> Weights:
    """Count the errors in S over their noise, which gives the likeliest values."""
    rows, _ = _chosen(density, _NOISY_SAMPLES)
    first, second = np.triu_indices(spec.waves.ports)
    limits = spec.noise[rows][:, first, second] / np.where(first == second, 1, np.sqrt(2))
    weights, dc_weight = np.ones(limits.shape), dc_known * SAMPLES * policy.DC_SHARES["known"]
    return Weights(
        rows, limits, weights, dc_weight, _NOISE_KNEE, policy.SIGNIFICANT, is_of_noise=True
    )


def sweep_density(spec: AccuracySpec, smooth: ComplexArray) -> RealArray:
    """Count each sample, each decade and each turn of the response alike.

    A crystal's resonance is in a few samples of its sweep, and a capacitor's loss in many decades.
    """
    frequencies = spec.waves.frequencies
    values = np.hstack([each.values for each in spec.read_waves(smooth)] or [smooth[:, 0]])
    turns = np.nan_to_num(np.minimum(np.abs(np.gradient(values, axis=0) / values), 1)).mean(axis=1)
    ways = [np.ones(len(frequencies)), np.gradient(np.log(frequencies)), turns + 1e-9]
    return np.mean([each / each.sum() for each in ways], axis=0)


def _chosen(density: RealArray, most: int) -> tuple[IntArray, RealArray]:
    """Return samples that are spread by a density, and the share that each stands for."""
    if len(density) <= most:
        return np.arange(len(density)), density
    marks = (np.arange(most) + 0.5) / most
    rows, counts = np.unique(np.searchsorted(np.cumsum(density), marks), return_counts=True)
    return rows, counts / most


class CircuitObjective:
    """The errors over their limits, under Cauchy's loss, which flattens above the knee.

    That loss lets go of a part of the band that no small circuit can follow, instead of spoiling
    the rest for it. The arrays have a row for each chosen sample, and a last one for DC.
    """

    def __init__(self, spec: AccuracySpec, weights: Weights, dc: RealArray) -> None:
        waves, rows = spec.waves, weights.rows
        self._spec, self.weights, self.references = spec, weights, waves.references
        omega = 2 * np.pi * waves.frequencies[rows]
        self.s = 1j * np.append(omega, _NEAR_DC * omega[0])
        self._entries = np.triu_indices(waves.ports)
        levels, modes = np.linalg.eigh((dc + dc.T) / 2)
        resistive = 1 - levels**2 > _IDEAL
        self._modes, levels = modes[:, resistive].T, levels[resistive]

        wanted = [] if weights.is_of_noise else spec.limits
        targets = [(waves.values + waves.values.mT)[:, *self._entries] / 2]
        targets += [each.values for each in wanted]
        is_real = [False, *(each.family == "resistance" for each in wanted), True]
        self._is_real = np.repeat(is_real, [*(each.shape[1] for each in targets), len(levels)])
        self._targets = _with_dc(np.nan_to_num(np.hstack(targets)[rows]), levels)
        at_dc = 2 / (policy.LUMPED["impedance"] * (1 - levels**2))
        self._scales = _with_dc(1 / weights.limits, at_dc)
        self._weights = _with_dc(weights.by_sample, np.full(len(levels), weights.dc_weight))

    @np.errstate(all="ignore")
    def at(self, candidate: CandidateCircuit) -> "Evaluated":
        """Solve a candidate, and measure it."""
        admittances = candidate.admittances(self.s)
        solved = candidate.solved(self.s, admittances, self.references)
        S, units = solved.scattering, np.eye(len(self.references))
        first, second = self._entries
        at_dc = np.sum((self._modes @ S) * self._modes, axis=2)
        readings = [
            Quantity(
                "transmission", [], S[:, first, second], units[None, first], units[None, second]
            ),
            *([] if self.weights.is_of_noise else self._spec.read_waves(S)),
            Quantity("resistance", [], at_dc, self._modes[None], self._modes[None]),
        ]
        errors = (np.hstack([each.values for each in readings]) - self._targets) * self._scales
        errors.imag[:, self._is_real] = 0
        errors[(self._scales == 0)] = 0
        squares, knee = np.abs(errors) ** 2, self.weights.knee
        cost = knee**2 * float(np.sum(self._weights * np.log1p(squares / knee**2)))
        pulls = np.sqrt(self._weights / (1 + squares / knee**2))
        return Evaluated(
            candidate,
            cost if np.isfinite(cost) else np.inf,
            bool(np.all(squares <= 1)) and not self.weights.is_of_noise,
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
    """A candidate's errors, weighted so that their least squares lower the cost from here."""

    candidate: CandidateCircuit
    cost: float
    is_right: bool
    errors: ComplexArray
    s: ComplexArray
    admittances: ComplexArray
    _signals: ComplexArray
    _readings: list[Quantity]
    _scales: RealArray
    is_real: BoolArray

    @cached_property
    def parts(self) -> list[list[Loaded]]:
        """Every part of every slot."""
        return [loaded(branch, self.s) if branch else [] for branch in self.candidate.branches]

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
        if self.candidate.windings:
            left, right = (side[:, :, -2:] for side in self._sides)
            L, coupling = self.candidate.inductances(), self.candidate.windings[2]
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
