"""Running the program in a process of its own, without importing its libraries anew each time."""

import multiprocessing
import os
import runpy
import subprocess
import sys
import tempfile
from pathlib import Path

CAN_FORK = sys.platform == "linux"
# These imports take most of a short run. A test that passes options to `cli` starts from nothing.
LIBRARIES = [
    *(__name__, "cvxpy", "pytest", "scipy.optimize", "scipy.signal", "skrf"),
    *("vf2spice.cli.commands", "vf2spice.cli.convert", "vf2spice.report.page"),
    "vf2spice.report.drawing",
]


def run_forked(arguments, folder):
    """Return what `subprocess.run` would for ``python -m vf2spice``."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(LIBRARIES)
    with tempfile.TemporaryDirectory() as scratch:
        streams = Path(scratch, "stdout"), Path(scratch, "stderr")
        process = context.Process(target=_run, args=(arguments, folder, dict(os.environ), streams))
        process.start()
        process.join()
        texts = [stream.read_text(encoding="utf-8") for stream in streams]
    return subprocess.CompletedProcess(arguments, process.exitcode, *texts)


def _run(arguments, folder, environment, streams):
    # The other test workers fill the other cores, so the run gains nothing by further processes.
    cores = sorted(os.sched_getaffinity(0))
    worker = int(environment.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    os.sched_setaffinity(0, [cores[worker % len(cores)]])
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    for descriptor, stream in enumerate(streams, start=1):
        os.dup2(os.open(stream, os.O_WRONLY | os.O_CREAT), descriptor)
    sys.argv[1:] = arguments
    runpy.run_module("vf2spice", run_name="__main__", alter_sys=True)
