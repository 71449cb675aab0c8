"""Work done by a second process, which loads a large library while the first one is fitting.

A task gives the same result wherever it runs. So if that process fails in any way, the task runs
here instead, where a real fault shows its cause.
"""

import multiprocessing
import os
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing.connection import Connection
from multiprocessing.process import BaseProcess
from typing import Any, TypeAlias

from vf2spice.core.loading import quick_imports
from vf2spice.core.signals import uninterrupted
from vf2spice.core.threads import one_blas_thread, usable_cores

Task: TypeAlias = Callable[[], Any]
Runner: TypeAlias = Callable[[Task], Task]
"""It takes a task that can be pickled, and returns a function that waits for its result."""

# A forked process has NumPy and SciPy loaded already. Other systems cannot fork safely.
_CONTEXT: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
_STDOUT, _STDERR = 1, 2


def run_here(task: Task) -> Task:
    """Run the task in this process, once its result is asked for."""
    return task


@contextmanager
def second_process(prepare: Task) -> Iterator[Runner]:
    """Yield a runner whose process calls ``prepare`` at once, if there is a core for it.

    Enter it before the program has started any thread, since it may fork.
    """
    with ExitStack() as cleanup:
        runner: Runner = run_here
        if usable_cores() > 1:
            with uninterrupted(), suppress(OSError):
                ours, theirs = map(cleanup.enter_context, _CONTEXT.Pipe())
                process = _CONTEXT.Process(target=_serve, args=(prepare, theirs, ours))
                process.start()
                theirs.close()
                cleanup.callback(process.join)
                courier = cleanup.enter_context(ThreadPoolExecutor(1))
                cleanup.callback(process.kill)  # First, since that frees the courier.
                runner = partial(_send, process, ours, courier)
        yield runner


def _send(process: BaseProcess, pipe: Connection, courier: ThreadPoolExecutor, task: Task) -> Task:
    def exchange() -> Any:
        try:
            pipe.send(task)
            return pipe.recv()
        except Exception:  # A broken pickle can raise anything.
            process.kill()
            raise

    reply = courier.submit(exchange)
    return lambda: task() if reply.exception() else reply.result()


def _serve(prepare: Task, pipe: Connection, other_end: Connection) -> None:
    """Answer tasks until the pipe closes, so as not to outlive a parent that is killed."""
    other_end.close()
    nowhere = os.open(os.devnull, os.O_WRONLY)
    for stream in (_STDOUT, _STDERR):  # A solver may print.
        os.dup2(nowhere, stream)
    with one_blas_thread(), suppress(EOFError):
        with quick_imports():
            prepare()
        while True:
            pipe.send(pipe.recv()())
