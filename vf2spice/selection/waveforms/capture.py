"""A capture with the model that was fitted to it, by which other models are judged."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData
from vf2spice.core.findings import Finding
from vf2spice.core.metrics import rms
from vf2spice.fitting.waveforms.samples import Columns, TimeSamples
from vf2spice.fitting.waveforms.stimulus import evenly_sampled
from vf2spice.models.basis import PoleSet
from vf2spice.models.grid import pole_grid
from vf2spice.models.interface import LinearModel, comparable
from vf2spice.models.rational import Model, pole_set

_SWEEP_POINTS = 200
# The record is padded to this many times its length, and the input fades out over the first half.
_PADDED = 4


@dataclass(frozen=True, eq=False)
class Captured:
    """The waveforms, the model of them in their own kind, and what that model leaves.

    ``scale`` turns an error in these waveforms into the unit that the user sees. ``findings``
    say what was taken out of them.
    """

    samples: TimeSamples
    poles: PoleSet
    columns: Columns
    model: Model
    deviation: RealArray
    scale: float = 1.0
    findings: tuple[Finding, ...] = ()

    @cached_property
    def sweep(self) -> RealArray:
        """Frequencies above zero that resolve the model, from below one cycle in the record."""
        top = self.samples.scale / (2 * np.pi)
        low = min(top / self.samples.span, top / 10)
        own = pole_grid(pole_set(self.model))
        spread = [np.geomspace(low, top, _SWEEP_POINTS), np.linspace(low, top, _SWEEP_POINTS)[1:-1]]
        return np.unique(np.concatenate([*spread, own[(own > low) & (own < top)]]))

    def response(self) -> FrequencyData:
        """Return the fitted response over the band, which stands in for frequency data."""
        return self.model.sample(self.sweep)

    def error_of(self, model: LinearModel) -> float:
        """Return the rms error in the waveforms of a model near this one, of any kind."""
        return self.scale * rms(self.deviation_of(model))

    def deviation_of(self, model: LinearModel) -> RealArray:
        """Return such a model's outputs less the recorded ones."""
        changes = [self._change(model, each.time, each.inputs) for each in self.samples.records]
        return self.deviation + self.columns.without_start(self.samples.rows(changes))

    def _change(self, model: LinearModel, time: RealArray, inputs: RealArray) -> RealArray:
        """Pass the inputs through the difference of the two models, by Fourier transform."""
        even, signals = evenly_sampled(time, inputs)
        count = _PADDED * len(even)
        fade = np.cos(np.linspace(0, np.pi / 2, count // 2))[:, None] ** 2
        spectrum = np.fft.rfft(np.concatenate([signals, signals[-1] * fade]), count, axis=0)
        frequencies = np.fft.rfftfreq(count, even[1] - even[0])
        frequencies[0] = frequencies[1] / count  # Y or Z may be infinite at DC itself.
        change = np.fft.irfft(
            (self._gap(model, frequencies) @ spectrum[:, :, None])[:, :, 0], count, axis=0
        )
        change = change[: len(even)] - change[-1]
        return np.column_stack([np.interp(time, even, each) for each in change.T])

    def _gap(self, model: LinearModel, frequencies: RealArray) -> ComplexArray:
        other = model.sample(frequencies)
        # Through Z, so that a change of references needs no Network of this many points.
        is_alike = (other.kind, list(other.references)) == (
            self.model.kind,
            list(self.model.references),
        )
        other = other if is_alike or other.kind != "s" else other.to("z")
        return comparable(other, self.model).values - self.model.response(frequencies)
