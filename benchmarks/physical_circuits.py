"""`convert --topology physical` on real parts, judged against their data: a Markdown table.

    python benchmarks/physical_circuits.py FILE[@FMAX]...

The errors are 95th percentiles over the whole sweep, of a one-port's Z or of a two-port's -1 / Y21.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from skrf.network import s2a

import vf2spice
from vf2spice.core.units import hertz


def impedance(data: vf2spice.FrequencyData) -> np.ndarray:
    """Return the impedance by which the part is specified."""
    if data.ports == 1:
        return data.to("z").values.ravel()
    return s2a(np.array(data.values), data.references)[:, 0, 1]


def row(argument: str, folder: Path) -> str:
    """Return one file's row."""
    path, _, top = argument.partition("@")
    began = time.perf_counter()
    result = vf2spice.convert(
        path, folder / "part.cir", topology="physical", fmax=float(top) if top else None
    )
    seconds, data = time.perf_counter() - began, result.data.between(1e-9, np.inf)
    got, wanted = impedance(result.model.sample(data.frequencies)), impedance(data)
    errors = [
        np.percentile(np.abs(part(got) / part(wanted) - 1), 95) for part in (np.array, np.real)
    ]
    held = result.model.provenance.band or data.band
    cells = [
        Path(path).name,
        hertz(data.band[1]),
        result.export.elements,
        *(f"{100 * error:.1f} %" for error in errors),
        "all" if result.accurate else " to ".join(map(hertz, held)),
        "yes" if result.validated else "**no**",
        f"{seconds:.0f} s",
    ]
    return f"| {' | '.join(map(str, cells))} |"


if __name__ == "__main__":
    print("| File | Up to | Elements | Impedance | Resistance | Holds | Validated | Time |")
    print("|---" * 8 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        for each in sys.argv[1:]:
            print(row(each, Path(scratch)), flush=True)
