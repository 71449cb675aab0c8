"""The errors that vf2spice raises on purpose. Each message names the cause."""

OUT_OF_MEMORY = "there is not enough memory; close other programs, or use fewer poles or less data"


class Vf2SpiceError(Exception):
    """Base of every error that vf2spice raises on purpose."""


class InputError(Vf2SpiceError, ValueError):
    """A file, an array or an option cannot be used as given."""


class OutputError(Vf2SpiceError, OSError):
    """A file could not be written. Whatever was there before is untouched."""


class SimulationError(Vf2SpiceError):
    """ngspice crashed, hung or did not converge."""


class SimulatorMissingError(SimulationError):
    """Neither the ngspice program nor its shared library is installed."""
