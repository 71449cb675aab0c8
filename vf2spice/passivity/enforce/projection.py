"""How far matrices lie outside the passive set, and how that distance responds to a change."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from vf2spice.core.arrays import ComplexArray, IntArray, RealArray
from vf2spice.core.metrics import hermitian_part, singular_values
from vf2spice.core.parameters import Kind
from vf2spice.passivity.check.structure import port_units


def overshoots(values: ComplexArray, margins: RealArray, kind: Kind) -> RealArray:
    """Return by how much each singular value (S) or eigenvalue (Y, Z) passes its limit."""
    if kind == "s":
        return singular_values(values) - 1 + margins[:, None]
    return margins[:, None] - np.linalg.eigvalsh(hermitian_part(values))


def nearest_passive(values: ComplexArray, margin: float, kind: Kind) -> ComplexArray:
    """Return the nearest matrices that are passive by the margin."""
    return values - Outside.of(values, np.full(len(values), margin), kind).everywhere(len(values))


def nearest_allowed_slope(slope: RealArray) -> RealArray:
    """Return the nearest E that Y or Z may have: symmetric and positive semidefinite."""
    units = port_units(np.abs(slope))
    symmetric = (slope + slope.T) / 2 / np.outer(units, units)
    allowed = nearest_passive(symmetric[None], 1e-12 * np.abs(symmetric).max(), "y")[0].real
    return (allowed + allowed.T) / 2 * np.outer(units, units)


@dataclass(frozen=True, eq=False)
class Outside:
    """The part U diag(g) V^H of each offending matrix that a projection would remove.

    Under a change dH, with A = U^H dH V, that part changes by U (a * A + b * A^H) V^H. The
    elementwise factors are divided differences of g (Daleckii and Krein).
    """

    where: IntArray
    parts: ComplexArray
    U: ComplexArray
    V: ComplexArray
    a: RealArray
    b: RealArray

    @classmethod
    def of(cls, values: ComplexArray, margins: RealArray, kind: Kind) -> Outside:
        """Decompose the matrices that are not passive by their margins."""
        where = np.flatnonzero(overshoots(values, margins, kind)[:, 0] > 0)
        values, margins = values[where], margins[where, None]
        if kind == "s":
            U, levels, Vh = np.linalg.svd(values)
            V, g = Vh.conj().mT, np.maximum(levels - 1 + margins, 0)
            totals = levels[:, :, None] + levels[:, None, :]
            skew = (g[:, :, None] + g[:, None, :]) / np.maximum(totals, np.finfo(float).tiny)
        else:
            levels, U = np.linalg.eigh(hermitian_part(values))
            V, g = U, np.minimum(levels - margins, 0)
            skew = np.zeros(values.shape)
        beyond = g != 0
        straddling = beyond[:, :, None] != beyond[:, None, :]
        hermitian = np.divide(
            g[:, :, None] - g[:, None, :],
            levels[:, :, None] - levels[:, None, :],
            out=(beyond[:, :, None] & beyond[:, None, :]).astype(float),
            where=straddling,
        )
        parts = (U * g[:, None, :]) @ V.conj().mT
        return cls(where, parts, U, V, (hermitian + skew) / 2, (hermitian - skew) / 2)

    def everywhere(self, count: int) -> ComplexArray:
        """Return ``parts`` for all the matrices, zero where they were passive."""
        parts = np.zeros((count, *self.parts.shape[1:]), dtype=complex)
        parts[self.where] = self.parts
        return parts

    def derivative(self, changes: ComplexArray) -> ComplexArray:
        """Return the change of ``parts`` under one change a matrix."""
        A = self.U.conj().mT @ changes @ self.V
        return self.U @ (self.a * A + self.b * A.conj().mT) @ self.V.conj().mT

    def curvatures(self, directions: RealArray) -> tuple[ComplexArray, ComplexArray]:
        """Return K and L, one pair a matrix, for changes dH = sum of z_e * directions[e].

        The inner product of dH with its ``derivative`` is Re(z^H K z + z^T L z).
        """
        count, size = len(self.where), self.U.shape[-1]
        rotation = self.U.conj()[:, :, None, :, None] * self.V[:, None, :, None, :]
        A = directions.reshape(len(directions), -1) @ rotation.reshape(count, size**2, size**2)
        swapped = A.reshape(count, -1, size, size).mT.reshape(A.shape)
        K = (A.conj() * self.a.reshape(count, 1, -1)) @ A.mT
        return K, (A * self.b.reshape(count, 1, -1)) @ swapped.mT
