"""The DC network of a part whose data has no sample at 0 Hz.

Two nodes are joined if the impedance between them stays finite towards DC. Pairs are tested from
the lowest impedance upwards, which finds the groups. Leaks between the groups are then read from
their admittances. Where the part is already electrically long at the first sample, there is no
such trend, and only its through paths can be told.
"""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.linalg

from vf2spice.analysis.delay import low_end_lags
from vf2spice.analysis.noise import local_noise
from vf2spice.analysis.resistors import (
    ISOLATED,
    DcPath,
    Groups,
    incidence,
    pairs_by_size,
    scattering_of,
)
from vf2spice.analysis.trend import (
    FOLLOWS,
    SIGNIFICANT,
    WIDEST_WINDOW,
    Term,
    fit_series,
    leak_conductance,
    winding_resistance,
)
from vf2spice.core.arrays import ComplexArray, RealArray, spread
from vf2spice.core.data import FrequencyData, is_one_path, with_reverse
from vf2spice.core.units import engineering

# Above this many times the reference, a path is a leak, and is better read as an admittance.
LEAK_RATIO = 20.0
# Calibration errors are smooth, so they do not show as noise. They reach about a hundred times the
# noise, and half a per cent of S.
_CALIBRATION_OVER_NOISE, _CALIBRATION = 100.0, 5e-3
# Three decimals of a decibel round |S| by this much, and all to one side where it is flat.
_DECIBEL_ROUNDING = 1e-4
# A path is certain once a blocking capacitor up to this size, in farads, would have shown.
_LARGEST_BLOCK = 2e-6
# A conductance has levelled off when its DC value is this share of that at the first sample.
# Between the two shares it may be the tail of dielectric loss.
_MAY_BE_LEVEL, _LEVEL = 0.25, 0.5
# A series holds for about a radian of phase, which must cover this many samples.
_TREND_RADIANS, _TREND_SAMPLES = 1.2, 4
# A trend over less than this ratio of frequencies says little about DC.
_LEAST_SPAN = 3.0
# A term that the sign of the reactance does not bear out must be this clear, and this share of the
# first sample, since a series that is cut short puts its error into every term.
_CLEAR, _LEAST_SHARE = 20.0, 0.02
# After this many of its nearest neighbours proved apart from it, a group tries only ground.
_NEIGHBOURS = 4
# An entry is strong above the first size, and a through path above the second.
_STRONG, _THROUGH = 0.2, 0.5


@dataclass(frozen=True, eq=False)
class InferredDc:
    """S at DC. ``doubts`` says what the data leaves open; with none, it decides."""

    scattering: RealArray
    doubts: tuple[str, ...]


def infer_dc(data: FrequencyData, given: Groups | None = None) -> InferredDc:
    """Infer the network from S above DC, or only the resistances of ``given`` groups."""
    if is_one_path(data):
        data = with_reverse(data, data)
    low = _LowEnd(data)
    if low.is_long:
        return _from_through_paths(low, given)
    groups, paths, doubts = Groups(data.ports), [], []
    apart: list[tuple[int, int]] = []
    volts = np.pad(low.impedances[0], ((1, 0), (1, 0)))
    between = np.abs(np.add.outer(np.diag(volts), np.diag(volts)) - volts - volts.T)
    misses: Counter[int] = Counter()
    for pair in pairs_by_size(between):
        ends = sorted(groups.of[list(pair)].tolist())
        if ends[0] == ends[1] or (given and given.of[pair[0]] != given.of[pair[1]]):
            continue
        if any(
            sorted(groups.of[list(each)]) == ends for each in apart if groups.of[each[1]] in ends
        ):
            continue
        if ends[0] and not given and max(misses[end] for end in ends) >= _NEIGHBOURS:
            continue
        ohms, doubt = low.resistance(pair, joined=given is not None)
        doubts += doubt
        if ohms < np.inf:
            groups.join(*pair)
            paths.append(DcPath(*pair, ohms))
        else:
            apart.append(pair)
            misses.update(ends)
    shared = low.shared_resistance(paths, groups)
    for first, second in sorted({tuple(sorted(groups.of[list(pair)].tolist())) for pair in apart}):
        siemens, doubt = low.leak(groups, first, second) if first != second else (0, [])
        doubts += doubt
        paths += [DcPath(first, second, 1 / siemens)] if siemens else []
    shared = scipy.linalg.block_diag(shared, np.eye(len(paths) - len(shared)))
    if np.abs(data.values[0] - data.values[0].T).max() > _STRONG:
        doubts = ["the part is not reciprocal, so it is more than resistors"]
    if data.band[1] < _LEAST_SPAN * data.band[0] or len(data.frequencies) < _TREND_SAMPLES:
        doubts = ["the sweep is too short to show a trend"]
    return InferredDc(scattering_of(paths, data.references, shared), () if given else tuple(doubts))


class _LowEnd:
    """The lowest samples, made reciprocal, and what can be read from them."""

    def __init__(self, data: FrequencyData) -> None:
        count = np.searchsorted(data.frequencies, _LEAST_SPAN**2 * data.frequencies[0])
        kept = spread(min(max(int(count), WIDEST_WINDOW), len(data.frequencies)), WIDEST_WINDOW)
        self.frequencies, self.references = data.frequencies[kept], data.references
        self.values, self.noise = (
            (data.values[kept] + data.values[kept].mT) / 2,
            local_noise(data)[kept],
        )
        self.lags = low_end_lags(data) if len(kept) > 1 else np.zeros(data.values.shape[1:])
        first = self.values[:_TREND_SAMPLES]
        travelled = np.abs(np.angle(first[1:] * first[:-1].conj()).sum(axis=0))
        # One pole turns a reflection by half a turn, and a transmission by a quarter.
        travelled /= 1 + 2 * np.eye(data.ports)
        turned = np.maximum(travelled, np.abs(self.lags))[np.abs(first[0]) > _STRONG]
        self.is_long = bool(turned.max(initial=0) > _TREND_RADIANS)

    @cached_property
    def _inverses(self) -> list[ComplexArray]:
        """(I - S)^-1 and (I + S)^-1, with just enough loss that noise cannot make them infinite."""
        loss = 2 * np.sqrt(np.mean(self.noise**2, axis=(1, 2), keepdims=True)) + 1e-13
        identity = (1 + loss) * np.eye(len(self.references))
        return [np.linalg.inv(identity + sign * self.values) for sign in (-1, 1)]

    @cached_property
    def impedances(self) -> ComplexArray:
        """The Z matrix, in ohms."""
        return self._immittances(0) * np.sqrt(np.outer(self.references, self.references))

    def _immittances(self, which: int) -> ComplexArray:
        inverse = self._inverses[which]
        return inverse + (1 - 2 * which) * inverse @ self.values

    def _read(
        self, which: int, left: RealArray, right: RealArray
    ) -> tuple[ComplexArray, RealArray, float]:
        """Return left . M . right for Z (0) or Y (1), its noise, and its calibration error."""
        u, v = left @ self._inverses[which], self._inverses[which] @ right
        values = (u * (right + (1 - 2 * which) * self.values @ right)).sum(axis=1)
        gains = 4 * np.abs(u[:, :, None] * v[:, None, :]) ** 2
        # Directivity adds to a reflection, and tracking multiplies a transmission.
        sizes = np.maximum(np.abs(self.values[0]), np.eye(len(left)))
        smooth = np.minimum(_CALIBRATION_OVER_NOISE * self.noise[0], _CALIBRATION * sizes)
        noise = np.sqrt(np.sum(gains * self.noise**2, axis=(1, 2)))
        return values, noise + np.finfo(float).tiny, float(np.sum(np.sqrt(gains[0]) * smooth))

    def resistance(self, pair: tuple[int, int], *, joined: bool) -> tuple[float, list[str]]:
        """Return the DC resistance between two nodes, or infinity if there is a leak at most."""
        column = incidence([pair], self.references)[:, 0]
        Z, noise, calibration = self._read(0, column, column)
        Z, reference = np.where(Z == 0, noise, Z), column @ column
        first, uncertain = Z[0], calibration + SIGNIFICANT * noise[0]
        impedance = fit_series(self.frequencies, Z, noise, admittance=False)
        admittance = fit_series(self.frequencies, 1 / Z, noise / np.abs(Z) ** 2, admittance=True)
        parallel = admittance.is_better_than(impedance) and abs(first) > uncertain
        (value, doubt), inductive = impedance.constant, first.imag > uncertain
        if impedance.misfit > FOLLOWS and first.imag > first.real / 2:
            value, doubt = winding_resistance(self.frequencies, Z, noise)
        ohms = float(np.clip(value, min(doubt, abs(first.real)) / 2, abs(first.real) + uncertain))
        if parallel and not inductive and admittance.constant.exceeds():
            ohms = 1 / admittance.constant.value
        if joined:
            return ohms, []
        choke = admittance.pole.value * abs(first) ** 2
        if parallel and choke > uncertain and self._shows(admittance.pole, 1 / Z):
            return min(ohms, abs(first.real)), []
        if abs(first) > LEAK_RATIO * reference and not inductive:
            return np.inf, []
        block, name = Term(0.0, noise[0]) if parallel else impedance.pole, _between(*pair)
        capacitive = -first.imag > max(first.real, uncertain)
        small = abs(first) < _STRONG * reference
        if (capacitive or self._shows(block, Z)) and (
            not small or self._leads(pair, max(block.value, -first.imag))
        ):
            faint = bool(not capacitive and block.value < calibration)
            return np.inf, [
                f"the capacitor {name} barely shows, and may be a calibration error"
            ] * faint
        hidden = max(block.value, 0) + 3 * block.doubt
        may_block = small and 2 * np.pi * self.frequencies[0] * hidden * _LARGEST_BLOCK > 1
        return ohms, [f"a blocking capacitor {name} would not show"] * bool(may_block)

    def _shows(self, pole: Term, values: ComplexArray) -> bool:
        """Whether a term in 1 / s is really there, and the imaginary part alone bears it out."""
        first = values[0]
        least = max(
            pole.doubt * (SIGNIFICANT if first.imag < 0 else _CLEAR), _LEAST_SHARE * abs(first)
        )
        return pole.value > least and self._pole_by_reactance(values) > pole.value / 2

    def _leads(self, pair: tuple[int, int], reactance: float) -> bool:
        """Whether a through path shows this capacitor too: a small reflection may be false."""
        through = self.values[:, pair[0] - 1, pair[1] - 1]
        if not pair[0] or abs(through[0]) < 1 - _STRONG:
            return True
        ohms = 2 * np.sqrt(self.references[pair[0] - 1] * self.references[pair[1] - 1])
        return self._pole_by_reactance(ohms / through) > reactance / 3

    def _pole_by_reactance(self, values: ComplexArray) -> float:
        """Return K, where the imaginary part over the first octave is L x - K / x."""
        x = self.frequencies / self.frequencies[0]
        x = x[: np.searchsorted(x, 2) + 1]
        return float(np.linalg.lstsq(np.column_stack([-1 / x, x]), values.imag[: len(x)])[0][0])

    def leak(self, groups: Groups, first: int, second: int) -> tuple[float, list[str]]:
        """Return the DC conductance from one group to another, or to ground."""
        own, nodes = groups.of[1:] == second, groups.of[1:]
        other = -1.0 * (nodes == first) if first else 1.0 * (nodes != 0)
        root = np.sqrt(self.references)
        Y, noise, calibration = self._read(1, own / root, other / root)
        conductance, level = leak_conductance(self.frequencies, Y, noise)
        # Solvers put about ISOLATED from every node to ground, to keep their matrix regular.
        if (
            level < _MAY_BE_LEVEL
            or not conductance.exceeds()
            or (siemens := conductance.value) < 2 * ISOLATED
        ):
            return 0.0, []
        leak = (
            f"a leak of {engineering(float(f'{1 / siemens:.2g}'), 'ohm')} {_between(first, second)}"
        )
        if siemens < calibration:
            if siemens < max(SIGNIFICANT * noise[0], _DECIBEL_ROUNDING / self.references.max()):
                return 0.0, []
            return 0.0, [f"{leak} was taken for a calibration error"]
        if level < _LEVEL:
            return 0.0, [f"{leak} was taken for dielectric loss"]
        return siemens, [f"{leak} may be a calibration error"] * bool(siemens < 3 * calibration)

    def shared_resistance(self, paths: list[DcPath], groups: Groups) -> RealArray:
        """Return the correlation of the paths' resistances, as it is at the first sample."""
        A = incidence(paths, self.references)
        R = (A.T @ self._immittances(0)[0] @ A).real
        own, group = (
            np.sqrt(np.abs(np.diag(R))) + 1e-150,
            groups.of[[path.second for path in paths]],
        )
        shared = np.clip(R / own / own[:, None], -1, 1) * (group == group[:, None])
        np.fill_diagonal(shared, 1)
        levels, modes = np.linalg.eigh(shared)
        return (modes * np.maximum(levels, 0)) @ modes.T


def _from_through_paths(low: _LowEnd, given: Groups | None) -> InferredDc:
    """Join the ports between which most of a wave passes, in phase once its delay is removed."""
    ports, root = len(low.references), np.sqrt(low.frequencies[: 2 * _TREND_SAMPLES])
    first_few = low.values[:_TREND_SAMPLES]
    turns = np.multiply.outer(low.frequencies[:_TREND_SAMPLES] / low.frequencies[0], low.lags)
    # The median forgives a first sample that the solver extrapolated badly.
    phases = np.median(np.abs(np.angle(first_few * np.exp(1j * turns))), axis=0)
    undelayed = np.abs(first_few[0]) * np.exp(1j * phases)
    through = np.pad(np.abs(undelayed), ((1, 0), (1, 0)))
    matched = np.abs(np.diagonal(low.values, axis1=1, axis2=2)).max(axis=0) < 1.5 * _STRONG
    groups, paths = Groups(ports), []
    for first, second in pairs_by_size(-through):
        entry = first - 1, second - 1
        in_phase = through[first, second] > _THROUGH and abs(np.angle(undelayed[entry])) < np.pi / 3
        wanted = given.of[first] == given.of[second] if given else in_phase
        if wanted and groups.join(first, second):
            ohms = low.references[second - 1] * matched[second - 1]
            if first:
                # Skin loss falls as sqrt(f), but levels off before DC. So DC lies between the two.
                losses = 1 / np.maximum(np.abs(low.values[: len(root), *entry]), _THROUGH) - 1
                least = np.clip(
                    np.polyfit(root, losses, min(len(root) - 1, 1))[-1], 0, max(losses[0], 0)
                )
                ohms = np.sqrt(low.references[list(entry)].prod()) * (max(losses[0], 0) + least)
            paths.append(DcPath(first, second, ohms))
    scattering = scattering_of(paths, low.references)
    # Matched ports with no through path are loads or pads, which look the same at DC.
    loads = np.flatnonzero(matched & (np.bincount(groups.of)[groups.of[1:]] == 1) & (given is None))
    if len(loads):
        block = np.ix_(loads, loads)
        levels, modes = np.linalg.eigh((undelayed[block].real + undelayed[block].real.T) / 2)
        scattering[block] = (modes * np.clip(levels, -1, 1)) @ modes.T
    doubt = "the part is electrically long, or resonant, at the first sample already"
    return InferredDc(scattering, () if given else (doubt,))


def _between(first: int, second: int) -> str:
    return f"between ports {first} and {second}" if first else f"from port {second} to ground"
