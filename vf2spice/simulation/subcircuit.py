"""Reading a written netlist: its subcircuit, and nothing that ngspice would execute.

ngspice runs ``.control`` blocks and ``*#`` comments, ``shell`` commands included, even from an
included file. So a netlist is never included as it stands: the cards that describe a circuit are
copied, and the rest is left out. The only words dropped from a card are three of LTspice's, which
ngspice refuses and which change nothing that is checked. The only one added keeps a lossless line
from setting breakpoints, which multiply in ngspice and make a transient many times slower.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from vf2spice.core.errors import InputError
from vf2spice.core.files import FilePath, read_bytes
from vf2spice.realization.circuit import NGSPICE_LINE

_DESCRIPTIVE = frozenset({".model", ".param", ".func", ".if", ".elseif", ".else", ".endif"})
_INCLUDES = frozenset({".include", ".inc", ".lib"})
_INLINE_COMMENT = re.compile(r";|\s\$|\s//")
_PIN_LIST_END = re.compile(r"\s(?:params:|\S+\s*=)", re.IGNORECASE)
_WORD = re.compile(r"\"([^\"]*)\"|'([^']*)'|(\S+)")
_RUNS_A_PROGRAM = re.compile(r"\b(d_process|d_cosim)\b", re.IGNORECASE)
_UNPRINTABLE = re.compile(rb"[\x00-\x08\x0e-\x1f\x7f]")
_LTSPICE_WORDS = {
    "r": re.compile(r"\snoiseless$", re.IGNORECASE),
    "l": re.compile(r"(\s+R(ser|par)=0)+$", re.IGNORECASE),
}
_BREAKPOINT_RULE = re.compile(r"\srel\s*=", re.IGNORECASE)
_DEEPEST_INCLUDE = 10


@dataclass(frozen=True)
class Subcircuit:
    """The subcircuit under test. ``text`` holds every definition in its file, in Latin-1."""

    name: str
    pins: tuple[str, ...]
    text: str
    elements: int
    warnings: tuple[str, ...]


def read_subcircuit(path: FilePath, name: str | None = None) -> Subcircuit:
    """Read the named subcircuit or, with no name, the first one that no other one uses."""
    kept: list[str] = []
    headers: dict[str, list[str]] = {}
    used: set[str] = set()
    left_out: dict[str, None] = {}
    opened: list[str] = []
    elements = 0
    for card in _cards(Path(path)):
        if card[0].isascii() and card[0].isalpha():
            if not opened:
                continue  # A title, or the author's own testbench.
            elements += 1
            if idle := _LTSPICE_WORDS.get(card[0].lower()):
                card = idle.sub("", card)
            if card[0] in "tT" and not _BREAKPOINT_RULE.search(card):
                card += f" {NGSPICE_LINE}"
            if card[0] in "xX":
                used.add(_positional(card)[-1].lower())
        elif (keyword := card.split()[0].lower()) == ".subckt":
            words = _positional(card)[1:]
            if not words:
                raise InputError(f"{path} has a .subckt line with no name")
            if not opened:
                headers.setdefault(words[0].lower(), words)
            opened.append(words[0])
        elif keyword == ".ends":
            if not opened:
                raise InputError(f"{path} has an .ends line with no .subckt before it")
            opened.pop()
        elif keyword not in _DESCRIPTIVE:
            left_out[keyword[:20]] = None
            continue
        elif program := _RUNS_A_PROGRAM.search(card):
            raise InputError(f"{path} has a {program[1]} model, which would run outside code")
        kept.append(card)
    if opened:
        raise InputError(f"{path} is cut short: the subcircuit {opened[0]} has no .ends line")
    chosen, *pins = _choose(path, headers, used, name)
    left_out.pop(".end", None)
    warnings = [f"the netlist's {', '.join(left_out)} lines were not run"] if left_out else []
    return Subcircuit(chosen, tuple(pins), "\n".join(kept) + "\n", elements, tuple(warnings))


def _choose(
    path: FilePath, headers: dict[str, list[str]], used: set[str], name: str | None
) -> list[str]:
    if not headers:
        raise InputError(f"{path} holds no .subckt; give a SPICE netlist that defines one")
    if name is None:
        name = next((key for key in headers if key not in used), next(iter(headers)))
    if name.lower() not in headers:
        raise InputError(f"{path} has no subcircuit {name!r}; it has {', '.join(headers)}")
    return headers[name.lower()]


def _positional(card: str) -> list[str]:
    """Return the words of a .subckt or X card that come before its parameters."""
    return re.sub(r"[(),]", " ", _PIN_LIST_END.split(card)[0]).split()


def _cards(path: Path, section: str | None = None, depth: int = 0) -> Iterator[str]:
    """Yield a file's cards, or those of one library section, with included files in place."""
    if depth > _DEEPEST_INCLUDE:
        raise InputError(f"{path} includes itself, or lies over {_DEEPEST_INCLUDE} includes deep")
    in_control, current_section = False, None
    for card in _joined_lines(path):
        keyword = card.split()[0].lower() if card[0] == "." else ""
        words = ["".join(word) for word in _WORD.findall(card)[1:]] if keyword in _INCLUDES else []
        if in_control:
            in_control = not keyword.startswith(".endc")
        elif keyword.startswith(".control"):
            in_control = True
            yield ".control"
        elif keyword == ".lib" and len(words) == 1 and not (path.parent / words[0]).is_file():
            current_section = words[0].lower()
        elif keyword == ".endl":
            current_section = None
        elif current_section != section:
            continue
        elif words:
            target = path.parent / words[0].encode("latin-1").decode("utf-8", "replace")
            wanted = words[1].lower() if keyword == ".lib" and words[1:] else None
            yield from _cards(target, wanted, depth + 1)
        else:
            yield card


def _joined_lines(path: Path) -> list[str]:
    """Return the lines without comments, each with its continuation lines."""
    blob = read_bytes(path)
    if blob[1:2] == b"\0" or blob.startswith(b"\xff\xfe"):  # LTspice saves UTF-16.
        blob = blob.decode("utf-16-le", "replace").encode()
    cards: list[str] = []
    for raw in _UNPRINTABLE.sub(b" ", blob.removeprefix(b"\xef\xbb\xbf")).splitlines():
        line = raw.decode("latin-1").strip()
        if line[:1] in ("", "*", "$", ";", "/"):
            continue
        if ";" in line or "$" in line or "//" in line:
            line = _INLINE_COMMENT.split(line)[0].rstrip()
        if line[0] == "+" and cards:
            cards[-1] += " " + line[1:]
        else:
            cards.append(line)
    return cards
