"""Applying the steps to the data, and saying what harm they did."""

from dataclasses import replace

import numpy as np

from vf2spice.analysis.noise import NOISE_PEAK, local_noise
from vf2spice.core.arrays import RealArray, neighbours
from vf2spice.core.data import FrequencyData, unmeasured_warning
from vf2spice.core.errors import InputError
from vf2spice.core.findings import Finding, note, warning, warnings_of
from vf2spice.core.metrics import DEFAULT_AIM, singular_values
from vf2spice.core.units import hertz
from vf2spice.readers.operations.corrections import completed, delayed, other_warnings
from vf2spice.readers.operations.element import as_element
from vf2spice.readers.operations.fixtures import deembedded
from vf2spice.readers.operations.other_files import on_shared_band
from vf2spice.readers.operations.ports import with_ports
from vf2spice.readers.operations.steps import Step

# So many trials, averaged over so many neighbouring samples, scatter by about 10 %.
_TRIALS, _NEIGHBOURS = 4, 7
# A rise of the noise by less than this factor is not worth a note.
_NOTABLE_RISE = 3.0
# S holds Y or Z to six digits or more while I + S or I - S is this far from singular.
_REGULAR = 1e-10


def applied(
    data: FrequencyData, steps: list[Step], band: tuple[float | None, float | None] = (None, None)
) -> FrequencyData:
    """Return the network that the steps make, with them on record in its source."""
    given, findings = data, list[Finding]()
    if steps:
        data, findings = _through(replace(data, warnings=tuple(other_warnings(data))), steps, band)
        operations = (*given.source.operations, *(step.operation for step in steps))
        data = replace(
            data,
            source=replace(given.source, operations=operations),
            _findings=(*given._findings, *findings),
        )
    said = (*data.warnings, *warnings_of(findings), unmeasured_warning(data))
    warnings = tuple(text for text in dict.fromkeys(said) if text)
    return data if set(warnings) == set(data.warnings) else replace(data, warnings=warnings)


def _through(
    data: FrequencyData, steps: list[Step], band: tuple[float | None, float | None]
) -> tuple[FrequencyData, list[Finding]]:
    steps, findings = list(steps), list[Finding]()
    while steps and steps[0].operation.option in ("symmetric", "reverse"):
        data = completed(data, steps.pop(0).other)
    options = {step.operation.option for step in steps}
    if options & {"deembed", "terminate", "element"}:
        data, findings = on_shared_band(data.between(*band), steps)
    has_element = bool(steps) and steps[-1].operation.option == "element"
    connection = steps.pop().operation.argument if has_element else ""
    if steps:
        before, data = data, _network(data, steps)
        noise = _carried_noise(before, steps, data) if "deembed" in options else None
        if options & {"deembed", "terminate"}:
            findings += _harm(before, data, noise)
        data = replace(data, _noise=None if noise is None else replace(data, values=noise))
        if options != {"port_delay"}:
            data = _in_kind_of(before, data)
    if connection:
        data, doubts = as_element(replace(data, _noise=None), connection)
        findings += doubts
    return data, findings


def _network(data: FrequencyData, steps: list[Step]) -> FrequencyData:
    """Return S after the steps. Terminations wait for the choice of ports that follows them."""
    terminations: list[Step] = []
    for previous, step in zip([None, *steps], steps, strict=False):
        match step.operation.option:
            case "deembed":
                data = deembedded(data, step, previous)
            case "port_delay":
                data = delayed(data, step.operation.argument.split())
            case "terminate":
                terminations.append(step)
            case "use_ports":
                data, terminations = with_ports(data, step.operation.argument, terminations), []
            case other:
                raise InputError(f"the operation {other!r} cannot be repeated at this place")
    return data


def _in_kind_of(given: FrequencyData, data: FrequencyData) -> FrequencyData:
    """Keep Y or Z data so where it can be, since it is then fitted at its own level."""
    if given.kind == "s":
        return data
    inverted = np.eye(data.ports) + (data.values if given.kind == "y" else -data.values)
    if np.linalg.svd(inverted, compute_uv=False).min() < _REGULAR:
        return data
    return replace(data, _noise=None).to(given.kind)


def _carried_noise(before: FrequencyData, steps: list[Step], after: FrequencyData) -> RealArray:
    """Return the rms noise of the result: add each file's own once more, and see what changes."""
    generator = np.random.default_rng(0)
    files = [each for each in (before, *(step.other for step in steps)) if each]
    levels = {each: local_noise(each.to("s")) for each in files}

    def shaken(data: FrequencyData) -> FrequencyData:
        real, imag = generator.normal(size=(2, *data.values.shape)) / np.sqrt(2)
        values = data.to("s").values + levels[data] * (real + 1j * imag)
        return replace(data, values=values, kind="s")

    squares = np.zeros(after.values.shape)
    for _ in range(_TRIALS):
        trial = [Step(operation, other and shaken(other)) for operation, other in steps]
        squares += np.abs(_network(shaken(before), trial).values - after.values) ** 2 / _TRIALS
    return np.sqrt(neighbours(squares, min(_NEIGHBOURS, len(squares) | 1)).mean(axis=-1))


def _harm(before: FrequencyData, after: FrequencyData, noise: RealArray | None) -> list[Finding]:
    """Say so if the steps have raised the noise, or have given gain to data that had none."""
    findings, before = [], before.to("s")
    own = np.sqrt(np.mean(local_noise(before) ** 2, axis=(1, 2)))
    raised = own if noise is None else np.sqrt(np.mean(noise**2, axis=(1, 2)))
    worst = raised.argmax()
    if raised[worst] > max(DEFAULT_AIM, _NOTABLE_RISE * own[worst]):
        text = (
            f"de-embedding raises the noise from {own[worst]:.1g} to {raised[worst]:.1g} at "
            f"{hertz(after.frequencies[worst])}, through the fixtures' loss or their own noise"
        )
        findings.append(note("operations-noise", text))
    gains, earlier = (singular_values(each.values)[:, 0] for each in (after, before))
    surplus = gains - np.maximum(earlier, 1) - NOISE_PEAK * raised * np.sqrt(after.ports)
    if surplus[worst := surplus.argmax()] > DEFAULT_AIM:
        cause = (
            "the files describe more loss, or another mismatch, than the fixtures had in the "
            "measurement; check which of their ports faces the part"
            if noise is not None
            else "a load has gain, or the loads make a resonance that magnifies the data's error"
        )
        text = (
            f"{'de-embedding' if noise is not None else 'terminating'} raises the gain at "
            f"{hertz(after.frequencies[worst])} from {earlier[worst]:.4g} to {gains[worst]:.4g}: "
            f"{cause}"
        )
        findings.append(warning("operations-gain", text))
    return findings
