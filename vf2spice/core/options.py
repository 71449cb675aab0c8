"""Options declared once: each field is a keyword, its documentation and a command-line flag."""

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from difflib import get_close_matches
from functools import cache
from typing import Any, Literal, Self, TypeVar, get_args, get_origin

import numpy as np

from vf2spice.core.errors import InputError

Function = TypeVar("Function", bound=Callable[..., Any])


def option(default: Any, help: str, **command_line: Any) -> Any:
    """Declare an option. The other keywords say how the command line differs from Python.

    ``flag`` is its name there, ``metavar`` stands for its value, and ``type`` is what is typed.
    ``parse`` turns typed text into the value.
    """
    return field(default=default, metadata={"help": help, **command_line})


@dataclass(frozen=True, eq=False, kw_only=True)
class Options:
    """A set of options. Words and switches are checked against their types on construction."""

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """Build the options from keywords, naming any that is unknown."""
        known = [each.name for each in fields(cls)]
        for name in sorted(keywords.keys() - set(known)):
            hint = "".join(f"; did you mean {n!r}?" for n in get_close_matches(name, known, 1))
            raise InputError(f"there is no option {name!r}{hint}")
        return cls(**keywords)

    def keywords(self, part: type["Options"]) -> dict[str, Any]:
        """Return the options of one base class, to pass on to a stage."""
        return {each.name: getattr(self, each.name) for each in fields(part)}

    def is_default(self, name: str) -> bool:
        """Whether an option has its default value. Some options may hold arrays."""
        value = getattr(self, name)
        return not isinstance(value, np.ndarray) and value == getattr(type(self), name)

    def __post_init__(self) -> None:
        for each in fields(self):
            value = getattr(self, each.name)
            if value is None and each.default is None:
                continue
            if each.type in (bool, bool | None):
                if not isinstance(value, bool | np.bool_):
                    raise InputError(f"{each.name} must be True or False, not {value!r}")
                self._set(each.name, bool(value))
            elif choices := words_in(each.type):
                self._set(each.name, value.lower() if isinstance(value, str) else value)
                require_choice(each.name, getattr(self, each.name), choices)

    def _set(self, name: str, value: object) -> None:
        object.__setattr__(self, name, value)


def words_in(annotation: Any) -> Any:
    """Return the ``Literal`` of an option that takes only words, or None."""
    if get_origin(annotation) is Literal:
        return annotation
    members = [each for each in get_args(annotation) if each is not type(None)]
    return members[0] if len(members) == 1 and get_origin(members[0]) is Literal else None


def require_choice(name: str, value: object, choices: Any) -> None:
    """Refuse a value that is none of a ``Literal``'s words."""
    if not isinstance(value, str) or value not in get_args(choices):
        raise InputError(f"{name} must be one of {', '.join(get_args(choices))}, not {value!r}")


def with_options(
    options: type[Options], *, but: tuple[str, ...] = ()
) -> Callable[[Function], Function]:
    """Show each option in the place of ``**options``, in a function's signature and docstring."""
    shown = [each for each in fields(options) if each.name not in but]

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *own, _ = signature.parameters.values()
        keyword = inspect.Parameter.KEYWORD_ONLY
        own += [
            inspect.Parameter(f.name, keyword, default=f.default, annotation=f.type) for f in shown
        ]
        function.__signature__ = signature.replace(parameters=own)  # type: ignore[attr-defined]
        lines = [_documented(f.name, f.metadata["help"]) for f in shown]
        function.__doc__ = (inspect.getdoc(function) or "").replace(
            "    **options", "\n".join(lines)
        )
        return function

    return decorate


@cache  # Most options belong to several functions.
def _documented(name: str, help: str) -> str:
    return textwrap.fill(f"{name}: {help}", 96, initial_indent=" " * 4, subsequent_indent=" " * 8)
