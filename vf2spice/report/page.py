"""The HTML report: ``write_report``."""

from base64 import b64encode
from dataclasses import dataclass
from functools import cache
from math import prod
from pathlib import Path

import jinja2

from vf2spice.api.conversion import Conversion
from vf2spice.api.keywords import with_flags
from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath, refuse_overwrite, write_text
from vf2spice.core.threads import one_blas_thread
from vf2spice.models.delayed import DelayModel
from vf2spice.models.lumped import LumpedModel
from vf2spice.report import tables
from vf2spice.report.channel import channel_plots
from vf2spice.report.comparison import Comparison
from vf2spice.report.drawing import as_svgs
from vf2spice.report.headline import judge
from vf2spice.report.plots import PlotName, Subject
from vf2spice.version import VERSION


@dataclass(frozen=True)
class _Picture:
    title: str
    caption: str
    address: str


@one_blas_thread()
def write_report(conversion: Conversion, path: FilePath) -> None:
    """Write one HTML file that opens offline: the verdict, then the plots that support it.

    Args:
        conversion: What `convert` returned.
        path: The file, ending in ``.html``.

    Raises:
        InputError: The path is not that of an HTML file, so it may be the data or the netlist.
        OutputError: The file cannot be written.

    Example:
        >>> vf2spice.write_report(vf2spice.convert(sample, validate=False), "ring.html")
    """
    if not isinstance(conversion, Conversion):
        raise InputError(f"a report is of what convert returns, not of {type(conversion).__name__}")
    if Path(path).suffix.lower() not in (".html", ".htm"):
        raise InputError(f"the report's name must end in .html, and {path} does not")
    refuse_overwrite([path], conversion.files)
    model = conversion.model
    subject = Subject(Comparison(model, conversion.data), conversion, brief=True)
    page = _template().render(
        title=conversion.data.source.name or conversion.export.name,
        subtitle=tables.description(conversion),
        verdict=judge(conversion),
        warnings=list(map(with_flags, conversion.warnings)),
        pictures=_pictures(subject, _contents(subject, conversion)),
        schematic=_schematic(conversion),
        device=subject.device.heading,
        errors=tables.error_table(subject.comparison),
        violations=tables.violation_table(conversion.passivity),
        poles=tables.pole_table(model),
        validation=conversion.validation,
        facts=tables.facts(conversion),
        ports=tables.port_table(model),
        version=VERSION,
    )
    write_text(path, "".join(map(_legible, page.splitlines(keepends=True))))


def _contents(subject: Subject, conversion: Conversion) -> dict[str, list[PlotName]]:
    """Return the plots of each section."""
    model, validation = conversion.model, conversion.validation
    response: list[PlotName] = ["magnitude", "phase", "error"]
    if prod(model.shape) > 4:
        response.append("error-map")
    if model.ports:
        response.append("smith")
    return {
        "response": response,
        "channel": [*channel_plots(subject.comparison)] if isinstance(model, DelayModel) else [],
        "device": list(subject.device.quantities),
        "passivity": ["passivity", "poles"] if model.ports else ["poles"],
        "validation": ["transient"] if validation and validation.waveforms else [],
    }


def _pictures(subject: Subject, contents: dict[str, list[PlotName]]) -> dict[str, list[_Picture]]:
    """Draw each section's plots. As images they cannot clash in ids, and each can be saved."""
    placed = [
        (section, chart)
        for section, names in contents.items()
        for name in names
        for chart in subject.charts(name)
    ]
    pictures: dict[str, list[_Picture]] = {section: [] for section in contents}
    for (section, chart), svg in zip(placed, as_svgs([chart for _, chart in placed]), strict=True):
        pictures[section].append(_Picture(chart.title, chart.caption, _address(svg)))
    return pictures


def _schematic(conversion: Conversion) -> str:
    if not isinstance(conversion.model, LumpedModel):
        return ""
    from vf2spice.report.schematic import schematic_svg  # Slow to load.

    return _address(schematic_svg(conversion.model, conversion.export.pins))


def _address(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{b64encode(svg).decode()}"


def _legible(line: str) -> str:
    """Replace control characters, with which a name could reverse or hide the text after it."""
    if line.rstrip("\n").isprintable():
        return line
    return "".join(c if c.isprintable() or c in "\n\t\xa0" else "\ufffd" for c in line)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("vf2spice.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["figure"] = lambda value: f"{value:.1e}" if value else "0"
    return environment.get_template("report.html")
