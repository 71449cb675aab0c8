"""Charts drawn by a second process, which loads matplotlib while the first one is fitting.

The pictures are the same bytes wherever they are drawn. So if that process fails in any way, they
are drawn here instead, where a real fault shows its cause.
"""

import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import TypeAlias

import numpy as np

from vf2spice.core.loading import quick_imports
from vf2spice.core.signals import uninterrupted
from vf2spice.core.threads import usable_cores
from vf2spice.report.chart import Axis, Chart, Curve
from vf2spice.simulation.process import python_environment

Pictures: TypeAlias = Callable[[], list[bytes]]
Painter: TypeAlias = Callable[[Sequence[Chart]], Pictures]
"""It takes charts, and returns a function that waits for their SVGs."""


def paint_here(charts: Sequence[Chart]) -> Pictures:
    """Draw in this process, once the pictures are asked for."""

    def pictures() -> list[bytes]:
        from vf2spice.report.drawing import as_svgs

        return as_svgs(charts)

    return pictures


@contextmanager
def painter_alongside() -> Iterator[Painter]:
    """Yield a painter that works in a second process, if there is a core for it."""
    with ExitStack() as cleanup:
        painter: Painter = paint_here
        if usable_cores() > 1:
            with uninterrupted(), suppress(OSError):
                process = _start()
                cleanup.callback(_close, process)
                courier = cleanup.enter_context(ThreadPoolExecutor(1))
                cleanup.callback(process.kill)  # First, since that frees the courier.
                painter = partial(_send, process, courier)
        yield painter


def _start() -> subprocess.Popen[bytes]:
    """Start the process. It ends when its stdin closes, so it cannot outlive a killed parent."""
    return subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
        env={**python_environment(), "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    )


def _close(process: subprocess.Popen[bytes]) -> None:
    process.wait()
    for stream in filter(None, (process.stdin, process.stdout)):
        with suppress(OSError):
            stream.close()


def _send(
    process: subprocess.Popen[bytes], courier: ThreadPoolExecutor, charts: Sequence[Chart]
) -> Pictures:
    def exchange() -> list[bytes] | None:
        assert process.stdin and process.stdout
        try:
            pickle.dump(charts, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except Exception:  # A broken pickle can raise anything.
            process.kill()
            return None

    reply = courier.submit(exchange)
    return lambda: paint_here(charts)() if (svgs := reply.result()) is None else svgs


def _serve() -> None:
    with quick_imports():
        from vf2spice.report.drawing import as_svgs

    # The first chart loads the fonts, and there is time for that now.
    line = Curve(np.array([1.0, 2.0]), np.array([1.0, 2.0]), label="line")
    as_svgs([Chart("Title", Axis("x", scale="log"), Axis("y"), (line,), key="key")])
    with suppress(EOFError):
        while True:
            pickle.dump(as_svgs(pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
            sys.stdout.buffer.flush()


if __name__ == "__main__":
    _serve()
