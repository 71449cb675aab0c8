"""A model as a real state space."""

from dataclasses import dataclass

from vf2spice.core.arrays import RealArray


@dataclass(frozen=True, eq=False)
class StateSpace:
    """Real matrices with H(s) = C (sI - A)^-1 B + D + s E, and s in rad/s."""

    A: RealArray
    B: RealArray
    C: RealArray
    D: RealArray
    E: RealArray
