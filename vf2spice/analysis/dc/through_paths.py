"""The DC network of a part that is electrically long at its first sample, and so shows no trend."""

from functools import cached_property

import numpy as np

from vf2spice.analysis.dc.network import (
    Groups,
    Resistor,
    pairs_by_size,
    resistors_of,
    scattering_of,
)
from vf2spice.analysis.delay import low_end_lags
from vf2spice.core.arrays import BoolArray, RealArray
from vf2spice.core.data import FrequencyData

# A trend holds for about a radian of phase, which must cover this many samples.
_TREND_RADIANS, TREND_SAMPLES = 1.2, 4
# An entry is strong above the first size. A flat one still matters at DC down to the second.
STRONG, _WEAK = 0.2, 0.02
# An entry is a through path above this size.
THROUGH = 0.5
# A path that the user names, and that the band does not show, is taken for a winding with this
# share of the reference.
_HIDDEN_WINDING = 0.01
_LOW_SAMPLES = 128


class LowEnd:
    """The lowest samples, made reciprocal. ``lags`` is the phase of each delay at the first."""

    def __init__(self, data: FrequencyData) -> None:
        self.frequencies, self.references = data.frequencies[:_LOW_SAMPLES], data.references
        self.values = (data.values[:_LOW_SAMPLES] + data.values[:_LOW_SAMPLES].mT) / 2
        self.lags = np.zeros(data.values.shape[1:])
        if len(data.frequencies) > 1:
            self.lags = low_end_lags(data)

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


def dc_from_through_paths(low: LowEnd, given: Groups | None) -> RealArray:
    """Return S at DC: ports are joined if most of a wave passes, in phase without its delay."""
    found = _network(low, None)
    if given is None:
        return found
    joined = Groups(len(found), resistors_of(found, low.references) or [])
    scattering = found if np.array_equal(joined.of, given.of) else _network(low, given)
    groups = given.apart_from_ground()
    return scattering * (groups == groups[:, None])


def _network(low: LowEnd, given: Groups | None) -> RealArray:
    sizes = np.abs(low.values[0])
    through = np.pad(sizes, ((1, 0), (1, 0)))
    reflections = np.abs(np.diagonal(low.values, axis1=1, axis2=2))
    matched = reflections.max(axis=0) < 1.5 * STRONG
    # An aliased delay leaves any phase, so a clean through path is joined unless it inverts.
    in_phase = low.phases < np.where(low.flat & (sizes > 1 - STRONG), 5 * np.pi / 6, np.pi / 3)
    # A wire needs no delay removed, and a resonance further up the sweep can feign one.
    in_phase |= np.abs(low.values[0] - 1) < STRONG
    groups, paths = Groups(len(sizes)), []
    for first, second in pairs_by_size(-through):
        entry = first - 1, second - 1
        wanted = (
            given.of[first] == given.of[second]
            if given
            else through[first, second] > THROUGH and in_phase[entry]
        )
        if not wanted or groups.of[first] == groups.of[second]:
            continue
        ohms = low.references[second - 1] * (1 if matched[second - 1] else _HIDDEN_WINDING)
        if first and through[first, second] <= THROUGH:
            ohms = _HIDDEN_WINDING * low.references[second - 1]
        elif first:
            least, most = _loss_at_dc(low, entry)
            # A resistance in series reflects as much as it takes. A pad takes without reflecting.
            if not given and least > max(STRONG, 4 * reflections[0, list(entry)].max()):
                continue
            ohms = np.sqrt(low.references[list(entry)].prod()) * (least + most)
        groups.join(first, second)
        paths.append(Resistor(first, second, ohms))
    scattering = scattering_of(paths, low.references)
    # Matched ports with no through path are loads or pads, which look the same at DC.
    loads = np.flatnonzero(matched & (np.bincount(groups.of)[groups.of[1:]] == 1) & (given is None))
    if len(loads):
        block = np.ix_(loads, loads)
        undelayed = (sizes * np.cos(low.phases))[block]
        levels, modes = np.linalg.eigh((undelayed + undelayed.T) / 2)
        scattering[block] = (modes * np.clip(levels, -1, 1)) @ modes.T
    return scattering


def _loss_at_dc(low: LowEnd, entry: tuple[int, int]) -> tuple[float, float]:
    """Return bounds on 1 / |S| - 1. Skin loss falls as sqrt(f), but levels off before DC."""
    root = np.sqrt(low.frequencies[: 2 * TREND_SAMPLES])
    losses = 1 / np.maximum(np.abs(low.values[: len(root), *entry]), THROUGH) - 1
    most = max(float(losses[0]), 0.0)
    return float(np.clip(np.polyfit(root, losses, min(len(root) - 1, 1))[-1], 0, most)), most
