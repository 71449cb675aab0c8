"""What a run has to say about its result. Programs read the code, and people read the sentence."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

Level: TypeAlias = Literal["failure", "warning", "note"]


@dataclass(frozen=True)
class Finding:
    """One thing that was found out about a model, its data or its netlist.

    Attributes:
        code: The kind of finding, such as "dc-uncertain". The page on troubleshooting lists all.
        level: A "failure" means that the run did not do what was asked. After a "warning" you
            should act or check. A "note" needs nothing from you.
        text: What was found, where, and what to try.
    """

    code: str
    level: Level
    text: str


def failure(code: str, text: str) -> Finding:
    """Return a finding that makes the run fall short."""
    return Finding(code, "failure", text)


def warning(code: str, text: str) -> Finding:
    """Return a finding that the user should act on, or check."""
    return Finding(code, "warning", text)


def note(code: str, text: str) -> Finding:
    """Return a finding that needs nothing from the user."""
    return Finding(code, "note", text)


def about_input(sentences: Iterable[str]) -> list[Finding]:
    """Return what a reader had to assume or mend."""
    return [warning("input-assumed", text) for text in sentences]


def warnings_of(findings: Iterable[Finding]) -> tuple[str, ...]:
    """Return the sentences of the failures and the warnings."""
    return tuple(each.text for each in findings if each.level != "note")


def has_failure(findings: Iterable[Finding]) -> bool:
    return any(each.level == "failure" for each in findings)
