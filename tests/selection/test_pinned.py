"""What a default run delivers for parts of the real kinds, so that no change moves it unseen.

After a change that is meant to move it, `make pinned` rewrites the table; read its diff.
"""

import csv
import tempfile
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import parts
import pytest
import skrf
from closeness import approx

import vf2spice

TABLE = Path(__file__).with_name("pinned.tsv")
# Another BLAS rounds differently. These cases do not change when their data does in its last digit.
ORDER_SLACK, ERROR_SHARE, ROUNDING = 1, 0.04, 1e-8
NOISE = 2e-4

GENERATED = {
    "coil": (parts.coil, np.geomspace(1e6, 5e9, 200)),
    "capacitor": (parts.capacitor, np.geomspace(1e5, 3e9, 200)),
    "filter": (parts.bandpass, np.linspace(2e7, 4e8, 400)),
    "coupled lines": (parts.coupled_lines, np.linspace(2e7, 6e9, 300)),
    "power network": (parts.power_network, np.geomspace(1e3, 1e9, 180)),
}
SAMPLES = [
    "delay_short.s1p",
    "ind.s2p",
    "ntwk1.s2p",
    "ring slot measured.s1p",
    "ring slot.s2p",
    "ro,1.s1p",
    "tee.s3p",
]


def generated(name, noise):
    part, sweep = GENERATED[name]
    return parts.with_noise(part(sweep), noise, seed=len(name))


def flawed(data, noise, factor=1.0):
    values = data.values * np.reshape(factor, (-1, 1, 1))
    return parts.with_noise(replace(data, values=values), noise)


LINEAR, LOG = np.linspace(2e7, 4e9, 200), np.geomspace(1e5, 2e9, 200)
FLAWED = {
    "cable at its noise": lambda: flawed(parts.line(LINEAR, 2e-9, ohms=53, loss=4), 1e-3),
    "cable in noise": lambda: flawed(parts.line(LINEAR, 0.5e-9, loss=8), 5e-3),
    "line with gain": lambda: flawed(parts.line(LINEAR, 0.4e-9, ohms=60, loss=0.5), 2e-4, 1.01),
    "coil too early": lambda: flawed(parts.coil(LOG), 1e-4, np.exp(2j * np.pi * LOG * 8e-12)),
    "filter of few points": lambda: flawed(parts.bandpass(np.linspace(2e7, 4e8, 30)), 3e-3),
    "capacitor in noise": lambda: flawed(parts.capacitor(LOG), 3e-3),
}
CASES = {
    **FLAWED,
    **{name: partial(generated, name, 0) for name in GENERATED},
    **{f"noisy {name}": partial(generated, name, NOISE) for name in GENERATED},
    **{name: partial(Path, skrf.data.pwd, name) for name in SAMPLES},
}


def outcome(name):
    with tempfile.TemporaryDirectory() as folder:
        result = vf2spice.convert(CASES[name](), Path(folder, "part.cir"), validate=False)
    verdict = "accurate" if result.accurate else "inaccurate"
    return result.order, result.rms, verdict if result.passive else "active"


@pytest.mark.parametrize("name", CASES)
def test_the_order_the_error_and_the_verdict_stay(name):
    with TABLE.open() as stream:
        (pinned,) = (row for row in csv.DictReader(stream, delimiter="\t") if row["part"] == name)
    order, error, verdict = outcome(name)
    assert verdict == pinned["verdict"]
    assert order == approx(int(pinned["order"]), abs=ORDER_SLACK)
    assert error == approx(float(pinned["rms"]), rel=ERROR_SHARE, abs=ROUNDING)


if __name__ == "__main__":
    rows = ["{}\t{}\t{:.2e}\t{}\n".format(name, *outcome(name)) for name in CASES]
    TABLE.write_text("part\torder\trms\tverdict\n" + "".join(rows))
