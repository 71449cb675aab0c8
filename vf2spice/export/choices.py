"""The forms and formats on offer. This loads nothing heavy, so that ``--help`` can list them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.core.options import Options, option
from vf2spice.export.names import check_name
from vf2spice.export.reserved import refuse_reserved
from vf2spice.realization.circuit import PinStyle

Topology: TypeAlias = Literal["controlled", "rlc"]
NetlistFormat: TypeAlias = Literal["ngspice", "ltspice", "hspice", "pspice", "xyce", "spectre"]
CircuitFormat: TypeAlias = Literal[NetlistFormat, "verilog-a"]
Format: TypeAlias = Literal[CircuitFormat, "statespace", "touchstone"]


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitOptions(Options):
    """The options of every function and command that makes a circuit."""

    topology: Topology = option(
        "controlled",
        "Controlled sources, for any model; or R, L and C alone, for a reciprocal Y "
        "model or a one-port Z model.",
    )
    pins: PinStyle = option(
        "ground",
        "Each port lies between its pin and node 0 (ground), between its pin and one last, "
        "shared pin (reference), or on two pins of its own (pairs).",
    )
    thermal_noise: bool = option(
        False, "Give the circuit the network's own noise, instead of none."
    )
    name: str | None = option(
        None,
        "The subcircuit's name. By default it is the data file's name and part of its hash.",
        metavar="NAME",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.name is not None:
            check_name(self.name)


@dataclass(frozen=True, eq=False, kw_only=True)
class ExportOptions(CircuitOptions):
    """How to write a model. Options that cannot go together are refused on construction."""

    format: Format = option("ngspice", "What to write.")
    reduce: float | None = option(
        None, "Drop states, changing the response over the band by this rms at most.", metavar="RMS"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.reduce is not None and self.topology == "rlc":
            raise InputError("a reduction shrinks the controlled-source form, not the RLC form")
        if self.name is not None:
            refuse_reserved(self.name, self.format)
        shaped = self.topology != "controlled" or self.pins != "ground" or self.name
        if not self.is_circuit and (shaped or self.thermal_noise):
            raise InputError(
                f"the {self.format} format is not a circuit, so it has no topology, pins, name "
                "or thermal noise"
            )

    @property
    def is_circuit(self) -> bool:
        """Whether the format is a netlist or Verilog-A."""
        return self.format in get_args(CircuitFormat)

    def files(self, path: FilePath) -> tuple[Path, ...]:
        """Return the files that writing to this path makes."""
        path = Path(path)
        if not path.name or path.is_dir():
            raise InputError(f"the output {path} is a folder; give a file name")
        if self.format != "ltspice":
            return (path,)
        if path.suffix.lower() == ".asy":
            raise InputError(f"{path} is the symbol's name; give the netlist's, such as .lib")
        return path, path.with_suffix(".asy")
