"""The commands of the ``vf2spice`` program, and their ``--help`` in groups."""

from importlib import import_module
from typing import Any

import click

from vf2spice.cli.flags import Argument
from vf2spice.core.loading import quick_imports
from vf2spice.version import VERSION

# Each command, with the usual one first, and the module that has it.
_COMMANDS = {
    "convert": "convert",
    "info": "info",
    "fit": "fit",
    "fit-transient": "fit",
    "check": "check",
    "enforce": "enforce",
    "export": "export",
    "validate": "validate",
    "batch": "batch",
    "family": "family",
}
_COMMON = "Common options"
# The options of each group by name, in order: the common ones first, and those for research last.
# One that is not listed is common, and comes last in that group.
_GROUPS = {
    _COMMON: (
        "values pattern output format symbol topology dc fmin fmax delays pins name thermal_noise "
        "passivity"
    ),
    "Accuracy and size": "tol order max_order weighting norm parameter reciprocal all_couplings",
    "Ports and fixtures": "use_ports terminate deembed element port_delay symmetric reverse",
    "Tables": "columns step references frequency_unit kind",
    "Waveforms": (
        "inputs outputs voltages currents incident reflected ports tdr rise_time step_height "
        "time_unit time_step initial"
    ),
    "Research options, which a normal run does not need": (
        "method enforcer iterations start damping basis solver unstable repeated_poles "
        "cluster_threshold prune constant proportional given_constant given_proportional history"
    ),
}
_PLACES = {
    name: (title, place)
    for title, names in _GROUPS.items()
    for place, name in enumerate(names.split())
}


class GroupedCommand(click.Command):
    """A command that lists its options under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then each group that has an option."""
        rows: dict[str, list[tuple[int, tuple[str, str]]]] = {
            title: [] for title in ("Arguments", *_GROUPS)
        }
        for parameter in self.get_params(ctx):
            title, place = _PLACES.get(parameter.name or "", (_COMMON, len(_PLACES)))
            if isinstance(parameter, Argument):
                rows["Arguments"].append((place, (parameter.human_readable_name, parameter.about)))
            elif record := parameter.get_help_record(ctx):
                rows[title].append((place, record))
        for title, listed in rows.items():
            if listed:
                with formatter.section(title):
                    formatter.write_dl([row for _, row in sorted(listed, key=lambda each: each[0])])


class _Program(click.Group):
    """The commands, each of which is loaded only when it is asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_COMMANDS)

    def get_command(self, ctx: click.Context, name: str) -> click.Command | None:
        # For an unknown name all are loaded, so that Click can suggest the nearest.
        for each in [name] if name in _COMMANDS else _COMMANDS:
            if each not in self.commands:
                with quick_imports():
                    module = import_module(f"vf2spice.cli.{_COMMANDS[each]}")
                self.command(each, cls=GroupedCommand)(getattr(module, each.replace("-", "_")))
        return self.commands.get(name)


@click.group(
    cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100}
)
@click.version_option(VERSION, message="vf2spice %(version)s", help="Show the version.")
def app() -> None:
    """Touchstone files and waveforms to passive SPICE models, validated in ngspice."""
