"""How a result shows itself: in one line, as a summary, and in a notebook."""

from collections.abc import Iterable, Iterator
from html import escape

from vf2spice.core.findings import Finding

_IN_REPR = ("order", "rms error", "verdict")


def html_table(title: str, rows: Iterable[tuple[str, str]]) -> str:
    """Return a table of labels and texts. A user's text in them stays text."""
    left = 'style="text-align:left"'
    cells = (f"<tr><th {left}>{escape(a)}</th><td {left}>{escape(b)}</td></tr>" for a, b in rows)
    return f"<table><caption>{escape(title)}</caption>{''.join(cells)}</table>"


class Summarised:
    """A result with a short ``repr``, that prints as its summary and shows it in a notebook."""

    warnings: tuple[str, ...]
    findings: tuple[Finding, ...] = ()

    def _rows(self) -> Iterator[tuple[str, str]]:
        raise NotImplementedError

    def __repr__(self) -> str:
        texts = [f"{label} {text}" for label, text in self._rows() if label in _IN_REPR]
        return f"<{type(self).__name__}: {'; '.join(texts)}; warnings: {len(self.warnings)}>"

    def __str__(self) -> str:
        return "\n".join(aligned(self._all_rows()))

    def _repr_html_(self) -> str:
        return html_table(type(self).__name__, self._all_rows())

    def _all_rows(self) -> list[tuple[str, str]]:
        notes = [("note", each.text) for each in self.findings if each.level == "note"]
        return [*self._rows(), *(("warning", each) for each in self.warnings), *notes]


def summary_rows(result: Summarised) -> list[tuple[str, str]]:
    """Return a result's summary as labels and texts."""
    return list(result._rows())


def aligned(rows: list[tuple[str, str]]) -> list[str]:
    """Return one line for each row, with the texts under each other."""
    width = max((len(label) for label, _ in rows), default=0)
    return [f"{label:{width}}  {text}" for label, text in rows]
