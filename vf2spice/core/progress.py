"""How long work says what it is doing, without printing."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[str], None]


def silent(message: str) -> None:
    """Discard a progress message."""


class Notice(str):
    """A progress message that is worth keeping on the screen."""
