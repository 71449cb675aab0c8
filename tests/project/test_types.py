import doctest
import os
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import stub

import vf2spice

RIGHT = """
from typing import assert_type
import numpy as np
import vf2spice
from vf2spice import DelayModel, LumpedModel, Model

sample = "a.s2p"
model = vf2spice.fit(sample, order=6, references=[50, 75]).model
assert_type(model, Model)
assert_type(vf2spice.fit_transient("a.csv", inputs=[1, "in"], initial="zero").model, Model)
assert_type(vf2spice.fit_passive(sample, delays=False, dc="open").model, Model)
assert_type(vf2spice.convert(sample, "a.cir", topology="rlc", name="a").model, Model)
assert_type(vf2spice.enforce_passivity(model, sample).model, Model)
assert_type(vf2spice.convert(sample, delays=True).model, Model | DelayModel | LumpedModel)
result: vf2spice.Conversion = vf2spice.convert(sample, format="ltspice", validate=False)
vf2spice.to_state_space(model), model.residues.shape, vf2spice.__version__.split(".")
model.export("a.va", format="verilog-a", pins="pairs"), model.plot("smith", data=sample)
vf2spice.convert_many(["a.s2p"], "out", workers=2, tol=1e-3, topology="physical")
vf2spice.FrequencyData([1, 2], [0.5, 0.5j], references=75, port_names=["in"]).values.shape
vf2spice.Waveforms([0, 1], [[0, 1], [1, 2]], names=["a", "b"], units=["V", "A"]).time.shape
"""
WRONG = """\
vf2spice.convert(sample, ordr=4)
vf2spice.convert(sample, order="4")
vf2spice.convert(sample, topology="foster")
vf2spice.convert(sample, format="touchstone")
vf2spice.convert(sample, topology="physical").model.residues
vf2spice.convert_many(sample, "out", name="a")
vf2spice.fit_pasive(sample)
vf2spice.fit_passive(sample, pins="pairs")
vf2spice.fit(sample, passivity="skip")
vf2spice.fit(sample, delays=True).model.residues
vf2spice.fit_transient(sample, norm="l1")
vf2spice.read(sample, kind="h")
vf2spice.export_model(model, "a.cir", order=4)
vf2spice.to_subcircuit(model, symbol="kicad")
vf2spice.Model([-1e9], [5e8], 0, kind="h")
model.export("a.cir", pin="pairs")
model.plot("smith", dta=sample)
"""


def test_the_stub_is_current():
    assert stub.STUB.read_text(encoding="utf-8") == stub.stub_text(), "run `make stub`"


def test_mypy_accepts_the_examples_and_flags_each_mistake(tmp_path, monkeypatch):
    docstrings = (getattr(vf2spice, name).__doc__ for name in vf2spice.__all__)
    examples = [
        "".join(e.source for e in doctest.DocTestParser().get_examples(d)) for d in docstrings
    ]
    # Each example gets a function of its own, since they use the same names for other things.
    right = RIGHT + "".join(
        f"def example_{k}() -> None:\n{textwrap.indent(source, '    ')}"
        for k, source in enumerate(filter(None, examples))
    )
    (tmp_path / "right.py").write_text(right)
    (tmp_path / "wrong.py").write_text("from right import model, sample, vf2spice\n" + WRONG)
    # On this path mypy takes the package as an installed one, and reports nothing inside it.
    monkeypatch.setenv("PYTHONPATH", str(Path(vf2spice.__file__).parents[1]))
    command = [sys.executable, "-m", "mypy", "--cache-dir", os.devnull, "right.py", "wrong.py"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    flagged = set(re.findall(r"(?m)^(.+?:\d+): error", said))
    assert flagged == {f"wrong.py:{2 + k}" for k in range(WRONG.count("\n"))}, said
