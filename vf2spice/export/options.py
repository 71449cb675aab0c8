"""The forms and formats on offer. This loads nothing heavy, so that ``--help`` can list them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias, get_args

from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath
from vf2spice.core.options import Options, option
from vf2spice.export.names import check_name
from vf2spice.export.reserved import refuse_reserved
from vf2spice.export.symbols.editors import EDITORS, Symbol
from vf2spice.realization.circuit import PinStyle

Topology: TypeAlias = Literal["controlled", "rlc", "physical"]
NetlistFormat: TypeAlias = Literal["ngspice", "ltspice", "hspice", "pspice", "xyce", "spectre"]
CircuitFormat: TypeAlias = Literal[NetlistFormat, "verilog-a"]
Format: TypeAlias = Literal[CircuitFormat, "statespace", "touchstone"]


@dataclass(frozen=True, eq=False, kw_only=True)
class CircuitOptions(Options):
    """The options of every function and command that makes a circuit."""

    topology: Topology = option(
        "controlled",
        "The form of the circuit. Controlled has controlled sources, and takes any model. Physical "
        "is a few positive R, L, C and K, for a capacitor, a coil, a crystal or a transformer. Rlc "
        "has R, L and C of either sign, for a reciprocal Y model or a one-port Z model.",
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
class NetlistOptions(CircuitOptions):
    """The options of every function and command that writes a circuit to a file."""

    symbol: Symbol | None = option(
        None, "Also write a symbol for this schematic editor, beside the netlist."
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class ExportOptions(NetlistOptions):
    """How to write a model. Options that cannot go together are refused on construction."""

    format: Format = option("ngspice", "What to write.")
    reduce: float | None = option(
        None,
        "Make the circuit smaller, and let its response change by this rms error at most.",
        metavar="RMS",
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
        if self.symbol and self.format not in (dialects := EDITORS[self.symbol].dialects):
            raise InputError(
                f"the {self.symbol} symbol needs a netlist in the {' or '.join(dialects)} format, "
                f"not {self.format}"
            )

    @property
    def is_circuit(self) -> bool:
        """Whether the format is a netlist or Verilog-A."""
        return self.format in get_args(CircuitFormat)

    @property
    def symbols(self) -> tuple[Symbol, ...]:
        """The symbols to write. An LTspice netlist always has its own."""
        own: Symbol | None = "ltspice" if self.format == "ltspice" else None
        return tuple(each for each in dict.fromkeys((own, self.symbol)) if each)

    def files(self, path: FilePath) -> tuple[Path, ...]:
        """Return the files that writing to this path makes."""
        path = Path(path)
        if not path.name or path.is_dir():
            raise InputError(f"the output {path} is a folder; give a file name")
        suffixes = [EDITORS[symbol].suffix for symbol in self.symbols]
        if path.suffix.lower() in suffixes:
            raise InputError(f"{path} is the symbol's name; give the netlist's, such as .lib")
        return path, *map(path.with_suffix, suffixes)


def default_dialect(symbol: object) -> NetlistFormat:
    """Return the dialect when none is given: ngspice's, which only LTspice cannot read."""
    return "ltspice" if str(symbol).lower() == "ltspice" else "ngspice"
