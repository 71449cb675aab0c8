"""Sorting a Touchstone file's lines into options, keywords, comments and network data."""

import re
from dataclasses import dataclass, field

from vf2spice.core.errors import InputError
from vf2spice.readers.numerals import looks_numeric
from vf2spice.readers.text import at_line, quoted
from vf2spice.readers.touchstone.option_line import OptionLine, parse_options

_KEYWORD = re.compile(r"\[([^\]]*)\](.*)")
_ONE_VALUE_A_PORT = ("reference", "mixed mode order")
_HEADER_KEYWORDS = (
    *_ONE_VALUE_A_PORT,
    "version",
    "number of ports",
    "two port data order",
    "number of frequencies",
    "number of noise frequencies",
    "matrix format",
    "interconnect port groups",
)
NOISE_WARNING = "the noise parameters are not part of the model and were left out"


@dataclass(frozen=True)
class Keyword:
    """The line of a version 2 keyword, and the words after it."""

    line: int
    words: list[str]


@dataclass
class Layout:
    """A file taken apart. ``data`` are the lines from ``start`` on, with only numbers left."""

    options: OptionLine = field(default_factory=OptionLine)
    option_line: int | None = None
    keywords: dict[str, Keyword] = field(default_factory=dict)
    comments: dict[int, str] = field(default_factory=dict)
    start: int = 0
    data: list[str] = field(default_factory=list)


def take_apart(lines: list[str], warnings: list[str]) -> Layout:
    """Return the layout of a file. ``lines`` is consumed."""
    layout = Layout()
    marked = [at for at, line in enumerate(lines) if "!" in line or "#" in line or "[" in line]
    for at in marked:
        lines[at], mark, comment = lines[at].partition("!")
        if mark:
            layout.comments[at] = comment.strip()
    layout.start = _read_header(lines, layout, warnings)
    end = _find_end(lines, [at for at in marked if at >= layout.start], layout, warnings)
    layout.data = lines[layout.start : end]
    return layout


def words_of(line: str) -> list[str]:
    """Split a line at blanks and semicolons, dropping the empty cells a spreadsheet adds."""
    return [word for cell in line.replace(";", " ").split() if (word := cell.strip(',"'))]


def _read_header(lines: list[str], layout: Layout, warnings: list[str]) -> int:
    """Fill in the options and keywords, and return where the data starts."""
    keywords = layout.keywords
    titles: list[int] = []
    latest, in_information = "", False
    start = len(lines)
    for at, line in enumerate(lines):
        words = words_of(line)
        name, rest = _keyword(line)
        if name == "begin information" or in_information:
            in_information = name != "end information"
        elif not words:
            continue
        elif name == "network data":
            lines[at], start = rest, at
            break
        elif name == "end":
            break
        elif name in _HEADER_KEYWORDS:
            given = Keyword(at, words_of(rest))
            if keywords.setdefault(name, given).words != given.words:
                raise at_line(at, f"it contradicts line {keywords[name].line + 1}")
            latest = name
        elif name is not None and (keywords or layout.option_line is not None):
            raise at_line(at, f"the keyword {quoted(line.strip())} is not supported")
        elif words[0].startswith("#") and _parses_as_options(line, at):
            if _has_options(lines, layout):
                _check_repeated_options(line, at, layout, warnings)
            else:
                layout.options, layout.option_line = parse_options(line, at), at
        elif _awaits_values(latest, keywords):
            keywords[latest].words.extend(words)
        elif _starts_data(line, after_options=layout.option_line is not None):
            start = at
            break
        else:
            titles.append(at)
    _account_for_titles(lines, titles, layout, warnings)
    return start


def _keyword(line: str) -> tuple[str | None, str]:
    match = _KEYWORD.match(line.strip())
    if match is None:
        return None, ""
    return " ".join(re.split(r"[\s_;,-]+", match[1].strip().lower())), match[2]


def _parses_as_options(line: str, at: int) -> bool:
    try:
        parse_options(line, at)
    except InputError:
        return False
    return True


def _has_options(lines: list[str], layout: Layout) -> bool:
    """Whether the option line is settled. A bare "#" may be only a rule above the real one."""
    return layout.option_line is not None and lines[layout.option_line].strip() != "#"


def _awaits_values(name: str, keywords: dict[str, Keyword]) -> bool:
    """Whether a keyword's values may run on to the next line."""
    if name not in _ONE_VALUE_A_PORT or "number of ports" not in keywords:
        return False
    return [str(len(keywords[name].words))] != keywords["number of ports"].words


def _starts_data(line: str, *, after_options: bool) -> bool:
    """Tell data from a title. After the option line, a damaged row must not pass for one."""
    numeric = [looks_numeric(word) for word in words_of(line.replace(",", " "))] or [False]
    if after_options:
        return numeric[0] or 2 * sum(numeric) >= len(numeric)
    return len(numeric) >= 3 and all(numeric)


def _account_for_titles(
    lines: list[str], titles: list[int], layout: Layout, warnings: list[str]
) -> None:
    if not _has_options(lines, layout):
        for at in reversed(titles):
            if lines[at].lstrip().startswith("#"):
                parse_options(lines[at], at)  # Raises, with the word at fault.
    if layout.option_line is not None:
        if stray := [at for at in titles if at > layout.option_line]:
            warnings.append(f"line {stray[0] + 1} is text without a '!', and was skipped")
        return
    if titles:
        raise at_line(
            titles[0],
            "this is not Touchstone: there is text here, and no option line such as "
            "'# GHz S MA R 50'. If it is a table, give it the extension .csv or .txt",
        )
    warnings.append("there is no option line, so '# GHz S MA R 50' was assumed")


def _check_repeated_options(line: str, at: int, layout: Layout, warnings: list[str]) -> None:
    """The specification says that only the first option line counts."""
    warning = "a later option line differs from the first, and was ignored"
    differs = parse_options(line, at) != layout.options
    if differs and line.strip() != "#" and warning not in warnings:
        warnings.append(warning)


def _find_end(lines: list[str], marked: list[int], layout: Layout, warnings: list[str]) -> int:
    """Return where the network data ends, blanking the option lines inside it."""
    for at in marked:
        name, _ = _keyword(lines[at])
        if name == "noise data":
            warnings.append(NOISE_WARNING)
            return at
        if name == "end":
            if any(map(words_of, lines[at + 1 :])):
                warnings.append(f"the text after [End] on line {at + 1} was ignored")
            return at
        if name is not None:
            raise at_line(layout.start, f"numbers come before the keyword on line {at + 1}")
        if lines[at].lstrip().startswith("#") and _parses_as_options(lines[at], at):
            if layout.option_line is None:
                raise at_line(at, "the option line must come before the data")
            _check_repeated_options(lines[at], at, layout, warnings)
            lines[at] = ""
    return len(lines)
