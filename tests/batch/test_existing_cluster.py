"""A cluster that is already running, with its worker in another folder."""

import json
import logging
import os
from functools import partial
from pathlib import Path

import dask
import numpy as np
import pytest
from closeness import approx
from distributed import Client, LocalCluster

import vf2spice
from vf2spice.batch import cluster as clusters
from vf2spice.batch.dispatch import dispatch
from vf2spice.batch.outcomes import Outcome
from vf2spice.batch.task import Reply, convert_bytes

QUICK = {"order": 1, "report": False, "validate": False}
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    "silence_logs": logging.CRITICAL,
}


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        client.run(os.chdir, tmp_path_factory.mktemp("worker"))
        yield client


@pytest.fixture
def batch(client, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return partial(vf2spice.convert_many, output="out", scheduler=client.scheduler.address, **QUICK)


def test_symbols_are_recorded_remade_and_never_taken_for_inputs(batch, write_part, tmp_path):
    def run(symbol):
        (item,) = batch("out/*", symbol=symbol).items
        return item

    write_part("out/part.s1p")
    assert [file.name for file in run("kicad").files] == ["part.cir", "part.kicad_sym", "part.json"]
    assert run("kicad").skipped
    (tmp_path / "out/part.kicad_sym").unlink()
    assert not run("kicad").skipped
    assert ".include part.cir" in run("xschem").files[1].read_text()
    assert run("qucs").files[1].read_text().startswith("<Qucs")


def test_the_command_needs_no_shared_disk(cli, client, write_part, tmp_path):
    write_part("=in/part.s1p", ohms=200)
    options = ("--order", 1, "--no-report", "--format", "ltspice", "--json")
    result = cli("batch", "=in", "-o", "out", "--scheduler", client.scheduler.address, *options)
    assert result.returncode == 0, result.stderr
    (item,) = json.loads(result.stdout)["items"]
    assert item["validated"]
    assert [Path(file).name for file in item["files"]] == ["part.lib", "part.asy", "part.json"]
    assert "ModelFile part.lib" in (tmp_path / "out/part.asy").read_text()
    model = vf2spice.load_model(tmp_path / "out/part.json")
    assert model.response(np.zeros(1)).item() == approx((205 - 50) / (205 + 50))
    assert list(client.run(os.listdir).values()) == [[]]


def test_only_what_is_done_and_unchanged_is_skipped(batch, write_part):
    def redone(sources="in", **options):
        result = batch(sources, **options)
        assert result.succeeded
        return "".join(item.source.stem for item in result.items if not item.skipped)

    for name in "abcd":
        write_part(f"in/{name}.s1p")
    assert redone() == "abcd"
    os.utime("in/d.s1p", (0, 0))
    assert redone() == ""
    stamp = Path("in/a.s1p").stat()
    os.utime(write_part("in/a.s1p", ohms=70), ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    Path("out/b.json").unlink()
    Path("out/c.cir").write_text("* cut short")
    assert redone() == "abc"
    Path("in").rename("moved")
    assert redone("moved") == ""
    assert redone("moved/a.s1p", force=True) == "a"
    assert redone("moved/a.s1p", pins="pairs") == "a"
    assert redone("moved") == "a"


def test_a_netlist_that_missed_its_validation_is_not_done(batch, client, write_part):
    def hide_ngspice(hidden):
        if hidden:
            os.environ.update(KEPT=os.environ["PATH"], PATH="", NGSPICE_LIBRARY_PATH="none")
        else:
            os.environ["PATH"] = os.environ.pop("KEPT")
            del os.environ["NGSPICE_LIBRARY_PATH"]

    source = write_part("a.s1p")
    client.run(hide_ngspice, True)
    try:
        (before,) = batch(source, validate=True).items
    finally:
        client.run(hide_ngspice, False)
    assert before.validated is None and "NOT validated" in before.warnings[-1]
    (after,) = batch(source, validate=True).items
    assert after.validated and not after.skipped


def test_each_kind_of_bad_file_stops_only_itself(batch, cli, client, write_part):
    Path("empty.s1p").touch()
    Path("out/blocked.cir").mkdir(parents=True)
    result = batch(["empty.s1p", "gone.s1p", write_part("blocked.s1p"), write_part("good.s1p")])
    assert [item.status for item in result.items] == ["refused", "refused", "failed", "done"]
    assert result.items[0].message == "the file is empty"
    assert "cannot write" in result.items[2].message
    alone = cli("batch", "empty.s1p", "-o", "out", "--scheduler", client.scheduler.address)
    assert (alone.returncode, alone.stderr) == (2, "error: empty.s1p: the file is empty\n")


def test_few_files_are_in_memory_however_many_there_are(client):
    loaded, ahead = [], []

    def load(source):
        loaded.append(source)
        return partial(Reply, Outcome(status="done"), (bytes(10_000),))

    sources = [Path(str(number)) for number in range(100)]
    for count, _ in enumerate(dispatch(client, sources, load, lambda running: None)):
        ahead.append(len(loaded) - count)
        assert len(client.cluster.scheduler.tasks) < 10
    assert len(ahead) == 100 and max(ahead) == 2


def test_another_version_is_refused(batch, write_part, monkeypatch):
    monkeypatch.setattr(clusters, "VERSION", "999")
    with pytest.raises(vf2spice.InputError, match="the cluster needs vf2spice 999"):
        batch(write_part("a.s1p"))
    assert convert_bytes("a.s1p", b"", "a", (".cir",), {}, "999").outcome.status == "failed"


def test_a_lost_scheduler_ends_the_batch(write_part, tmp_path):
    with LocalCluster(n_workers=0, processes=True, **LOOPBACK) as cluster:
        address = cluster.scheduler_address

        def progress(message):
            if message == "0 of 1 files; waiting for a worker":
                cluster.close()

        run = partial(vf2spice.convert_many, write_part("a.s1p"), tmp_path / "out", **QUICK)
        with dask.config.set({"distributed.comm.timeouts.connect": "1s"}):
            (item,) = run(scheduler=address, progress=progress).items
            assert (item.status, item.message) == ("pending", "the scheduler was lost")
            with pytest.raises(vf2spice.InputError, match="cannot reach a Dask scheduler"):
                run(scheduler=address)


def test_a_file_that_kills_every_worker_takes_no_other_with_it(client):
    def load(source):
        fatal = source.name == "fatal"
        return partial(os._exit, 1) if fatal else partial(Reply, Outcome(status="done"))

    folders = client.run(os.getcwd)
    sources = list(map(Path, ("fatal", "queued", "later")))
    replies = dict(dispatch(client, sources, load, lambda running: None))
    assert [replies[source].outcome.status for source in sources] == ["failed", "done", "done"]
    assert "the worker died" in replies[sources[0]].outcome.message
    client.wait_for_workers(1)
    client.run(os.chdir, *folders.values())


def test_a_run_without_reports_removes_only_our_own_old_ones(batch, write_part):
    sources = [write_part("a.s1p"), write_part("b.s1p")]
    Path("out").mkdir()
    Path("out/a.html").write_text("<footer>Written by vf2spice 0.1.0.</footer>")
    Path("out/b.html").write_text("<p>My own notes.</p>")
    assert batch(sources, report=False).succeeded
    assert not Path("out/a.html").exists() and Path("out/b.html").exists()


def test_a_second_batch_in_the_same_folder_is_refused(batch, cli, write_part):
    source, second = write_part("a.s1p"), []

    def start_another(message):
        if not second:
            second.append(cli("batch", source, "-o", "out"))

    assert batch(source, progress=start_another).succeeded
    assert second[0].returncode == 2 and "another batch is writing to out" in second[0].stderr
    assert batch(source).items[0].skipped


def test_what_was_not_checked_is_not_counted_as_failed(batch, cli, write_part):
    batch(write_part("a.s1p"), order=1, report=False, validate=False)
    done = cli("batch", "a.s1p", "-o", "out", "--order", 1, "--no-report", "--no-validate")
    assert "validated not asked for" in " ".join(done.stdout.split())
