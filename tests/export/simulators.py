"""Testbenches for written files. They share no code with the package's own validation."""

import os
import re
import subprocess

import numpy as np
import pytest

SWEEP = "dec 8 1e3 1e12"


def require(found, what):
    """CI installs these simulators, so there a missing one is a failure."""
    if not found:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


def read_raw(path):
    """Return each plot of a binary raw file, as a dictionary of vectors."""
    plots, rest = [], path.read_bytes()
    while b"Binary:\n" in rest:
        head, _, rest = rest.partition(b"Binary:\n")
        text = head.decode("latin-1")
        names = re.findall(r"(?m)^\s+\d+\s+(\S+)", text.split("\nVariables:")[1])
        points = int(re.search(r"No\. Points:\s*(\d+)", text)[1])
        table = np.frombuffer(rest, complex if "complex" in text else float, points * len(names))
        plots.append(dict(zip(names, table.reshape(points, -1).T, strict=True)))
        rest = rest[table.nbytes :]
    return plots


def printed(folder, cards, commands):
    """Run commands on a deck, and return what ngspice printed."""
    deck = ["bench", *cards, ".control", "set appendwrite", *commands, "quit", ".endc", ".end"]
    (folder / "deck.cir").write_text("\n".join(deck) + "\n")
    done = subprocess.run(
        ["ngspice", "-n", "-b", "deck.cir"], cwd=folder, capture_output=True, text=True, timeout=100
    )
    assert not re.search("(?i)singular|error|warning|too small", done.stderr), done.stderr
    return done.stdout


def ngspice(folder, cards, analyses):
    """Run analyses on a deck, and return one plot for each."""
    (folder / "out.raw").unlink(missing_ok=True)
    printed(folder, cards, [f"{analysis}\nwrite out.raw" for analysis in analyses])
    return read_raw(folder / "out.raw")


def fill_in(written, references):
    """Return how many entries ngspice adds to its matrix to find the operating point."""
    text = printed(
        written.files[0].parent, terminated(written, references, 0), ["op", "rusage all"]
    )
    return int(re.search(r"fill-in non-zeroes = (\d+)", text)[1])


def terminated(written, references, driven, style="ground"):
    """Return cards that drive one port through its reference and match the others.

    Where the ports float, each sits on a source of its own, which must have no effect. The
    voltage of port k appears at node vk.
    """
    lows = {"ground": ["0"] * len(references), "reference": ["low0"] * len(references)}.get(
        style, [f"low{k}" for k in range(len(references))]
    )
    pins = [f"n{k}" for k in range(len(references))]
    if style == "pairs":
        pins = [node for pair in zip(pins, lows, strict=True) for node in pair]
    pins += ["low0"] * (style == "reference")
    cards = [f'.include "{written.files[0]}"', f"X1 {' '.join(pins)} {written.name}"]
    for k, low in enumerate(sorted(set(lows) - {"0"})):
        cards += [f"V{low} {low} 0 dc {k + 1} ac {k + 1}"]
    for k, (ohms, low) in enumerate(zip(references, lows, strict=True)):
        volts = int(k == driven)
        cards += [f"V{k} s{k} {low} dc {volts} ac {volts}", f"E{k} v{k} 0 n{k} {low} 1"]
        cards += [f"R{k} s{k} n{k} {ohms:.17g} noisy=0"]
    return cards


def scattering(written, references, *, style="ground", analyses=("op", f"ac {SWEEP}")):
    """Return frequencies and S, measured in ngspice."""
    ports, columns = range(len(references)), []
    for driven in ports:
        cards = terminated(written, references, driven, style)
        plots = ngspice(written.files[0].parent, cards, analyses)
        columns.append([np.concatenate([plot[f"v(v{k})"] for plot in plots]) for k in ports])
    frequencies = np.concatenate([np.real(plot.get("frequency", [0])) for plot in plots])
    return frequencies, from_voltages(np.transpose(columns), references)


def from_voltages(voltages, references):
    """Turn the port voltages for one volt behind each port into S."""
    return 2 * voltages * np.sqrt(references / references[:, None]) - np.eye(len(references))


def expected_scattering(model, frequencies):
    H, root = model.response(frequencies), np.sqrt(model.references)
    identity = np.eye(model.ports)
    if model.kind == "s":
        return H
    if model.kind == "z":
        return identity - 2 * np.linalg.inv(identity + H / root / root[:, None])
    return 2 * np.linalg.inv(identity + H * root * root[:, None]) - identity


def mismatch(model, written, **options):
    """Return the largest difference in S between a netlist and its model."""
    frequencies, measured = scattering(written, model.references, **options)
    return np.abs(measured - expected_scattering(model, frequencies)).max()


def noise_covariance(written, references, sweep):
    """Return frequencies and the real part of the noise waves' covariance, in units of kT."""
    boltzmann_times_kelvin = 1.380649e-23 * 300.15
    ports = len(references)
    pairs = [(i, j) for i in range(ports) for j in range(i, ports)]
    outputs = [f"v(n{i})" if i == j else f"v(n{i},n{j})" for i, j in pairs]
    analyses = [f"destroy all\nnoise {output} V0 {sweep}\nsetplot noise1" for output in outputs]
    plots = ngspice(written.files[0].parent, terminated(written, references, 0), analyses)
    power = {pair: plot["onoise_spectrum"] ** 2 for pair, plot in zip(pairs, plots, strict=True)}
    covariance = np.empty((len(plots[0]["frequency"]), ports, ports))
    for i, j in pairs:
        shared = power[i, i] if i == j else (power[i, i] + power[j, j] - power[i, j]) / 2
        covariance[:, i, j] = covariance[:, j, i] = shared / np.sqrt(references[i] * references[j])
    return plots[0]["frequency"], covariance / boltzmann_times_kelvin
