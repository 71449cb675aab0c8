"""What the caller says about waveforms: their time axis, and which signal is what."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TypeAlias

from vf2spice.core.errors import InputError
from vf2spice.core.options import option
from vf2spice.readers.options import TableOptions, require_count

Signal: TypeAlias = str | int
SignalChoice: TypeAlias = Signal | Sequence[Signal] | None

ROLE_PAIRS = (("inputs", "outputs"), ("voltages", "currents"), ("incident", "reflected"))
_SIGNALS = {"metavar": "COLUMN", "type": list[str] | None}


@dataclass(frozen=True, eq=False, kw_only=True)
class WaveformOptions(TableOptions):
    """The options of every function and command that reads waveforms."""

    inputs: SignalChoice = option(
        None, "An input of a transfer function, in waveforms.", flag="--stimulus", **_SIGNALS
    )
    outputs: SignalChoice = option(
        None, "An output of a transfer function, in waveforms.", flag="--response", **_SIGNALS
    )
    voltages: SignalChoice = option(
        None,
        "The waveform of a port's voltage. Give it once for each port.",
        flag="--voltage",
        **_SIGNALS,
    )
    currents: SignalChoice = option(
        None, "The waveform of the current into a port.", flag="--current", **_SIGNALS
    )
    incident: SignalChoice = option(
        None, "A port's incident wave in volts, (v + R i) / 2.", flag="--incident", **_SIGNALS
    )
    reflected: SignalChoice = option(
        None, "A port's reflected wave in volts, (v - R i) / 2.", flag="--reflected", **_SIGNALS
    )
    ports: int | None = option(
        None, "The port count, if the waveforms list one excitation after another.", metavar="N"
    )
    tdr: bool = option(False, "The file holds one reflectometer trace, in volts, rho or ohms.")
    rise_time: float | None = option(
        None,
        "The reflectometer's 10 to 90 % rise time, for a trace that lacks the incident step.",
        metavar="SECONDS",
    )
    step_height: float | None = option(
        None,
        "The file holds one curve: the response to an ideal step of this height at time zero.",
        metavar="HEIGHT",
    )
    time_unit: str | None = option(
        None, "A table's unit of time, if it states none: s, ms, us, ns, ps or fs.", metavar="UNIT"
    )
    time_step: float | None = option(
        None, "The time between the samples of a table that has no time column.", metavar="SECONDS"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("ports", self.ports)
        for name in ("rise_time", "time_step"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, int | float) and 0 < value < 1e60):
                raise InputError(f"`{name}` must be a number of seconds above zero, not {value!r}")
        height = self.step_height
        if height is not None and not (isinstance(height, int | float) and 0 < abs(height) < 1e60):
            raise InputError(f"`step_height` must be a number other than zero, not {height!r}")
        if height and self.tdr:
            raise InputError("`step_height` and `tdr=True` do not go together; use one of them")
        if self.rise_time is not None and not self.tdr:
            raise InputError("`rise_time` is the reflectometer's, so it needs `tdr=True`")

    @property
    def roles(self) -> dict[str, SignalChoice]:
        """The signals that were named for each role."""
        return {role: getattr(self, role) for pair in ROLE_PAIRS for role in pair}

    @property
    def only_for_waveforms(self) -> list[str]:
        """The options that were given, and that only waveforms can use."""
        own = {each.name for each in fields(WaveformOptions)}
        own -= {each.name for each in fields(TableOptions)}
        return sorted(name for name in own if not self.is_default(name))
