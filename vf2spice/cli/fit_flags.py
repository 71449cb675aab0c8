"""The options of a fit, declared once for every command that fits.

A command decorated with ``with_fit_options`` has a parameter ``fit_options: Keywords``, which
receives the keywords of ``FitOptions`` that the user gave.
"""

import json
from typing import Annotated, Any, TypeAlias, get_args

import typer

from vf2spice.cli.option_groups import option_group
from vf2spice.core.errors import InputError
from vf2spice.fitting.fit_options import (
    BasisName,
    DcRule,
    FitOptions,
    Method,
    Norm,
    Parameter,
    Solver,
    Start,
    Unstable,
    Weighting,
)

Keywords: TypeAlias = dict[str, Any]


def _option(help: str, *names: str, metavar: str | None = None) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, case_sensitive=False)


def _pole_options(
    parameter: Annotated[
        Parameter | None, _option("What to fit and realize.  [default: s]")
    ] = None,
    tol: Annotated[float | None, _option("The wanted rms error.", metavar="RMS")] = None,
    order: Annotated[
        int | None, _option("A fixed number of poles; a pair counts 2.", metavar="N")
    ] = None,
    max_order: Annotated[int | None, _option("The most poles to try.", metavar="N")] = None,
    iterations: Annotated[
        int | None, _option("A fixed number of relocations; the best is kept.", metavar="N")
    ] = None,
    reciprocal: Annotated[
        bool | None, _option("Hold the model symmetric.  [default: if the data is]")
    ] = None,
    proportional: Annotated[bool, _option("Fit a term s*E.", "--proportional")] = False,
    constant: Annotated[bool, _option("Fit a constant term D.")] = True,
    repeated_poles: Annotated[
        bool, _option("Merge each cluster of poles into a repeated pole.", "--repeated-poles")
    ] = False,
    cluster_threshold: Annotated[
        float, _option("Poles this close, over their damping, are a cluster.", metavar="SHARE")
    ] = FitOptions.cluster_threshold,
    basis: Annotated[BasisName, _option("The functions that the poles define.")] = "fractions",
    solver: Annotated[Solver, _option("QR, or the normal equations.")] = "auto",
    start: Annotated[
        str,
        _option(
            f"Starting poles: {', '.join(get_args(Start))}, or a list in rad/s such as "
            "'-1e6,-2e7+3e9j'.",
            metavar="POLES",
        ),
    ] = "auto",
    damping: Annotated[
        float, _option("A starting pair's real part over its frequency.", metavar="SHARE")
    ] = FitOptions.damping,
    prune: Annotated[bool, _option("Remove surplus poles from the result.", "--prune")] = False,
    fmax: Annotated[float | None, _option("The top of the band.", metavar="HZ")] = None,
) -> Keywords:
    return _changed({**locals(), "start": _starting_poles(start)})


def _frequency_options(
    fmin: Annotated[float | None, _option("The bottom of the band.", metavar="HZ")] = None,
    dc: Annotated[
        str,
        _option(
            "The exact DC point: auto (the data's, if it has one), free, open, short, ohms, or a "
            "matrix such as '[[0,1],[1,0]]'. Open, short and ohms lie between the ports of a "
            "two-port, and otherwise from each port to ground.",
            "--dc",
            metavar="VALUE",
        ),
    ] = "auto",
    weighting: Annotated[
        Weighting, _option("Inverse fits every entry, however weak, in relative terms.")
    ] = "auto",
    norm: Annotated[Norm, _option("l1 finds outliers and ignores them.")] = "l2",
    method: Annotated[Method, _option("The form of the iteration.")] = "relaxed",
    unstable: Annotated[
        Unstable, _option("Flip unstable poles at once, or drop them at the end.")
    ] = "flip",
    given_constant: Annotated[
        str | None, _option("Hold D at this number or matrix.", metavar="VALUE")
    ] = None,
    given_proportional: Annotated[
        str | None, _option("Hold E at this number or matrix.", metavar="VALUE")
    ] = None,
) -> Keywords:
    keywords = {**locals()}
    if dc.lower() not in get_args(DcRule):
        keywords["dc"] = _numbers(dc, f"--dc must be {', '.join(get_args(DcRule))},")
    for term in ("constant", "proportional"):
        if (text := keywords.pop(f"given_{term}")) is not None:
            keywords[term] = _numbers(text, f"--given-{term} must be")
    return _changed(keywords)


@option_group("poles", _pole_options)
@option_group("frequency", _frequency_options)
def _fit_options(poles: Keywords, frequency: Keywords) -> Keywords:
    for term in poles.keys() & frequency.keys():
        raise InputError(f"--given-{term} contradicts the other option for the {term} term")
    keywords = poles | frequency
    FitOptions.of(keywords)  # Bad usage is reported before any file is read.
    return keywords


with_pole_options = option_group("pole_options", _pole_options)
with_fit_options = option_group("fit_options", _fit_options)


def _changed(keywords: Keywords) -> Keywords:
    return {
        name: value
        for name, value in keywords.items()
        if type(value) is not type(default := getattr(FitOptions, name)) or value != default
    }


def _starting_poles(text: str) -> str | list[complex]:
    if text.lower() in get_args(Start):
        return text.lower()
    try:
        return [complex(word.replace(" ", "")) for word in text.split(",")]
    except ValueError:
        raise InputError(
            f"--start must be {', '.join(get_args(Start))} or a list of poles such as "
            f"'-1e6,-2e7+3e9j', not {text!r}"
        ) from None


def _numbers(text: str, demand: str) -> Any:
    try:
        return json.loads(text) if text.lstrip().startswith("[") else float(text)
    except (ValueError, RecursionError):
        raise InputError(
            f"{demand} a number or a matrix such as '[[0,1],[1,0]]', not {text!r}"
        ) from None
