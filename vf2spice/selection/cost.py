"""One number by which models of different order and accuracy are compared."""

from dataclasses import dataclass, field, replace

import numpy as np

from vf2spice.analysis.readings import AIMS
from vf2spice.selection import policy


@dataclass(frozen=True)
class Accuracy:
    """How well a model fits.

    Attributes:
        error: The rms error over the target.
        expected: The same, as it is to be expected between the samples.
        penalty: The price of what makes the model doubtful.
    """

    error: float
    expected: float
    penalty: float = 0.0
    readings: dict[str, float] = field(default_factory=dict)

    @property
    def met(self) -> bool:
        """Whether the error is within the target."""
        return self.error <= 1

    @property
    def misread(self) -> list[str]:
        """The quantities that are less accurate than wanted."""
        return [name for name, error in self.readings.items() if error > AIMS[name]]

    def above(self, floor: float) -> "Accuracy":
        """Return the accuracy once an independent error, over the target, is added."""
        error, expected = np.hypot([self.error, self.expected], floor)
        return replace(self, error=error, expected=expected)


@dataclass(frozen=True)
class Target:
    """The rms error that is wanted, whether the user gave it, and the data's turns of phase."""

    rms: float
    is_tolerance: bool
    turns: float = 0.0
    order_price: float = policy.ORDER_PRICE

    def cost(self, order: int, accuracy: Accuracy) -> float:
        """Weigh a model's size against its accuracy. A tolerance asks for nothing finer."""
        large = order / (policy.LARGE_ORDER + policy.POLES_PER_TURN * self.turns)
        cost = self.order_price * np.log(order + 2) + accuracy.penalty
        cost += policy.LARGE_ORDER_PRICE * (min(large, 1) ** 2 / 2 + np.log(max(large, 1)))
        error = accuracy.error if self.is_tolerance else accuracy.expected
        if error > 1:
            cost += np.log(error) + (
                policy.MISSED_TOLERANCE if self.is_tolerance else policy.MISSED_AIM
            )
        elif not self.is_tolerance:
            cost += policy.PAST_THE_AIM * np.log(max(error, policy.FINEST))
        misses = np.array([value / AIMS[name] for name, value in accuracy.readings.items()])
        misread = np.log(np.maximum(misses, 1)) + np.log(np.maximum(misses / policy.NEAR_MISS, 1))
        return float(cost + policy.READING_PRICE * misread.sum())
