import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest

from tests.timeline import reports
from tickproof.render.timeline import documents, to_html, to_svg

MARKUP = "</title></svg><script>alert(1)</script>\"'&\x00\x1b\u202e]]>"


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found = []
        self.feed(page)

    def handle_starttag(self, tag, attrs):
        self.found.append((tag, dict(attrs)))


def with_markup():
    comment = "/* " + MARKUP[8:39] + "\x00 */"
    return replace(reports.toy(reports.TOY.replace("assert ", f"assert {comment}")), path=MARKUP)


def test_text_from_the_file_stays_text_in_svg():
    root = reports.drawn(with_markup())
    assert "<script>alert(1)</script>\\x00" in "".join(root.itertext())
    assert [each.tag for each in root.iter()] == [each.tag for each in reports.drawn(reports.toy()).iter()]


def test_text_from_the_file_stays_text_in_html():
    page = to_html(with_markup())
    assert [tag for tag, _ in Tags(page).found] == [tag for tag, _ in Tags(to_html(reports.toy())).found]
    assert not re.search("[\x00\x1b\u202e]", page)


def test_the_page_needs_no_other_file_and_allows_none():
    tags = Tags(to_html(reports.toy(), "overview")).found
    assert not [name for _, attributes in tags for name in attributes if name in ("src", "href", "style")]
    (policy,) = (attributes["content"] for _, attributes in tags if "http-equiv" in attributes)
    assert re.fullmatch(r"default-src 'none'; style-src 'sha256-\S+'; script-src 'sha256-\S+'", policy)
    assert ["data-chosen" in attributes for tag, attributes in tags if tag == "section"] == [
        False,
        False,
        True,
    ]


def test_a_page_that_grows_too_large_keeps_its_subject_and_says_what_is_missing(monkeypatch):
    monkeypatch.setattr(documents, "_LARGEST_PAGE", 1)
    page = to_html(reports.toy(), "overview")
    assert page.count("<section data-title") == 2
    assert "When each statement can end" in page
    assert "1 more picture did not fit" in page


def luminance(colour):
    channels = [int(colour[at : at + 2], 16) / 255 for at in (1, 3, 5)]
    linear = [each / 12.92 if each <= 0.04045 else ((each + 0.055) / 1.055) ** 2.4 for each in channels]
    return 0.2126 * linear[0] + 0.7152 * linear[1] + 0.0722 * linear[2]


@pytest.mark.parametrize("theme", [0, 1], ids=["light", "dark"])
def test_text_has_the_contrast_that_wcag_aa_asks(theme):
    palette = re.findall(r":root \{(.*?)\}", to_svg(reports.toy()))[theme]
    colours = dict(re.findall(r"--([\w-]+): (#\w{6})", palette))
    pairs = [(ink, paper) for ink in ("ink", "faint", "fault") for paper in ("paper", "stripe")]
    for pair in [*pairs, ("on-run", "run"), ("on-fault", "fault")]:
        dark, light = sorted(luminance(colours[name]) + 0.05 for name in pair)
        assert light / dark >= 4.5, pair


def test_every_state_has_a_shape_of_its_own():
    def shape(sample):
        return tuple((part.tag, part.get("class"), part.get("d")) for part in sample)

    samples = reports.find(reports.drawn(reports.missed_deadline()), "sample")
    shapes = {sample.get("class").split()[1]: shape(sample) for sample in samples}
    assert len({shapes[kind] for kind in ("run", "fault", "wait", "choice", "release", "deadline")}) == 6
    dashes = dict(re.findall(r"\.(wait|sleep) \.track \{[^}]*dasharray: ([^;]+)", to_svg(reports.toy())))
    assert dashes["wait"] != dashes["sleep"]
