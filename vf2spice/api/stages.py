"""Stages that take data, offered with every source that `read` takes."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from vf2spice.passivity.enforce import enforcement
from vf2spice.readers.response import read
from vf2spice.simulation import validation

Result = TypeVar("Result")


def _reading_data(stage: Callable[..., Result]) -> Callable[..., Result]:
    """Let ``data`` be a path, a Network or arrays; a stage itself may not import the readers."""

    @wraps(stage)
    def call(*arguments: Any, **keywords: Any) -> Result:
        bound = inspect.signature(stage).bind(*arguments, **keywords)
        if bound.arguments.get("data") is not None:
            bound.arguments["data"] = read(bound.arguments["data"])
        return stage(*bound.args, **bound.kwargs)

    return call


enforce_passivity = _reading_data(enforcement.enforce_passivity)
validate = _reading_data(validation.validate)
