"""The examples run, and the netlists that come with the project work as they are."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from closeness import approx

ROOT = Path(__file__).parents[2]
BENCHES = sorted((ROOT / "netlists").glob("*_bench.cir"))
# The other examples are run by regenerate.py.
PRINTS = {
    "active_blows_up.py": r"(?s)active:.*FAILED.*enforced:.*passed in ngspice",
    "eye_diagram.py": r"eye",
    "pyspice_circuit.py": r"\d",
}


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def printed_decibels(bench):
    done = subprocess.run(
        ["ngspice", "-b", bench.name], cwd=bench.parent, capture_output=True, text=True, check=True
    )
    assert "Transient Analysis" in done.stdout
    sweep = done.stdout.split("AC Analysis", 1)[1].split("Transient Analysis")[0]
    return [float(row.split()[-1]) for row in sweep.splitlines() if re.match(r"\d+\t", row)]


def test_no_example_goes_unrun():
    regenerated = re.findall(r'"(\w+\.py)"', (ROOT / "netlists" / "regenerate.py").read_text())
    assert {path.name for path in (ROOT / "examples").glob("*.py")} == {*PRINTS, *regenerated}


@pytest.mark.parametrize("example", PRINTS)
def test_an_example_runs(example, tmp_path):
    assert re.search(PRINTS[example], python(ROOT / "examples" / example, tmp_path))


def test_the_netlists_are_what_the_examples_make(tmp_path):
    printed = python(ROOT / "netlists" / "regenerate.py", tmp_path)
    assert printed.count("passed in ngspice") == len(BENCHES) == 3
    assert "gain at 1 GHz 0.944" in printed  # The filter's 0.5 dB of ripple.
    for bench in BENCHES:
        kept = printed_decibels(bench)
        assert len(kept) > 10
        assert printed_decibels(tmp_path / bench.name) == approx(kept, abs=0.05)
