"""A child process that never outlives the work it was started for."""

import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from vf2spice.core.errors import SimulationError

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
    command: Sequence[str], folder: Path, timeout: float, *, talks: bool = False
) -> Iterator[Child]:
    """Start a process, and wait for it when the block ends.

    It is killed, with anything it started, at the time limit and on any exception, Ctrl-C
    included. Its output goes to the log; if it ``talks``, its stdout is the caller's to read.
    """
    search_path = os.pathsep.join(str(Path(entry).resolve()) for entry in sys.path)
    try:
        process = subprocess.Popen(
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
        with _termination_unwinds():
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
        _kill(process)
        child.status = process.wait()
        for stream in {child.stdin, child.stdout} - {log_stream}:
            with suppress(OSError):
                stream.close()


def _kill(process: subprocess.Popen[bytes]) -> None:
    if process.returncode is not None:
        return
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)


@contextmanager
def _termination_unwinds() -> Iterator[None]:
    """Turn the signals that would end Python on the spot into an exit that cleans up."""

    def leave(number: int, frame: object) -> None:
        raise SystemExit(128 + number)

    fatal = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    on_main_thread = threading.current_thread() is threading.main_thread()
    taken = [n for n in fatal if on_main_thread and signal.getsignal(n) == signal.SIG_DFL]
    for number in taken:
        signal.signal(number, leave)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)
