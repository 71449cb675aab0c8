"""Feeding a cluster a few files at a time, so that memory does not grow with their number."""

import secrets
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from vf2spice.batch.outcomes import Outcome
from vf2spice.batch.task import Reply, cause
from vf2spice.core.errors import InputError

_TICK_SECONDS = 0.5
_DIED = "the worker died, and again when the file ran alone; it may need more memory"


class ClusterLostError(Exception):
    """The scheduler went away, or cancelled the work."""


def dispatch(
    client: Any,
    sources: Sequence[Path],
    load: Callable[[Path], Callable[[], Reply]],
    waiting_on: Callable[[list[Path]], None],
) -> Iterator[tuple[Path, Reply]]:
    """Yield each input's reply as it arrives. ``load`` reads an input and returns its task.

    Dask blames a worker's death on every task that the worker held. So those are run once more
    at the end, one at a time: that clears the innocent, and gives a large file all the memory.
    ``waiting_on`` is told now and then which inputs are out; none means there is no worker.
    """
    from distributed import KilledWorker
    from distributed.comm import CommClosedError

    queue, suspects = deque(sources), set[Path]()
    running: dict[Any, Path] = {}
    finished: SimpleQueue[Any] = SimpleQueue()
    alone = False
    while queue or running or suspects:
        if not queue and not running:
            queue.extend(source for source in sources if source in suspects)
            suspects, alone = set(), True
        threads = _threads(client)
        # One task more than there are threads lets a cluster that adapts see the demand.
        while queue and len(running) < (1 if alone else threads + 1):
            source = queue.popleft()
            try:
                future = client.submit(load(source), key=f"vf2spice-{secrets.token_hex(16)}")
            except InputError as error:
                yield source, Reply(Outcome(status="refused", message=str(error)))
            else:
                running[future] = source
                future.add_done_callback(finished.put)
        waiting_on(list(running.values()) if threads else [])
        with suppress(Empty):
            future = finished.get(timeout=_TICK_SECONDS)
            source = running.pop(future)
            try:
                reply = future.result()
            except (CancelledError, CommClosedError) as error:
                raise ClusterLostError from error
            except KilledWorker:
                if not alone:
                    suspects.add(source)
                    continue
                reply = Reply(Outcome(status="failed", message=_DIED))
            except Exception as error:
                reply = Reply(Outcome(status="failed", message=cause(error)))
            finally:
                future.release()
            yield source, reply


def _threads(client: Any) -> int:
    if client.status != "running":
        raise ClusterLostError
    try:
        return sum(client.nthreads().values())
    except (OSError, RuntimeError, AttributeError) as error:  # It closed in the meantime.
        raise ClusterLostError from error
