"""The rational model: a matrix function, real by construction."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray, blocks, frozen
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import DEFAULT_REFERENCE, Kind, checked_ports
from vf2spice.models.basis import PoleSet, combine
from vf2spice.models.grid import pole_grid
from vf2spice.models.interface import (
    LinearModel,
    Provenance,
    defining_bytes,
    rational_parts,
    require_model,
    resolving_grid,
    response_and_terms,
    time_response,
)
from vf2spice.models.recursion import final_slopes, term_states

_BASIS_VALUES_AT_ONCE = 1 << 18
_STATES_AT_ONCE = 1 << 17
_SYMMETRY_ROUNDING = 1e-13


@dataclass(frozen=True, eq=False, repr=False)
class Model(LinearModel):
    """H(s) = sum of R / (s - p)^k over the terms, plus their conjugates, + D + s E.

    Attributes:
        poles: In rad/s. A conjugate pair is stored once, with its imaginary part above zero.
        residues: Shape (terms, outputs, inputs). A pole of multiplicity m has m terms in a row,
            for k = 1..m. The residues of a real pole are real.
        constant: D, real.
        proportional: E, real, in seconds times the unit of H. Zero when left out.
        multiplicities: One a pole. All one when left out.
        kind: "s", "y" (siemens), "z" (ohms) or "transfer".
        references: Port resistances in ohms, one for all or one each.
        port_names: One name a port, or none.
        provenance: The source file, the fitted band and the error.

    Example:
        >>> low_pass = vf2spice.Model([-1e9], [1e9], 0, kind="transfer")
        >>> round(abs(low_pass.response(1e9 / (2 * np.pi)).item()), 3)
        0.707
    """

    poles: ComplexArray
    residues: ComplexArray
    constant: RealArray
    _: KW_ONLY
    proportional: RealArray = None  # type: ignore[assignment]
    multiplicities: IntArray = None  # type: ignore[assignment]
    kind: Kind = "s"
    references: RealArray = DEFAULT_REFERENCE  # type: ignore[assignment]
    port_names: tuple[str, ...] = ()
    provenance: Provenance = Provenance()

    if TYPE_CHECKING:  # The fields hold arrays and tuples, but lists and numbers may be given.

        def __init__(
            self,
            poles: ArrayLike,
            residues: ArrayLike,
            constant: ArrayLike,
            *,
            proportional: ArrayLike | None = ...,
            multiplicities: ArrayLike | None = ...,
            kind: Kind = ...,
            references: ArrayLike | None = ...,
            port_names: Sequence[str] = ...,
            provenance: Provenance = ...,
        ) -> None: ...

    def __post_init__(self) -> None:
        poles = np.atleast_1d(frozen(self.poles, complex, "poles"))
        constant = np.atleast_2d(frozen(self.constant, float, "the entries of D"))
        if poles.ndim != 1 or constant.ndim != 2:
            raise InputError("poles must be a list, and D a matrix")
        if np.any(poles.imag < 0):
            raise InputError("give each conjugate pair once, by its pole above the real axis")
        counts = np.ones(len(poles)) if self.multiplicities is None else self.multiplicities
        counts = np.atleast_1d(frozen(counts, float, "multiplicities"))
        if counts.shape != poles.shape or np.any(counts < 1) or np.any(counts % 1):
            raise InputError("give one whole multiplicity of at least 1 for each pole")
        residues = _shaped(self.residues, complex, (int(counts.sum()), *constant.shape), "residues")
        multiplicities = frozen(counts, int, "multiplicities")
        if np.any(residues.imag[np.repeat(poles.imag == 0, multiplicities)]):
            raise InputError("the residues of a real pole must be real")
        slope = np.zeros_like(constant) if self.proportional is None else self.proportional
        references, names = checked_ports(
            self.kind, constant.shape, self.references, self.port_names
        )
        for name, value in {
            "poles": poles,
            "residues": residues,
            "constant": constant,
            "proportional": _shaped(slope, float, constant.shape, "the entries of E"),
            "multiplicities": multiplicities,
            "references": references,
            "port_names": names,
        }.items():
            object.__setattr__(self, name, value)

    @cached_property
    def _pole_set(self) -> PoleSet:
        return PoleSet(self.poles, self.multiplicities)

    @property
    def shape(self) -> tuple[int, int]:
        """Outputs and inputs."""
        return self.constant.shape[0], self.constant.shape[1]

    @cached_property
    def is_reciprocal(self) -> bool:
        """Whether H equals its transpose, to rounding."""
        if self.kind == "transfer":
            return False
        matrices = np.concatenate([self.residues, [self.constant, self.proportional]])
        asymmetry = np.abs(matrices - matrices.mT).max(axis=(1, 2))
        return bool(np.all(asymmetry <= _SYMMETRY_ROUNDING * np.abs(matrices).max(axis=(1, 2))))

    def response(self, frequencies: ArrayLike) -> ComplexArray:
        """Evaluate H at frequencies in Hz: shape (points, outputs, inputs).

        An infinite frequency gives D, without the term in E.
        """
        return _evaluate(self, np.atleast_1d(np.asarray(frequencies, dtype=float)), sized=False)[0]


@response_and_terms.register(Model)
def _evaluate(
    model: Model, frequencies: RealArray, *, sized: bool = True
) -> tuple[ComplexArray, RealArray]:
    poles, finite = pole_set(model), np.isfinite(frequencies)
    s = 2j * np.pi * np.where(finite, frequencies, 1.0)
    coefficients = poles.coefficients(model.residues).reshape(-1, model.constant.size)
    largest = np.abs(coefficients).max(axis=1) if sized else None
    values, terms = np.empty((len(s), model.constant.size), dtype=complex), np.zeros(len(s))
    for block in blocks(len(s), _BASIS_VALUES_AT_ONCE // max(model.order, 1)):
        functions = poles.functions(s[block])
        values[block] = combine(functions, coefficients)
        if largest is not None:
            terms[block] = np.abs(functions) @ largest
    if model.proportional.any():
        values.imag += s.imag[:, None] * model.proportional.ravel()
        terms += s.imag * np.abs(model.proportional).max()
    values[~finite], terms[~finite] = 0, 0
    values += model.constant.ravel()
    return values.reshape(len(s), *model.shape), terms + np.abs(model.constant).max()


@resolving_grid.register(Model)
def _grid(model: Model) -> RealArray:
    corners = PoleSet(model.poles[model.poles != 0], model.multiplicities[model.poles != 0])
    if model.proportional.any():  # A stand-in for a pole, where the term in E takes over.
        size = 1.0 if model.kind == "s" else np.abs(model.constant).max() or 1.0
        corners = corners.joined(PoleSet.simple(-size / np.abs(model.proportional).max()))
    return pole_grid(corners)


@time_response.register(Model)
def _convolve(model: Model, inputs: list[int], steps: RealArray, samples: RealArray) -> RealArray:
    poles = pole_set(model)
    response = samples[:, -1] @ model.constant[:, inputs].T
    response += final_slopes(steps, samples) @ model.proportional[:, inputs].T
    residues = model.residues[:, :, inputs] * (1 + poles.paired)[:, None, None]
    weights = residues.transpose(0, 2, 1).reshape(-1, model.shape[0])
    last = None
    for block in blocks(len(steps), _STATES_AT_ONCE // max(len(weights), 1)):
        states = term_states(poles, steps[block], samples[block], last)
        response[block] += (states.reshape(len(states), -1) @ weights).real
        last = states[-1]
    return response


@defining_bytes.register(Model)
def _bytes(model: Model) -> bytes:
    arrays = model.poles, model.residues, model.constant, model.proportional
    return b"".join(array.tobytes() for array in arrays)


rational_parts.register(Model, lambda model: (model,))


def rational(model: object, task: str, *, instead: str = "") -> Model:
    """Return the model if it is rational. Code that reads residues would misread any other."""
    require_model(model)
    if not isinstance(model, Model):
        raise InputError(
            f"{task} needs a rational Model, and this is of the type {type(model).__name__}; "
            f"{instead or 'convert the data again, without `delays` and `topology`'}"
        )
    return model


def pole_set(model: Model) -> PoleSet:
    """Return the model's poles with their multiplicities, in rad/s."""
    return model._pole_set


def with_rms(model: Model, rms: float | None) -> Model:
    """Return the model with another error on record."""
    return replace(model, provenance=replace(model.provenance, rms=rms))


def _shaped(values: ArrayLike, dtype: type, shape: tuple[int, ...], name: str) -> ComplexArray:
    """Freeze an array, restoring any axes of length one that the caller left out."""
    array = frozen(values, dtype, name)
    same = [n for n in array.shape if n != 1] == [n for n in shape if n != 1]
    if not same and not (array.size == 0 and 0 in shape):
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}")
    return array.reshape(shape)
