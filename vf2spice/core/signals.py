"""The signals that end a program, made to wait for its tidying up.

Python runs handlers in the main thread alone, so in any other thread these blocks do nothing.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import Any, TypeVar

Resource = TypeVar("Resource")

_ENDINGS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


def heeded_endings() -> list[int]:
    """Return the signals that are not ignored, as SIGHUP is under nohup."""
    return [n for n in _ENDINGS if signal.getsignal(n) not in (None, signal.SIG_IGN)]


@contextmanager
def termination_unwinds() -> Iterator[None]:
    """Turn the signals that would end Python on the spot into an exception that cleans up."""
    fatal = [n for n in _ENDINGS if signal.getsignal(n) == signal.SIG_DFL]
    with handled(fatal, lambda number, _: sys.exit(128 + number)):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """Hold back the signals until the block has ended."""
    arrived: list[int] = []
    try:
        with handled(heeded_endings(), lambda number, _: arrived.append(number)):
            yield
    finally:
        if arrived:
            signal.raise_signal(arrived[0])


@contextmanager
def always_released(acquire: Callable[[], AbstractContextManager[Resource]]) -> Iterator[Resource]:
    """Hold a resource so that no signal can cut its making or its release short, or skip that."""
    stack = ExitStack()
    with termination_unwinds():
        try:
            with uninterrupted():
                resource = stack.enter_context(acquire())
            yield resource
        finally:
            with uninterrupted():
                stack.close()


@contextmanager
def handled(numbers: Iterable[int], handler: Callable[[int, Any], Any]) -> Iterator[None]:
    """Give these signals to a handler for the length of the block."""
    with ExitStack() as restore:
        for number in numbers if threading.current_thread() is threading.main_thread() else ():
            restore.callback(signal.signal, number, signal.signal(number, handler))
        yield
