"""Working at the part's own impedance level.

A table of milliohms or gigohms hides in S at 50 ohms. So Y and Z data is fitted and judged at
references of its own size, and the model is then restated at the references of the data.
"""

from dataclasses import replace
from functools import singledispatch

import numpy as np

from vf2spice.core.data import FrequencyData
from vf2spice.core.findings import Finding, warning
from vf2spice.core.parameters import rereferenced
from vf2spice.core.units import engineering
from vf2spice.fitting.options import FitOptions
from vf2spice.models.lumped import Deliverable, LumpedModel
from vf2spice.models.rational import Model, pole_set, rational
from vf2spice.passivity.enforce.dc_point import LEAST_DC_MARGIN

# Restating multiplies the order of a model by its ports. So several ports keep their references
# unless their level is this many times away, where an error at the aim is 5 % of the impedance.
_FAR = 100.0
# These options are in terms of S at the data's references, or fix what restating would change.
_FIXED_BY = ("tol", "constant", "proportional", "start", "repeated_poles", "delays")
# A mode whose residue is under this share of the largest is one that the ports cannot reach.
_UNREACHED = 1e-15


def _own_level(data: FrequencyData) -> float:
    """Return the geometric mean of the ports' impedances, over their references. For S it is 1."""
    if data.kind not in ("y", "z"):
        return 1.0
    sizes = np.abs(np.diagonal(data.values, axis1=1, axis2=2))
    if not sizes.any():
        return 1.0
    logarithm = np.log(sizes[sizes > 0]).mean() * (1 if data.kind == "z" else -1)
    return float(np.exp(logarithm - np.log(data.references).mean()))


def working_level(data: FrequencyData, options: FitOptions) -> tuple[float, list[Finding]]:
    """Return the factor on the references at which to fit, and a warning if options forbid it."""
    level = _own_level(data)
    if options.parameter in ("y", "z"):  # The references then only serve to judge the fit.
        return level, []
    is_far = not 1 / _FAR < level < _FAR
    is_fixed = (
        not all(map(options.is_default, _FIXED_BY))
        or np.ndim(options.dc)
        or np.ndim(options.weighting)
    )
    has_order = options.order or options.max_order
    if not is_fixed and (data.ports == 1 or (is_far and not has_order)):
        return level, []
    return 1.0, [_hidden(data, level)] if is_far else []


def _hidden(data: FrequencyData, level: float) -> Finding:
    ohms = float(f"{level * np.exp(np.log(data.references).mean()):.1g}")
    text = (
        f"the part's impedance is near {engineering(ohms, 'ohm')}, but the options tie the fit "
        f"to S at {engineering(data.references[0], 'ohm')}, where a small error says little "
        f"about it. Leave those options out or, for a table, add `references={ohms:g}`"
    )
    return warning("level-hidden", text)


def with_margin(model: Deliverable) -> Model:
    """Add a trace of loss to S. Restating magnifies the rounding of an open or a short."""
    model = rational(model, "a margin")
    kept = 1 - LEAST_DC_MARGIN
    return replace(model, residues=kept * model.residues, constant=kept * model.constant)


@singledispatch
def at_references(model: Deliverable, like: FrequencyData) -> Deliverable:
    """Return the same network at the references of some data, which differ by one factor."""
    assert isinstance(model, LumpedModel)
    return replace(model, references=like.references)


@at_references.register(Model)
def _rational(model: Model, like: FrequencyData) -> Model:
    """The new references reflect, so S is closed in a loop: S' = (I - G S)^-1 (S - G)."""
    if model.kind != "s":
        return replace(model, references=like.references)
    factor, identity = like.references[0] / model.references[0], np.eye(model.ports)
    poles, D = pole_set(model), model.constant
    loop = np.linalg.inv(identity + D + factor * (identity - D))
    A, b = poles.state_matrices()
    A, B = np.kron(A, identity), np.kron(b[:, None], identity) @ loop
    C = poles.coefficients(model.residues).transpose(1, 0, 2).reshape(model.ports, -1)
    moved, shapes = np.linalg.eig(A + (factor - 1) * B @ C)
    outputs, inputs = 4 * factor * loop @ C @ shapes, np.linalg.solve(shapes, B)
    residues = outputs.T[:, :, None] * inputs[:, None, :]
    residues = np.where(moved.imag[:, None, None] == 0, residues.real, residues)
    if model.is_reciprocal:
        residues = (residues + residues.mT) / 2
    sizes = np.abs(residues).max(axis=(1, 2), initial=0) / np.abs(moved.real)
    kept = (moved.imag >= 0) & ((sizes > _UNREACHED * sizes.max(initial=0)) | (model.ports == 1))
    constant = rereferenced(D, factor)
    return replace(
        model,
        poles=moved[kept],
        residues=residues[kept],
        constant=(constant + constant.T) / 2 if model.is_reciprocal else constant,
        multiplicities=np.ones(kept.sum()),
        references=like.references,
    )
