"""Ctrl-C and a closed terminal are the client's to handle, and not its workers'."""

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def deaf_offspring() -> Iterator[None]:
    """Keep SIGINT and SIGHUP from the threads started in the block, and from their processes.

    A terminal sends them to every process of the job. A worker that died of one would print a
    traceback, and be restarted.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    try:
        resource_tracker.ensure_running()  # Its start unblocks SIGINT.
        signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def dask_setup(worker: object) -> None:
    """Ignore Ctrl-C in a local worker, which preloads this module. Windows has no signal mask."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
