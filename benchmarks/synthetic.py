"""Lossy lines for the benchmarks. They are passive and reciprocal, but not rational."""

import numpy as np

import vf2spice

_TOP = 20e9
_OHMS = 50.0


def coupled_lines(ports: int, points: int) -> vf2spice.FrequencyData:
    """Return ports / 2 lines from DC to 20 GHz, as independent modes mixed between neighbours."""
    lines, random = ports // 2, np.random.default_rng(ports)
    frequencies = np.linspace(0, _TOP, points)
    s = 2j * np.pi * frequencies[:, None]
    delays, impedances = random.uniform(90e-12, 200e-12, lines), random.uniform(44, 58, lines)
    # Each mode's series impedance has skin effect, and its shunt admittance a little leakage.
    series = 0.4 * np.sqrt(1 + s / 2e9) + s * delays * impedances
    shunt = 1e-6 + s * delays / impedances
    ratio, passage = np.sqrt(series / shunt) / _OHMS, np.exp(-np.sqrt(series * shunt))
    mismatch = (ratio - 1) / (ratio + 1)
    echoes = 1 - (mismatch * passage) ** 2
    reflected = mismatch * (1 - passage**2) / echoes
    passed = passage * (1 - mismatch**2) / echoes
    neighbours = np.diag(random.uniform(size=lines)) + 0.2 * np.eye(lines, k=-1)
    modes = np.linalg.eigh(neighbours)[1]
    near, far = ((modes * each[:, None]) @ modes.T for each in (reflected, passed))
    return vf2spice.FrequencyData(frequencies, np.block([[near, far], [far, near]]))


def lossy_line(delay: float) -> vf2spice.FrequencyData:
    """Return a 53 ohm line with skin effect and pads of 50 fF, in steps of 10 MHz from DC."""
    frequencies = np.linspace(0, _TOP, 2001)
    s = 2j * np.pi * frequencies
    series, shunt = delay * (2e8 * np.sqrt(1 + s / 1e8) + 53 * s), delay * s / 53
    angle, pad = np.sqrt(series * shunt), 50e-15 * s
    spread = np.sinc(1j * angle / np.pi)
    a = np.cosh(angle) + pad * series * spread
    b, c = series * spread / _OHMS, (shunt * spread + pad * (a + np.cosh(angle))) * _OHMS
    reflected, passed = (b - c) / (2 * a + b + c), 2 / (2 * a + b + c)
    values = np.array([[reflected, passed], [passed, reflected]])
    return vf2spice.FrequencyData(frequencies, np.moveaxis(values, -1, 0))
