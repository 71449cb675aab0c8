"""Output names that differ on every file system, whatever the inputs are called."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import count
from pathlib import Path

_FORBIDDEN = re.compile(r'[<>:"/\\|?*]')
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", re.IGNORECASE)
_LONGEST_BYTES = 200  # Of the usual 255, which leaves room for a number and an extension.


def choose_stems(sources: Sequence[Path], taken: Iterable[str]) -> dict[Path, str]:
    """Give each input the first stem that no other input would get, and that is not taken.

    The choices are ``part``, ``part_s2p``, ``folder_part``, ``folder_part_s2p`` and ``part_1``.
    """
    used = set(map(folded, taken))
    stems: dict[Path, str] = {}
    for form in ("{stem}", "{stem}_{kind}", "{folder}_{stem}", "{folder}_{stem}_{kind}"):
        wishes = {source: _wish(form, source) for source in sources if source not in stems}
        rivals = Counter(map(folded, wishes.values()))
        for source, stem in wishes.items():
            if rivals[folded(stem)] == 1 and folded(stem) not in used:
                stems[source] = stem
                used.add(folded(stem))
    for source in sources:
        if source not in stems:
            numbered = (f"{_wish('{stem}', source)}_{number}" for number in count(1))
            stems[source] = next(stem for stem in numbered if folded(stem) not in used)
            used.add(folded(stems[source]))
    return stems


def folded(name: str) -> str:
    """Return what is left of a name where case and the spelling of accents do not count."""
    return unicodedata.normalize("NFD", name.casefold())


def is_plain(stem: str) -> bool:
    """Whether a stem can only name a visible file in the output folder itself."""
    return stem.isprintable() and stem[:1] not in ("", ".") and not _FORBIDDEN.search(stem)


def _wish(form: str, source: Path) -> str:
    text = form.format(
        stem=source.stem, kind=source.suffix[1:], folder=source.resolve().parent.name
    )
    text = "".join(c if c.isprintable() else "_" for c in _FORBIDDEN.sub("_", text))
    text = text.encode()[:_LONGEST_BYTES].decode(errors="ignore").strip(". ") or "model"
    return f"_{text}" if _WINDOWS_DEVICE.match(text) else text
