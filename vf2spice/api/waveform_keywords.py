"""The keywords of the functions that take waveforms. This loads nothing heavy."""

from dataclasses import dataclass

from vf2spice.fitting.fit_options import TransientOptions
from vf2spice.readers.read_options import ReadOptions
from vf2spice.readers.waveform_options import WaveformOptions


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveformFitOptions(TransientOptions, WaveformOptions):
    """The options of `fit_transient`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AnyDataOptions(WaveformOptions, ReadOptions):
    """The options of a command that reads frequency data or waveforms."""
