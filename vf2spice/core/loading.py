"""Loading large libraries quickly, in a program that owns its process."""

import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

# NumPy leaves these tools for developers unloaded, but SciPy's `from numpy import *` asks for them.
# That takes as long as loading NumPy does.
_DEVELOPER_TOOLS = "f2py", "testing"


class _LoadedOnUse(ModuleType):
    """Stands in for a module until something is read from it."""

    def __getattr__(self, name: str) -> Any:
        return getattr(import_module(self.__name__), name)


@contextmanager
def quick_imports() -> Iterator[None]:
    """Load NumPy and what the block loads, and keep the garbage collector away from it for good.

    Modules are never garbage, but each collection would visit all their objects again.
    """
    # Matrices are too small here to gain by threads, and idle ones spin while the libraries load.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    try:
        numpy = import_module("numpy")
        for name in _DEVELOPER_TOOLS:
            vars(numpy).setdefault(name, _LoadedOnUse(f"numpy.{name}"))
        yield
    finally:
        gc.freeze()
        gc.enable()
