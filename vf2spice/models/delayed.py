"""The delay model: rational parts, each of whose entries arrives after a delay of its own."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import BoolArray, ComplexArray, IntArray, RealArray, blocks, frozen
from vf2spice.core.errors import InputError
from vf2spice.core.parameters import Kind
from vf2spice.models.basis import combine
from vf2spice.models.interface import (
    LinearModel,
    Provenance,
    defining_bytes,
    longest_delay,
    part_delays,
    rational_parts,
    resolving_grid,
    response_and_terms,
    time_response,
    working_band,
)
from vf2spice.models.rational import Model, pole_set

_VALUES_AT_ONCE = 1 << 18
# Two arrivals beat once in 1 / (their distance in time). Six samples resolve a beat.
_SAMPLES_A_BEAT, _MOST_SAMPLES = 6, 400_000
# Where the arrivals cannot add up to this gain, their beats do not matter to passivity.
_HARMLESS_GAIN = 0.9
_SHARED = ("poles", "multiplicities", "kind", "references", "port_names")


@dataclass(frozen=True, eq=False, repr=False)
class DelayModel(LinearModel):
    """S_ij(s) = sum over m of exp(-s delays[m, i, j]) parts[m]_ij(s).

    Attributes:
        parts: Rational S models with the same simple poles and the same ports. An entry that is
            delayed has no constant term, so that S has a limit at infinite frequency.
        delays: In seconds, with the shape (parts, ports, ports).
        provenance: The source file, the fitted band and the error.

    Example:
        >>> low_pass = vf2spice.Model([-1e10], [1e10], 0)
        >>> echo = vf2spice.DelayModel([low_pass], [[[1e-9]]])
        >>> echo.response(0.5e9) / low_pass.response(0.5e9) + 1 < 1e-12
        array([[[ True]]])
    """

    parts: tuple[Model, ...]
    delays: RealArray
    _: KW_ONLY
    provenance: Provenance = Provenance()
    poles: ComplexArray = field(init=False)
    multiplicities: IntArray = field(init=False)
    kind: Kind = field(init=False)
    references: RealArray = field(init=False)
    port_names: tuple[str, ...] = field(init=False)

    if TYPE_CHECKING:  # The fields hold arrays and tuples, but lists and numbers may be given.

        def __init__(
            self, parts: Iterable[Model], delays: ArrayLike, *, provenance: Provenance = ...
        ) -> None: ...

    def __post_init__(self) -> None:
        parts, delays = tuple(self.parts), frozen(self.delays, float, "delays")
        if not parts or not all(isinstance(part, Model) and part.kind == "s" for part in parts):
            raise InputError("the parts of a delay model must be one or more rational S models")
        first = parts[0]
        for part in parts:
            same = (np.array_equal(getattr(part, n), getattr(first, n)) for n in _SHARED)
            if not all(same) or np.any(part.multiplicities > 1) or part.proportional.any():
                raise InputError(
                    "the parts of a delay model must have the same simple poles and the same "
                    "ports, and no term in s E"
                )
        if delays.shape != (len(parts), *first.shape) or np.any(delays < 0):
            raise InputError(
                f"the delays must be zero or above, with the shape {(len(parts), *first.shape)}"
            )
        if np.any(delays * np.array([part.constant for part in parts])):
            raise InputError("an entry that is delayed must have no constant term")
        shared = {name: getattr(first, name) for name in _SHARED}
        for name, value in {"parts": parts, "delays": delays, **shared}.items():
            object.__setattr__(self, name, value)

    @property
    def shape(self) -> tuple[int, int]:
        """Outputs and inputs."""
        return self.parts[0].shape

    @cached_property
    def is_reciprocal(self) -> bool:
        """Whether each part and its delays equal their transposes, to rounding."""
        symmetric = np.array_equal(self.delays, self.delays.mT)
        return symmetric and all(part.is_reciprocal for part in self.parts)

    def response(self, frequencies: ArrayLike) -> ComplexArray:
        """Evaluate S at frequencies in Hz: shape (points, ports, ports)."""
        return _evaluate(self, np.atleast_1d(np.asarray(frequencies, dtype=float)))[0]

    @cached_property
    def _arrivals(self) -> BoolArray:
        return arrivals(self)

    @cached_property
    def _coefficients(self) -> RealArray:
        """One column for each arrival."""
        residues = np.stack([part.residues for part in self.parts], axis=1)
        return pole_set(self.parts[0]).coefficients(residues[:, self._arrivals])


AnyModel: TypeAlias = Model | DelayModel


def arrivals(model: LinearModel) -> BoolArray:
    """Mark the `part_delays` that are in use."""
    return np.array([part.residues.any(axis=0) for part in rational_parts(model)])


def summed_constant(model: LinearModel) -> RealArray:
    """Return the sum of the parts' constant terms."""
    return np.sum([part.constant for part in rational_parts(model)], axis=0)


rational_parts.register(DelayModel, lambda model: model.parts)
part_delays.register(DelayModel, lambda model: model.delays)


@longest_delay.register(DelayModel)
def _longest(model: DelayModel) -> float:
    return float(model.delays[model._arrivals].max(initial=0))


@defining_bytes.register(DelayModel)
def _bytes(model: DelayModel) -> bytes:
    return b"".join(map(defining_bytes, model.parts)) + model.delays.tobytes()


@response_and_terms.register(DelayModel)
def _evaluate(model: DelayModel, frequencies: RealArray) -> tuple[ComplexArray, RealArray]:
    poles, finite, used = pole_set(model.parts[0]), np.isfinite(frequencies), model._arrivals
    s = 2j * np.pi * np.where(finite, frequencies, 1.0)
    delays, which = np.unique(model.delays[used], return_inverse=True)
    largest = np.abs(model._coefficients).sum(axis=1)
    values, terms = np.zeros((len(s), *model.shape), dtype=complex), np.zeros(len(s))
    for block in blocks(len(s), _VALUES_AT_ONCE // max(model.order, used.size)):
        functions = poles.functions(s[block])
        spread = np.zeros((len(functions), *used.shape), dtype=complex)
        turns = np.exp(-s[block, None] * delays)[:, which]
        spread[:, used] = combine(functions, model._coefficients) * turns
        values[block], terms[block] = spread.sum(axis=1), np.abs(functions) @ largest
    values[~finite], terms[~finite] = 0, 0
    constant = summed_constant(model)
    return values + constant, terms + np.abs(constant).max()


@resolving_grid.register(DelayModel)
def _grid(model: DelayModel) -> RealArray:
    """Resolve the poles and, in the band and wherever the gain may be near one, the beats."""
    grid = resolving_grid(model.parts[0])
    envelope = sum(np.abs(part.response(grid)) for part in model.parts)
    near = np.linalg.norm(envelope, 2, axis=(1, 2)) > _HARMLESS_GAIN
    matters = near | (grid < working_band(model)[1])
    cuts = np.diff(grid) * _SAMPLES_A_BEAT * longest_delay(model) * (matters[1:] | matters[:-1])
    cuts[np.cumsum(cuts) > _MOST_SAMPLES] = 0
    passed = np.concatenate([[0], np.cumsum(np.maximum(cuts, 1))])
    return np.interp(np.linspace(0, passed[-1], int(passed[-1]) + 1), passed, grid)


@time_response.register(DelayModel)
def _convolve(
    model: DelayModel, inputs: list[int], steps: RealArray, samples: RealArray
) -> RealArray:
    """Convolve each arrival exactly, and then shift it in time by a spline."""
    from scipy.interpolate import CubicSpline  # Slow to load, and only validation needs it.

    time = np.concatenate([[0], np.cumsum(steps)])
    response = samples[:, -1] @ summed_constant(model)[:, inputs].T
    for place, port in enumerate(inputs):
        parts, outputs = np.nonzero(model._arrivals[:, :, port])
        if not len(parts):
            continue
        residues = np.array([part.residues[:, :, port] for part in model.parts])[parts, :, outputs]
        bank = Model(model.poles, residues.T, np.zeros((len(parts), 1)), kind="transfer")
        early = time_response(bank, [0], steps, samples[:, :, place, None])
        for wave, delay, output in zip(
            early.T, model.delays[parts, outputs, port], outputs, strict=True
        ):
            spline = CubicSpline(time, np.concatenate([[0], wave]))
            response[:, output] += spline(np.maximum(time[1:] - delay, 0))
    return response
