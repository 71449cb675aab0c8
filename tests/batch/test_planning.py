"""Finding inputs, naming outputs and checking options: all that comes before a cluster."""

import os
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import vf2spice
from vf2spice.batch import recipe
from vf2spice.batch.inputs import find_inputs
from vf2spice.batch.ledger import Entry, Ledger
from vf2spice.batch.outcomes import Outcome
from vf2spice.batch.output_names import choose_stems, folded, is_plain
from vf2spice.batch.recipe import Recipe

TREE = ("a.s2p", "B.S4P", "t.csv", "._a.s2p", "sub/c.ts", ".git/d.s2p", "v[1]/e.s1p", "v1/f.s1p")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        (["."], ["B.S4P", "a.s2p", "sub/c.ts", "v1/f.s1p", "v[1]/e.s1p"]),
        (["*.s2p", "*.csv"], ["a.s2p", "t.csv"]),
        (["**/*.ts"], ["sub/c.ts"]),
        (["s?b"], ["sub/c.ts"]),
        (["v[1]/*.s1p"], ["v[1]/e.s1p"]),
        (["v[0-9]/*.s1p"], ["v1/f.s1p"]),
        (["~/sub/*"], ["sub/c.ts"]),
        (["a.s2p", "sub/../a.s2p", "*.s2p"], ["a.s2p"]),
    ],
)
def test_folders_and_patterns_are_expanded(given, expected, write_part, tmp_path, monkeypatch):
    for variable in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(variable, str(tmp_path))
    for name in TREE:
        write_part(name)
    found = find_inputs(given, lambda path: False)
    assert [path.absolute() for path in found] == [tmp_path / name for name in expected]
    assert not any(found.values())


@pytest.mark.parametrize(
    ("names", "stems"),
    [
        (["a/x.s2p", "a/y.v2.s2p"], ["x", "y.v2"]),
        (["a/x.s2p", "a/x.s4p"], ["x_s2p", "x_s4p"]),
        (["a/x.s2p", "b/x.s2p"], ["a_x", "b_x"]),
        (["a/x.s2p", "a/X.s2p"], ["x_1", "X_2"]),
        (["a/\u00e9.s2p", "a/e\u0301.s2p"], ["\u00e9_1", "e\u0301_2"]),
        (["a/x.s2p", "b/x.s2p", "c/a_x.s2p"], ["a_x_s2p", "b_x", "a_x"]),
        (["a/Index.s2p", "a/nul.s2p", "a/p:q\n.s2p"], ["Index_s2p", "_nul", "p_q_"]),
        (["a/" + "\u00e9" * 125 + ".ts"], ["\u00e9" * 100]),
    ],
)
def test_outputs_get_names_of_their_own(names, stems):
    chosen = choose_stems(list(map(Path, names)), ["index"])
    assert [chosen[Path(name)] for name in names] == stems
    assert len(set(map(folded, stems))) == len(stems) and all(map(is_plain, stems))


def test_ledger_keeps_names_and_survives_damage(write_part, tmp_path):
    old, new = write_part("a/x.s1p"), write_part("b/x.s1p")
    ledger = Ledger(tmp_path / "out")
    ledger.rewrite()
    entry = Entry("x", ledger.key(old), "1", "r", {}, Outcome(status="done", warnings=("w",)))
    ledger.add(entry)
    ledger.add(replace(entry, stem="../elsewhere", source=ledger.key(new)))
    with ledger.path.open("ab") as stream:
        stream.write(b'[]\n\xff\n{"stem": "y", "sour')
    ledger = Ledger(tmp_path / "out")
    assert ledger.entries == {"x": entry}
    assert ledger.stems({new: "1", old: "2"}, "index") == {old: "x", new: "x_s1p"}
    old.unlink()
    assert ledger.stems({new: "1"}, "index") == {new: "x"}, "it has only moved"
    assert ledger.stems({new: "2"}, "index") == {new: "x_s1p"}, "it is another part"


def test_fingerprint_follows_what_changes_the_outputs(monkeypatch):
    def fingerprint(report=True, **options):
        return Recipe.of(options, report=report).fingerprint

    weights = np.ones(5000)
    nudged = weights + 1e-12 * (np.arange(5000) == 2500)
    changes = [{}, {"order": 2}, {"report": False}, {"validate": False}, {"format": "xyce"}]
    changes += [{"weighting": weights}, {"weighting": nudged}, {"start": [-1 + 2j]}]
    prints = [fingerprint(**change) for change in changes]
    assert len(set(prints)) == len(changes)
    assert fingerprint(norm="l2", passivity="auto", format="ngspice") == prints[0]
    monkeypatch.setattr(recipe, "VERSION", "999")
    assert fingerprint() != prints[0]


@pytest.mark.parametrize(
    ("sources", "options", "cause"),
    [
        ("a.s1p", {"ordr": 2}, "did you mean 'order'"),
        ("a.s1p", {"format": "touchstone"}, "format must be"),
        ("a.s1p", {"passivity": "yes"}, "passivity must be"),
        ("a.s1p", {"name": "one"}, "cannot share a name"),
        ("a.s1p", {"symbol": "kicad", "format": "spectre"}, "needs a netlist in the ngspice"),
        ("a.s1p", {"workers": 0}, "1 or more"),
        ("a.s1p", {"scheduler": ""}, "must be an address"),
        ("a.s1p", {"workers": 2, "scheduler": "unused"}, "its own workers"),
        (["*.s9p", "b.s1p"], {}, r"\*.s9p: no file matches; b.s1p: no such file"),
        ("", {}, "the name is empty"),
        ([], {}, "no file to convert"),
    ],
)
def test_bad_usage_is_refused_before_anything_is_written(sources, options, cause, write_part):
    write_part("a.s1p")
    with pytest.raises(vf2spice.InputError, match=cause):
        vf2spice.convert_many(sources, "out", **options)
    assert not Path("out").exists()


@pytest.mark.parametrize("name", ["out/summary.csv", "out/a.cir", "out/b.json"])
def test_no_output_lands_on_an_input(name, write_part):
    content = write_part(name).read_bytes()
    with pytest.raises(vf2spice.InputError, match="would overwrite an input"):
        vf2spice.convert_many([name], "out")
    assert Path(name).read_bytes() == content


def test_no_output_reaches_an_input_through_a_link(write_part):
    Path("out").mkdir()
    os.link(write_part("a.s1p"), "out/a.html")
    with pytest.raises(vf2spice.InputError, match="would overwrite an input"):
        vf2spice.convert_many("a.s1p", "out")


def test_an_index_page_of_the_users_is_kept(write_part):
    page = write_part("out/index.html")
    with pytest.raises(vf2spice.InputError, match="not from a batch"):
        vf2spice.convert_many(write_part("a.s1p"), "out")
    assert list(Path("out").iterdir()) == [Path("out", page.name)]


def test_missing_dask_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(vf2spice.Vf2SpiceError, match=r"pip install .dask\[distributed\]"):
        vf2spice.convert_many("a.s1p", "out")
