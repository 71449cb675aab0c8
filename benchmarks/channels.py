"""A long channel with and without delay lines, under a bit stream in ngspice: a Markdown table.

    python benchmarks/channels.py FILE BAUD SECONDS

The file needs even steps from 0 Hz. In its place, a time such as 8e-9 gives a uniform lossy line of
that delay. Port 1 is driven, every port is matched, and ngspice keeps its default tolerances.
"""

import argparse
import resource
import subprocess
import tempfile
from pathlib import Path

import numpy as np
from processes import run_vf2spice
from synthetic import lossy_line

import vf2spice
from vf2spice.core.arrays import RealArray
from vf2spice.readers.spice_raw import parse_raw

STEPS_A_BIT = 20
# The edges are Gaussian, with this deviation in bits.
EDGE = 0.25


def waveforms(
    data: vf2spice.FrequencyData, baud: float, stop: float
) -> tuple[RealArray, RealArray, RealArray, int]:
    """Return the times, the source, the data's own answer, and the port where that is largest."""
    step = data.frequencies[1]
    count = 2 * round(STEPS_A_BIT * baud / step / 2)
    times = np.arange(count) / (count * step)
    bits = np.random.default_rng(0).integers(2, size=int(times[-1] * baud) + 1)
    square = bits[(times * baud).astype(int)] * (times > 4 / baud) * (times < stop)
    spectrum = np.fft.rfft(square)
    spectrum *= np.exp(-2 * (np.pi * EDGE * step * np.arange(len(spectrum)) / baud) ** 2)
    paths = data.values[: len(spectrum), :, 0] * np.sqrt(data.references / data.references[0]) / 2
    answers = np.fft.irfft(spectrum[: len(paths), None] * paths, count, axis=0)
    far = 1 + int(np.ptp(answers[:, 1:], axis=0).argmax())
    return times, np.fft.irfft(spectrum), answers[:, far], far


def simulate(
    netlist: Path, name: str, data: vf2spice.FrequencyData, baud: float, stop: float
) -> tuple[float, float]:
    """Return ngspice's processor seconds, and its largest error as a share of the swing."""
    times, source, answer, far = waveforms(data, baud, stop)
    np.savetxt(netlist.with_name("bits.txt"), np.column_stack([times, source])[times < 1.1 * stop])
    pins = [f"p{port}" for port in range(data.ports)]
    cards = [
        "* bits",
        f".include {netlist.name}",
        f"X1 {' '.join(pins)} {name}",
        "Abits %v([in]) table",
        '.model table filesource (file="bits.txt" amploffset=[0] amplscale=[1])',
        *(f"R{k} p{k} {0 if k else 'in'} {ohms}" for k, ohms in enumerate(data.references)),
        f".save v(p{far})",
        f".tran {1 / (STEPS_A_BIT * baud)} {stop}",
        ".end\n",
    ]
    netlist.with_name("bits.deck").write_text("\n".join(cards))
    began = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    command = "ngspice", "-b", "-r", "bits.raw", "bits.deck"
    subprocess.run(command, cwd=netlist.parent, capture_output=True, check=True)
    seconds = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - began
    at, volts = parse_raw(netlist.with_name("bits.raw").read_bytes())[0].values.real.T
    return seconds, np.abs(volts - np.interp(at, times, answer)).max() / np.ptp(answer)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("baud", type=float)
    parser.add_argument("seconds", type=float)
    parser.add_argument("--keep", type=Path, help="a folder for the netlists")
    arguments = parser.parse_args()
    print("| Model | Elements | rms | Convert | ngspice | Waveform error |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as scratch:
        folder, path = arguments.keep or Path(scratch), arguments.file
        folder.mkdir(exist_ok=True)
        if not path.exists():
            path = folder / "line.s2p"
            lossy_line(float(arguments.file.name)).to_network().write_touchstone(path)
        data = vf2spice.read(path).to("s")
        for form, *flags in (("delays", "--delays"), ("rational",)):
            netlist = folder / f"{form}.cir"
            run = run_vf2spice(
                "convert", path, "-o", netlist, "--no-validate", "--no-report", *flags
            )
            name, elements, rms = map(run.result.get, ("subcircuit", "elements", "rms"))
            seconds, error = simulate(netlist, name, data, arguments.baud, arguments.seconds)
            print(
                f"| {form} | {elements:,} | {rms:.1e} | {run.seconds:.1f} s | {seconds:.2f} s "
                f"| {100 * error:.2f} % |",
                flush=True,
            )


if __name__ == "__main__":
    main()
