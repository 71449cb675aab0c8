"""The DC network of a part whose data has no sample at 0 Hz.

A free fit is extrapolated to DC, and each mode of that matrix is judged by its standard error.
Where the part is electrically long at its first sample, its through paths make a proposal too.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from vf2spice.analysis.dc.network import Groups, least_conductance, port_signs
from vf2spice.analysis.dc.through_paths import LowEnd, dc_from_through_paths
from vf2spice.analysis.delay import estimate_turns
from vf2spice.analysis.noise import FEWEST_FOR_NOISE, relative_noise
from vf2spice.core.arrays import BoolArray, RealArray
from vf2spice.core.data import (
    FrequencyData,
    above_dc,
    by_reciprocity,
    is_baseband,
    unmeasured_ports,
)
from vf2spice.core.parameters import rereferenced
from vf2spice.fitting.dc.extrapolation import Extrapolation, extrapolate
from vf2spice.fitting.dc.low_band import VAGUE
from vf2spice.selection.dc.modes import SIGNIFICANT, Mode, judged_modes

_LONG = "the part is electrically long, or resonant, at the first sample already"
# A line may hold a blocking capacitor whose corner is as low as this share of the sweep's top.
# Broadband blocks reach from 16 kHz to 50 GHz.
_LOWEST_CORNER = 3e-7
# An open is exact if a leak would be above this many times the reference.
_EXACTLY_OPEN = 1e6
# Beyond this difference between Sij and Sji, a part is not reciprocal by design.
_NOT_RECIPROCAL = 0.2
# Open modes are taken for groups of joined ports if they differ from those by between so little
# and so much, as their errors allow.
_LEAST_TURN, _MOST_TURN = 0.02, 0.3


@dataclass(frozen=True, eq=False)
class InferredDc:
    """S at DC. ``doubt`` says what the data leaves open; with none, it decides.

    ``modes`` bound the resistances, if they come from the extrapolation. ``volts`` has a column for
    each, with the voltages at ground and at the ports. ``is_exact`` says that DC is known to
    rounding, and ``is_circuit`` that a few poles fit the whole sweep to its noise. The
    samples lead elsewhere if their DC ``is_overruled`` by given connections.
    """

    scattering: RealArray
    doubt: str = ""
    modes: tuple[Mode, ...] = ()
    volts: RealArray = field(default_factory=lambda: np.empty(0))
    is_exact: bool = False
    is_circuit: bool = False
    is_overruled: bool = False


def infer_dc(data: FrequencyData, given: Groups | None = None) -> InferredDc:
    """Infer the network from the samples above DC, or only the resistances of ``given`` groups."""
    waves, noise = _waves(data)
    low = LowEnd(waves)
    if low.is_long and not is_baseband(waves):
        inferred = InferredDc(dc_from_through_paths(low, given), _LONG)
    else:
        inferred = _extrapolated(waves, extrapolate(waves, noise), low, given)
    scattering = rereferenced(inferred.scattering, data.references[0] / waves.references[0])
    doubt = "" if given else _limit_of_the_data(data, waves, inferred) or inferred.doubt
    return replace(inferred, scattering=scattering, doubt=doubt)


def _waves(data: FrequencyData) -> tuple[FrequencyData, RealArray | None]:
    """Return S above DC. An impedance is referred to its first sample, with relative noise."""
    if data.kind == "s" or data.ports > 1:
        return by_reciprocity(above_dc(data)), None
    data = data.between(np.finfo(float).tiny)
    if not data.values.all():
        return above_dc(data), None
    waves = replace(data, references=np.abs(data.to("z").values[0, 0])).to("s")
    return waves, relative_noise(data) * np.abs(1 - waves.values**2) / 2


def _limit_of_the_data(data: FrequencyData, waves: FrequencyData, inferred: InferredDc) -> str:
    """Say why no fit of this data could decide DC, if that is so."""
    if len(waves.frequencies) < FEWEST_FOR_NOISE:
        return "the sweep has too few points to tell a trend from noise"
    if len(unmeasured_ports(data)):
        return "some ports were not measured"
    if np.abs(waves.values[0] - waves.values[0].T).max() > _NOT_RECIPROCAL:
        return "the part is not reciprocal, so it is more than resistors"
    # Exact data shows its whole response in any band.
    is_exact = all(
        0.999 * mode.high < mode.low or mode.low > _EXACTLY_OPEN for mode in inferred.modes
    )
    if is_baseband(waves) or inferred.doubt or is_exact:
        return ""
    return "the sweep is too short to show a trend"


def _extrapolated(
    waves: FrequencyData, found: Extrapolation, low: LowEnd, given: Groups | None
) -> InferredDc:
    """Return the network of the extrapolation, unless the through paths are the better guess."""
    is_line = estimate_turns(waves) > 1
    lowest_corner = _LOWEST_CORNER * waves.band[1] / waves.band[0] if is_line else np.inf
    # Solvers put about that conductance from every node to ground, to keep their matrix regular.
    least_leak = 4 * least_conductance(waves.references) * waves.references.max()
    modes = judged_modes(found, lowest_corner, least_leak)
    doubts = [
        mode.doubt.format(_where(vector))
        for mode, vector in zip(modes, found.modes.T, strict=True)
        if mode.doubt
    ]
    if low.is_long and doubts:
        proposed = dc_from_through_paths(low, given)
        distance = np.abs(proposed - found.scattering) / found.entry_errors
        if not found.is_white or found.entry_errors.max() > VAGUE or distance.max() < SIGNIFICANT:
            return InferredDc(proposed, _LONG)
    roots = np.sqrt(waves.references)
    scattering, is_overruled = _network(found, modes, roots), False
    if given is not None:
        if (held := _given_network(found, modes, roots, given)) is None:
            return InferredDc(dc_from_through_paths(low, given))
        is_overruled = not doubts and np.abs(held - scattering).max() > VAGUE
        scattering = held
    return InferredDc(
        scattering,
        next(iter(doubts), ""),
        tuple(modes),
        volts=np.vstack([np.zeros(len(roots)), found.modes * roots[:, None]]),
        is_circuit=found.is_circuit,
        is_overruled=bool(is_overruled),
    )


def _where(vector: RealArray) -> str:
    ports = np.flatnonzero(np.abs(vector) > np.abs(vector).max() / 2) + 1
    if len(ports) == 1:
        return f"at port {ports[0]}"
    return f"at ports {', '.join(map(str, ports[:-1][:7]))} and {ports[-1]}"


def _network(found: Extrapolation, modes: list[Mode], roots: RealArray) -> RealArray:
    """Return S of the modes, with every isolation exact that the samples allow to be so."""
    reflections = np.array([mode.reflection for mode in modes])
    scattering = (found.modes * reflections) @ found.modes.T
    opens = found.modes[:, reflections == 1]
    projector = opens @ opens.T
    # The ports of a floating group share one open mode, and the other ports have no part in any.
    shares = np.diag(projector)
    floats = shares > roots.min() ** 2 / roots.max() ** 2 / len(roots) / 4
    is_shared = (projector**2 > np.outer(shares, shares) / 4) & np.outer(floats, floats)
    is_coupled = np.abs(scattering) > SIGNIFICANT * found.entry_errors
    if not (reflections == 1).any():
        return _isolated(scattering, _components(is_coupled), floats, np.ones(len(roots)), roots)
    is_coupled = np.where(np.outer(~floats, ~floats), is_coupled, is_shared)
    signs = port_signs(projector * is_shared)
    ideal = _isolated(scattering, _components(is_coupled), floats, signs, roots)
    gap = 1 - reflections[reflections < 1].max(initial=-1)
    turn = np.clip(2 * SIGNIFICANT * found.entry_errors.max() / gap, _LEAST_TURN, _MOST_TURN)
    has_as_many = len(np.unique(_components(is_shared)[floats])) == opens.shape[1]
    # Otherwise the open modes are those of a transformer that passes DC, or of mixed-mode ports.
    is_near = np.abs((ideal - np.eye(len(roots))) @ opens).max() < turn * 2
    return ideal if has_as_many and is_near else scattering


def _given_network(
    found: Extrapolation, modes: list[Mode], roots: RealArray, given: Groups
) -> RealArray | None:
    """Return S of these groups, or None if the samples do not show them conducting."""
    groups, floats = given.apart_from_ground(), given.of[1:] != 0
    reflections = np.array([mode.reflection for mode in modes])
    scattering = (found.modes * reflections) @ found.modes.T
    is_turned = (scattering < -0.5 / len(roots)) & (groups == groups[:, None])
    signs = port_signs(np.where(is_turned, scattering, np.abs(scattering)))
    held = _isolated(scattering, groups, floats, signs, roots)
    conducting = np.linalg.eigvalsh(held)[: len(roots) - len(np.unique(groups[floats]))]
    is_vague = any(
        m.resistance < np.inf and e > VAGUE
        for m, e in zip(modes, found.rational.std_errors, strict=True)
    )
    return None if is_vague or conducting.max(initial=0) > 1 - 1e-6 else held


def _components(is_edge: BoolArray) -> RealArray:
    return Groups(len(is_edge) - 1, np.argwhere(np.triu(is_edge, 1)).tolist()).of


def _isolated(
    scattering: RealArray, groups: RealArray, floats: BoolArray, signs: RealArray, roots: RealArray
) -> RealArray:
    """Return S with no current between groups, and none to ground from those that float."""
    identity, is_same = np.eye(len(roots)), groups == groups[:, None]
    waves = floats * signs / roots
    rest = identity - is_same * np.outer(waves, waves) / np.maximum(is_same @ waves**2, 1e-300)
    return identity - rest @ ((identity - scattering) * is_same) @ rest
