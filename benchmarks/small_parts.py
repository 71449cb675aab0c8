"""The wall time of a default `convert`, beside that of an earlier commit: a Markdown table.

    python benchmarks/small_parts.py [FILE...] [--against COMMIT] [--runs N]

The two versions take turns, and the least time of each counts, since other work on the machine can
only add to it. Both run from compiled bytecode, as an installed package does. The last column says
whether they wrote the same netlist, model and report.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import skrf

ROOT = Path(__file__).resolve().parents[1]


def convert(source: Path, data: Path, folder: Path) -> tuple[float, dict[str, bytes]]:
    """Run the vf2spice that is in ``source``. Return the seconds, and the files that it wrote."""
    environment = {**os.environ, "PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-m", "vf2spice", "convert", data.resolve(), "-o", "part.cir"]
    began = time.perf_counter()
    subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)
    seconds = time.perf_counter() - began
    return seconds, {file.name: file.read_bytes() for file in folder.glob("part.*")}


def row(data: Path, earlier: Path, runs: int) -> str:
    """Return one file's row. One more run comes first, to compile and to fill the caches."""
    with tempfile.TemporaryDirectory() as folder:
        turns = [
            [convert(source, data, Path(folder)) for source in (earlier, ROOT)]
            for _ in range(runs + 1)
        ][1:]
    before, after = (min(turn[side][0] for turn in turns) for side in (0, 1))
    (_, old), (_, new) = turns[-1]
    changed = ", ".join(Path(name).suffix for name in sorted(old) if old[name] != new[name])
    same = f"all but {changed}" if changed else "yes"
    return f"| {data.name} | {before:.2f} s | {after:.2f} s | {after / before:.2f} | {same} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    sample = Path(skrf.data.pwd, "ring slot.s2p")
    parser.add_argument("files", nargs="*", type=Path, default=[sample])
    parser.add_argument("--against", default="HEAD", metavar="COMMIT")
    parser.add_argument("--runs", type=int, default=7)
    arguments = parser.parse_args()
    print(f"| File | At {arguments.against} | Now | Ratio | Same bytes |\n" + "|---" * 5 + "|")
    with tempfile.TemporaryDirectory() as earlier:
        export = ["git", "-C", ROOT, "archive", arguments.against, "vf2spice"]
        archive = subprocess.run(export, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for data in arguments.files:
            print(row(data, Path(earlier), arguments.runs), flush=True)


if __name__ == "__main__":
    main()
