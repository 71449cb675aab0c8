import base64
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from random_models import random_model, with_peak_gain

import vf2spice
from vf2spice.core.data import Source
from vf2spice.models.rational import Model
from vf2spice.report.headline import judge

pytestmark = pytest.mark.filterwarnings("error")


class Page(HTMLParser):
    """A written report as a parser sees it."""

    def __init__(self, path):
        super().__init__()
        self.tags, self.text, self.size = [], "", path.stat().st_size
        self.feed(path.read_text(encoding="utf-8"))
        self.plots = {
            attributes["alt"]: ElementTree.fromstring(
                base64.b64decode(attributes["src"].removeprefix("data:image/svg+xml;base64,"))
            )
            for tag, attributes in self.tags
            if tag == "img"
        }
        (self.banner,) = (a["class"] for _, a in self.tags if "banner" in a.get("class", ""))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def words_in(self, title):
        return [text.strip() for text in self.plots[title].itertext()]


@pytest.fixture
def page_of(tmp_path):
    def write(conversion):
        vf2spice.write_report(conversion, tmp_path / "report.html")
        return Page(tmp_path / "report.html")

    return write


def test_the_verdict_comes_first_and_nothing_is_fetched(converted, page_of):
    page = page_of(converted)
    sections = [attributes["id"] for tag, attributes in page.tags if tag == "section"]
    assert sections == ["verdict", "response", "passivity", "validation", "files"]
    assert f"{converted.rms:.2e} rms" in page.text
    assert str(converted.passivity)[1:] in page.text
    assert all(check.covered in page.text for check in converted.validation.checks)
    assert {"Magnitude", "Error", "Smith chart", "Poles", "Stated time step"} <= set(page.plots)
    assert "before enforcement" in page.words_in("Largest singular value, in the band")
    addresses = [a[key] for _, a in page.tags for key in ("src", "href") if key in a]
    assert all(address.startswith("data:") for address in addresses)
    assert str(converted.files[0].parent) not in page.text


def test_the_command_writes_it_beside_the_netlist(cli, tmp_path):
    frequencies = np.geomspace(1e6, 1e9, 40)
    z = (0.5 + 2j * np.pi * frequencies * 10e-9) / 50
    s = (z - 1) / (z + 1)
    np.savetxt(tmp_path / "coil.s1p", np.c_[frequencies, s.real, s.imag], header="Hz S RI R 50")
    assert cli("convert", "coil.s1p", "-o", "out.cir").returncode == 0
    page = Page(tmp_path / "out.html")
    assert "coil.s1p" in page.text
    assert "Im Z / ω (nH)" in page.words_in("Inductance")


def test_only_a_flawless_conversion_is_plainly_good(converted):
    clean = replace(converted, warnings=(), accurate=True)
    assert judge(clean).outcome == "good"
    assert judge(clean).headline == "Accurate, proved passive and validated in ngspice."
    active = vf2spice.check_passivity(with_peak_gain(random_model(1), 1.1))
    for change, outcome, words in [
        ({"accurate": False}, "caution", "Accuracy aim MISSED"),
        ({"accurate": False, "succeeded": False}, "bad", "Accuracy aim MISSED"),
        ({"validation": None, "not_validated": "not asked for"}, "caution", "NOT validated"),
        ({"validation": None, "not_validated": "hung", "succeeded": False}, "bad", "NOT validated"),
        ({"passivity": active, "enforcement": "skipped"}, "caution", "NOT passive"),
        ({"passivity": active}, "bad", "NOT passive"),
    ]:
        verdict = judge(replace(clean, **change))
        assert (verdict.outcome, verdict.headline[: len(words)]) == (outcome, words)
    assert judge(replace(clean, warnings=("odd",))).outcome == "caution"
    sampled = replace(clean, passivity=replace(clean.passivity, proved=False))
    assert judge(sampled).outcome == "caution"
    assert "NOT proved" in judge(sampled).headline


def test_a_failed_validation_shows_with_its_waveforms(converted, page_of):
    other = replace(converted.model, residues=converted.model.residues * 0.9)
    failed = vf2spice.validate(converted.files[0], model=other)
    page = page_of(replace(converted, validation=failed, succeeded=False))
    assert page.banner == "banner bad"
    assert "Validation FAILED" in page.text
    wrong = [c.name for c in failed.checks if c.kind == "transient" and not c.passed]
    assert wrong
    assert {name.lower() for name in wrong} <= {title.lower() for title in page.plots}


def test_text_from_the_file_stays_text(converted, page_of):
    text = '<b id="x">$a^$ & {{ 7 * 7 }}</b>'
    names = (text, "端口\x00\u202e\udc80")
    page = page_of(
        replace(
            converted,
            data=replace(converted.data, source=Source(text, "00"), port_names=names),
            model=replace(converted.model, port_names=names),
            findings=(vf2spice.Finding("odd", "warning", text),),
        )
    )
    assert "b" not in {tag for tag, _ in page.tags}
    assert page.text.count(text) == 5  # The title, the heading, a warning, the source, a port.
    assert "端口\ufffd\ufffd\ufffd" in page.text


def test_the_bytes_do_not_depend_on_the_users_settings_which_are_kept(converted, tmp_path):
    vf2spice.write_report(converted, tmp_path / "first.html")
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "svg.fonttype": "path"}):
        before = dict(dict.items(matplotlib.rcParams))
        vf2spice.write_report(converted, tmp_path / "second.html")
        assert dict(dict.items(matplotlib.rcParams)) == before
    assert (tmp_path / "first.html").read_bytes() == (tmp_path / "second.html").read_bytes()


def test_it_never_lands_on_the_netlist(converted):
    before = converted.files[0].read_bytes()
    with pytest.raises(vf2spice.InputError, match=r"must end in \.html"):
        vf2spice.write_report(converted, converted.files[0])
    assert converted.files[0].read_bytes() == before


def test_64_ports_stay_small_and_show_the_worst_entry(dressed, page_of):
    model = random_model(2, ports=64, pairs=10)
    data = model.sample(np.linspace(0, 1e9, 100))
    values = data.values.copy()
    values[50, 40, 17] += 0.1
    page = page_of(dressed(model, replace(data, values=values)))
    assert page.size < 1e6
    assert {"S1,1", "S41,18"} <= set(page.words_in("Magnitude"))
    assert "The worst is S41,18, at 1.00e-02" in page.text


def test_a_narrow_band_far_from_dc_has_ticks_that_differ(dressed, page_of):
    model = Model([2 * np.pi * (-5 + 1e10j)], [2 * np.pi * 9], -1.0)
    page = page_of(dressed(model, model.sample(1e10 + np.linspace(-50, 50, 301))))
    assert {"9.99999998", "10", "10.00000002", "Frequency (GHz)"} <= set(page.words_in("Magnitude"))
    assert "(100 Hz wide)" in page.text


def _transfer():
    model = random_model(3, ports=3)
    return Model(model.poles, model.residues[:, :, :2], model.constant[:, :2], kind="transfer")


WITH_DC = np.r_[0, np.geomspace(1, 1e9, 150)]
NO_POLES = [], np.zeros((0, 2, 2))
AWKWARD = {
    "y": (random_model(4, kind="y"), WITH_DC),
    "z at three points": (random_model(5, ports=3, kind="z"), [0, 5e8, 1e9]),
    "transfer": (_transfer(), WITH_DC),
    "ideal through": (Model(*NO_POLES, [[0, 1], [1, 0]]), WITH_DC),
    "two opens": (Model(*NO_POLES, np.eye(2)), WITH_DC),
    "zero": (Model([], [], 0.0, kind="z"), [1e6, 2e6, 3e6]),
    "pole at DC": (Model([0], [1e9], 0.0, kind="z"), WITH_DC[1:]),
    "order 2000": (random_model(6, ports=1, pairs=1000, reals=0), np.linspace(0, 1e9, 10_000)),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_models_give_a_sound_page(case, dressed, page_of):
    model, frequencies = AWKWARD[case]
    page = page_of(dressed(model, model.sample(frequencies)))
    assert ("Smith chart" in page.plots) == bool(model.ports)
    assert "NOT validated" in page.text
    assert page.size < 2e6
    assert not {"nan", "inf"} & set(page.text.split())
