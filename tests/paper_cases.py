"""The papers' test functions, and stand-ins for the data that they do not publish.

The papers' figures come out with s = j f, so what their tables call Hz is rad/s here.
"""

import numpy as np
import scipy.signal

from vf2spice.core.data import FrequencyData

# Gustavsen and Semlyen 1999, Table 1: each pole with its residue.
RESONANT = {
    -4500: -3000,
    -41000: -83000,
    -100 + 5000j: -5 + 7000j,
    -120 + 15000j: -20 + 18000j,
    -3000 + 35000j: 6000 + 45000j,
    -200 + 45000j: 40 + 60000j,
    -1500 + 45000j: 90 + 10000j,
    -500 + 70000j: 50000 + 80000j,
    -1000 + 73000j: 1000 + 45000j,
    -2000 + 90000j: -5000 + 92000j,
}
RESONANT_D, RESONANT_H = 0.2, 2e-5
# The same paper's Table 6, in thousands.
SMOOTH = {
    -2: 1, -4: -1, -9: 7, -15: 12, -18: 5, -21: -12, -23: -2, -29.5: 1.5, -33: 31,
    -34: -12, -44: 20, -48: 41, -56: 8, -64: 15.6, -72: -10, -79: -12, -88: 50, -93: -2,
}  # fmt: skip
# Deschrijver and Dhaene 2007, equation 30: each term is cubed.
TRIPLE = {-220 + 5000j: -5 - 7000j, -220 + 20000j: -150 - 40000j, -220 + 45000j: 40 - 60000j}
TURN = 2 * np.pi


def fractions(terms, frequencies, power=1):
    s = 1j * TURN * frequencies
    direct = sum(r / (s - p) ** power for p, r in terms.items())
    return direct + sum(np.conj(r) / (s - np.conj(p)) ** power for p, r in terms.items() if p.imag)


def transfer(frequencies, values):
    return FrequencyData(frequencies, values, kind="transfer")


def resonant(noise=0.0):
    """Table 1's function, with real noise that is uniform within +-``noise``."""
    f = np.linspace(1, 1e5, 100) / TURN
    values = fractions(RESONANT, f) + RESONANT_D + 1j * TURN * f * RESONANT_H
    return transfer(f, values + np.random.default_rng(0).uniform(-noise, noise, len(f)))


def smooth():
    f = np.linspace(1, 1e5, 100) / TURN
    return transfer(f, fractions({1e3 * p: 1e3 * r for p, r in SMOOTH.items()}, f))


def triple():
    f = np.linspace(1, 1e5, 1000) / TURN
    return transfer(f, fractions(TRIPLE, f, power=3))


def split_triples(distance):
    """The poles of equation 30, each as three that lie apart along the real axis."""
    return np.add.outer(list(TRIPLE), [-distance, 0, distance]).ravel()


def pairs_up_to(top, count):
    """The recommended starting poles, from 1 to ``top``."""
    return (1j - 0.01) * np.linspace(1, top, count)


def waveguide(*, outliers, noise=0.0):
    """Stand-in for the L1 paper's waveguide: a six-pole reflection, and the places of outliers."""
    f = np.linspace(0.1e9, 50e9, 200)
    terms = {-3 + 9j: 0.9 + 0.4j, -5 + 27j: -1.2 + 0.8j, -4 + 44j: 0.7 - 1.0j}
    values = fractions(terms, f / 1e9 / TURN) + 0.05
    values += noise * np.random.default_rng(1).normal(size=(len(f), 2)) @ [1, 1j] / np.sqrt(2)
    places = [31, 97, 160]
    if outliers:
        values[places] += [0.5, -0.4j, 0.3 + 0.3j]
    return FrequencyData(f, values), f[places]


def gaussian(time):
    """The 2012 paper's pulse: height 1, centred at 0.6 ns, 0.2 ns wide."""
    return np.exp(-(((time - 0.6e-9) / 0.2e-9) ** 2))


def pulse_response(poles, residues, constant, time):
    """The exact response to ``gaussian``, from rest at minus infinity. List conjugates too."""
    x, q = (time[:, None] - 0.6e-9) / 0.2e-9, poles * 0.1e-9
    # exp(q^2 + 2 q x) erfc(-x - q), through the Faddeeva function on its bounded side.
    side = np.where((x + q).real > 0, 1, -1)
    tail = np.exp(-(x**2)) * scipy.special.wofz(1j * side * (x + q))
    states = (1 + side) * np.exp(q**2 + 2 * q * x * (side > 0)) - side * tail
    return (states @ residues).real * 0.1e-9 * np.sqrt(np.pi) + constant * gaussian(time)


def elliptic():
    """Stand-in for the 2012 paper's filter: poles, residues and D of an 8th-order 1.5 GHz one."""
    zeros, poles, gain = scipy.signal.ellip(8, 0.5, 60, 1, analog=True, output="zpk")
    residues = [gain * np.prod(p - zeros) / np.prod(p - poles[poles != p]) for p in poles]
    return TURN * 1.5e9 * poles, TURN * 1.5e9 * np.array(residues), gain


def power_bus():
    """Stand-in for the 2012 paper's power bus: the reflection at a plane pair's cavity modes.

    The planes are 16 x 10 cm and 0.5 mm apart. Returns poles, residues and D.
    """
    m, n = np.indices((12, 8)).reshape(2, -1)
    modes = np.pi * 3e8 / np.sqrt(4.2) * np.hypot(m / 0.16, n / 0.10)
    coupling = np.cos(np.pi * m * 0.13) * np.cos(np.pi * n * 0.21) * np.sqrt(2) ** np.sign(m)
    coupling = (coupling * np.sqrt(2) ** np.sign(n))[modes < TURN * 4.5e9]
    modes = modes[modes < TURN * 4.5e9]
    b = np.concatenate([coupling, 0 * modes]) / np.sqrt(8.854e-12 * 4.2 * 0.016 / 0.5e-3)
    A = np.block([[np.diag(-0.01 * modes), -np.diag(modes)], [np.diag(modes), np.diag(0 * modes)]])
    # Z = b (sI - A)^-1 b in a 50 ohm system. The plain capacitance has no inductor's state.
    kept = np.concatenate([modes >= 0, modes > 0])
    poles, vectors = np.linalg.eig((A - np.outer(b, b) / 50)[np.ix_(kept, kept)])
    return poles, 2 / 50 * (b[kept] @ vectors) * np.linalg.solve(vectors, b[kept]), -1.0


def pulse_record(system, time):
    """Time and the columns input and output, as ``fit_transient`` takes them."""
    return time, np.column_stack([gaussian(time), pulse_response(*system, time)])


def frequency_response(system, frequencies):
    poles, residues, constant = system
    return (residues / (1j * TURN * frequencies[:, None] - poles)).sum(axis=1) + constant


def pole_error(found, true):
    """The largest relative distance from a true pole to the nearest one found."""
    true = np.asarray(true)[np.imag(true) >= 0]
    return np.max(np.abs(true[:, None] - found).min(axis=1) / np.abs(true))


def evenly_damped(v):
    """The 2012 paper's equation 31: 50 pairs up to 3 GHz, all with the real part -v * 3 GHz."""
    return TURN * 3e9 * (1j * np.linspace(0.02, 1, 50) - v)
