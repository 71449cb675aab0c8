"""The package works away from its checkout. Its dependencies are borrowed from this environment."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import skrf

ROOT = Path(__file__).parents[2]
SAMPLE = Path(skrf.data.pwd) / "ring slot.s2p"


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def wheel(source):
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", source)
    return next(source.glob("dist/*.whl"))


def git_url(source):
    git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.com"
    for command in (["init"], ["add", "."], ["commit", "-m", "Everything"]):
        run(*git, *command)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("route", [wheel, git_url])
def test_an_installed_copy_converts_a_file(route, tmp_path):
    source, site = tmp_path / "source", tmp_path / "site"
    shutil.copytree(
        ROOT / "vf2spice", source / "vf2spice", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, source)
    offline = "--no-deps", "--no-index", "--no-build-isolation"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, route(source))
    shutil.rmtree(source)
    assert {"py.typed", "__init__.pyi"} <= {path.name for path in (site / "vf2spice").iterdir()}

    there = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    home = run(sys.executable, "-c", "import vf2spice; print(vf2spice.__file__)", **there)
    assert Path(home.strip()).is_relative_to(site)
    result = json.loads(run(site / "bin" / "vf2spice", "convert", SAMPLE, "--json", **there))
    assert (result["passive"], result["validated"]) == (True, True)
    assert (tmp_path / "ring slot.html").exists()
