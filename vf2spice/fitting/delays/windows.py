"""Where to start the next windows of a delay model."""

import numpy as np
import scipy  # It loads scipy.fft on first use.

from vf2spice.core.arrays import RealArray

# A peak that is limited to the band starts this many radians of the band's width before its top.
_LEAD = 3 * np.pi
# A delay that is in use is shared if it catches this much of what the best new one would.
_GOOD_ENOUGH = 0.75
# Under these shares of a peak, what shows may be its skirt: anywhere, and just before it. That
# waits until the peak is fitted.
_DYNAMIC_RANGE, _SKIRT = 1e-3, 0.03
# A simulator's step must stay under the shortest line, so none is under this share of a window.
_SHORTEST = 0.3
# Windows that are opened together overlap by less than this share.
_OVERLAP = 0.15


def next_windows(
    times: RealArray,
    energy: RealArray,
    window: float,
    width: float,
    shared: list[float],
    least: float,
    most: int,
) -> list[float]:
    """Return up to ``most`` delays at which a window catches ``least`` energy, the best first.

    The band's ``width`` is in radians for each unit of time. New delays are added to ``shared``.
    """
    inside = times[times < window]
    # The slope makes a window start just before a peak, and so leaves room for its tail.
    shape = np.minimum(inside * width / _LEAD, 1) ** 2 * (1 - inside / window / 2)
    length = scipy.fft.next_fast_len(len(times) + len(inside), real=True)
    spectrum = scipy.fft.rfft(energy, length) * scipy.fft.rfft(shape, length).conj()
    caught = scipy.fft.irfft(spectrum, length)[: len(times)]
    caught[times < _SHORTEST * window] = 0
    caught[0] = energy[: len(inside)].sum()  # Nothing can start earlier.
    least = max(least + 2 * np.median(caught), _DYNAMIC_RANGE * caught.max())
    found: list[float] = []
    while len(found) < most and caught.max() > least:
        best = int(caught.argmax())
        delay, used = float(times[best]), np.array(shared)
        for known in (
            used,
            np.concatenate([used + window, used[used > (1 + _SHORTEST) * window] - window]),
        ):
            scores = np.interp(known, times, caught) * (np.abs(known - delay) < window / 2)
            if scores.max() > _GOOD_ENOUGH * caught[best]:
                delay = float(known[scores.argmax()])
                break
        found.append(delay)
        shared += [delay] * (delay not in shared)
        caught[
            (times < delay) & (times > delay - 2 * window) & (caught < _SKIRT * caught[best])
        ] = 0
        caught[np.abs(times - delay) < (1 - _OVERLAP) * window] = 0
    return found
