import json
import os
import re
import subprocess

import numpy as np
import pytest
import skrf
from closeness import approx
from findings import codes
from parts import coil, line, touchstone, with_noise

import vf2spice
from vf2spice.readers.spice_raw import parse_raw

SWEEP = np.linspace(0, 4e9, 101)
QUICK = "--no-validate", "--no-report"


def simulated_scattering(netlist, references):
    """S at SWEEP, by a deck that shares nothing with the project's validation."""
    name = re.search(r"(?im)^\.subckt (\S+)", netlist.read_text())[1]
    columns = []
    for driven in range(2):
        loads = [f"R{i} p{i} {'in' if i == driven else 0} {references[i]}" for i in range(2)]
        deck = ["* S", f".include {netlist.name}", f"X1 p0 p1 {name}", "V1 in 0 ac 1", *loads]
        (netlist.parent / "s.cir").write_text("\n".join([*deck, ".ac lin 101 0 4e9", ".end\n"]))
        subprocess.run(
            ["ngspice", "-b", "-r", "s.raw", "s.cir"],
            cwd=netlist.parent,
            check=True,
            capture_output=True,
        )
        (plot,) = parse_raw((netlist.parent / "s.raw").read_bytes())
        volts = plot.values[:, [plot.variables.index(f"v(p{i})") for i in range(2)]]
        columns.append(2 * volts * np.sqrt(references[driven] / references))
    return np.stack(columns, axis=2) - np.eye(2)


def test_the_printed_error_is_the_netlists_own(cli, tmp_path):
    network = line(SWEEP, 0.6e-9, loss=2).to_network()
    network.renormalize([50, 75])
    network.write_touchstone(tmp_path / "part.ts", version="2.0", form="ri")
    done = cli("convert", "part.ts", "--json")
    result = json.loads(done.stdout)
    assert (done.returncode, result["passive"], result["validated"]) == (0, True, True)
    assert result["files"] == ["part.cir", "part.json", "part.html"]
    assert all((tmp_path / name).stat().st_size for name in result["files"])
    error = simulated_scattering(tmp_path / "part.cir", np.array([50, 75])) - network.s
    assert result["rms"] == approx(np.sqrt(np.mean(np.abs(error) ** 2)), rel=1e-6)
    assert result["rms"] < 1e-3
    assert vf2spice.load_model(tmp_path / "part.json").order == result["order"]
    for label in ("order", "before passivity", "largest gain", "passed in ngspice", "wrote"):
        assert label in done.stderr


def test_the_same_input_gives_the_same_bytes(cli, tmp_path):
    data = touchstone(with_noise(coil(SWEEP), 1e-4), tmp_path)
    for name in "ab":
        cli("convert", data, "-o", f"{name}.cir", *QUICK)
    for suffix in (".cir", ".json"):
        assert (tmp_path / f"a{suffix}").read_bytes() == (tmp_path / f"b{suffix}").read_bytes()


def test_without_ngspice_the_netlist_is_written_and_called_unvalidated(cli, tmp_path):
    bare = {**os.environ, "PATH": "", "NGSPICE_LIBRARY_PATH": str(tmp_path / "absent.so")}
    done = cli("convert", touchstone(coil(SWEEP), tmp_path), "--no-report", "--json", env=bare)
    assert (done.returncode, json.loads(done.stdout)["validated"]) == (0, False)
    assert "NOT validated" in done.stderr
    assert "install" in done.stderr
    assert (tmp_path / "part.cir").exists()


def test_a_missed_tolerance_exits_1_and_keeps_the_files(cli, tmp_path):
    data = touchstone(with_noise(line(SWEEP, 1e-10, loss=20), 1e-2), tmp_path)
    done = cli("convert", data, "--tol", "1e-5", "--max-order", 12, *QUICK)
    assert done.returncode == 1
    assert "times the tolerance" in done.stderr
    assert (tmp_path / "part.cir").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.s2p"], "absent.s2p"),
        (["part.s2p", "-o", "part.s2p"], "overwrite"),
        (["part.s2p", "-o", "part.json"], "model file"),
        (["part.s2p", "-o", "part.scs"], "--format spectre"),
        (["part.s2p", "--topology", "rlc", "--parameter", "s"], "RLC"),
        (["part.s2p", "--fmin", "9e9"], "no sample"),
        (["part.s2p", "--order", "5000"], "order"),
    ],
)
def test_bad_usage_exits_2_and_writes_nothing(cli, tmp_path, arguments, cause):
    before = touchstone(coil(SWEEP), tmp_path).read_bytes()
    done = cli("convert", *arguments)
    assert done.returncode == 2
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_rlc_form_is_passive_and_of_r_l_and_c_alone(tmp_path):
    data = line(SWEEP, 0.3e-9, loss=4)
    result = vf2spice.convert(data, tmp_path / "rlc.cir", topology="rlc")
    assert (result.passive, result.validated) == (True, True)
    assert set(re.findall(r"(?m)^[A-Za-z]", (tmp_path / "rlc.cir").read_text())) == set("RLC")
    error = simulated_scattering(tmp_path / "rlc.cir", np.array([50, 50])) - data.values
    assert np.sqrt(np.mean(np.abs(error) ** 2)) < 1e-3


def test_a_network_or_arrays_convert_with_no_options(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    measured = skrf.data.ring_slot_meas
    for source in (measured, (measured.f, measured.s)):
        result = vf2spice.convert(source)
        assert (result.passive, result.validated) == (True, True)
        assert all(path.exists() for path in result.files)


def test_another_dialect_says_which_spelling_was_run(tmp_path):
    result = vf2spice.convert(coil(SWEEP), tmp_path / "coil.scs", format="spectre")
    assert result.validated
    assert "twin-validated" in codes(result)


def test_a_spice_dialect_is_validated_as_written(tmp_path):
    result = vf2spice.convert(coil(SWEEP), tmp_path / "coil.lib", format="ltspice")
    assert (result.validated, result.warnings) == (True, ())


def test_a_transfer_function_has_no_passivity(tmp_path):
    result = vf2spice.convert(
        (SWEEP, 8 / (1 + 1j * SWEEP / 1e9)), tmp_path / "h.cir", kind="transfer"
    )
    assert (result.order, result.passivity, result.validated) == (1, None, True)
