"""The lowest samples of a sweep, as impedances and admittances with their uncertainty."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vf2spice.analysis.dc.network import incidence
from vf2spice.analysis.dc.trend import WIDEST_WINDOW
from vf2spice.analysis.delay import low_end_lags
from vf2spice.analysis.noise import FEWEST_FOR_NOISE, local_noise
from vf2spice.core.arrays import BoolArray, ComplexArray, RealArray, spread
from vf2spice.core.data import FrequencyData

# Calibration errors are smooth, so they do not show as noise. They reach about a hundred times the
# noise, and half a per cent of S.
_CALIBRATION_OVER_NOISE, _CALIBRATION = 100.0, 5e-3
# Three decimals of a decibel round |S| by this much, and all to one side where it is flat.
DECIBEL_ROUNDING = 1e-4
# A series holds for about a radian of phase, which must cover this many samples.
_TREND_RADIANS, TREND_SAMPLES = 1.2, 4
# A trend over less than this ratio of frequencies says little about DC.
LEAST_SPAN = 3.0
# An entry is strong above the first size. A flat one still matters at DC down to the second.
STRONG, _WEAK = 0.2, 0.02
# An entry is a through path above this size.
THROUGH = 0.5


class Reading(NamedTuple):
    """An impedance or admittance, its noise, and its calibration error at the first sample."""

    values: ComplexArray
    noise: RealArray
    calibration: float


class LowEnd:
    """The lowest samples, made reciprocal. ``lags`` is the phase of each delay at the first."""

    def __init__(self, data: FrequencyData) -> None:
        count = np.searchsorted(data.frequencies, LEAST_SPAN**2 * data.frequencies[0])
        kept = spread(min(max(int(count), WIDEST_WINDOW), len(data.frequencies)), WIDEST_WINDOW)
        self.frequencies, self.references = data.frequencies[kept], data.references
        self.values = (data.values[kept] + data.values[kept].mT) / 2
        self.noise = local_noise(data)[kept]
        if len(kept) < FEWEST_FOR_NOISE:
            self.noise = np.maximum(self.noise, DECIBEL_ROUNDING)
        self.lags = low_end_lags(data) if len(kept) > 1 else np.zeros(data.values.shape[1:])

    @cached_property
    def flat(self) -> BoolArray:
        """Which transmissions keep their size at first, as through a line or a pad."""
        sizes = np.abs(self.values[:TREND_SAMPLES])
        return (
            (np.ptp(sizes, axis=0) < STRONG * sizes[0])
            & (sizes[0] > _WEAK)
            & ~np.eye(len(self.references), dtype=bool)
        )

    @cached_property
    def phases(self) -> RealArray:
        """The size of each entry's phase, once its delay is removed."""
        turns = np.multiply.outer(self.frequencies[:TREND_SAMPLES] / self.frequencies[0], self.lags)
        # The median forgives a first sample that the solver extrapolated badly.
        return np.median(np.abs(np.angle(self.values[:TREND_SAMPLES] * np.exp(1j * turns))), axis=0)

    @property
    def is_long(self) -> bool:
        """Whether the phase has turned too far, or turns too fast, for a trend."""
        first = self.values[:TREND_SAMPLES]
        travelled = np.abs(np.angle(first[1:] * first[:-1].conj()).sum(axis=0))
        # One pole turns a reflection by half a turn, and a transmission by a quarter.
        travelled /= 1 + 2 * np.eye(len(self.references))
        turned = np.maximum(travelled, np.abs(self.lags))[(np.abs(first[0]) > STRONG) | self.flat]
        # A delay of a whole turn in each step seems to stand still, but not at a real value.
        aliased = self.flat & (np.abs(first[0]) > 1 - STRONG) & (np.sin(self.phases) > 0.5)
        return bool(turned.max(initial=0) > _TREND_RADIANS or aliased.any())

    @cached_property
    def _inverses(self) -> list[ComplexArray]:
        """(I - S)^-1 and (I + S)^-1, with just enough loss that noise cannot make them infinite."""
        loss = 2 * np.sqrt(np.mean(self.noise**2, axis=(1, 2), keepdims=True)) + 1e-13
        identity = (1 + loss) * np.eye(len(self.references))
        return [np.linalg.inv(identity + sign * self.values) for sign in (-1, 1)]

    @cached_property
    def first_impedances(self) -> ComplexArray:
        """The Z matrix at the first sample, in ohms. Row and column 0 are ground."""
        inverse, roots = self._inverses[0][0], np.sqrt(self.references)
        return np.pad(
            (inverse + inverse @ self.values[0]) * np.outer(roots, roots), ((1, 0), (1, 0))
        )

    def impedance(self, pair: tuple[int, int]) -> Reading:
        """Return the impedance between two nodes, with every other port open."""
        column = incidence([pair], self.references)[:, 0]
        return self._read(0, column, column)

    def is_line(self, pair: tuple[int, int]) -> bool:
        """Whether a wave passes between two ports, and lags far more than it is reflected.

        A coil reflects as much as it lags, and a choke or a filter soon stops the wave.
        """
        if not pair[0]:
            return False
        ports = np.subtract(pair, 1)
        through, reflected = self.values[:, *ports], np.abs(self.values[0, ports, ports]).max()
        return bool(np.abs(through).min() > THROUGH and reflected < -np.angle(through[0]) / 2)

    def propagation(self, pair: tuple[int, int]) -> Reading:
        """Return the series impedance that the loss and lag stand for, where `is_line` holds."""
        entry = pair[0] - 1, pair[1] - 1
        ohms, through = 2 * np.sqrt(self.references[list(entry)].prod()), self.values[:, *entry]
        sizes = np.abs(through)
        noise = self.noise[:, *entry] / sizes + np.finfo(float).eps
        values = -np.log(sizes) - 1j * np.unwrap(np.angle(through))
        smooth = min(_CALIBRATION_OVER_NOISE * noise[0], _CALIBRATION)
        return Reading(ohms * values, ohms * noise, ohms * smooth)

    def admittance(self, measured: RealArray, driven: RealArray) -> Reading:
        """Return the current into some ports for a voltage on others. Both are weights by port."""
        root = np.sqrt(self.references)
        return self._read(1, measured / root, driven / root)

    def _read(self, which: int, left: RealArray, right: RealArray) -> Reading:
        """Return left . M . right, for the normalised Z (0) or Y (1)."""
        u, v = left @ self._inverses[which], self._inverses[which] @ right
        values = (u * (right + (1 - 2 * which) * self.values @ right)).sum(axis=1)
        gains = 4 * np.abs(u[:, :, None] * v[:, None, :]) ** 2
        # Directivity adds to a reflection, and tracking multiplies a transmission.
        sizes = np.maximum(np.abs(self.values[0]), np.eye(len(left)))
        smooth = np.minimum(_CALIBRATION_OVER_NOISE * self.noise[0], _CALIBRATION * sizes)
        noise = np.sqrt(np.sum(gains * self.noise**2, axis=(1, 2))) + np.finfo(float).tiny
        return Reading(values, noise, float(np.sum(np.sqrt(gains[0]) * smooth)))
