"""Both ways of running ngspice, and every way a run can end."""

import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import psutil
import pytest
from closeness import approx

from vf2spice.core.errors import InputError, SimulationError, SimulatorMissingError
from vf2spice.core.threads import usable_cores
from vf2spice.models.model_file import save_model
from vf2spice.models.rational import Model
from vf2spice.readers.spice_raw import parse_raw
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.simulator import Deck, open_simulator, side_by_side
from vf2spice.simulation.subcircuit import read_subcircuit
from vf2spice.simulation.validation import validate

both = pytest.mark.parametrize("simulator", ["program", "library"])
posix = pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
RESISTOR = ".subckt r a\nR1 a 0 100\n.ends\n"
HUNDRED_OHMS = Model([], [], [[0.01]], kind="y")
ENDLESS = Deck("endless", ["X1 a r", "V1 a 0 1"], ["a"], [["tran 1 1e9 999999990 1"]])


def children(parent):
    found = []
    for child in psutil.Process(parent).children():
        with suppress(psutil.Error):
            found += [child.pid] * any(word.endswith(".cir") for word in child.cmdline())
    return found


def started_child(parent):
    for _ in range(1000):
        if found := children(parent):
            return found[0]
        time.sleep(0.03)
    raise AssertionError("ngspice never started")


def test_the_library_gives_the_programs_figures(written):
    model = Model([-2e9], [1e9], [[0.1]], kind="transfer")
    path = written(model)
    program, library = (validate(path, model=model, simulator=s) for s in ("program", "library"))
    assert (program.simulator, library.simulator) == ("program", "library") and library.passed
    figures = [check.figure for check in program.checks]
    assert [check.figure for check in library.checks] == approx(figures, 0.01, 1e-12)


def test_the_library_stands_in_for_a_missing_program_and_then_advice(netlist, monkeypatch):
    monkeypatch.setenv("PATH", "")
    path, data = netlist(RESISTOR), HUNDRED_OHMS.sample([1e6])
    assert validate(path, data=data, stress=False).simulator == "library"
    monkeypatch.setenv("NGSPICE_LIBRARY_PATH", str(path.with_name("absent.so")))
    with pytest.raises(SimulatorMissingError, match="conda install"):
        validate(path, data=data)


@both
@pytest.mark.parametrize(
    ("elements", "words"),
    [
        ("X1 a nowhere", "unknown subckt"),
        ("V1 a 0 1", "singular matrix"),
        ("B1 b 0 V=time>1n?(v(b)>0?-1:1):0", "too small"),
    ],
)
def test_a_failure_is_told_in_ngspices_words(netlist, tmp_path, simulator, elements, words):
    path = netlist(f".subckt r a\nR1 a 0 100\n{elements}\n.ends\n")
    with pytest.raises(SimulationError, match=words):
        validate(path, model=HUNDRED_OHMS, simulator=simulator, keep=tmp_path / "kept")
    assert any(words in log.read_text() for log in (tmp_path / "kept").glob("*.log"))


@both
@posix
def test_a_hang_ends_at_the_time_limit(netlist, simulator):
    with (
        open_simulator(read_subcircuit(netlist(RESISTOR)), simulator) as ngspice,
        pytest.raises(SimulationError, match=r"time limit of 0\.6 s in the endless"),
    ):
        ngspice.run(ENDLESS, 0.6)
    assert not children(os.getpid())


@both
@posix
def test_a_crash_is_an_error(netlist, simulator):
    crash = threading.Thread(target=lambda: os.kill(started_child(os.getpid()), signal.SIGKILL))
    with open_simulator(read_subcircuit(netlist(RESISTOR)), simulator) as ngspice:
        crash.start()
        with pytest.raises(SimulationError, match="crashed"):
            ngspice.run(ENDLESS, 60)
    crash.join()


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_an_interrupt_leaves_no_process_and_no_scratch_files(netlist, tmp_path, name):
    # The oscillator costs nothing in AC, and keeps the first transient busy for hours.
    path = netlist(".subckt r a\nR1 a 0 100\nV1 b 0 pulse(0 1 0 1f 1f 1f 4f)\n.ends\n")
    save_model(Model([-1.0], [0.0], [[0.01]], kind="y"), tmp_path / "r.json")
    (scratch := tmp_path / "scratch").mkdir()
    command = [sys.executable, "-m", "vf2spice", "validate", path, "--model", tmp_path / "r.json"]
    with subprocess.Popen(
        [*command, "--simulator", "library"],
        env={**os.environ, "TMPDIR": str(scratch)},
        stderr=subprocess.PIPE,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        ngspice = started_child(process.pid)
        process.send_signal(getattr(signal, name))
        assert b"Traceback" not in process.communicate(timeout=60)[1]
    assert process.returncode != 0 and not list(scratch.iterdir())
    with pytest.raises(ProcessLookupError):
        os.kill(ngspice, 0)


def test_kept_testbenches_rerun_by_hand(written, model, tmp_path):
    folder = tmp_path / "kept here"
    validate(written(model), model=model, keep=folder, stress=False)
    for name in ("ac", "stated_time_step"):
        first = parse_raw((folder / f"{name}.raw").read_bytes())
        subprocess.run(["ngspice", "-b", f"{name}.cir"], cwd=folder, capture_output=True)
        again = parse_raw((folder / f"{name}.raw").read_bytes())
        assert len(again) == len(first) and (again[-1].values == first[-1].values).all()


def test_keeping_never_overwrites_the_netlist(netlist, tmp_path):
    path = netlist(RESISTOR, "ac.cir")
    with pytest.raises(InputError, match="overwrite"):
        validate(path, data=HUNDRED_OHMS.sample([1e6]), stress=False, keep=tmp_path)
    assert path.read_text() == RESISTOR


def test_runs_side_by_side_give_the_figures_of_runs_in_turn(written, model):
    path = written(model)
    assert validate(path, model=model).checks == validate(path, model=model, timeout=600).checks


@posix
@pytest.mark.skipif(usable_cores() == 1, reason="needs a second core")
def test_runs_side_by_side_end_with_their_block(netlist):
    with open_simulator(read_subcircuit(netlist(RESISTOR))) as ngspice:
        with side_by_side(ngspice, Effort(1, full=False)) as start:
            result = start(lambda: ngspice.run(ENDLESS, 60))
            started_child(os.getpid())
        assert not children(os.getpid())
        with pytest.raises(SimulationError, match="crashed"):  # It did not wait for the limit.
            result()
