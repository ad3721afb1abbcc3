"""Reading a report back as its reader sees it."""

import base64
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import openpyxl

ODD = "=<b>R&D</b> $x^$"
"""A name that HTML, a spreadsheet and matplotlib would each take for their own."""


class Read(HTMLParser):
    """A page's `text`, `tags` and `links`, and by id its `tables` and the words in its `charts`."""

    def __init__(self, path: Path) -> None:
        super().__init__()
        self.text, self.tags, self.links = "", set(), []
        self.charts: dict[str, list[str]] = {}
        self._cells: dict[str, list[list[str]]] = {}
        self._id, self._in_cell = "", False
        self.feed(path.read_text(encoding="utf-8"))
        self.tables = {
            name: [dict(zip(head, row, strict=True)) for row in rows]
            for name, (head, *rows) in self._cells.items()
        }

    def handle_starttag(self, tag, attrs):
        attrs = dict(attrs)
        self.tags.add(tag)
        self.links += [attrs[key] for key in ("src", "href") if key in attrs]
        self._id = attrs.get("id", self._id)
        if tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attrs["src"].split(",")[1]))
            self.charts[self._id] = [text.text for text in svg.iterfind(".//{*}text")]
        elif tag == "tr":
            self._cells.setdefault(self._id, []).append([])
        elif tag in ("td", "th"):
            self._cells[self._id][-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell = self._in_cell and tag not in ("td", "th")

    def handle_data(self, data):
        self.text += data
        if self._in_cell:
            self._cells[self._id][-1][-1] += data


def read_sheets(path):
    """By title, the rows of each sheet."""
    book = openpyxl.load_workbook(path)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    values = {sheet.title: list(sheet.values) for sheet in book}
    return {
        title: [dict(zip(head, row, strict=True)) for row in rows]
        for title, (head, *rows) in values.items()
    }
