"""The one search for the order, over frequency data and waveforms alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, Generic, TypeVar

import numpy as np

from vf2spice.core.metrics import FAILED_SHARE
from vf2spice.fitting.relocation import Relocation
from vf2spice.selection import policy
from vf2spice.selection.cost import Accuracy, Target
from vf2spice.selection.results import Stop


@dataclass(frozen=True, eq=False)
class Trial:
    """A fit without passivity. Its poles are in its problem's unit."""

    relocation: Relocation
    accuracy: Accuracy

    @property
    def order(self) -> int:
        """The number of poles."""
        return self.relocation.poles.order


AnyTrial = TypeVar("AnyTrial", bound=Trial)


class OrderSearch(ABC, Generic[AnyTrial]):
    """Fits of rising order, made only as far as they are worth looking at.

    ``allowed`` is the largest order that the user allows, and ``carried`` that the data does.
    The orders rise by ``least_step`` or more.
    """

    least_step: ClassVar[int] = 1

    def __init__(self, target: Target, first: int, allowed: int, carried: int) -> None:
        self.target, self._carried = target, carried
        self.trials: list[AnyTrial] = []
        self._largest = min(allowed, carried)
        self._next, self._tried = min(first, self._largest), 0
        self._bisected: set[int] = set()

    @abstractmethod
    def _fit(self, order: int, start: AnyTrial | None = None) -> None:
        """Add the trials of this order, starting from a given one or else from the last."""

    @abstractmethod
    def _leaves_noise(self, trial: AnyTrial) -> bool:
        """Whether what the fit leaves is mostly random from sample to sample."""

    @property
    def _noise(self) -> float:
        """The error, over the target, that the data's noise is known to leave."""
        return 0.0

    def extend(self, floor: float = 0.0) -> None:
        """Search for as long as it may pay, given an error that passivity will add."""
        self.climb(floor)
        if self.target.is_tolerance:
            self._descend(floor)

    def climb(self, floor: float = 0.0) -> None:
        """Fit at rising orders, up to the horizon."""
        while not self._tried or (self._tried < self._largest and self._may_pay(floor)):
            self._fit(self._next)
            self._tried = self._next
            step = min(2 * max(1, round(policy.GROWTH * self._tried / 2)), self._tried)
            step = max(step, self.least_step)
            # A last, short step would cost as much as a whole one.
            self._next = (
                self._tried + step if self._tried + 4 * step / 3 <= self._largest else self._largest
            )

    def best(self, floor: float = 0.0) -> AnyTrial:
        """Return the trial of the least cost."""
        return min(self.trials, key=lambda each: self._cost(each, floor))

    def reason(self, trial: AnyTrial, accuracy: Accuracy) -> Stop:
        """Say why the search ended with this trial, whose final accuracy is given."""
        if accuracy.met and self.target.is_tolerance:
            return Stop.TOLERANCE_MET
        if accuracy.met:
            return Stop.EXACT if accuracy.error < policy.EXACT else Stop.AIM_MET
        if self._leaves_noise(trial):
            return Stop.NOISE_FLOOR
        if self._tried >= self._largest and (1 + 2 * policy.GROWTH) * trial.order > self._largest:
            return Stop.TOO_FEW_POINTS if self._largest == self._carried else Stop.LARGEST_ORDER
        return Stop.POLES_GAIN_LITTLE

    def _cost(self, trial: AnyTrial, floor: float) -> float:
        return self.target.cost(trial.order, trial.accuracy.above(floor))

    def _may_pay(self, floor: float) -> bool:
        """Whether a better trial may still turn up at the next order."""
        best = self.best(floor)
        # No fit gets under the floor. Past the aim, following the noise does not count either.
        least = np.hypot(floor, self._noise) if best.accuracy.above(floor).met else floor
        is_dearer = self.target.cost(self._next, Accuracy(least, least)) > self._cost(best, floor)
        return not is_dearer and self._tried < self._horizon(floor)

    def _horizon(self, floor: float) -> float:
        """Return the order up to which it is worth looking past the best trial."""
        best = self.best(floor)
        accuracy = best.accuracy.above(floor)
        share, poles = policy.LOOK_AHEAD_AT_FLOOR
        near = (1 + share) * best.order + poles
        met = accuracy.met if self.target.is_tolerance else accuracy.expected <= 1
        is_done = met and accuracy.penalty + accuracy.detail < policy.TIE
        is_at_floor = is_done or best.accuracy.error < floor / 3
        if self._tried < near or is_at_floor or self._leaves_noise(best):
            return near
        costs = [self._cost(each, floor) for each in self.trials[-2:]]
        if costs[-1] < costs[0] - policy.TIE:
            return np.inf
        has_failed = accuracy.error * self.target.share > FAILED_SHARE / 3
        share, poles = policy.LOOK_AHEAD_WHEN_FAILED if has_failed else policy.LOOK_AHEAD
        # A long delay shows no gain at all until the order nears what its turns need.
        order = max(best.order, policy.FIRST_POLES_PER_TURN * self.target.turns * has_failed)
        return max((1 + share) * order + poles, policy.MOST_POLES_PER_TURN * self.target.turns)

    def _descend(self, floor: float) -> None:
        """Bisect between the smallest fit that meets the tolerance and the next that does not."""
        while (best := self.best(floor)).accuracy.above(floor).met:
            orders = self._bisected | {trial.order for trial in self.trials}
            missed = max((order for order in orders if order < best.order), default=0)
            if best.order - missed < 2:
                break
            self._bisected.add(order := (missed + best.order) // 2)
            self._fit(order, best)
