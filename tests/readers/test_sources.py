"""Networks, arrays and raw files."""

import subprocess

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose, assert_array_equal

from vf2spice.core.errors import InputError
from vf2spice.readers.response import read
from vf2spice.readers.spice_raw import parse_raw
from vf2spice.readers.waveforms.reader import read_waveforms


def test_a_network_keeps_its_real_references_and_names():
    s = np.arange(8).reshape(2, 2, 2) / 10
    network = skrf.Network(f=[1, 2], f_unit="GHz", s=s, z0=[[50, 75]] * 2, name="part")
    network.port_names = ["a", "b"]
    data = read(network)
    assert_array_equal(data.values, s)
    assert (data.band, data.references.tolist()) == ((1e9, 2e9), [50, 75])
    assert (data.port_names, data.source.name, data.warnings) == (("a", "b"), "part", ())
    assert read(data) is data


def test_a_network_with_a_complex_reference_is_renormalised_and_left_unchanged():
    z, z0 = 10 + 20j, 30 - 40j
    s = (z - z0.conjugate()) / (z + z0)
    network = skrf.Network(f=[1], f_unit="Hz", s=[s], z0=z0, s_def="power")
    data = read(network)
    assert_allclose(data.values.item(), (z - 50) / (z + 50))
    assert "renormalised" in data.warnings[0]
    assert (network.s.item(), network.z0.item()) == (s, z0)


def test_arrays_are_sorted_and_take_the_options():
    data = read(([2, 1], [5j, 7]), frequency_unit="kHz", kind="z", references=75)
    assert (data.kind, data.band, data.references[0]) == ("z", (1e3, 2e3), 75)
    assert data.values.ravel().tolist() == [7, 5j]
    assert "sample 2 was out of order" in data.warnings[0]
    assert read(([1], np.ones((1, 3, 3)))).kind == "s"
    assert read(([1], np.ones((1, 3)))).kind == "transfer"


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        (([1, 2], [1, np.nan]), "sample 2: a value is NaN"),
        (([1, 2], [1, 2, 3]), "shape"),
        ((["a"], [1]), "arrays of numbers"),
        (([], []), "one or more"),
        (42, "not int"),
        (skrf.Network(), "no data"),
    ],
    ids=range(6),
)
def test_unusable_sources_are_refused(source, cause):
    with pytest.raises(InputError, match=cause):
        read(source)


@pytest.fixture(params=["binary", "ascii"])
def rc_raw(request, tmp_path):
    """An operating point, an AC sweep and a step response of a 1 ms low-pass, in one file."""
    analyses = ["op", "ac dec 3 10 10k", "tran 2u 3m uic"]
    deck = ["* rc", "V1 a 0 1 ac 1", "R1 a b 1k", "C1 b 0 1u", ".control", "set appendwrite"]
    deck.append(f"set filetype={request.param}")
    deck += [f"{analysis}\nwrite rc.raw v(b)" for analysis in analyses]
    (tmp_path / "rc.cir").write_text("\n".join([*deck, "quit", ".endc", ".end", ""]))
    subprocess.run(["ngspice", "-n", "-b", "rc.cir"], cwd=tmp_path, capture_output=True, check=True)
    return tmp_path / "rc.raw"


def test_ngspice_raw_files_give_the_closed_form(rc_raw):
    assert len(parse_raw(rc_raw.read_bytes())) == 3
    waveforms = read_waveforms(rc_raw)
    assert waveforms.names == ("v(b)",)
    assert_allclose(waveforms.signals[:, 0], 1 - np.exp(-waveforms.time / 1e-3), atol=1e-5)
    data = read(rc_raw)
    assert_allclose(data.values.ravel(), 1 / (1 + 2j * np.pi * data.frequencies * 1e-3))


def test_a_truncated_raw_file_is_refused(rc_raw):
    rc_raw.write_bytes(rc_raw.read_bytes()[:-100])
    with pytest.raises(InputError, match=r"rc\.raw: .* cut short"):
        read_waveforms(rc_raw)


@pytest.mark.parametrize("fast_access", [False, True])
def test_ltspice_layout_of_wide_text_and_single_precision(tmp_path, fast_access):
    flags = "real forward" + " fastaccess" * fast_access
    header = (
        f"Title: * rc\nPlotname: Transient Analysis\nFlags: {flags}"
        "\nNo. Variables: 2\nNo. Points:    2\nCommand: Linear Technology Corporation LTspice\n"
        "Variables:\n\t0\ttime\ttime\n\t1\tV(out)\tvoltage\nBinary:\n"
    )
    rows = np.array([(0, 0.5), (-1e-3, 0.25)], dtype="<f8,<f4")
    values = rows["f0"].tobytes() + rows["f1"].tobytes() if fast_access else rows.tobytes()
    (tmp_path / "rc.raw").write_bytes(header.encode("utf-16-le") + values)
    waveforms = read_waveforms(tmp_path / "rc.raw")
    assert waveforms.time.tolist() == [0, 1e-3]
    assert waveforms.signals.tolist() == [[0.5], [0.25]]
    with pytest.raises(InputError, match="no AC analysis"):
        read(tmp_path / "rc.raw")
