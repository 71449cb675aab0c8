"""Random transfer functions, as a Bode analyser measures them."""

import numpy as np

from vf2spice import FrequencyData


def random_response(random):
    """Return a function of frequency with corners from 100 Hz to 100 kHz, and its order."""
    factors, order = [], 0
    for _ in range(random.integers(1, 5)):
        corner, quality = 10 ** random.uniform(2, 5), 10 ** random.uniform(-0.2, 1.3)
        zero = corner * 10 ** random.uniform(-0.7, 0.7)
        kind = random.choice(["pole", "shelf", "pair", "bump"])
        order += 1 if kind in ("pole", "shelf") else 2
        factors.append((kind, corner, quality, zero))

    def response(frequencies):
        s, value = 1j * np.asarray(frequencies), gain
        for kind, corner, quality, zero in factors:
            pair = 1 + s / (corner * quality) + (s / corner) ** 2
            value = (
                value
                * {
                    "pole": 1 / (1 + s / corner),
                    "shelf": (1 + s / zero) / (1 + s / corner),
                    "pair": 1 / pair,
                    "bump": (1 + s / (zero * quality) + (s / zero) ** 2) / pair,
                }[kind]
            )
        return value

    gain = random.choice([-1, 1]) * 10 ** random.uniform(-1, 2)
    return response, order


def measured_bode(seed, points=151):
    """Return data with noise, a step between two ranges, ripple and skew; and its truth."""
    random = np.random.default_rng(seed)
    response, order = random_response(random)
    sweep = np.geomspace(30, 3e5, points)
    true = response(sweep)
    white, floor = random.normal(size=(2, points, 2)) @ [1, 1j] / np.sqrt(2)
    ranges = random.uniform(0, 0.006) * (sweep > 10 ** random.uniform(2, 5))
    ripple = random.uniform(0, 0.004) * np.exp(1j * random.uniform(3, 12) * np.log(sweep))
    skew = np.exp(1j * random.uniform(0, 0.1) * sweep / sweep[-1])
    values = true * skew * (1 + ranges + ripple + 10 ** random.uniform(-3.3, -2) * white)
    values += np.abs(true).max() * 10 ** random.uniform(-5, -3.5) * floor
    return FrequencyData(sweep, values, kind="transfer"), response, order
