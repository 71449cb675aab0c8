"""How many cores there are, and how many threads the linear algebra may use."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import Any

# The setting belongs to the whole process. So the first caller to come changes it, and the last
# one to leave restores it.
_lock = threading.Lock()
_limit = ExitStack()
_callers = 0


def usable_cores() -> int:
    """Return the number of cores that this process may run on."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Run NumPy's and SciPy's BLAS on one thread, and restore the caller's setting afterwards.

    Each library brings a thread pool of its own, and on the small matrices of a fit the two
    spend longer waiting for each other than working. One thread also gives the same rounding
    on every run, whatever the number of cores.
    """
    global _callers
    with _lock:
        if not _callers:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _callers += 1
    try:
        yield
    finally:
        with _lock:
            _callers -= 1
            if not _callers:
                _limit.close()


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (a library must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
