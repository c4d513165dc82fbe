"""Reduces pages and REST answers to what a later release must still give."""

import hashlib
import json
import re
from html.parser import HTMLParser

NUMBER = re.compile(r"(?:(?<![\w.])[-−])?\d+(?:,\d{3})*(?:\.\d+)?%?")
# The age of the data grows with the calendar, and the server's port differs at each start.
PASSING = re.compile(r"[\d,]+ days old|http://127\.0\.0\.1:\d+")


def digest_of(text):
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def numbers_in(pieces):
    return NUMBER.findall(PASSING.sub("", " ".join(pieces)))


class PageReader(HTMLParser):
    """Collects the text, the table rows and the charts of a page."""

    def __init__(self):
        super().__init__()
        self.text = []
        self.rows = []
        self.charts = []
        self._row = None
        self._script_type = None

    def handle_starttag(self, tag, attributes):
        if tag == "script":
            self._script_type = dict(attributes).get("type", "code")
        elif tag == "tr":
            self._row = []
            self.rows.append(self._row)

    def handle_endtag(self, tag):
        if tag == "script":
            self._script_type = None
        elif tag == "tr":
            self._row = None

    def handle_data(self, data):
        if self._script_type == "application/json":
            self.charts.append(json.loads(data))
        elif self._script_type is None:
            self.text.append(data)
            if self._row is not None:
                self._row.append(data)


def curves_in(part):
    """A digest of the points of each curve, at any depth of a chart's JSON."""
    if isinstance(part, dict):
        if isinstance(part.get("y"), list):
            yield digest_of(json.dumps([part.get(axis) for axis in ("x", "y", "z")]))
        part = list(part.values())
    if isinstance(part, list):
        for inner in part:
            yield from curves_in(inner)


def page_figures(html):
    """The numbers that a page's main part shows: all of them, those of each table row, and its curves."""
    reader = PageReader()
    reader.feed(re.search(r"<main.*</main>", html, re.DOTALL)[0])
    return {
        "numbers": sorted(set(numbers_in(reader.text))),
        "rows": [numbers for row in reader.rows if (numbers := numbers_in(row))],
        "curves": sorted(set(curves_in(reader.charts))),
    }


def csv_figures(text):
    """The first lines are there to explain a digest that differs."""
    lines = text.splitlines()
    return {"first lines": lines[:3], "lines": len(lines), "digest": digest_of(text)}
