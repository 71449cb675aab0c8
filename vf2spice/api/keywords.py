"""The keywords of the public functions, and how the command line spells them.

This loads nothing heavy, so that ``--help`` can list them.
"""

import re
from dataclasses import Field, dataclass, fields
from pathlib import Path
from typing import Any

from vf2spice.core.options import option
from vf2spice.export.options import (
    ExportOptions,
    NetlistFormat,
    NetlistOptions,
    Topology,
    default_dialect,
)
from vf2spice.fitting.options import FitOptions, PassiveOptions, TransientOptions
from vf2spice.readers.options import ReadOptions
from vf2spice.readers.waveforms.options import WaveformOptions
from vf2spice.selection.forms import DELAYS, PHYSICAL

_SUFFIXES = {"ltspice": ".lib", "spectre": ".scs", "hspice": ".sp", "pspice": ".lib"}
_MENTION = re.compile(r'`(\w+)(?:=(?:True|"([\w.-]+)"|([^`]+)))?`')


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveformFitOptions(TransientOptions, WaveformOptions):
    """The options of `fit_transient`."""


@dataclass(frozen=True, eq=False, kw_only=True)
class AnyDataOptions(WaveformOptions, ReadOptions):
    """The options of a command that reads frequency data or waveforms."""


@dataclass(frozen=True, eq=False, kw_only=True)
class DataFitOptions(ReadOptions, FitOptions):
    """The options of `fit`."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.delays:
            DELAYS.require(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class PassiveFitOptions(AnyDataOptions, PassiveOptions):
    """The options of `fit_passive`."""

    topology: Topology = option(
        "controlled",
        "The form of circuit that the model is for. Physical gives a few positive R, L, C and K, "
        "and rlc a reciprocal Y model.",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.topology == "physical":
            PHYSICAL.require(self)
        if self.delays:
            DELAYS.require(self)


@dataclass(frozen=True, eq=False, kw_only=True)
class ConvertOptions(NetlistOptions, PassiveFitOptions):
    """The options of `convert`."""

    format: NetlistFormat | None = option(
        None, "The simulator's dialect. By default ngspice, or ltspice with LTspice's symbol."
    )
    validate: bool = option(True, "Run the netlist in ngspice. Without ngspice, that is a warning.")

    @property
    def dialect(self) -> NetlistFormat:
        """The format that was given, or the default for the symbol."""
        return self.format or default_dialect(self.symbol)

    def for_export(self) -> ExportOptions:
        """Return the options with which the netlist is written."""
        return ExportOptions(format=self.dialect, **self.keywords(NetlistOptions))


def default_netlist(data_name: str, format: NetlistFormat) -> Path:
    """Return the netlist's name when none is given: the data's, with the dialect's extension."""
    return Path((Path(data_name).stem or "model") + _SUFFIXES.get(format, ".cir"))


def flag_of(option: Field[Any]) -> str:
    """Return an option's name on the command line."""
    return option.metadata.get("flag", "--" + option.name.replace("_", "-"))


def with_flags(message: str) -> str:
    """Respell the keywords in a library's message, such as `norm="l1"`, as flags."""
    flags = {each.name: flag_of(each) for each in fields(ConvertOptions)}
    flags["keep_poles"] = "--keep-poles"

    def respelt(mention: re.Match[str]) -> str:
        name, word, value = mention.groups()
        return f"{flags[name]} {word or value or ''}".strip() if name in flags else mention[0]

    return _MENTION.sub(respelt, message)
