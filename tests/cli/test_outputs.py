"""Where the files go, and that those left in the folder agree with each other."""

import json

import pytest

import vf2spice

QUICK = ("--order", 1, "--no-validate")


@pytest.fixture(autouse=True)
def part(tmp_path):
    model = vf2spice.Model([-1e9], [5e8], 0)
    vf2spice.save_model(model, tmp_path / "given.json")
    vf2spice.export_model(model, tmp_path / "part.s1p", frequencies=[1e7, 1e8, 3e8, 1e9, 3e9])


@pytest.mark.parametrize(
    ("arguments", "names"),
    [
        (("convert", "part.s1p", *QUICK, "--no-report"), ["part.cir", "part.json"]),
        (("fit", "part.s1p", "--order", 1), ["part.json"]),
        (("enforce", "given.json"), ["given-passive.json"]),
    ],
)
def test_a_folder_as_the_output_takes_the_default_names(cli, tmp_path, arguments, names):
    assert cli(*arguments, "-o", "models/").returncode == 0
    assert sorted(file.name for file in (tmp_path / "models").iterdir()) == names


def test_a_folder_is_never_written_as_a_file(tmp_path):
    with pytest.raises(vf2spice.OutputError, match="it is a folder"):
        vf2spice.save_model(vf2spice.Model([-1e9], [5e8], 0), f"{tmp_path}/models/")
    assert not (tmp_path / "models").exists()


def test_a_report_goes_when_its_netlist_is_replaced(cli, tmp_path):
    page = tmp_path / "part.html"
    assert page.name in json.loads(cli("convert", "part.s1p", *QUICK, "--json").stdout)["files"]
    assert cli("convert", "absent.s1p", "-o", "part.cir", "--no-report").returncode == 2
    assert page.exists()
    assert "removed" in cli("convert", "part.s1p", *QUICK, "--no-report").stdout
    assert not page.exists()
