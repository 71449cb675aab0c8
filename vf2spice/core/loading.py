"""Loading large libraries quickly, in a program that owns its process."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def quick_imports() -> Iterator[None]:
    """Keep the garbage collector away from what the block loads, now and for good.

    Modules are never garbage, but each collection would visit all their objects again.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
