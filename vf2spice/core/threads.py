"""How many cores there are, and how many threads the linear algebra may use."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any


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
    with _controller().limit(limits=1, user_api="blas"):
        yield


@cache
def _controller() -> Any:
    import scipy.linalg  # noqa: F401  (a library must be loaded to be found)
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()
