"""What the samples say about their delay."""

import numpy as np

from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.data import FrequencyData

_ENTRIES_EXAMINED = 64
_NEAR_SAMPLES = 20
# No smooth response leads by this many radians from one sample to the next.
_WRAPPED = 0.5
# Steps agree, as those of a delay do, if their mean keeps this share of their size.
_STEADY = 0.7
# A path that loses under 6 dB leads by less than this many radians through its shape alone.
_LEAST_LEAD = 0.4
# A calibration leaves less than this many radians on a through path.
_CLEAR_LAG = 0.02
# An early arrival counts from this share of the largest, on a sweep with enough even steps.
_EARLY_SHARE, _FEWEST_FOR_IMPULSE = 0.035, 24


def estimate_delay(data: FrequencyData) -> float:
    """Return the longest bulk delay of any strong entry, in seconds.

    Each entry's delay is its phase slope averaged with its power as the weight. A delay beyond
    the reciprocal of the frequency step cannot be told from a shorter one.
    """
    if len(data.frequencies) < 2:
        return 0.0
    steps, power = _phase_steps(_strongest_entries(data))
    # Weighting by the step as well keeps the dense end of a logarithmic sweep from deciding.
    span = np.diff(data.frequencies) @ power
    strong = span > 0.1 * span.max()
    phase = -np.sum(steps * power, axis=0)
    return float(np.max(phase[strong] / span[strong], initial=0) / (2 * np.pi))


def aliased_delay(data: FrequencyData) -> float:
    """Return a delay that turns the phase by over half a turn in each step, or else zero.

    Whole turns between two samples leave no trace. But a first sample that lies close to DC has
    the whole delay in its own phase, if its through path stays strong.
    """
    if len(data.frequencies) < 3:
        return 0.0
    first, step = data.frequencies[0], np.median(np.diff(data.frequencies))
    delay = estimate_delay(data)
    if 0 < first < np.diff(data.frequencies).min() / 2:
        through = (np.abs(data.values[:3]).min(axis=0) > 0.5) & ~np.eye(data.ports, dtype=bool)
        lags = -np.angle(data.values[0, through] ** 2) / 2  # A port may be turned round.
        delay = max(delay, lags[lags > _CLEAR_LAG].max(initial=0) / (2 * np.pi * first))
    return float(delay) if delay * step > 0.5 else 0.0


def estimate_turns(data: FrequencyData) -> float:
    """Return how many turns of phase the delay makes across the band.

    A slow corner of a wide sweep is a long delay too, but only while the entry is strong; so the
    count is never more than the phase is seen to turn.
    """
    if len(data.frequencies) < 2:
        return 0.0
    seen = np.abs(_phase_steps(_strongest_entries(data))[0].sum(axis=0)).max() / (2 * np.pi)
    return min(estimate_delay(data) * (data.band[1] - data.band[0]), float(seen))


def _strongest_entries(data: FrequencyData) -> ComplexArray:
    flat = data.values.reshape(len(data.frequencies), -1)
    return flat[:, np.argsort(-np.linalg.norm(flat, axis=0))[:_ENTRIES_EXAMINED]]


def low_end_lags(data: FrequencyData) -> RealArray:
    """Return the phase, in radians, that each entry's delay has made at the first sample."""
    first = data.frequencies[0]
    near = min(
        max(4, int(np.searchsorted(data.frequencies, 1.5 * first))),
        _NEAR_SAMPLES,
        len(data.frequencies),
    )
    turns = _phase_steps(data.values[:near])[0]
    return -first * np.median(turns / np.diff(data.frequencies[:near])[:, None, None], axis=0)


def usual_steps(values: ComplexArray) -> RealArray:
    """Return each entry's change of phase from one sample to the next where it is steady, or zero.

    A phase that keeps leaping ahead has wrapped round: it falls by more than half a turn.
    """
    products = values[1:] * values[:-1].conj()
    usual = np.angle(products.sum(axis=0))
    steady = np.abs(products.sum(axis=0)) > _STEADY * np.abs(products).sum(axis=0)
    return np.where(usual > _WRAPPED, usual - 2 * np.pi, usual) * steady


def _phase_steps(values: ComplexArray) -> tuple[RealArray, RealArray]:
    """Return each entry's change of phase from each sample to the next, and its power there."""
    products, usual = values[1:] * values[:-1].conj(), usual_steps(values)
    return usual + np.angle(products * np.exp(-1j * usual)), np.abs(products)


def early_arrival(data: FrequencyData) -> tuple[tuple[int, int], float] | None:
    """Return an entry that answers before it is driven, and how many seconds early it starts.

    That is a peak of the windowed impulse response before time zero. The window's own side lobes
    stay under 2 % of the largest peak.
    """
    sweep, width = data.frequencies, data.band[1] - data.band[0]
    points = min(len(sweep), int(width / np.diff(sweep).max(initial=1e-300)) + 1)
    if points < _FEWEST_FOR_IMPULSE:
        return None
    flat = data.values.reshape(len(sweep), -1)
    chosen = np.argsort(-np.linalg.norm(flat, axis=0))[:_ENTRIES_EXAMINED]
    even = np.array([np.interp(np.linspace(*data.band, points), sweep, flat[:, k]) for k in chosen])
    impulse = np.abs(np.fft.ifft(even * np.kaiser(points, 6), 8 * points))
    # Times are in units of 1 / width. Far before zero lie the late echoes that have wrapped round.
    times = np.fft.fftfreq(8 * points) * points
    searched = (times < 0) & (times > -points / 6)
    summits = (impulse > np.roll(impulse, 1, 1)) & (impulse > np.roll(impulse, -1, 1))
    heights = (impulse * summits * (searched & (times < -0.5))).max(axis=1)
    entry = int(np.argmax(heights))
    if heights[entry] < _EARLY_SHARE * impulse.max():
        return _leading_transmission(data)
    # Each entry's early peak is followed backwards, until it sinks into the side lobes.
    backwards = impulse[:, searched][:, ::-1]
    tops = np.argmax((impulse * summits)[:, searched][:, ::-1], axis=1)[:, None]
    quiet = backwards < np.maximum(heights / 10, _EARLY_SHARE * impulse.max(axis=1))[:, None]
    starts = np.argmax(quiet & (np.arange(backwards.shape[1]) >= tops), axis=1) / 8
    start = starts[heights >= heights[entry] / 100].max()
    # A peak reaches 1.6 to each side at a tenth of its height, and some of that is left as lead.
    return divmod(int(chosen[entry]), data.values.shape[2]), float(max(start - 1, 1) / width)


def _leading_transmission(data: FrequencyData) -> tuple[tuple[int, int], float] | None:
    """Find a lead too short for the impulse response: a through path whose phase rises overall."""
    through = (np.abs(data.values).min(axis=0) > 0.5) & ~np.eye(data.ports, dtype=bool)
    if not through.any():
        return None
    values = data.values[:, through]
    leads = np.angle(values[1:] * values[:-1].conj()).sum(axis=0)
    if leads.max() < _LEAST_LEAD:
        return None
    row, column = np.argwhere(through)[np.argmax(leads)].tolist()
    # The part has some true delay of its own, which the lead hides. Twice the lead leaves room.
    return (row, column), float(leads.max() / (np.pi * (data.band[1] - data.band[0])))
