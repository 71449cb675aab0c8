"""A child process that never outlives the work it was started for."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO

from vf2spice.core.errors import SimulationError
from vf2spice.core.signals import always_released

_LOG_BYTES_KEPT = 1 << 20


@dataclass
class Child:
    """A running process. The last three fields are final once ``supervised`` has ended."""

    stdin: IO[bytes]
    stdout: IO[bytes]
    log: str = ""
    status: int = 0
    timed_out: bool = False


@contextmanager
def supervised(
    command: Sequence[str],
    folder: Path,
    timeout: float,
    *,
    talks: bool = False,
    stop: threading.Event | None = None,
) -> Iterator[Child]:
    """Start a process, and wait for it when the block ends.

    It is killed, with anything it started, at the time limit, on any exception, when another
    thread sets ``stop`` and, except on Windows, when this process is killed. Its output goes to the
    log; if it ``talks``, its stdout is the caller's to read.
    """
    with always_released(partial(_started, command, folder, talks)) as (process, kill):
        yield from _watched(process, kill, timeout, stop)


@contextmanager
def _started(
    command: Sequence[str], folder: Path, talks: bool
) -> Iterator[tuple[subprocess.Popen[bytes], Callable[[], None]]]:
    """Yield a new process, and a function that kills it with all that it started."""
    with ExitStack() as cleanup:
        try:
            group = None if sys.platform == "win32" else cleanup.enter_context(_guard()).pid
            process = subprocess.Popen(
                command,
                cwd=folder,
                env={**_python_environment(), "OMP_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE if talks else subprocess.STDOUT,
                process_group=group,
            )
        except OSError as error:
            raise SimulationError(f"cannot start {command[0]}: {error.strerror}") from error

        def kill() -> None:
            with suppress(OSError):
                if group is None:
                    process.kill()
                else:
                    os.killpg(group, signal.SIGKILL)

        cleanup.callback(process.wait)
        cleanup.callback(kill)
        yield process, kill


def _guard() -> subprocess.Popen[bytes]:
    """Start a new process group, whose leader kills it once this process is gone.

    A process that is killed outright can tidy up nothing, but the system still closes its pipes.
    """
    return subprocess.Popen(
        "read line; kill -s KILL 0",
        shell=True,
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        process_group=0,
    )


def _watched(
    process: subprocess.Popen[bytes],
    kill: Callable[[], None],
    timeout: float,
    stop: threading.Event | None,
) -> Iterator[Child]:
    assert process.stdin and process.stdout
    child = Child(process.stdin, process.stdout)
    log_stream = process.stderr or process.stdout

    def collect_log() -> None:
        with log_stream:
            child.log = log_stream.read(_LOG_BYTES_KEPT).decode("utf-8", "replace")
            while log_stream.read(_LOG_BYTES_KEPT):
                pass

    def expire() -> None:
        child.timed_out = True
        kill()

    reader = threading.Thread(target=collect_log, daemon=True)
    timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), expire)
    try:
        reader.start()
        timer.start()
        yield child
        with suppress(OSError):
            child.stdin.close()
        while reader.is_alive():  # On Windows, Ctrl-C does not break an endless wait.
            reader.join(0.05)
            if stop is not None and stop.is_set():
                kill()
        process.wait()
    finally:
        timer.cancel()
        kill()
        child.status = process.wait()
        for stream in {child.stdin, child.stdout} - {log_stream}:
            with suppress(OSError):
                stream.close()


def _python_environment() -> dict[str, str]:
    """Return the environment in which a new Python finds the same packages as this one."""
    search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    return {**os.environ, "PYTHONPATH": search_path}
