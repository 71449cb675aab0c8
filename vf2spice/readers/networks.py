"""Bringing a network to the project's convention: physical pins, and real, fixed references."""

from collections.abc import Sequence

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import DEFAULT_REFERENCE

# A mixed-mode term: "s", "d" or "c", and its one or two ports, counted from zero.
Mode = tuple[str, tuple[int, ...]]

# The weight of each pin of a pair in its differential and its common mode. S uses waves, Y is
# driven by Vd = V1 - V2 and Vc = (V1 + V2) / 2, and Z by Id = (I1 - I2) / 2 and Ic = I1 + I2.
_PAIR_WEIGHTS = {"s": (0.5**0.5, 0.5**0.5), "y": (1.0, 0.5), "z": (0.5, 1.0)}


def with_real_references(
    scattering: ComplexArray, impedances: ComplexArray, waves: str, warnings: list[str]
) -> tuple[ComplexArray, RealArray]:
    """Return S and one resistance a port, renormalising to 50 ohms if it has to.

    ``impedances`` has the shape (points, ports). ``waves`` is scikit-rf's name of the wave
    definition, which matters only where an impedance is complex.
    """
    if not np.isfinite(impedances).all() or np.any((impedances.real < 0) | (impedances == 0)):
        raise InputError("a port impedance is zero, negative or not a number")
    if np.all(impedances == impedances[0].real):
        return scattering, impedances[0].real
    if waves != "traveling" and np.any(impedances.real == 0):
        raise InputError(f"{waves} waves are not defined for a purely reactive port impedance")
    from skrf.network import renormalize_s

    finite = np.isfinite(scattering).all(axis=(1, 2))  # The caller refuses the others, by line.
    renormalised = scattering.copy()
    try:
        with np.errstate(all="ignore"):
            renormalised[finite] = renormalize_s(
                scattering[finite], impedances[finite], DEFAULT_REFERENCE, waves
            )
    except (np.linalg.LinAlgError, ValueError) as error:
        raise InputError("the data cannot be renormalised from its port impedances") from error
    why = f"are complex ({waves} waves)" if impedances.imag.any() else "vary with frequency"
    warnings.append(
        f"the port impedances {why}, so the data was renormalised to {DEFAULT_REFERENCE:g} ohms"
    )
    return renormalised, np.full(impedances.shape[1], DEFAULT_REFERENCE)


def single_ended(values: ComplexArray, kind: str, modes: Sequence[Mode]) -> ComplexArray:
    """Return T^T X T, the matrices at the physical pins, where T maps the pins to the modes."""
    differential, common = _PAIR_WEIGHTS[kind]
    weights = {"s": [1.0], "d": [differential, -differential], "c": [common, common]}
    transform = np.zeros((len(modes), len(modes)))
    for row, (mode, pins) in enumerate(modes):
        transform[row, list(pins)] = weights[mode]
    return transform.T @ values @ transform


def hybrid_to_scattering(values: ComplexArray, kind: str, references: RealArray) -> ComplexArray:
    """Convert two-port H or G parameters to S = K (P - I) (P + I)^-1.

    P is the matrix normalised to the references, and K is +1 at the port driven by current and
    -1 at the other. Not passing through Z keeps series elements and ideal transformers exact.
    """
    signs = np.array([1.0, -1.0] if kind == "h" else [-1.0, 1.0])
    scale = references ** (-signs / 2)
    normalised = values * np.outer(scale, scale)
    try:
        return signs[:, None] * np.linalg.solve(normalised + np.eye(2), normalised - np.eye(2))
    except np.linalg.LinAlgError as error:
        raise InputError(f"at some frequency the {kind.upper()} matrix has no S form") from error
