"""From files, folders and patterns to a list of files. A Windows shell expands no pattern."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from vf2spice.core.files import FilePath
from vf2spice.readers.touchstone.reader import is_touchstone


def find_inputs(
    sources: Iterable[FilePath], is_output: Callable[[Path], bool]
) -> dict[Path, str | None]:
    """Return each input once, in the order given, with the cause if it cannot be used."""
    found: dict[str, tuple[Path, str | None]] = {}
    for source in sources:
        for path, fault in _expanded(source):
            if not is_output(path):
                found.setdefault(os.path.normcase(os.path.realpath(path)), (path, fault))
    return dict(found.values())


def _expanded(source: FilePath) -> list[tuple[Path, str | None]]:
    path = Path(source)
    if not os.fspath(source):
        return [(path, "the name is empty")]  # An unset shell variable must not mean "here".
    if not os.path.lexists(path):
        path = Path(os.path.expanduser(path))  # noqa: PTH111  (Path's raises for "~nobody")
    if os.path.lexists(path):
        return list(_within(path)) or [(path, "the folder holds no Touchstone file")]
    files = [entry for match in _matches(path) for entry in _within(match)]
    return files or [(path, "no file matches" if glob.has_magic(str(path)) else "no such file")]


def _matches(pattern: Path) -> list[Path]:
    # The folders that exist are names and not patterns, even with brackets in them.
    root = next((parent for parent in pattern.parents if os.path.lexists(parent)), None)
    if root is None:
        return []
    # Unlike Path.glob, this leaves out hidden files, as a shell does.
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    return sorted(root / name for name in names)


def _within(path: Path) -> Iterator[tuple[Path, str | None]]:
    """Yield a file itself, or the Touchstone files at any depth of a folder."""
    if not os.path.isdir(path):  # noqa: PTH112  (Path's raises where it may not look)
        yield path, None
        return
    unreadable: list[OSError] = []
    for folder, folders, names in os.walk(path, onerror=unreadable.append):
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for name in sorted(names):
            if not name.startswith(".") and is_touchstone(name, []):
                yield Path(folder, name), None
    for error in unreadable:
        yield Path(error.filename), f"cannot list the folder: {error.strerror}"
