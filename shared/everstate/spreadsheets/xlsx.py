"""Office Open XML workbooks, transitional and strict, streamed in one pass.

The libraries hide what a right import depends on. calamine gives no number formats and no formulas. openpyxl cannot
open a strict workbook, and when it streams it drops links, tables and merged cells, and garbles escaped text.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from xml.etree.ElementTree import Element

from everstate.spreadsheets import cells, grid, number_formats
from everstate.spreadsheets.archive import Archive, attributes, local
from everstate.spreadsheets.grid import Doubtful, Grid, Mark, Span

_RANGE = re.compile(r"\$?([A-Z]+)\$?([0-9]+)(?::\$?([A-Z]+)\$?([0-9]+))?")
_COLUMN = re.compile(r"[A-Z]{1,3}")
_TRUE = ("1", "true")


class Book:
    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._parts: dict[str, str] = {}
        self.visible: list[str] = []
        self._from_1904 = self._uncalculated = False
        main = next(iter(self._related("", "officeDocument").values()), "xl/workbook.xml")
        sheets = self._related(main, "worksheet")
        for name, element in archive.elements(main, "sheet", "workbookPr", "calcPr"):
            found = attributes(element)
            self._from_1904 |= found.get("date1904") in _TRUE
            self._uncalculated |= found.get("fullCalcOnLoad") in _TRUE
            if name == "sheet" and found.get("id") in sheets:
                self._parts[found["name"]] = sheets[found["id"]]
                self.visible += [found["name"]] if found.get("state", "visible") == "visible" else []
        self.titles = list(self._parts)
        shared = self._related(main, "sharedStrings").values()
        self._strings = [_text(item) for part in shared for _, item in archive.elements(part, "si")]
        self._formats = [code for part in self._related(main, "styles").values() for code in self._codes(part)]

    def grid(self, title: str, most: int | None = None) -> Grid:
        part, merged, links = self._parts[title], list[Span](), list[tuple[Span, str]]()

        def rows() -> Iterator[tuple[int, list[str]]]:
            number = 0
            for name, element in self._archive.elements(part, "row", "mergeCell", "hyperlink"):
                if name == "row":
                    number = int(float(element.get("r", number + 1)))
                    yield number, self._row(element)
                elif name == "mergeCell":
                    merged.append(_span(element.attrib["ref"]))
                elif link := attributes(element).get("id"):
                    links.append((_span(element.attrib["ref"]), link))

        found = Grid(grid.filled(rows(), most), merged, list(self._totals(part)))
        addresses = self._related(part, "hyperlink") if links else {}
        found.link((span, addresses.get(link, "")) for span, link in links)
        return found

    def _row(self, row: Element) -> list[str]:
        texts: list[str] = []
        for cell in row:
            place = cell.get("r")
            index = _index(place.rstrip("0123456789")) if place else len(texts)
            texts += [""] * (index + 1 - len(texts))
            if len(cell):
                texts[index] = self._cell(cell)
        return texts

    def _cell(self, cell: Element) -> str:
        parts = {local(child.tag): child for child in cell}
        kind, saved = cell.get("t", "n"), parts.get("v")
        value = "" if saved is None else saved.text or ""
        if "is" in parts:
            return _text(parts["is"])
        if "f" not in parts:
            return self._value(kind, value, cell) if value else ""
        if not value:
            return "" if saved is not None and kind == "str" else grid.NOT_CALCULATED
        text = self._value(kind, value, cell)
        if self._uncalculated and value == "0":
            return Doubtful.of(text, Mark.PLACEHOLDER)
        if (parts["f"].text or "").upper().startswith("HYPERLINK(") and "://" not in text:
            return Doubtful.of(text, Mark.LINK)
        return Doubtful.of(text, Mark.RESULT) if self._uncalculated and type(text) is str else text

    def _value(self, kind: str, value: str, cell: Element) -> str:
        match kind:
            case "s":
                return self._strings[int(value)]
            case "n":
                style = int(cell.get("s") or 0)
                code = self._formats[style] if style < len(self._formats) else ""
                number = int(value) if value.isdigit() else float(value)
                return number_formats.as_typed(number, code, from_1904=self._from_1904)
            case "b":
                return "TRUE" if value in _TRUE else "FALSE"
            case "e":
                return grid.error(value)
            case "d":
                return _iso(value)
        return cells.unescape(value)

    def _codes(self, part: str) -> list[str]:
        """The number format of each cell style."""
        codes, used = dict(number_formats.BUILT_IN), list[int]()
        for name, element in self._archive.elements(part, "numFmts", "cellXfs"):
            if name == "numFmts":
                codes |= {int(each.attrib["numFmtId"]): each.get("formatCode", "") for each in element}
            else:
                used = [int(style.get("numFmtId", 0)) for style in element]
        return [codes.get(number, "") for number in used]

    def _totals(self, sheet: str) -> Iterator[int]:
        for part in self._related(sheet, "table").values():
            for _, table in self._archive.elements(part, "table"):
                if int(table.get("totalsRowCount", 0)):
                    yield _span(table.attrib["ref"]).bottom

    def _related(self, part: str, kind: str) -> dict[str, str]:
        """What a part refers to, by the id of the reference: a part that is there, or an address."""
        folder, name = posixpath.split(part)
        listing, found = posixpath.join(folder, "_rels", f"{name}.rels"), {}
        for _, each in self._archive.elements(listing, "Relationship") if listing in self._archive else ():
            if each.attrib["Type"].endswith(f"/{kind}"):
                target = each.attrib["Target"]
                path = posixpath.normpath(posixpath.join(folder, target)).lstrip("/")
                if kind in ("hyperlink", "worksheet") or path in self._archive:
                    found[each.attrib["Id"]] = target if kind == "hyperlink" else path
        return found


def _text(item: Element) -> str:
    """Of plain or rich text, without the phonetic guide that Japanese text carries."""
    runs = (run for child in item if local(child.tag) != "rPh" for run in child.iter())
    return "".join(cells.unescape(run.text or "") for run in runs if local(run.tag) == "t")


def _iso(value: str) -> str:
    """A strict workbook's date. It may write a time of day as one on day zero."""
    if "-" not in value:
        return value.removeprefix("T").removesuffix("Z")
    moment = datetime.fromisoformat(value).replace(tzinfo=None)
    on_day_zero = value.startswith(("1899-12-30", "1899-12-31"))
    return moment.time().isoformat() if on_day_zero else number_formats.moment(moment)


def _span(reference: str) -> Span:
    if not (match := _RANGE.fullmatch(reference)):
        raise ValueError("no range of cells")
    left, top, right, bottom = match.groups()
    return Span(int(top), _index(left), int(bottom or top), _index(right or left))


@lru_cache(maxsize=1024)
def _index(letters: str) -> int:
    if not _COLUMN.fullmatch(letters):
        raise ValueError("no column")
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters))) - 1
