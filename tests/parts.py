"""Parts whose S parameters are known in closed form."""

import numpy as np

from vf2spice.core.data import FrequencyData


def two_port(frequencies, A, B, C, D, ohms=50.0):
    """S from the chain matrix of a reciprocal two-port."""
    A, B, C, D = np.broadcast_arrays(A, B / ohms, C * ohms, D, frequencies)[:4]
    two = 2 * np.ones_like(A)
    S = np.array([[A + B - C - D, two], [two, D + B - C - A]]) / (A + B + C + D)
    return FrequencyData(frequencies, S.transpose(2, 0, 1), references=ohms)


def series_impedance(scattering, ohms=50.0):
    return ohms * np.linalg.det(np.eye(2) + scattering) / (2 * scattering[:, 1, 0])


def coil(frequencies):
    """10 nH with skin effect, and 60 fF at each end."""
    s = 2j * np.pi * frequencies
    Z, Y = 0.08 * np.sqrt(1 + s / 2e8) + s * 10e-9, s * 60e-15
    return two_port(frequencies, 1 + Z * Y, Z, Y * (2 + Z * Y), 1 + Z * Y)


def capacitor(frequencies):
    """100 nF in series, with 8 milliohm, 0.3 nH and a dielectric's nearly constant loss angle."""
    s = 2j * np.pi * frequencies
    Z = 0.008 + s * 0.3e-9 + (1 + s / 1e3) ** 0.006 / (s * 100e-9)
    return two_port(frequencies, 1, Z, 0, 1)


def line(frequencies, delay, ohms=60.0, loss=1.0):
    """A mismatched transmission line, with skin effect unless ``loss`` is zero."""
    s = 2j * np.pi * frequencies
    series = loss * 0.5 * np.sqrt(1 + s / 1e8) + s * delay * ohms + 1e-30
    shunt = s * delay / ohms + 1e-30
    turn, Z0 = np.sqrt(series) * np.sqrt(shunt), np.sqrt(series) / np.sqrt(shunt)
    return two_port(
        frequencies, np.cosh(turn), Z0 * np.sinh(turn), np.sinh(turn) / Z0, np.cosh(turn)
    )


def lossless_ladder(frequencies):
    """A third-order LC low-pass filter near 1 GHz."""
    s = 2j * np.pi * frequencies
    Z, Y = s * 11e-9, s * 4.1e-12
    return two_port(frequencies, 1 + Z * Y, Z, Y * (2 + Z * Y), 1 + Z * Y)


def power_rail(frequencies):
    """A regulator and three banks of capacitors: milliohms, seen from a 50 ohm port."""
    s = 2j * np.pi * frequencies
    banks = [(470e-6, 6e-3, 2e-9), (22e-6, 2e-3, 0.4e-9), (1e-6, 4e-3, 0.1e-9)]
    Y = 1 / (1e-3 + s * 20e-9)
    for farads, ohms, henries in banks:
        Y = Y + s * farads / (1 + s * farads * (ohms * np.sqrt(1 + s / 1e8) + s * henries))
    return FrequencyData(frequencies, 1 / Y, kind="z")


def coupled_coils(frequencies, ports):
    """Nearly lossless: coils in a row, each with a capacitor across it."""
    random, s = np.random.default_rng(ports), 2j * np.pi * frequencies[:, None, None]
    gaps = np.abs(np.subtract.outer(range(ports), range(ports)))
    L = 40e-9 * 0.4**gaps + np.diag(random.uniform(0, 30e-9, ports))
    Y = np.linalg.inv(1e-4 * np.eye(ports) + s * L) + s * np.diag(
        random.uniform(2e-12, 9e-12, ports)
    )
    return FrequencyData(frequencies, Y, kind="y").to("s")


def with_noise(data, level, seed=0):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *data.values.shape))
    noisy = data.values + level * (real + 1j * imaginary) / np.sqrt(2)
    return FrequencyData(data.frequencies, noisy, kind=data.kind, references=data.references)


def touchstone(data, folder, stem="part"):
    path = folder / f"{stem}.s{data.ports}p"
    data.to_network().write_touchstone(path, form="ri")
    return path


def bandpass(frequencies, centre=1e8, share=0.1, quality=150):
    """A third-order Chebyshev band-pass filter, whose coils have this Q at the centre."""
    s, omega = 2j * np.pi * frequencies, 2 * np.pi * centre
    series, shunt = 1.147 * 50 / (share * omega), 1.032 / (50 * share * omega)
    Z = series * (s + omega / quality + omega**2 / s)
    Y = shunt * (s + omega**2 / (s + omega / quality))
    return two_port(frequencies, 1 + Z * Y, Z, Y * (2 + Z * Y), 1 + Z * Y)


def coupled_lines(frequencies, delay=0.5e-9, coupling=0.03):
    """Two lossy lines side by side, from port 1 to 2 and from 3 to 4."""
    even, odd = (
        line(frequencies, delay * (1 + sign * coupling / 3), 50 * (1 + sign * coupling), 2).values
        for sign in (1, -1)
    )
    return FrequencyData(
        frequencies, np.block([[even + odd, even - odd], [even - odd, even + odd]]) / 2
    )


def power_network(frequencies, loads=2):
    """A plane with a capacitor bank. Port 1 is the regulator's, and the others are loads."""
    s = 2j * np.pi * frequencies[:, None, None]
    bank = 1 / (s * 40e-6) + 1e-3 + s * 0.2e-9
    paths = np.diag(1 + np.arange(loads + 1)) * (0.8e-3 * np.sqrt(1 + s / 3e6) + s * 60e-12)
    return FrequencyData(frequencies, bank + paths, kind="z").to("s")
