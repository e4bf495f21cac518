"""OpenDocument spreadsheets, streamed. calamine would drop a code's leading zeros, and odfpy holds the whole tree."""

import re
from collections.abc import Iterator
from datetime import datetime, timedelta
from xml.etree.ElementTree import Element

from everstate.spreadsheets import grid, number_formats
from everstate.spreadsheets.archive import Archive, attributes, check_unpacked, local
from everstate.spreadsheets.grid import Doubtful, Grid, Mark, Row, Span

CONTENT = "content.xml"

_CALC_TYPE = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}value-type"
_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|Err:[0-9]+")
_DURATION = re.compile(r"(-?)P(?:([0-9]+)D)?T?(?:([0-9]+)H)?(?:([0-9]+)M)?(?:([0-9.]+)S)?")
_QUANTITY = re.compile(r"(?!\w+[-/_])\D*[1-9][0-9]{0,2}(?:[,.'’\s]?[0-9]{3})*\D*")  # 1,200 or 14 m; not 007 or WP-1742
_WHITE_SPACE = {"tab": "\t", "line-break": "\n"}


class Book:
    """Every sheet is in one part, so all are read at once."""

    def __init__(self, archive: Archive) -> None:
        self._most_bytes = archive.most_bytes
        self._characters = self._cells = 0
        self._grids: dict[str, Grid] = {}
        self.visible: list[str] = []
        hidden_styles, sheet, number = set(), Grid([]), 1
        for name, element in archive.elements(CONTENT, "style", "table-row", "table"):
            found = attributes(element)
            if name == "table-row":
                repeats = int(found.get("number-rows-repeated", 1))
                self._add(sheet, element, number, repeats)
                number += repeats
            elif name == "table":
                title = found.get("name", f"Sheet{len(self._grids) + 1}")
                self._grids[title], sheet, number = sheet, Grid([]), 1
                self.visible += [] if found.get("style-name") in hidden_styles else [title]
            elif any(attributes(child).get("display") == "false" for child in element):
                hidden_styles.add(found["name"])
        self.titles = list(self._grids)

    def grid(self, title: str, most: int | None = None) -> Grid:
        return self._grids[title]

    def _add(self, sheet: Grid, row: Element, number: int, repeats: int) -> None:
        """A few bytes can repeat a cell a billion times, so each is counted before it is made."""
        texts: list[str] = []
        index = 0
        for cell in row:
            found = attributes(cell)
            across = max(1, int(found.get("number-columns-repeated", 1)))
            down, right = (int(found.get(f"number-{way}-spanned", 1)) - 1 for way in ("rows", "columns"))
            if down or right:
                sheet.merged.append(Span(number, index, number + down, index + right))
            if local(cell.tag) == "table-cell" and (text := self._value(cell, found)):
                self._cells += (index + across - len(texts)) * max(1, repeats)
                grid.check_size(number + repeats - 1, self._cells)
                self._count(len(text) * across * max(1, repeats))
                texts += [""] * (index - len(texts)) + [text] * across
            index += across
        if any(map(str.strip, texts)):
            sheet.rows += [Row(number + offset, list(texts)) for offset in range(repeats)]

    def _value(self, cell: Element, found: dict[str, str]) -> str:
        paragraphs = [child for child in cell if local(child.tag) == "p"]  # a comment has its own, further down
        shown = "\n".join("".join(self._pieces(each)) for each in paragraphs)
        if cell.get(_CALC_TYPE) == "error" or ("formula" in found and _ERROR.fullmatch(shown)):
            return grid.error(shown)
        if "formula" in found and not paragraphs and not any(name.endswith("value") for name in found):
            return grid.NOT_CALCULATED
        text = _typed(found, shown)
        if "formula" in found and not paragraphs and found.get("value") in ("0", "0.0"):
            return Doubtful.of(text, Mark.PLACEHOLDER)  # a program that calculates also saves what the cell shows
        for link in (each for paragraph in paragraphs for each in paragraph.iter() if local(each.tag) == "a"):
            text = grid.linked(text, attributes(link).get("href", ""))
        return text

    def _pieces(self, element: Element) -> Iterator[str]:
        yield element.text or ""
        for child in element:
            if (name := local(child.tag)) == "s":
                self._count(spaces := max(0, int(attributes(child).get("c", 1))))
                yield " " * spaces
            else:
                yield from _WHITE_SPACE.get(name) or self._pieces(child)
            yield child.tail or ""

    def _count(self, characters: int) -> None:
        self._characters += characters
        check_unpacked(self._characters, self._most_bytes)


def _typed(found: dict[str, str], shown: str) -> str:
    match found.get("value-type"):
        case "float" | "currency" if "value" in found:
            return _number(float(found["value"]), shown if found["value-type"] == "float" else "")
        case "percentage":
            return number_formats.as_typed(float(found["value"]), "0%")
        case "date":
            return number_formats.moment(datetime.fromisoformat(found["date-value"]).replace(tzinfo=None))
        case "time" if match := _DURATION.fullmatch(found["time-value"]):
            days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
            span = timedelta(days=days, hours=hours, minutes=minutes, seconds=round(seconds, 3))
            return number_formats.clock(-span if match[1] else span)
        case "boolean":
            return "TRUE" if found["boolean-value"].lower() in ("true", "1") else "FALSE"
    return shown or found.get("string-value", "")


def _number(value: float, shown: str) -> str:
    """The file holds what the cell shows. That is the value if it has the same digits and is laid out as a code."""
    plain = number_formats.as_typed(value, "0E+00" if "E+" in shown else "")
    same_digits = type(plain) is str and value > 0 and re.sub(r"[^0-9]", "", shown).lstrip("0") == plain
    return shown.strip() if same_digits and not _QUANTITY.fullmatch(shown) else plain
