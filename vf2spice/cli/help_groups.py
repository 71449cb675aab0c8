"""``--help`` in groups, with the common options first and those for research last."""

from typing import Any

from typer.core import TyperCommand

_COMMON = "Common options"
# The options of each group by name, in order. One that is not listed is common, and comes last.
_GROUPS = {
    _COMMON: "output format symbol topology dc fmin fmax delays pins name thermal_noise passivity",
    "Accuracy and size": "tol order max_order weighting norm parameter reciprocal all_couplings",
    "Tables, and correcting the data": (
        "columns step references frequency_unit kind symmetric reverse port_delay"
    ),
    "Waveforms": (
        "inputs outputs voltages currents incident reflected ports tdr rise_time time_unit "
        "time_step initial"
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


class GroupedCommand(TyperCommand):
    """A command that lists its options under headings."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        """Write the arguments, and then each group that has an option."""
        rows: dict[str, list[tuple[int, tuple[str, str]]]] = {
            title: [] for title in ("Arguments", *_GROUPS)
        }
        for parameter in self.get_params(ctx):
            title, place = _PLACES.get(parameter.name or "", (_COMMON, len(_PLACES)))
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    title, record = "Arguments", (record[0].split()[0], record[1])
                rows[title].append((place, record))
        for title, listed in rows.items():
            if listed:
                with formatter.section(title):
                    formatter.write_dl([row for _, row in sorted(listed, key=lambda each: each[0])])
