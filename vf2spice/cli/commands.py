"""The commands of the ``vf2spice`` program."""

from typing import Annotated

import typer

from vf2spice.cli import batch, check, convert, enforce, export, fit, info, validate
from vf2spice.cli.help_groups import GroupedCommand
from vf2spice.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (
    convert.convert,
    info.info,
    fit.fit,
    fit.fit_transient,
    check.check,
    enforce.enforce,
    export.export,
    validate.validate,
    batch.batch,
):
    app.command(cls=GroupedCommand)(command)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"vf2spice {VERSION}")
        raise typer.Exit


@app.callback()
def _program(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Touchstone files and waveforms to passive SPICE models, validated in ngspice."""
