"""From a model to the files and objects that other tools read."""

from __future__ import annotations

from typing import TYPE_CHECKING

from numpy.typing import ArrayLike

from vf2spice.core.files import FilePath
from vf2spice.export.choices import Format, Topology
from vf2spice.export.names import default_name, node_names
from vf2spice.export.objects import pyspice_subcircuit
from vf2spice.export.writing import Export, ExportOptions, format_of, synthesize, write_model
from vf2spice.models.model_file import require_model
from vf2spice.models.rational import Model
from vf2spice.passivity.check.decision import check_passivity
from vf2spice.realization.circuit import PinStyle

if TYPE_CHECKING:
    from PySpice.Spice.Netlist import SubCircuit


def export_model(
    model: Model,
    path: FilePath,
    *,
    format: Format | None = None,
    topology: Topology = "controlled",
    pins: PinStyle = "ground",
    thermal_noise: bool = False,
    name: str | None = None,
    reduce: float | None = None,
    frequencies: ArrayLike | None = None,
) -> Export:
    """Write a model as a netlist, a Verilog-A module, a state space or a Touchstone file.

    Args:
        model: The model. One that is not passive is written too, with a warning.
        path: The file. The "ltspice" format also writes a symbol beside it.
        format: "ngspice", "ltspice", "hspice", "pspice", "xyce", "spectre", "verilog-a",
            "statespace" or "touchstone". By default the extension decides, or else "ngspice".
        topology: "controlled" sources for any model, or "rlc" for reciprocal Y and one-port Z.
        pins: One pin a port against node 0 ("ground") or against a last, shared pin
            ("reference"), or two pins a port ("pairs").
        thermal_noise: Give the circuit the network's own noise, instead of none.
        name: The subcircuit's name. By default, the source file's name and part of its hash.
        reduce: Drop states, changing the response over the band by this rms at most.
        frequencies: The Touchstone file's grid in Hz. By default, a sweep of the fitted band.

    Raises:
        InputError: The model cannot take this form. Nothing is written.
        OutputError: A file cannot be written.
    """
    require_model(model)
    options = ExportOptions(
        format=format or format_of(path),
        topology=topology,
        pins=pins,
        thermal_noise=thermal_noise,
        name=name,
        reduce=reduce,
    )
    return write_model(model, path, options, frequencies=frequencies)


def to_subcircuit(
    model: Model,
    *,
    topology: Topology = "controlled",
    pins: PinStyle = "ground",
    thermal_noise: bool = False,
    name: str | None = None,
) -> SubCircuit:
    """Return the model as a PySpice subcircuit. The options are those of `export_model`."""
    require_model(model)
    options = ExportOptions(topology=topology, pins=pins, thermal_noise=thermal_noise, name=name)
    options.check(model.kind, model.ports)
    circuit, _, _ = synthesize(model, options, check_passivity(model) if thermal_noise else None)
    return pyspice_subcircuit(circuit, name or default_name(model), node_names(circuit))
