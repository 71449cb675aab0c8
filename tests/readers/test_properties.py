"""Seeded properties: write, vary and read back; and damage gives a result or our own error."""

import io
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from random_models import random_model

from vf2spice.analysis.inspection import inspect_data
from vf2spice.core.errors import InputError
from vf2spice.models.model_file import load_model, save_model
from vf2spice.readers.response import read
from vf2spice.readers.waveforms.reader import read_waveforms

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TRIALS = 300
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
UNITS = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def pairs(values, form):
    size = 20 * np.log10(abs(values)) if form == "DB" else abs(values)
    parts = (values.real, values.imag) if form == "RI" else (size, np.angle(values, deg=True))
    return np.stack(parts, axis=-1)


def varied(rng, header, records, separators):
    """Spell the records, each a list of rows of numbers, as some other program might."""
    separator, exponent = pick(rng, separators), pick(rng, "eEdD")
    point = "," if separator != "," and rng.random() < 0.4 else "."
    order = list(range(len(records)))
    if rng.random() < 0.5:
        order = rng.permutation([*order, pick(rng, order)])
    lines = ["Prüfling 7 at 25 °C"] * rng.integers(2) + header
    for row in (row for at in order for row in records[at]):
        words = (f"{value:.16e}".replace("e", exponent).replace(".", point) for value in row)
        lines += [separator.join(words)] + [pick(rng, ["", "  ", "! µ"])] * (rng.random() < 0.2)
    ending = pick(rng, ["\n", "\r\n", "\r"])
    return (ending.join(lines) + ending * rng.integers(2)).encode(pick(rng, ENCODINGS))


def random_touchstone(rng):
    ports, points = rng.integers(1, 6), rng.integers(1, 7)
    frequencies = np.sort(rng.uniform(1, 1e9, points))
    values = rng.normal(size=(points, ports, ports, 2)).view(complex)[..., 0]
    unit, form = pick(rng, list(UNITS)), pick(rng, ["RI", "MA", "DB"])
    options = "# " + " ".join(rng.permutation([unit, "S", form, "R 75"]))
    header = [pick(rng, [str.upper, str.lower])(options)]
    if rng.random() < 0.5:
        keywords = [f"[Number of Ports] {ports}", "[Two-Port Data Order] 21_12", "[Network Data]"]
        header = ["[Version] 2.1", *header, *keywords]
    records = []
    for frequency, matrix in zip(frequencies, values, strict=True):
        rows = pairs(matrix.T.reshape(1, 4) if ports == 2 else matrix, form)
        rows = [row.ravel()[at : at + 8] for row in rows for at in range(0, row.size, 8)]
        records.append([[frequency / UNITS[unit], *rows[0]], *rows[1:]])
    name = pick(rng, [f"a.s{ports}p", f"A.S{ports}P", "a.txt", f"a.s{ports}p.txt", "a.ts"])
    return name, varied(rng, header, records, [" ", "\t", "  ", ";", ","]), frequencies, values


def random_table(rng, axis):
    separator = pick(rng, ["\t", ";", ",", "  "])
    unit, form = pick(rng, list(UNITS)), pick(rng, ["RI", "MA", "DB"])
    sweep = np.sort(rng.uniform(1, 1e3, rng.integers(2, 7)))
    values = rng.normal(size=(len(sweep), 2)).view(complex)[:, 0]
    if axis == "time":
        names, factor, form = ["Time (µs)", "input", "output"], 1e-6, "RI"
    else:
        parts = {"RI": ["Re", "Im"], "MA": ["Mag", "Phase (°)"], "DB": ["dB", "deg"]}[form]
        names, factor = [f"Frequency ({unit})", *parts], UNITS[unit]
    records = [[[x, *pair]] for x, pair in zip(sweep, pairs(values, form), strict=True)]
    blob = varied(rng, [separator.join(names)], records, [separator])
    return pick(rng, ["a.csv", "A.TXT", "a.tsv"]), blob, sweep * factor, values


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("what", ["touchstone", "frequency", "time"])
def test_varied_files_read_as_what_was_written(tmp_path, what, seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        name, blob, axis, values = (
            random_touchstone(rng) if what == "touchstone" else random_table(rng, what)
        )
        (tmp_path / name).write_bytes(blob)
        if what == "time":
            waveforms = read_waveforms(tmp_path / name)
            got = waveforms.time, waveforms.signals @ [1, 1j]
        else:
            data = read(tmp_path / name)
            got = data.frequencies, data.values.reshape(values.shape)
        assert_allclose(got[0], axis, rtol=1e-14, err_msg=repr(blob))
        assert_allclose(got[1], values, rtol=1e-12, err_msg=repr(blob))


RAW_HEADER = (
    b"Title: t\nPlotname: Transient\nFlags: real\nNo. Variables: 2\nNo. Points: 2\n"
    b"Variables:\n\t0\ttime\ttime\n\t1\tv(a)\tvoltage\n"
)
SPECIMENS = {
    "mixed.ts": b"[Version] 2.0\n# MHz Y MA R 50\n[Number of Ports] 2\n[Reference] 50\n50\n"
    b"[Number of Frequencies] 2\n[Matrix Format] Lower\n[Mixed-Mode Order] D1,2 C1,2\n"
    b"[Network Data]\n1 1 2\n3 4 5 6\n2 1 2\n3 4 5 6\n[Noise Data]\n1 2 3 4 5\n[End]\n",
    "hfss.s1p": b"! Port[1] = a\n# GHz S DB\n1 -3 20\n! Port Impedance 30 4\n2 -4 30\n"
    b"! Port Impedance 31\n! 5\n",
    "hybrid.txt": b"# kHz H RI R 5\n1 1 2 3 4 5 6 7 8\n2 1 2 3 4 5 6 7 8\n1 2 3 4 5\n",
    "sheet.csv": b'Title\n"f (kHz)";S11 dB;S11 phase;note\n1,5;-3;"10";a\n;;\n2,5;-4;20;b\nEND\n',
    "ltspice.txt": b"Freq.\tV(a)\n1e3\t(-2.0e+01dB,9.0e+01\xb0)\n2e3\t(2.0e+01dB,1.8e+02\xb0)\n",
    "scope.wave": b"X,A,Start,Increment,\nSequence,Volt,0,1e-3\n0,1,\n1,3,\n2,4,\n",
    "units.wave": b"# remark\nTime  A  B\n(ms)  (V)  (mV)\n0 1 2000\n1 3 4000\n",
    "binary.wave": RAW_HEADER + b"Binary:\n" + np.array([0.0, 1, 2, 3]).tobytes(),
    "ascii.wave": RAW_HEADER + b"Values:\n0\t0.0\n\t1.0\n1\t2.0\n\t3.0\n",
}
INSERTS = [b"", b"\n", b" ", b",", b";", b'"', b"#", b"!", b"[", b"-", b"0", b"nan", b"1e308"]
INSERTS += [b"1e999", b"1e-320", b"9" * 30, b"9" * 5000, b"null", b"[]", b"\xff", b"\0", b"\x0c"]


def mutated(rng, blob):
    pieces = re.findall(rb"[\w.]+|[^\w.]", blob)
    for _ in range(rng.integers(1, 4)):
        at, action = rng.integers([len(pieces), 5]).tolist()
        if action == 0:
            pieces[at] = rng.bytes(len(pieces[at]))
        elif action == 1:
            del pieces[at + 1 : at + rng.integers(2, 40)]
        elif action == 2:
            pieces[at] = pick(rng, pieces)
        else:
            pieces[at] = pick(rng, INSERTS) + pieces[at] * (action == 3)
    return b"".join(pieces)


def specimen(name, folder):
    if name == "model.json":
        save_model(random_model(0, ports=1, pairs=1), folder / name)
        return (folder / name).read_bytes(), load_model
    if name == "model.npz":
        stream = io.BytesIO()
        np.savez(stream, poles=[-1.0], residues=[[1.0]], constants=[0.0], proportionals=[0.0])
        return stream.getvalue(), load_model
    if name.endswith(".wave"):
        return SPECIMENS[name], read_waveforms
    return SPECIMENS[name], lambda path: inspect_data(read(path))


@pytest.mark.parametrize("name", [*SPECIMENS, "model.json", "model.npz"])
def test_mutated_bytes_give_a_result_or_our_own_error(tmp_path, name):
    blob, reader = specimen(name, tmp_path)
    path, rng, refused = tmp_path / name, np.random.default_rng(0), 0
    path.write_bytes(blob)
    reader(path)
    for _ in range(TRIALS):
        path.write_bytes(mutated(rng, blob))
        try:
            reader(path)
        except InputError:
            refused += 1
    assert 0 < refused < TRIALS
