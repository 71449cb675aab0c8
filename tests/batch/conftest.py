import os
import signal
import subprocess
import sys
from contextlib import suppress

import numpy as np
import psutil
import pytest


@pytest.fixture
def write_part(tmp_path):
    """Write a resistor in parallel with a capacitor: a one-port of order 1, in closed form."""

    def write(name, ohms=100.0, noise=0.0):
        hertz = np.linspace(1e7, 2e9, 30)
        z = 1 / (1 / ohms + 2j * np.pi * hertz * 2e-12) + 5
        s = (z - 50) / (z + 50) + noise * np.random.default_rng(0).normal(size=len(hertz))
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, np.c_[hertz, s.real, s.imag], header="Hz S RI R 50", comments="# ")
        return path

    return write


def heed_signals():
    """Undo what tests inherit when they run under nohup, or in the background of a shell."""
    for number in (signal.SIGINT, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@pytest.fixture
def start(tmp_path):
    """Start Python in a session of its own, and end whatever is left of it after the test."""
    started = []

    def run(*arguments, cwd=tmp_path, env=None, output=subprocess.PIPE):
        process = psutil.Popen(
            [sys.executable, *map(str, arguments)],
            cwd=cwd,
            env={**os.environ, **(env or {})},
            stdout=output,
            stderr=output,
            text=True,
            start_new_session=True,
            preexec_fn=heed_signals,
        )
        started.append(process)
        return process

    yield run
    for process in started:
        with suppress(psutil.NoSuchProcess):
            for member in (*process.children(recursive=True), process):
                member.kill()
        process.communicate()
