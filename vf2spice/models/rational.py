"""The one model type: a rational matrix function, real by construction."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray, frozen
from vf2spice.core.data import FrequencyData, Source
from vf2spice.core.errors import InputError
from vf2spice.core.metrics import rms
from vf2spice.core.parameters import DEFAULT_REFERENCE, Kind, checked_ports
from vf2spice.models.basis import PoleSet, combine

if TYPE_CHECKING:
    import skrf

_BASIS_VALUES_AT_ONCE = 1 << 18
_SYMMETRY_ROUNDING = 1e-13


@dataclass(frozen=True)
class Provenance:
    """Where a model came from.

    ``band`` is the fitted range in Hz and ``rms`` the error against the data. ``outliers`` are
    the frequencies that an L1 fit set aside; enforcement ignores them too.
    """

    source: Source = Source()  # noqa: RUF009
    band: tuple[float, float] | None = None
    rms: float | None = None
    outliers: tuple[float, ...] = ()


@dataclass(frozen=True, eq=False)
class Model:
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

    def __repr__(self) -> str:
        return f"<Model {self.kind}, {self.shape[0]} x {self.shape[1]}, order {self.order}>"

    @cached_property
    def _pole_set(self) -> PoleSet:
        return PoleSet(self.poles, self.multiplicities)

    @property
    def order(self) -> int:
        """The number of poles, a pair counting two."""
        return self._pole_set.order

    @property
    def shape(self) -> tuple[int, int]:
        """Outputs and inputs."""
        return self.constant.shape[0], self.constant.shape[1]

    @property
    def ports(self) -> int:
        """The number of ports; zero for a transfer function."""
        return len(self.references)

    @property
    def is_stable(self) -> bool:
        """Whether every pole lies strictly in the left half plane."""
        return bool(np.all(self.poles.real < 0))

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
        frequencies = np.atleast_1d(np.asarray(frequencies, dtype=float))
        finite = np.isfinite(frequencies)
        s = 2j * np.pi * np.where(finite, frequencies, 1.0)
        coefficients = self._pole_set.coefficients(self.residues).reshape(-1, self.constant.size)
        values = np.empty((len(s), self.constant.size), dtype=complex)
        step = max(1, _BASIS_VALUES_AT_ONCE // max(self.order, 1))
        for start in range(0, len(s), step):
            block = slice(start, start + step)
            values[block] = combine(self._pole_set.functions(s[block]), coefficients)
        if self.proportional.any():
            values.imag += s.imag[:, None] * self.proportional.ravel()
        values[~finite] = 0
        values += self.constant.ravel()
        return values.reshape(len(s), *self.shape)

    def sample(self, frequencies: ArrayLike) -> FrequencyData:
        """Return the response at rising frequencies in Hz, with the model's ports."""
        frequencies = np.atleast_1d(frozen(frequencies, float, "frequencies"))
        return FrequencyData(
            frequencies,
            self.response(frequencies),
            kind=self.kind,
            references=self.references,
            port_names=self.port_names,
        )

    def to_network(self, frequencies: ArrayLike) -> skrf.Network:
        """Return the response at rising frequencies in Hz as a scikit-rf Network."""
        return self.sample(frequencies).to_network()


def pole_set(model: Model) -> PoleSet:
    """Return the model's poles with their multiplicities, in rad/s."""
    return model._pole_set


def working_band(model: Model) -> tuple[float, float]:
    """Return the fitted band in Hz or, when that is not on record, the span of the poles."""
    band = model.provenance.band
    if band is not None and band[1] > 0:
        return band
    corners = np.abs(model.poles[model.poles != 0]) / (2 * np.pi)
    return (0.0, float(corners.max())) if len(corners) else (0.0, 1e9)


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


def rms_error(model: Model, data: FrequencyData) -> float:
    """Return the unweighted rms of model - data, in the model's kind of parameter."""
    return rms(model.response(data.frequencies) - data.to(model.kind).values)
