"""What a default run delivers for parts of the real kinds, so that no change moves it unseen.

After a change that is meant to move it, `make pinned` rewrites the table; read its diff.
"""

import csv
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import parts
import pytest
import skrf

import vf2spice

TABLE = Path(__file__).with_name("pinned.tsv")
# Another BLAS rounds differently, and the search may then stop one step sooner or later.
ORDER_SLACK, ORDER_SHARE = 4, 0.25
ERROR_FACTOR, ROUNDING = 2.0, 1e-8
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
    "line.s2p",
    "ntwk1.s2p",
    "ring slot measured.s1p",
    "ring slot.s2p",
    "ro,1.s1p",
    "tee.s3p",
    "wr2p2,line.s2p",
]


def generated(name, noise):
    part, sweep = GENERATED[name]
    return parts.with_noise(part(sweep), noise, seed=len(name))


CASES = {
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
    assert abs(order - int(pinned["order"])) <= max(ORDER_SLACK, ORDER_SHARE * order)
    assert error <= max(ERROR_FACTOR * float(pinned["rms"]), ROUNDING)


if __name__ == "__main__":
    rows = ["{}\t{}\t{:.1e}\t{}\n".format(name, *outcome(name)) for name in CASES]
    TABLE.write_text("part\torder\trms\tverdict\n" + "".join(rows))
