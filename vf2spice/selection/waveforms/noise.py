"""Whether what a fit leaves of the waveforms is only their noise."""

import numpy as np

from vf2spice.analysis.denoising import noise_of, roughness
from vf2spice.core.arrays import RealArray
from vf2spice.core.metrics import rms
from vf2spice.fitting.waveforms.samples import TimeSamples
from vf2spice.fitting.waveforms.stimulus import (
    unrelated_part,
)
from vf2spice.selection.policy import DETAIL

# An error is noise if this share of it is random, and it is no more than this many times the
# scatter of the signals themselves.
_RANDOM_SHARE, _NOISE_MARGIN = 0.8, 2.0
# The kurtosis above which an error is a few spikes. That of even noise is 3.
_SPIKY = 10.0


def is_noise(samples: TimeSamples, deviation: RealArray) -> bool:
    """Whether an error is the signals' own noise, and neither a few spikes nor amplified noise."""
    return is_white(samples, deviation) or is_unrelated(samples, deviation)


def is_white(samples: TimeSamples, deviation: RealArray) -> bool:
    records = samples.records
    inputs, outputs = (
        np.array(
            [noise_of(signal) / (np.ptp(signals) or 1) for signals in side for signal in signals.T]
        )
        for side in ([r.inputs for r in records], [r.outputs for r in records])
    )
    scatter = np.hypot(inputs.max(), outputs.max()) * np.ptp(samples.outputs)
    is_amplified = inputs.any() and rms(deviation) >= _NOISE_MARGIN * scatter
    return is_random(deviation) and not is_amplified


def is_unrelated(samples: TimeSamples, deviation: RealArray) -> bool:
    """Whether an error is small, and mostly there whatever the input does."""
    parts = list(map(unrelated_part, samples.records, samples.by_record(deviation)))
    error = rms(deviation)
    return error < DETAIL * np.ptp(samples.outputs) and rms(np.array(parts)) > _RANDOM_SHARE * error


def is_random(deviation: RealArray) -> bool:
    """Whether an error changes from sample to sample: everywhere, or as the signal grows."""
    size = rms(deviation)
    changes = rms(np.diff(deviation, axis=0)) > np.sqrt(2) * size
    is_spread = np.mean(deviation**4) < _SPIKY * size**4
    return bool(rms(roughness(deviation)) > _RANDOM_SHARE * size or (changes and is_spread))
