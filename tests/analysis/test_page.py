from html.parser import HTMLParser

import pytest

from bci_core.analysis.page import Page, Section, Verdict, worst
from bci_core.errors import UserError

MARKUP = '"><script>alert(1)</script><b>$\\frac$ &amp;'


class Parsed(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_markup_stays_text_wherever_it_goes_in():
    verdict, section = Verdict("warn", MARKUP, MARKUP), Section(MARKUP)
    section.text(MARKUP)
    section.quote(MARKUP)
    section.facts({MARKUP: MARKUP})
    section.table([MARKUP], [[MARKUP], [verdict]])
    section.include(Section(MARKUP, blocks=["<hr>"]))
    with section.figure(MARKUP) as figure:
        figure.suptitle(MARKUP)
    parsed = Parsed(Page(MARKUP, MARKUP, [MARKUP], [verdict], [section]).html())
    assert not parsed.tags & {"script", "b"}
    assert parsed.texts.count(MARKUP) == 18


def test_a_page_never_replaces_a_file(tmp_path):
    path = tmp_path / "report.html"
    path.write_text("mine")
    with pytest.raises(UserError, match="exists already"):
        Page("Title").save(path)
    assert path.read_text() == "mine"


def test_the_worst_verdict_decides():
    assert worst([Verdict("pass", ""), Verdict("fail", ""), Verdict("warn", "")]) == "fail"
