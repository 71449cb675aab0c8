"""A child process that never outlives the work it was started for."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from vf2spice.core.errors import SimulationError

_LOG_BYTES_KEPT = 1 << 20
_ENDINGS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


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
    command: Sequence[str], folder: Path, timeout: float, *, talks: bool = False
) -> Iterator[Child]:
    """Start a process, and wait for it when the block ends.

    It is killed, with anything it started, at the time limit and on any exception, Ctrl-C
    included. Its output goes to the log; if it ``talks``, its stdout is the caller's to read.
    """
    with termination_unwinds(), ExitStack() as cleanup:
        with _signals_deferred():  # Between the start and this callback, nobody could kill it.
            process = _start(command, folder, talks)
            cleanup.callback(_reap, process)
        yield from _watched(process, timeout)


def _start(command: Sequence[str], folder: Path, talks: bool) -> subprocess.Popen[bytes]:
    search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    try:
        return subprocess.Popen(
            command,
            cwd=folder,
            env={**os.environ, "PYTHONPATH": search_path, "OMP_NUM_THREADS": "1"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE if talks else subprocess.STDOUT,
            start_new_session=True,
        )
    except OSError as error:
        raise SimulationError(f"cannot start {command[0]}: {error.strerror}") from error


def _watched(process: subprocess.Popen[bytes], timeout: float) -> Iterator[Child]:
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
        _kill(process)

    reader = threading.Thread(target=collect_log, daemon=True)
    timer = threading.Timer(min(timeout, threading.TIMEOUT_MAX), expire)
    try:
        reader.start()
        timer.start()
        yield child
        with suppress(OSError):
            child.stdin.close()
        while reader.is_alive():  # On Windows, Ctrl-C does not break an endless wait.
            reader.join(0.2)
        process.wait()
    finally:
        timer.cancel()
        child.status = _reap(process)
        for stream in {child.stdin, child.stdout} - {log_stream}:
            with suppress(OSError):
                stream.close()


def _reap(process: subprocess.Popen[bytes]) -> int:
    _kill(process)
    return process.wait()


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is not None:
        return
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def termination_unwinds() -> Iterator[None]:
    """Turn the signals that would end Python on the spot into an exit that cleans up."""
    fatal = [number for number in _ENDINGS if signal.getsignal(number) == signal.SIG_DFL]
    with _handled(fatal, lambda number, _: sys.exit(128 + number)):
        yield


@contextmanager
def _signals_deferred() -> Iterator[None]:
    caught: list[int] = []
    handled = [number for number in _ENDINGS if callable(signal.getsignal(number))]
    with _handled(handled, lambda number, _: caught.append(number)):
        yield
    for number in caught:
        signal.raise_signal(number)


@contextmanager
def _handled(numbers: list[int], handler: Callable[[int, Any], None]) -> Iterator[None]:
    with ExitStack() as restore:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            restore.callback(signal.signal, number, signal.signal(number, handler))
        yield
