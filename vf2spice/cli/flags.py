"""The library's options as command-line flags."""

import inspect
from collections.abc import Callable
from dataclasses import Field, fields
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, TypeAlias

import typer

from vf2spice.api.keywords import flag_of
from vf2spice.core.errors import InputError
from vf2spice.core.options import Options
from vf2spice.fitting.options import FitOptions, parse_numbers

Command: TypeAlias = Callable[..., None]
Keywords: TypeAlias = dict[str, Any]

DataFiles = Annotated[
    list[Path], typer.Argument(help="Frequency data in one file, or waveforms in one or more.")
]
ReportFlag = Annotated[bool, typer.Option("--report/--no-report", help="Write the HTML report.")]
# In Python one keyword takes a switch or a value, and here each needs a flag of its own.
_GIVEN_TERMS = {"constant": "D", "proportional": "E"}


def output_flag(help: str) -> Any:
    """Declare ``-o``. Its value must stay text, since a Path drops the slash of ``models/``."""
    return typer.Option("--output", "-o", metavar="PATH", help=help)


def flags_for(options: type[Options], *, but: tuple[str, ...] = ()) -> Callable[[Command], Command]:
    """Put a flag for each option in the place of a command's parameter ``keywords``.

    That parameter then receives the options that the user gave, already checked.
    """
    declared = [each for each in fields(options) if each.name not in but]
    terms = _GIVEN_TERMS if issubclass(options, FitOptions) else {}
    flags = [_parameter(each.name, each.default, *_flag(each)) for each in declared]
    for term, symbol in terms.items():
        flag = typer.Option(
            metavar="VALUE", help=f"Hold {symbol} at this matrix, or at this number at every port."
        )
        flags.append(_parameter(f"given_{term}", None, str | None, flag))

    def decorate(command: Command) -> Command:
        @wraps(command)
        def expanded(**arguments: Any) -> None:
            keywords = {}
            for each in declared:
                if (value := arguments.pop(each.name)) not in (each.default, []):
                    keywords[each.name] = each.metadata.get("parse", lambda same: same)(value)
            for term in terms:
                if (text := arguments.pop(f"given_{term}")) is not None:
                    if term in keywords:
                        raise InputError(
                            f"--given-{term} contradicts the other option for the {term} term"
                        )
                    keywords[term] = parse_numbers(text)
            # Bad usage is reported before any file is read. A command's own flag counts too.
            if not any(name in arguments for name in but):
                options.of(keywords)
            command(**arguments, keywords=keywords)

        parameters = [
            parameter.replace(kind=inspect.Parameter.KEYWORD_ONLY)
            for own in inspect.signature(command, eval_str=True).parameters.values()
            for parameter in (flags if own.name == "keywords" else [own])
        ]
        expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        expanded.__annotations__ = {each.name: each.annotation for each in parameters}
        return expanded

    return decorate


def _flag(option: Field[Any]) -> tuple[Any, Any]:
    about, name = option.metadata, flag_of(option)
    typed = about.get("type", str | None if "parse" in about else option.type)
    if typed in (bool, bool | None) and option.default is not False:
        name = f"{name}/--no-{name[2:]}"
    return typed, typer.Option(
        name, help=about["help"], metavar=about.get("metavar"), case_sensitive=False
    )


def _parameter(name: str, default: Any, typed: Any, flag: Any) -> inspect.Parameter:
    keyword = inspect.Parameter.KEYWORD_ONLY
    return inspect.Parameter(name, keyword, default=default, annotation=Annotated[typed, flag])
