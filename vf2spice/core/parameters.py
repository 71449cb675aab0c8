"""Network parameters: their kinds, their ports, and conversion between them.

S is always in power waves at one real, positive reference resistance a port.
"""

from collections.abc import Sequence
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import ComplexArray, RealArray, frozen
from vf2spice.core.errors import InputError
from vf2spice.core.options import require_choice

Kind: TypeAlias = Literal["s", "y", "z", "transfer"]
DEFAULT_REFERENCE = 50.0


def checked_ports(
    kind: str, shape: tuple[int, ...], references: ArrayLike | None, names: Sequence[str]
) -> tuple[RealArray, tuple[str, ...]]:
    """Return one reference and one name for each port. A transfer function has neither.

    A port without a name has the empty string.
    """
    require_choice("the kind", kind, Kind)
    outputs, inputs = shape
    if outputs == 0 or inputs == 0:
        raise InputError("a response needs at least one input and one output")
    if kind == "transfer":
        return frozen([], float, "references"), ()
    if outputs != inputs:
        raise InputError(f"{kind.upper()} parameters must be square, not {outputs} x {inputs}")
    given = frozen(DEFAULT_REFERENCE if references is None else references, float, "references")
    if given.shape not in ((), (1,), (inputs,)) or np.any((given < 1e-30) | (given > 1e30)):
        raise InputError(f"give one positive reference resistance, or one for each of {inputs}")
    if isinstance(names, str) or len(names) not in (0, inputs):
        raise InputError(f"give a name for each of the {inputs} ports, or none")
    spread = frozen(np.broadcast_to(given, (inputs,)), float, "references")
    return spread, tuple(str(name) for name in names) or ("",) * inputs


def convert_parameters(
    values: ComplexArray, source: Kind, target: Kind, references: RealArray
) -> ComplexArray:
    """Convert a stack of matrices between S, Y and Z."""
    if source == target:
        return values
    if "transfer" in (source, target):
        raise InputError("a plain transfer function has no ports, so it has no S, Y or Z form")
    ohms = np.sqrt(np.outer(references, references))
    identity = np.eye(len(references))
    try:
        if source == "s":
            signed = values if target == "z" else -values
            normalised = np.linalg.solve(identity - signed, identity + signed)
            return normalised * ohms if target == "z" else normalised / ohms
        if target != "s":
            return np.linalg.inv(values)
        normalised = values / ohms if source == "z" else values * ohms
        reflection = np.linalg.solve(normalised + identity, normalised - identity)
    except np.linalg.LinAlgError as error:
        raise InputError(
            f"this network has no {target.upper()} matrix at some frequency (an ideal open or "
            f"short makes it infinite); use {source.upper()} parameters instead"
        ) from error
    return reflection if source == "z" else -reflection


def rereferenced(scattering: ComplexArray, factor: float) -> ComplexArray:
    """Return S at references that are all larger by this factor."""
    if factor == 1:
        return scattering
    identity = np.eye(scattering.shape[-1])
    volts, amperes = identity + scattering, factor * (identity - scattering)
    return np.linalg.solve(volts + amperes, volts - amperes)


def describe_shape(kind: Kind, shape: tuple[int, ...]) -> str:
    """Say what a response is, such as "2-port S"."""
    if kind == "transfer":
        return "{} x {} transfer function".format(*shape)
    return f"{shape[0]}-port {kind.upper()}"


def entry_name(kind: str, entry: tuple[int, int], shape: tuple[int, int]) -> str:
    """Return a name such as S21, or S12,3 where the digits alone would be ambiguous."""
    letter = "H" if kind == "transfer" else kind.upper()
    if kind == "transfer" and shape == (1, 1):
        return letter
    return f"{letter}{entry[0] + 1}{',' * (max(shape) > 9)}{entry[1] + 1}"
