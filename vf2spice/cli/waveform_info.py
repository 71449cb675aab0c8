"""What ``vf2spice info`` says of waveforms."""

from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path

from vf2spice.analysis.signals import CaptureFacts, SignalFacts, inspect_capture
from vf2spice.cli.terminal import finish
from vf2spice.core.errors import InputError
from vf2spice.core.findings import about_input
from vf2spice.core.units import engineering, hertz
from vf2spice.fitting.waveforms.stimulus import excited_band, from_operating_point, starts_quietly
from vf2spice.readers.waveforms.captures import read_captures
from vf2spice.readers.waveforms.excitations import chosen_excitations
from vf2spice.readers.waveforms.options import WaveformOptions

_LISTED_SIGNALS = 12


def show_capture(paths: list[Path], options: WaveformOptions, *, as_json: bool) -> None:
    """Print the signals of the first excitation, and how a fit would use them."""
    files = read_captures(paths, options)
    facts = inspect_capture(files[0])
    rows, warnings = list(_rows(facts)), [text for file in files for text in file.warnings]
    columns, band, is_quiet = "", None, None
    try:
        recorded = chosen_excitations(files, options, None)
    except InputError as cause:  # The signals are worth seeing before their roles are known.
        warnings.append(f"a fit needs more: {cause}")
    else:
        records = list(map(from_operating_point, recorded.records))
        columns, warnings = recorded.columns, list(recorded.warnings)
        rows.append(("columns", columns))
        if all(record.inputs.any() for record in records):
            band = excited_band(records, by_outputs=recorded.ideal_input)
            is_quiet = all(map(starts_quietly, records))
            rows.append(("band", f"the input has strength up to {hertz(band)}"))
            rows.append(("start", "at rest" if is_quiet else "not seen to be at rest"))
        else:
            rows.append(("band", "the input never changes, so it is a step at the first sample"))
    result = {"kind": "waveforms", **asdict(facts), "columns": columns}
    finish(
        rows,
        {**result, "f_max": band, "at_rest": is_quiet},
        as_json=as_json,
        findings=about_input(warnings),
    )


def _rows(facts: CaptureFacts) -> Iterator[tuple[str, str]]:
    count = len(facts.signals)
    yield "data", f"waveforms, {count} signal{'s' * (count > 1)} at {facts.points} times"
    start, end, step = (engineering(t, "s") for t in (facts.t_min, facts.t_max, facts.largest_step))
    steps = "steps of" if facts.even_steps else "uneven steps of up to"
    yield "time", f"{start} to {end}, in {steps} {step}"
    for number, signal in enumerate(facts.signals[:_LISTED_SIGNALS], 1):
        yield f"signal {number}", _signal(signal)


def _signal(signal: SignalFacts) -> str:
    def amount(value: float) -> str:
        is_electrical = signal.unit in ("V", "A", "ohm")
        return engineering(value, signal.unit) if is_electrical else f"{value:.4g}"

    name = f"{signal.name!r}, " if signal.name else ""
    noise = f", noise about {amount(signal.noise)} rms" if signal.noise else ""
    return f"{name}{amount(signal.minimum)} to {amount(signal.maximum)}{noise}"
