"""Running a small netlist's testbenches at the same time."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

from vf2spice.core.signals import uninterrupted
from vf2spice.core.threads import usable_cores
from vf2spice.simulation.effort import Effort
from vf2spice.simulation.simulator import Simulator

Job: TypeAlias = Callable[[], Any]

_MOST_AT_ONCE = 4
# Above this, several runs at once could need more memory than the fit did.
_MOST_ELEMENTS = 5_000


@contextmanager
def side_by_side(simulator: Simulator, effort: Effort) -> Iterator[Callable[[Job], Job]]:
    """Yield a function that starts a job, and returns a function that gives the job's result.

    A job's error is raised only when its result is asked for, so the outcome is that of running
    the jobs in turn. When the block ends, the simulator stops for good.
    """
    # A time limit that the user gave is for a run that has the machine to itself.
    if effort.elements > _MOST_ELEMENTS or effort.timeout or usable_cores() == 1:
        yield lambda job: job
        return
    pool = ThreadPoolExecutor(min(usable_cores(), _MOST_AT_ONCE))
    try:
        yield lambda job: partial(_result, pool.submit(job))
    finally:
        with uninterrupted():
            simulator.stopped.set()
            pool.shutdown(cancel_futures=True)


def _result(future: Future[Any]) -> Any:
    while not future.done():  # On Windows, Ctrl-C does not break an endless wait.
        wait([future], 0.2)
    return future.result()
