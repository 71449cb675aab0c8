"""Touchstone files and waveforms to passive SPICE models, validated in ngspice.

The names listed here are the public interface, and are kept for good. The modules behind them
are not. Each is loaded on first use, so importing the package is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from vf2spice.version import VERSION as __version__

if TYPE_CHECKING:
    from vf2spice.api.conversion import Conversion as Conversion
    from vf2spice.api.conversion import convert as convert
    from vf2spice.api.exports import export_model as export_model
    from vf2spice.api.exports import to_subcircuit as to_subcircuit
    from vf2spice.api.fits import fit as fit
    from vf2spice.api.fits import fit_passive as fit_passive
    from vf2spice.api.waveforms import fit_transient as fit_transient
    from vf2spice.batch.outcomes import Batch as Batch
    from vf2spice.batch.outcomes import BatchItem as BatchItem
    from vf2spice.batch.run import convert_many as convert_many
    from vf2spice.core.data import FrequencyData as FrequencyData
    from vf2spice.core.data import Source as Source
    from vf2spice.core.data import Waveforms as Waveforms
    from vf2spice.core.errors import InputError as InputError
    from vf2spice.core.errors import OutputError as OutputError
    from vf2spice.core.errors import SimulationError as SimulationError
    from vf2spice.core.errors import SimulatorMissingError as SimulatorMissingError
    from vf2spice.core.errors import Vf2SpiceError as Vf2SpiceError
    from vf2spice.core.findings import Finding as Finding
    from vf2spice.export.objects import to_state_space as to_state_space
    from vf2spice.export.writing import Export as Export
    from vf2spice.fitting.relocation import Iteration as Iteration
    from vf2spice.models.delayed import DelayModel as DelayModel
    from vf2spice.models.interface import Provenance as Provenance
    from vf2spice.models.lumped import LumpedModel as LumpedModel
    from vf2spice.models.model_file import load_model as load_model
    from vf2spice.models.model_file import save_model as save_model
    from vf2spice.models.rational import Model as Model
    from vf2spice.models.statespace import StateSpace as StateSpace
    from vf2spice.passivity.check.certificate import Certificate as Certificate
    from vf2spice.passivity.check.certificate import CertificateError as CertificateError
    from vf2spice.passivity.check.certificate import IntervalCertificate as IntervalCertificate
    from vf2spice.passivity.check.certificate import certify_passivity as certify_passivity
    from vf2spice.passivity.check.decision import check_passivity as check_passivity
    from vf2spice.passivity.check.verdict import PassivityVerdict as PassivityVerdict
    from vf2spice.passivity.check.verdict import ViolationBand as ViolationBand
    from vf2spice.passivity.enforce.enforcement import Enforcement as Enforcement
    from vf2spice.passivity.enforce.enforcement import enforce_passivity as enforce_passivity
    from vf2spice.readers.response import read as read
    from vf2spice.readers.waveforms.reader import read_waveforms as read_waveforms
    from vf2spice.report.page import write_report as write_report
    from vf2spice.report.plots import plot as plot
    from vf2spice.selection.results import Fit as Fit
    from vf2spice.selection.results import PassiveFit as PassiveFit
    from vf2spice.simulation.checks import Check as Check
    from vf2spice.simulation.checks import Transient as Transient
    from vf2spice.simulation.checks import Validation as Validation
    from vf2spice.simulation.cosimulation import cosimulate as cosimulate
    from vf2spice.simulation.library import shared_ngspice as shared_ngspice
    from vf2spice.simulation.validation import validate as validate

_HOMES = {
    "StateSpace": "models.statespace",
    "DelayModel": "models.delayed",
    "LumpedModel": "models.lumped",
    "IntervalCertificate": "passivity.check.certificate",
    "BatchItem": "batch.outcomes",
    "Certificate": "passivity.check.certificate",
    "fit_passive": "api.fits",
    "PassiveFit": "selection.results",
    "Provenance": "models.interface",
    "Finding": "core.findings",
    "Source": "core.data",
    "Iteration": "fitting.relocation",
    "ViolationBand": "passivity.check.verdict",
    "Check": "simulation.checks",
    "Transient": "simulation.checks",
    "convert": "api.conversion",
    "Conversion": "api.conversion",
    "convert_many": "batch.run",
    "Batch": "batch.outcomes",
    "read": "readers.response",
    "read_waveforms": "readers.waveforms.reader",
    "FrequencyData": "core.data",
    "Waveforms": "core.data",
    "fit": "api.fits",
    "fit_transient": "api.waveforms",
    "Fit": "selection.results",
    "Model": "models.rational",
    "load_model": "models.model_file",
    "save_model": "models.model_file",
    "check_passivity": "passivity.check.decision",
    "PassivityVerdict": "passivity.check.verdict",
    "certify_passivity": "passivity.check.certificate",
    "CertificateError": "passivity.check.certificate",
    "enforce_passivity": "passivity.enforce.enforcement",
    "Enforcement": "passivity.enforce.enforcement",
    "export_model": "api.exports",
    "Export": "export.writing",
    "to_subcircuit": "api.exports",
    "to_state_space": "export.objects",
    "validate": "simulation.validation",
    "Validation": "simulation.checks",
    "cosimulate": "simulation.cosimulation",
    "shared_ngspice": "simulation.library",
    "write_report": "report.page",
    "plot": "report.plots",
    "Vf2SpiceError": "core.errors",
    "InputError": "core.errors",
    "OutputError": "core.errors",
    "SimulationError": "core.errors",
    "SimulatorMissingError": "core.errors",
}

__all__ = ["__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vf2spice' has no attribute {name!r}")
    return getattr(import_module(f"vf2spice.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
