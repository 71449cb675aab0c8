"""The summary and the index page."""

import csv
from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest

from vf2spice import Finding
from vf2spice.batch.lists import is_summary, write_lists
from vf2spice.batch.outcomes import Batch, BatchItem

GOOD = {"status": "done", "ports": 1, "order": 2, "rms": 1e-4}
GOOD |= {"accurate": True, "passive": True, "validated": True}


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8").partition("</head>")[2])

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name == "href"]

    def handle_data(self, data):
        self.text += data


def item(stem, **figures):
    files = (Path(f"{stem}.cir"), Path(f"{stem}.html"))
    return BatchItem(source=Path(f"{stem}.s1p"), files=files, **GOOD | figures)


@pytest.fixture
def listed(tmp_path):
    def write(*items):
        batch = Batch(items, tmp_path / "summary.csv", tmp_path / "index.html")
        write_lists(batch)
        return batch

    return write


def table(batch, delimiter=","):
    with batch.summary.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.reader(stream, delimiter=delimiter))


@pytest.mark.parametrize("start", ["=", "+", "-", "@", "\t", "\r", " ="])
def test_no_cell_is_a_formula(start, listed):
    text = f"{start}1+1"
    header, values = table(listed(item(text, message=text, warnings=(text,))))
    row = dict(zip(header, values, strict=True))
    for column in ("source", "netlist", "report", "message", "warnings"):
        assert row[column].startswith(f"'{text}")
    assert (float(row["rms"]), row["passive"], row["points"]) == (1e-4, "true", "")


def test_no_cell_is_a_formula_where_semicolons_part_them(listed):
    cells = [cell for row in table(listed(item("a;=1+1;b")), ";") for cell in row]
    assert "'=1+1" in cells and not any(cell.startswith("=") for cell in cells)


def test_other_text_is_kept_as_it_is(listed):
    batch = listed(item('µ-strip, 5" a=b'))
    assert table(batch)[1][0] == 'µ-strip, 5" a=b.s1p'
    assert batch.summary.read_bytes().startswith(b"\xef\xbb\xbf") and is_summary(batch.summary)


def test_index_escapes_text_and_quotes_links(listed):
    stem = """mailto:<i>"a" & 'b' #1?%20{{7}}"""
    refused = BatchItem(source=Path("<u>.s1p"), status="refused", message="<script>x</script>")
    page = Page(
        listed(item(stem, findings=(Finding("odd", "note", "<img src=x>"),)), refused).index
    )
    assert not page.tags & {"i", "u", "script", "img"}
    assert all(text in page.text for text in (stem, "<script>x</script>", "<img src=x>"))
    targets = [unquote(urlsplit(link).path) for link in page.links]
    assert targets == [f"{stem}.html", f"{stem}.cir"]


@pytest.mark.parametrize(
    ("figures", "words"),
    [
        ({"accurate": False}, "MISSED"),
        ({"passive": False}, "NOT passive"),
        ({"validated": False, "status": "short"}, "FAILED"),
    ],
)
def test_index_shows_a_shortfall_first_and_in_words(figures, words, listed):
    assert words not in Page(listed(item("good")).index).text
    text = Page(listed(item("good"), item("poor", **figures)).index).text
    assert "1 needs attention" in text
    assert text.index("poor.s1p") < text.index(words) < text.index("good.s1p")
