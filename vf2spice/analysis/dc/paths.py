"""What lies between two nodes at DC: a resistance, a leak or nothing, and what is left in doubt."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.dc.low_end import DECIBEL_ROUNDING, STRONG, LowEnd, Reading
from vf2spice.analysis.dc.network import ISOLATED, Groups
from vf2spice.analysis.dc.trend import (
    FOLLOWS,
    SIGNIFICANT,
    Series,
    Term,
    fit_series,
    leak_conductance,
    winding_resistance,
)
from vf2spice.core.arrays import ComplexArray, RealArray
from vf2spice.core.units import engineering

# Above this many times the reference, a path is a leak, and is better read as an admittance.
LEAK_RATIO = 20.0
# A path is certain once a capacitor of this size, in farads, would have shown: the largest usual
# one in series with a termination, in a signal path, and from a rail to ground.
_LARGEST_IN_LOAD, _LARGEST_BLOCK, _LARGEST_BULK = 2e-7, 2e-6, 2e-3
# A part is lumped if a series follows it to this share, as far as a calibration is good.
_LUMPED = 5e-3
# Rails and windings lie below this share of the reference.
_LOW_OHMS = 0.01
# A conductance has levelled off when its DC value is this share of that at the first sample.
# Between the two shares it may be the tail of dielectric loss.
_MAY_BE_LEVEL, _LEVEL = 0.25, 0.5
# A term that the sign of the reactance does not bear out must be this clear, and this share of the
# first sample, since a series that is cut short puts its error into every term.
_CLEAR, _LEAST_SHARE = 20.0, 0.02


def resistance(low: LowEnd, pair: tuple[int, int], *, joined: bool) -> tuple[float, list[str]]:
    """Return the DC resistance between two nodes, or infinity if there is a leak at most."""
    Z, noise, calibration = low.impedance(pair)
    Z, frequencies = np.where(Z == 0, noise, Z), low.frequencies
    first, uncertain, reference = Z[0], calibration + SIGNIFICANT * noise[0], _reference(low, pair)
    impedance = fit_series(frequencies, Z, noise, admittance=False)
    admittance = fit_series(frequencies, 1 / Z, noise / np.abs(Z) ** 2, admittance=True)
    parallel = admittance.is_better_than(impedance) and abs(first) > uncertain
    inductive = first.imag > uncertain
    choke = (
        parallel
        and admittance.pole.value * abs(first) ** 2 > uncertain
        and _shows(admittance, frequencies, 1 / Z)
    )
    value, doubt = impedance.constant
    # Beyond its corner a choke is mostly core loss, which a lumped part lets us take away.
    beyond = choke and first.real > first.imag
    lumped = min(impedance.misfit, admittance.misfit) < max(
        FOLLOWS, _LUMPED * abs(first) / noise[0]
    )
    if (choke and lumped and abs(first) > reference) or (
        impedance.misfit > FOLLOWS and first.imag > first.real / 2
    ):
        value, doubt = winding_resistance(frequencies, Z, noise)
    hidden = (choke or inductive) and SIGNIFICANT * doubt > max(value, STRONG * reference)
    if hidden and lumped:
        value, doubt = 0.0, 2 * _LOW_OHMS * reference
    doubts = [
        f"the winding {_between(*pair)} hides its resistance behind its reactance and loss"
    ] * bool(hidden or beyond)
    ohms = float(np.clip(value, min(doubt, abs(first.real)) / 2, abs(first.real) + uncertain))
    line = not joined and low.is_line(pair)
    blocked, of_block = _blocked_line(low, pair) if line else (False, [])
    if blocked:
        return np.inf, of_block
    if choke:
        return min(ohms, abs(first.real)), doubts + of_block
    if parallel and not inductive and admittance.constant.exceeds():
        ohms = 1 / admittance.constant.value
    if joined:
        return ohms, doubts
    if abs(first) > LEAK_RATIO * reference and not inductive:
        return np.inf, []
    series = _as_impedance(admittance, first, noise[0]) if parallel else impedance
    blocked, of_series = _blocked(low, pair, Reading(Z, noise, calibration), series)
    return (np.inf, of_series) if blocked else (ohms, doubts + (of_block if line else of_series))


def _blocked_line(low: LowEnd, pair: tuple[int, int]) -> tuple[bool, list[str]]:
    """Return whether a capacitor lies in a line, whose own reactance would hide it in Z."""
    Z, noise, calibration = low.propagation(pair)
    series = fit_series(low.frequencies, Z, noise, admittance=False)
    block = series.pole
    if _is_clear(series, low.frequencies, Z):
        return True, _faint_block(pair) if block.value < calibration else []
    # A term of the wrong sign shows by how much the series can be off.
    hides = _could_hide(low, abs(block.value) + 3 * block.doubt, _LARGEST_BLOCK)
    return False, _hidden_block(pair, "blocking") if hides else []


def _faint_block(pair: tuple[int, int]) -> list[str]:
    return [f"the capacitor {_between(*pair)} barely shows, and may be a calibration error"]


def _hidden_block(pair: tuple[int, int], kind: str) -> list[str]:
    return [f"a {kind} capacitor {_between(*pair)} would not show"]


def _could_hide(low: LowEnd, ohms: float, farads: float) -> bool:
    """Whether a capacitor has less reactance at the first sample than these unseen ohms."""
    return bool(2 * np.pi * low.frequencies[0] * ohms * farads > 1)


def _as_impedance(admittance: Series, first: complex, noise: float) -> Series:
    """A small capacitor in series with a resistor is a negative term in 1 / s of the admittance."""
    value, doubt = (each * abs(first) ** 2 for each in admittance.pole)
    resistive = first.real > abs(first.imag)
    return replace(admittance, pole=Term(-value, doubt) if resistive else Term(0.0, noise))


def _blocked(
    low: LowEnd, pair: tuple[int, int], reading: Reading, series: Series
) -> tuple[bool, list[str]]:
    """Return whether a capacitor lies in series with the path."""
    (Z, noise, calibration), block, reference = reading, series.pole, _reference(low, pair)
    first, uncertain = Z[0], calibration + SIGNIFICANT * noise[0]
    capacitive, small = -first.imag > max(first.real, uncertain), abs(first) < STRONG * reference
    if (capacitive or _shows(series, low.frequencies, Z)) and (
        not small or _leads(low, pair, max(block.value, -first.imag))
    ):
        return True, _faint_block(pair) if not capacitive and block.value < calibration else []
    hidden = max(block.value, 0) + 3 * block.doubt
    if not small and first.imag > first.real:
        return False, []
    rail = not pair[0] and abs(first) < _LOW_OHMS * reference
    largest = _LARGEST_BULK if rail else _LARGEST_BLOCK if small else _LARGEST_IN_LOAD
    hides = _could_hide(low, hidden, largest)
    return False, _hidden_block(pair, "large" if rail else "blocking") if hides else []


def _shows(series: Series, frequencies: RealArray, values: ComplexArray) -> bool:
    """Whether a term in 1 / s is really there, and the imaginary part alone bears it out."""
    first, pole = values[0], series.pole
    least = max(pole.doubt * (SIGNIFICANT if first.imag < 0 else _CLEAR), _LEAST_SHARE * abs(first))
    large = pole.value > least and _pole_by_reactance(frequencies, values) > pole.value / 2
    return large or _is_clear(series, frequencies, values)


def _is_clear(series: Series, frequencies: RealArray, values: ComplexArray) -> bool:
    """Whether a term in 1 / s of any size is proved: the series and the reactance agree."""
    pole, by_reactance = series.pole, _pole_by_reactance(frequencies, values)
    # Rounding that stays the same from sample to sample is not seen as noise, but as a misfit.
    deviations = _CLEAR if series.misfit < FOLLOWS else _CLEAR**2
    return pole.exceeds(deviations) and abs(by_reactance - pole.value) < STRONG * pole.value


def _leads(low: LowEnd, pair: tuple[int, int], reactance: float) -> bool:
    """Whether a through path shows this capacitor too: a small reflection may be false."""
    through = low.values[:, pair[0] - 1, pair[1] - 1]
    if not pair[0] or abs(through[0]) < 1 - STRONG:
        return True
    ohms = 2 * np.sqrt(low.references[pair[0] - 1] * low.references[pair[1] - 1])
    return _pole_by_reactance(low.frequencies, ohms / through) > reactance / 3


def _pole_by_reactance(frequencies: RealArray, values: ComplexArray) -> float:
    """Return K, where the imaginary part over the first octave is L x - K / x."""
    x = frequencies / frequencies[0]
    x = x[: np.searchsorted(x, 2) + 1]
    return float(np.linalg.lstsq(np.column_stack([-1 / x, x]), values.imag[: len(x)])[0][0])


def crosses_a_block(low: LowEnd, pair: tuple[int, int], apart: list[tuple[int, int]]) -> bool:
    """Whether all the current between two nodes flows through a capacitor that is known already.

    A choke in series hides that capacitor, as in a bias tee, but the voltage across it still shows.
    """
    Z, (a, b) = low.first_impedances, np.reshape(apart, (-1, 2)).astype(int).T
    volts = Z[pair[1]] - Z[pair[0]]
    own, shared = Z[a, a] + Z[b, b] - 2 * Z[a, b], volts[b] - volts[a]
    hidden = (-own.imag > own.real) & (np.abs(own) < STRONG * abs(volts[pair[1]] - volts[pair[0]]))
    return bool(
        np.any(
            hidden & (np.minimum(np.abs(shared - own), np.abs(shared + own)) < STRONG * np.abs(own))
        )
    )


def leak(low: LowEnd, groups: Groups, first: int, second: int) -> tuple[float, list[str]]:
    """Return the DC conductance from one group to another, or to ground."""
    nodes = groups.of[1:]
    other = -1.0 * (nodes == first) if first else 1.0 * (nodes != 0)
    Y, noise, calibration = low.admittance(1.0 * (nodes == second), other)
    conductance, level = leak_conductance(low.frequencies, Y, noise)
    # Solvers put about ISOLATED from every node to ground, to keep their matrix regular.
    if (
        level < _MAY_BE_LEVEL
        or not conductance.exceeds()
        or (siemens := conductance.value) < 2 * ISOLATED
    ):
        return 0.0, []
    if _is_series_resistor(low.frequencies, Y, noise, siemens):
        return 0.0, []
    name = f"a leak of {engineering(float(f'{1 / siemens:.2g}'), 'ohm')} {_between(first, second)}"
    if siemens < calibration:
        if siemens < max(SIGNIFICANT * noise[0], DECIBEL_ROUNDING / low.references.max()):
            return 0.0, []
        return 0.0, [f"{name} was taken for a calibration error"]
    if level < _LEVEL:
        return 0.0, [f"{name} was taken for dielectric loss"]
    if siemens < 1 / low.references.max() and -Y[0].imag > calibration + SIGNIFICANT * noise[0]:
        return siemens, [f"{name} may be the core loss of a winding"]
    return siemens, [f"{name} may be a calibration error"] * bool(siemens < 3 * calibration)


def _is_series_resistor(
    frequencies: RealArray, admittances: ComplexArray, noise: RealArray, siemens: float
) -> bool:
    """Whether a level conductance is only that of the resistor in series with a large capacitor."""
    Z = 1 / np.where(admittances == 0, noise, admittances)
    series = fit_series(frequencies, Z, noise * np.abs(Z) ** 2, admittance=False)
    return series.constant.value * siemens > 0.5 and _is_clear(series, frequencies, Z)


def _reference(low: LowEnd, pair: tuple[int, int]) -> float:
    return float(sum(low.references[node - 1] for node in pair if node))


def _between(first: int, second: int) -> str:
    return f"between ports {first} and {second}" if first else f"from port {second} to ground"
