"""Drawing or solving in a second process changes nothing in the results."""

import multiprocessing
import os
import re
import subprocess
import sys

import psutil
import pytest
import skrf

import vf2spice
from vf2spice.core import second_process as helpers
from vf2spice.core.threads import usable_cores
from vf2spice.report.page import Draft
from vf2spice.report.painter import painter_alongside

pytestmark = pytest.mark.skipif(usable_cores() == 1, reason="needs a second core")


@pytest.mark.parametrize("killed", [False, True])
def test_the_bytes_are_the_same_even_if_the_process_dies(converted, tmp_path, killed):
    others = set(psutil.Process().children())
    with painter_alongside() as painter:
        (process,) = set(psutil.Process().children()) - others
        if killed:
            process.kill()
        draft = Draft(converted, painter)
        vf2spice.write_report(converted, tmp_path / "here.html")
        draft.finish(converted, tmp_path / "there.html")
    assert (tmp_path / "there.html").read_bytes() == (tmp_path / "here.html").read_bytes()
    assert not process.is_running()


@pytest.mark.parametrize("method", multiprocessing.get_all_start_methods())
def test_the_work_is_done_elsewhere_however_the_system_starts_a_process(monkeypatch, method):
    monkeypatch.setattr(helpers, "_CONTEXT", multiprocessing.get_context(method))
    with helpers.second_process(os.getpid) as run:
        helper = psutil.Process(run(os.getpid)())
        assert helper != psutil.Process()
    assert not helper.is_running()


def test_cvxpy_gives_the_same_model_from_a_second_process(cli, tmp_path):
    data = f"{skrf.data.pwd}/ring slot measured.s1p"
    listing = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    done = cli("convert", data, "-o", "there.cir", "--no-validate", "--no-report", env=listing)
    assert "KYP method, in cvxpy" in done.stdout and not re.search(r"\| +cvxpy", done.stderr)
    vf2spice.convert(data, tmp_path / "here.cir", validate=False)
    assert (tmp_path / "there.json").read_bytes() == (tmp_path / "here.json").read_bytes()


def test_a_small_conversion_loads_only_what_it_needs(cli):
    listing = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    done = cli("convert", f"{skrf.data.pwd}/ring slot.s2p", env=listing)
    loaded = set(re.findall(r"\| +(\w+(?:\.\w+)?)", done.stderr))
    assert done.returncode == 0 and "scipy.linalg" in loaded
    assert not loaded & {"matplotlib", "cvxpy", "pandas", "scipy.optimize", "numpy.f2py"}


def test_a_tool_of_numpy_that_was_left_unloaded_still_works():
    code = """
from vf2spice.core.loading import quick_imports
with quick_imports():
    import numpy, scipy.linalg
numpy.testing.assert_equal(1, 2)
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "Items are not equal" in done.stderr
