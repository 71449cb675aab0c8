"""Where cvxpy runs. It takes as long to load as a small part takes to fit."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from contextvars import ContextVar
from typing import TypeVar

from vf2spice.core.second_process import Runner, run_here, second_process

Result = TypeVar("Result")

# cvxpy loads every solver that it finds. These are never asked for, and take a third of its time.
_OTHER_SOLVERS = {"osqp", "scs", "scipy.optimize"}

_runner: ContextVar[Runner] = ContextVar("cvxpy's runner", default=run_here)


@contextmanager
def cvxpy_alongside() -> Iterator[None]:
    """Load cvxpy in a second process, which `with_cvxpy` then uses inside the block."""
    with nullcontext(run_here) if "cvxpy" in sys.modules else second_process(_load) as run:
        token = _runner.set(run)
        try:
            yield
        finally:
            _runner.reset(token)


def with_cvxpy(task: Callable[[], Result]) -> Result:
    """Return the result of a task that needs cvxpy, from the process that has it loaded."""
    return _runner.get()(task)()


def _load() -> None:
    hidden = dict.fromkeys(_OTHER_SOLVERS - sys.modules.keys())
    sys.modules.update(hidden)  # type: ignore[arg-type]  # An entry of None makes an import fail.
    from vf2spice.passivity.enforce import convex, cutting_planes, enforcement  # noqa: F401

    for name in hidden:
        del sys.modules[name]
