"""Where the files go, and that those left in the folder agree with each other."""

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


@pytest.mark.parametrize("write", [vf2spice.save_model, vf2spice.export_model])
def test_a_folder_is_never_written_as_a_file(tmp_path, write):
    with pytest.raises(vf2spice.Vf2SpiceError, match="is a folder"):
        write(vf2spice.Model([-1e9], [5e8], 0), f"{tmp_path}/models/")
    assert not (tmp_path / "models").exists()


def test_a_report_goes_only_when_its_netlist_is_replaced(cli, tmp_path):
    page = tmp_path / "part.html"
    earlier = vf2spice.convert(tmp_path / "part.s1p", f"{tmp_path}/", order=1, validate=False)
    vf2spice.write_report(earlier, page)
    content = page.read_bytes()
    for arguments, goes in (
        (("convert", "absent.s1p", "-o", "part.cir", "--no-report"), False),
        (("export", "given.json", "-o", "part.sp"), False),
        (("export", "given.json", "-o", "part.cir"), True),
        (("convert", "part.s1p", *QUICK, "--no-report"), True),
    ):
        page.write_bytes(content)
        assert ("removed" in cli(*arguments).stdout, page.exists()) == (goes, not goes), arguments


def test_the_ltspice_symbol_chooses_the_dialect_of_an_export(cli, tmp_path):
    vf2spice.save_model(vf2spice.Model([-1e9], [5e8], 0), tmp_path / "load.json")
    assert cli("export", "load.json", "-o", "load.lib", "--symbol", "ltspice").returncode == 0
    assert "load.lib" in (tmp_path / "load.asy").read_text()
