"""`jaxweibull fit --report`."""

import base64
from html.parser import HTMLParser

import pytest


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))
        self.pictures = {attributes["alt"]: attributes["src"] for tag, attributes in self.tags if tag == "img"}

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.text += text


def test_the_page_stands_alone_and_holds_what_was_printed(command, tmp_path):
    file, report = tmp_path / "<script>$_$ & 試験.csv", tmp_path / "report.html"
    file.write_text("time,removed\n0.19,0\n0.78,0\n0.96,3\n1.31,0\n2.78,3\n4.85,0\n6.5,0\n7.35,5\n")
    outcome = command("fit", file, "--report", report, "--format", "json")
    page = Page(report)
    assert outcome.code == 0
    assert all(f"{row['estimate']:.5g}" in page.text for row in outcome.json["rows"])
    assert all(words in page.text for words in [file.stem, "8 failures, 11 survivors", "anderson-darling"])
    assert len(page.pictures) == 7
    assert all(base64.b64decode(source.split(",")[1]).startswith(b"\x89PNG") for source in page.pictures.values())
    assert "script" not in {tag for tag, _ in page.tags}
    links = [attributes[key] for _, attributes in page.tags for key in attributes.keys() & {"src", "href"}]
    assert all(link.startswith("data:") for link in links)
    assert "url(" not in page.text


def test_without_an_estimate_the_page_gives_the_cause_and_the_data(command, tmp_path):
    file, report = tmp_path / "tied.csv", tmp_path / "report.html"
    file.write_text("time\n5\n5\n5\n")
    assert command("fit", file, "--method", "maximum", "--report", report).code == 1
    page = Page(report)
    assert list(page.pictures) == ["Observed reliability"]
    assert all(words in page.text for words in ["does-not-exist", "No failure precedes", "3 failures"])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("absent/r.html", "no folder"),
        ("r.csv", "must end in"),
        ("folder.html", "Cannot"),
        ("r" * 300 + ".html", "Cannot"),
    ],
    ids=["no folder", "suffix", "a folder", "too long"],
)
def test_an_unwritable_path_is_refused_before_the_data_are_read(command, tmp_path, name, message):
    (tmp_path / "folder.html").mkdir()
    outcome = command("fit", tmp_path / "missing.csv", "--report", tmp_path / name)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_bad_input_leaves_no_file_and_spoils_none(command, tmp_path):
    (tmp_path / "old.html").write_text("kept")
    for name in ("old.html", "new.html"):
        assert command("fit", tmp_path / "missing.csv", "--report", tmp_path / name).code == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"old.html": "kept"}
