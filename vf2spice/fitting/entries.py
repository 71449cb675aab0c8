"""The independent entries of a response matrix, as a flat list."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vf2spice.core.arrays import BoolArray, IntArray, RealArray


@dataclass(frozen=True, eq=False)
class Entries:
    """All entries of a matrix or, when it is symmetric, those on and above the diagonal.

    An entry that stands for two is scaled by sqrt(2), so packing keeps the Frobenius norm.
    Entries that are not ``kept`` are zero, and are not listed.
    """

    shape: tuple[int, int]
    symmetric: bool
    kept: BoolArray | None = None

    @cached_property
    def _places(self) -> tuple[IntArray, IntArray]:
        if self.symmetric:
            rows, columns = np.triu_indices(self.shape[0])
        else:
            rows, columns = np.indices(self.shape).reshape(2, -1)
        listed = slice(None) if self.kept is None else self.kept[rows, columns]
        return rows[listed], columns[listed]

    @cached_property
    def _scales(self) -> RealArray:
        rows, columns = self._places
        return np.where(self.symmetric & (rows != columns), np.sqrt(2), 1.0)

    @cached_property
    def _entry_at(self) -> IntArray:
        rows, columns = self._places
        table = np.full(self.shape, len(rows))
        if self.symmetric:
            table[columns, rows] = np.arange(len(rows))
        table[rows, columns] = np.arange(len(rows))
        return table

    def __len__(self) -> int:
        return len(self._scales)

    def select(self, matrices: NDArray[Any]) -> NDArray[Any]:
        """List the entries of each matrix unscaled, averaging each symmetric pair."""
        flat = matrices.reshape(*matrices.shape[:-2], self.shape[0] * self.shape[1])
        rows, columns = self._places
        size = self.shape[1]
        if not self.symmetric:
            return flat if self.kept is None else flat.take(rows * size + columns, -1)
        return (flat.take(rows * size + columns, -1) + flat.take(columns * size + rows, -1)) / 2

    def pack(self, matrices: NDArray[Any]) -> NDArray[Any]:
        """List the entries of each matrix. This is the adjoint of ``unpack``."""
        return self.select(matrices) * self._scales

    def unpack(self, packed: NDArray[Any]) -> NDArray[Any]:
        """Rebuild the matrices."""
        return self.spread(packed / self._scales)

    def spread(self, listed: NDArray[Any]) -> NDArray[Any]:
        """Put one unscaled value for each entry into its places."""
        if self.kept is not None:
            listed = np.concatenate([listed, np.zeros_like(listed[..., :1])], axis=-1)
        return listed.take(self._entry_at, -1)
