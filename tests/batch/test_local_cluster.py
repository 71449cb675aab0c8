"""The command, on the workers that it starts itself."""

import json
import os
import signal
import sys
import time
from contextlib import suppress

import psutil
import pytest

import vf2spice

QUICK = ("--order", 1, "--no-report")
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs signals and a shell")


def until(condition, process):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert process.poll() is None, process.communicate()
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


def workers_of(process):
    return [child for child in process.children() if "--multiprocessing-fork" in child.cmdline()]


def survivors(processes):
    """Return those that are still at work. An orphan may stay a zombie, if nothing reaps it."""

    def at_work(process):
        with suppress(psutil.NoSuchProcess):
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE

    deadline = time.monotonic() + 20
    while (left := list(filter(at_work, processes))) and time.monotonic() < deadline:
        time.sleep(0.02)
    for process in left:
        process.kill()
    return left


@pytest.fixture
def gated(tmp_path):
    # The real ngspice, behind a gate that holds it for as long as a file exists.
    gate, held = tmp_path / "gate", tmp_path / "held"
    wrapper = tmp_path / "bin/ngspice"
    wrapper.parent.mkdir()
    wrapper.write_text(
        f'#!/bin/sh\nif grep -qi -f "{gate}" under_test.inc; then\n'
        f'echo $$ >> "{held}"; exec sleep 600\nfi\nPATH="{os.environ["PATH"]}" exec ngspice "$@"\n'
    )
    wrapper.chmod(0o755)
    gate.write_text("^.subckt [ac]_\n")
    held.touch()
    (tmp_path / "temp").mkdir()
    env = {"PATH": f"{wrapper.parent}:{os.environ['PATH']}", "TMPDIR": str(tmp_path / "temp")}
    return gate, held, env


def test_a_library_is_converted_once(cli, write_part, tmp_path):
    write_part("lib/a/part.s1p", 100)
    write_part("lib/b/part.s1p", 20, noise=0.01)
    (tmp_path / "lib/bad.s2p").write_text("# Hz S RI R 50\n1 2 3\n")
    options = ("-o", "lib", "--order", 1, "--tol", 1e-6, "--workers", 1, "--json")

    first = cli("batch", "lib", *options)
    assert first.returncode == 1, first.stderr
    bad, good, noisy = json.loads(first.stdout)["items"]
    assert bad["status"] == "refused" and f"error: {bad['source']}: line 2" in first.stderr
    assert (good["status"], good["validated"], good["passive"]) == ("done", True, True)
    assert noisy["status"] == "short" and noisy["findings"][0]["code"] == "tolerance-missed"
    assert 'href="a_part.html"' in (tmp_path / "lib/index.html").read_text()
    made = [tmp_path / file for file in good["files"] + noisy["files"]]
    assert not any(b"vf2spice-" in file.read_bytes() for file in made), "a scratch path leaked"
    stamps = [file.stat().st_mtime_ns for file in made]

    (tmp_path / "lib/bad.s2p").unlink()
    second = cli("batch", "lib/**/*", *options)
    assert second.returncode == 1, "a skipped file still falls short"
    assert json.loads(second.stdout)["items"] == [x | {"skipped": True} for x in (good, noisy)]
    assert [file.stat().st_mtime_ns for file in made] == stamps
    assert cli("batch", "lib/a", *options).returncode == 0


def test_a_pattern_that_finds_nothing_exits_2(cli, write_part):
    write_part("a.s1p")
    result = cli("batch", "*.s2p", "-o", "out")
    assert (result.returncode, result.stderr) == (2, "error: *.s2p: no file matches\n")


@posix
def test_a_killed_worker_and_ctrl_c_lose_nothing(cli, start, gated, write_part, tmp_path):
    for name in "abc":
        write_part(f"{name}.s1p")
    gate, held, env = gated
    command = ("batch", "*.s1p", "-o", "out", *QUICK, "--json")
    process = start("-m", "vf2spice", *command, "--workers", 1, env=env)

    simulator = psutil.Process(int(until(lambda: held.read_text().split(), process)[0]))
    (worker,) = workers_of(process)
    listening = {
        connection.laddr.ip
        for member in (process, worker)
        for connection in member.net_connections()
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {"127.0.0.1"}
    gate.write_text("^.subckt b_\n")
    worker.kill()
    assert not survivors([simulator])

    until(lambda: len(held.read_text().split()) == 2, process)
    family = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGINT)  # As a terminal does.
    _, errors = process.communicate(timeout=60)
    assert process.returncode == 130 and "Traceback" not in errors, errors
    assert not survivors(family)
    assert not list((tmp_path / "temp").iterdir())
    summary = (tmp_path / "out/summary.csv").read_text()
    assert all(row in summary for row in ("a.s1p,done", "b.s1p,pending", "c.s1p,done"))

    rest = cli(*command)
    assert rest.returncode == 0, rest.stderr
    assert [item["skipped"] for item in json.loads(rest.stdout)["items"]] == [True, False, True]


@posix
def test_a_closed_terminal_ends_everything(start, gated, write_part, tmp_path):
    _, held, env = gated
    write_part("a.s1p")
    process = start("-m", "vf2spice", "batch", "a.s1p", "-o", "out", *QUICK, env=env)
    until(held.read_text, process)
    family = process.children(recursive=True)
    os.killpg(process.pid, signal.SIGHUP)
    _, errors = process.communicate(timeout=60)
    assert not survivors(family)
    assert process.returncode == 130
    (line,) = [line for line in errors.splitlines() if not line.startswith("... ")]
    assert line.startswith("error: interrupted")
    assert not list((tmp_path / "temp").iterdir())
    assert "a.s1p,pending" in (tmp_path / "out/summary.csv").read_text()


def test_a_load_is_sent_to_the_workers_and_a_change_in_it_counts(cli, write_part, tmp_path):
    wire = "# Hz S RI R 50\n" + "".join(f"{k}e8 0 0 1 0 1 0 0 0\n" for k in range(1, 20))
    write_part("parts/load.s1p").with_name("wire.s2p").write_text(wire)
    for ohms in (100.0, 200.0):
        write_part("parts/load.s1p", ohms)
        load = "--terminate", "2=parts/load.s1p"
        done = cli("batch", "parts", "-o", "out", *load, *QUICK, "--no-validate", "--json")
        (item,) = json.loads(done.stdout)["items"]
        assert not item["skipped"]
        model = vf2spice.load_model(tmp_path / "out/wire.json")
        right = vf2spice.read(tmp_path / "parts/load.s1p").between(1e8, 1.9e9)
        assert abs(model.response(right.frequencies) - right.values).max() < 1e-3
        assert model.provenance.source.operations[0].sha256 == right.source.sha256
