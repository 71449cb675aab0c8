"""A curve of time and response, such as a thermal impedance, as the answer to an ideal step."""

import numpy as np

from vf2spice.core.data import Record, Waveforms
from vf2spice.core.errors import InputError

# The step rises in this share of the time to the next row, so no pole can tell it from a jump.
_RISE = 1e-3
# A level under this share of the swing is zero, as far as a measured curve shows.
_NEAR_ZERO = 0.02


def stepped(curve: Waveforms, height: float, warnings: list[str]) -> Record:
    """Return the curve with a step at time zero as its input. By default it rests at zero."""
    time, outputs = curve.time, curve.signals
    if time[-2] <= 0 or time[0] > np.ptp(time):
        raise InputError(
            f"the step is at time zero, but the curve runs from {time[0]:g} to {time[-1]:g} s; "
            "count its times from the step"
        )
    if time[0] == 0 and abs(outputs[0, 0]) > _NEAR_ZERO * np.ptp(outputs):
        warnings.append(
            f"the first row, with {outputs[0, 0]:g}, was taken as the level before the step; if "
            "the response jumps to that value, leave the row out"
        )
    before, after = time < 0, time > 0
    rest = outputs[~after].mean(axis=0) if time[0] <= 0 else np.zeros(1)
    # The edge needs a row at each end. The later one continues the curve back to the step.
    (t1, t2), (y1, y2) = time[after][:2], outputs[after][:2]
    start = y1 - (y2 - y1) * t1 / (t2 - t1)
    time = np.concatenate([time[before], [0, _RISE * t1], time[after]])
    outputs = np.concatenate([outputs[before], [rest, start], outputs[after]])
    return Record(time, np.where(time > 0, height, 0.0)[:, None], outputs)
