"""One number by which models of different order and accuracy are compared."""

from dataclasses import dataclass, replace

import numpy as np

from vf2spice.selection import policy


@dataclass(frozen=True)
class Accuracy:
    """How well a model fits.

    Attributes:
        error: The rms error over the target.
        expected: The same, as it is to be expected between the samples.
        penalty: The price of what makes the model doubtful.
        detail: The price of the errors in the quantities that engineers read.
    """

    error: float
    expected: float
    penalty: float = 0.0
    detail: float = 0.0

    @property
    def met(self) -> bool:
        """Whether the error is within the target."""
        return self.error <= 1

    @property
    def is_flawless(self) -> bool:
        """Whether the target is met, and nothing else is worth mending."""
        return self.expected <= 1 and self.penalty + self.detail < policy.TIE

    def above(self, floor: float) -> "Accuracy":
        """Return the accuracy once an independent error, over the target, is added."""
        error, expected = np.hypot([self.error, self.expected], floor)
        return replace(self, error=error, expected=expected)


@dataclass(frozen=True)
class Target:
    """The rms error that is wanted, whether the user gave it, and the data's turns of phase.

    ``share`` is that error as a share of the response's full scale. ``error_price`` weighs all
    of an error above the aim.
    """

    rms: float
    is_tolerance: bool
    turns: float = 0.0
    order_price: float = policy.ORDER_PRICE
    share: float = policy.AIM
    error_price: float = 1.0

    def cost(self, order: float, accuracy: Accuracy) -> float:
        """Weigh a model's size against its accuracy. A tolerance asks for nothing finer."""
        large = order / (policy.LARGE_ORDER + policy.POLES_PER_TURN * self.turns)
        cost = self.order_price * np.log(order + 2) + accuracy.penalty
        cost += policy.LARGE_ORDER_PRICE * (min(large, 1) ** 2 / 2 + np.log(max(large, 1)))
        error = accuracy.error if self.is_tolerance else accuracy.expected
        if error > 1:
            missed = policy.MISSED_TOLERANCE if self.is_tolerance else policy.MISSED_AIM
            cost += self.error_price * (np.log(error) + missed)
        elif not self.is_tolerance:
            cost += policy.PAST_THE_AIM * np.log(max(error, policy.FINEST))
        return float(cost + accuracy.detail)

    def level(self, error: float) -> float:
        """Return the rms error whose square costs one unit at the margin, given the present error.

        Above the aim that is the error itself, as the cost is its logarithm. Under the aim it is
        the aim, which must stay met. Close to it the step in the cost makes the error dearer.
        """
        near = np.exp(-((np.log(error / self.rms + policy.EXACT) / policy.NEAR_THE_AIM) ** 2))
        return float(max(error, self.rms) / np.sqrt(1 + policy.PULL_AT_THE_AIM * near))
