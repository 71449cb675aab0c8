"""The page that lists a batch and links its reports."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from urllib.parse import quote

from jinja2 import Environment, PackageLoader, StrictUndefined

from vf2spice.core.files import FilePath, write_text
from vf2spice.core.findings import Finding
from vf2spice.version import VERSION


@dataclass(frozen=True, kw_only=True)
class Row:
    """One input. ``report`` and ``files`` are the names of files beside the page."""

    source: str
    status: str
    succeeded: bool
    message: str
    ports: int | None
    order: int | None
    rms: float | None
    accurate: bool | None
    passive: bool | None
    proved: bool | None
    validated: bool | None
    report: str
    files: tuple[str, ...]
    findings: tuple[Finding, ...]

    @property
    def needs_attention(self) -> bool:
        """Whether anything is amiss, even if the file was converted as asked."""
        verdicts = (self.accurate, self.passive, self.proved, self.validated)
        return not self.succeeded or False in verdicts


def write_index(rows: Sequence[Row], tally: str, path: FilePath) -> None:
    """Write the page, with the files that need attention first."""
    templates = Environment(
        loader=PackageLoader("vf2spice.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["href"] = partial(quote, safe="")
    page = templates.get_template("index.html").render(
        rows=sorted(rows, key=lambda row: not row.needs_attention), tally=tally, version=VERSION
    )
    # With a control character, a name could reverse or hide the text after it.
    write_text(path, "".join(c if c.isprintable() or c == "\n" else "\ufffd" for c in page))
