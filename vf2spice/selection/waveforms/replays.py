"""A capture in the terms of the testbench that replays it."""

import numpy as np

from vf2spice.core.files import FilePath
from vf2spice.core.metrics import rms
from vf2spice.fitting.waveforms.filtering import arcs
from vf2spice.models.interface import LinearModel
from vf2spice.readers.waveforms.excitations import wave_scales
from vf2spice.selection.waveforms.capture import Captured
from vf2spice.simulation.checks import Validation
from vf2spice.simulation.replay import Replay, with_replays
from vf2spice.simulation.transient import TRANSIENT_LIMIT

# The model's error on the capture is itself computed from straight lines between the samples.
_SLACK = 0.1


def replayed(
    validation: Validation, netlist: FilePath, model: LinearModel, captured: Captured
) -> Validation:
    """Demand that the netlist follow the recorded outputs as well as its model is said to."""
    fitted, samples = captured.model, captured.samples
    deviation, start = map(
        samples.by_record, (captured.deviation_of(model), captured.columns.start)
    )
    gain = float(np.abs(captured.response().values).max())
    replays = []
    for record, expected, unknown in zip(samples.records, deviation, start, strict=True):
        inputs, outputs = record.inputs, record.outputs
        # ngspice draws straight lines where the fit has arcs.
        before, middle, after = arcs(record.time, inputs).transpose(1, 0, 2)
        allowance = gain * rms(middle - (before + after) / 2) + _SLACK * rms(expected)
        if fitted.kind == "s":  # The source is twice the incident wave, and the port has both.
            scales = wave_scales(fitted.references)
            inputs, outputs = 2 * inputs / scales, (inputs + outputs) / scales
            expected, allowance = expected / scales, allowance / scales.min()
        allowance += TRANSIENT_LIMIT * rms(outputs)
        replays.append(Replay(record.time, inputs, outputs, unknown, expected, allowance))
    return with_replays(validation, netlist, replays, fitted.kind, fitted.references)
