"""What passivity asks of the poles and of E, whatever the frequency response."""

from dataclasses import replace
from functools import singledispatch
from typing import TypeVar

import numpy as np

from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray
from vf2spice.core.units import hertz
from vf2spice.models.interface import LinearModel
from vf2spice.models.rational import Model
from vf2spice.passivity.check.verifier import semidefinite

SomeModel = TypeVar("SomeModel", bound=LinearModel)

FORGIVEN_ROUNDING = 1e-12
_NUDGE_OFF_THE_AXIS = 1e-9


def structural_faults(model: LinearModel) -> tuple[str, ...]:
    """Name what rules passivity out (Anderson and Vongpanitlerd 1973).

    S may have no pole in the closed right half plane, infinity included. Y and Z may have simple
    poles on the imaginary axis and at infinity (E), with Hermitian, semidefinite residues.
    """
    faults = []
    unstable = model.poles[model.poles.real > 0]
    if len(unstable):
        fastest = unstable[np.argmax(unstable.real)]
        count = len(unstable) + np.count_nonzero(unstable.imag)
        poles = "1 unstable pole" if count == 1 else f"{count} unstable poles, the fastest"
        faults.append(f"{poles} at {fastest:.4g} rad/s")
    return (*faults, *_faults_on_the_axis(model))


def _faults_on_the_axis(model: LinearModel) -> list[str]:
    if not isinstance(model, Model):
        return ["a pole is undamped"] if np.any(model.poles.real == 0) else []
    faults = []
    for index in np.flatnonzero((model.poles.real == 0) & ~lossless_poles(model)):
        if model.kind == "s":
            reason = "makes the gain infinite"
        elif model.multiplicities[index] > 1:
            reason = "is repeated"
        else:
            reason = "has a residue that is not Hermitian and positive semidefinite"
        faults.append(f"the undamped pole at {hertz(model.poles[index].imag / 2 / np.pi)} {reason}")
    if model.kind == "s":
        if model.proportional.any():
            faults.append("an S model with an E term has a gain that grows without limit")
    elif not _is_hermitian(model.proportional):
        faults.append("E is not symmetric")
    elif not semidefinite(model.proportional):
        element = "capacitance" if model.kind == "y" else "inductance"
        faults.append(f"E has a negative eigenvalue, which is a negative {element}")
    return faults


def lossless_poles(model: Model) -> BoolArray:
    """Mark the poles of Y or Z that are ideal inductors, capacitors or resonators."""
    lossless = (model.poles.real == 0) & (model.multiplicities == 1) & (model.kind != "s")
    last_terms = np.cumsum(model.multiplicities) - 1
    for index in np.flatnonzero(lossless):
        lossless[index] = semidefinite(model.residues[last_terms[index]])
    return lossless


@singledispatch
def dissipative_part(model: SomeModel) -> SomeModel:
    """Return a model with the same excess that is finite at every finite frequency."""
    return model


@dissipative_part.register(Model)
def _without_lossless_terms(model: Model) -> Model:  # type: ignore[misc]
    """Leave out lossless poles and a symmetric E, which add no loss to Y or Z.

    Any other undamped pole is a fault; it is damped a little so that its band can be shown.
    """
    if model.kind != "s" and model.proportional.any() and _is_hermitian(model.proportional):
        model = replace(model, proportional=np.zeros(model.shape))
    if np.all(model.poles.real):
        return model
    kept = ~lossless_poles(model)
    corners = np.abs(model.poles)
    slowest = corners[corners > 0].min() if corners.any() else 1.0
    nudges = (model.poles.real == 0) * _NUDGE_OFF_THE_AXIS * np.maximum(corners, slowest)
    return replace(
        model,
        poles=(model.poles - nudges)[kept],
        multiplicities=model.multiplicities[kept],
        residues=model.residues[np.repeat(kept, model.multiplicities)],
    )


def port_units(sizes: RealArray) -> RealArray:
    """Return a unit for each port, from the sizes of a stack's entries: the root of its own.

    Dividing each entry by the units of its two ports, as ideal transformers would, leaves Y or Z
    as passive as it was.
    """
    own = np.diagonal(sizes, axis1=-2, axis2=-1)
    own = np.where(own > 0, own, np.maximum(sizes.max(axis=-1), sizes.max(axis=-2)))
    return np.sqrt(np.where(own > 0, own, 1))


def port_sums(sizes: RealArray) -> RealArray:
    """Return the diagonal that outweighs the Hermitian part of any matrix within these sizes."""
    return (sizes.sum(axis=-1) + sizes.sum(axis=-2)) / 2


def _is_hermitian(matrix: ComplexArray) -> bool:
    units = port_units(np.abs(matrix))
    return bool(
        np.all(np.abs(matrix - matrix.conj().T) <= FORGIVEN_ROUNDING * np.outer(units, units))
    )
