"""Waveforms as input to the relocation loop (Grivet-Talocia 2003; Deschrijver and Dhaene 2012).

For inputs u and an output y, a relocation asks that N * u - sigma * y be small, where * is a
convolution. Each basis function therefore appears as the signals filtered through it.
"""

from collections.abc import Sequence

import numpy as np

from vf2spice.core.arrays import RealArray
from vf2spice.core.data import Record
from vf2spice.fitting.equations import Group, Linearisation, ResidueFit, linearise, unit_columns
from vf2spice.fitting.filtering import arcs, filtered
from vf2spice.fitting.relocation import Basis, Settings
from vf2spice.models.basis import PoleSet
from vf2spice.models.recursion import final_slopes


class TimeSamples:
    """All records as one problem, with poles in units of ``scale`` rad/s. Samples count alike."""

    def __init__(
        self, records: Sequence[Record], scale: float, *, constant: bool, proportional: bool
    ) -> None:
        self.records, self.scale = records, scale
        self.span = scale * max(np.ptp(record.time) for record in records)
        self.inputs = records[0].inputs.shape[1]
        self._arcs = [
            (np.diff(r.time) * scale, arcs(r.time * scale, np.hstack([r.inputs, r.outputs])))
            for r in records
        ]
        # A record from zero may begin halfway up a jump, so its first sample proves nothing.
        self._first = [int(not record.floating) for record in records]
        self.outputs = self._rows([record.outputs for record in records])
        self.size = float(np.sqrt(np.mean(self.outputs**2)))
        slopes = [_from_rest(final_slopes(*each)[:, : self.inputs]) for each in self._arcs]
        extras = [self._rows([record.inputs for record in records]), self._rows(slopes)]
        self._extras = np.stack(extras, axis=1)[:, [constant, proportional]]
        owners = self._rows([np.full(len(r.time), k) for k, r in enumerate(records)])
        self._levels = owners[:, None] == np.flatnonzero([r.floating for r in records])

    def linearise(self, poles: PoleSet, settings: Settings) -> tuple[Linearisation, RealArray]:
        """Return the equations for these poles, in the classic form whatever the settings.

        Relaxed, sigma could shrink above the band, where it filters nothing but the noise.
        """
        states = self._filtered(settings.basis(poles), slice(None))

        def denominator(k: int) -> RealArray:
            return np.column_stack([states[:, :, self.inputs + k], self.outputs[:, k]])

        group = Group(self._numerator(states), self.outputs, denominator)
        step = linearise(lambda _: group, 1, normal=settings.solver == "normal")
        error = step.error / np.sqrt(self.outputs.size)
        return Linearisation(error, step.sigma), np.zeros(poles.order)

    def exact_fit(self, poles: PoleSet) -> ResidueFit:
        """Return the residues' problem."""
        owned = self._levels.shape[1] + np.arange(poles.order * self.inputs).reshape(
            -1, self.inputs
        )
        return ResidueFit.of([(self.columns(poles), self.outputs)], owned, self.outputs.size)

    def columns(self, poles: PoleSet) -> RealArray:
        """Return what each coefficient adds to an output."""
        return self._numerator(self._filtered(poles, slice(self.inputs)))

    def solve(self, columns: RealArray) -> RealArray:
        """Return the best matrices for the basis, then for 1 and s where they are fitted."""
        A, norms = unit_columns(columns)
        best = np.linalg.lstsq(A, self.outputs, rcond=np.finfo(float).eps)[0] / norms[:, None]
        return best[self._levels.shape[1] :].reshape(-1, self.inputs, best.shape[1]).mT

    def deviation(self, columns: RealArray, matrices: RealArray) -> RealArray:
        """Return the model's outputs less the recorded ones, at the best resting levels."""
        levels, functions = np.hsplit(columns, [self._levels.shape[1]])
        difference = functions @ matrices.mT.reshape(functions.shape[1], -1) - self.outputs
        return difference - levels / levels.sum(axis=0) @ (levels.T @ difference)

    def outlasted_by(self, poles: PoleSet) -> bool:
        """Whether a pole is so slow that the records cannot show where it leads."""
        return bool(np.abs(poles.poles).min() * self.span < 1)

    def _rows(self, by_record: Sequence[RealArray]) -> RealArray:
        pairs = zip(by_record, self._first, strict=True)
        return np.concatenate([values[first:] for values, first in pairs])

    def _filtered(self, basis: Basis, signals: slice) -> RealArray:
        return self._rows(
            [_from_rest(filtered(basis, steps, each[:, :, signals])) for steps, each in self._arcs]
        )

    def _numerator(self, states: RealArray) -> RealArray:
        columns = np.concatenate([states[:, :, : self.inputs], self._extras], axis=1)
        return np.hstack([self._levels, columns.reshape(len(columns), -1)])


def _from_rest(at_step_ends: RealArray) -> RealArray:
    return np.concatenate([np.zeros_like(at_step_ends[:1]), at_step_ends])
