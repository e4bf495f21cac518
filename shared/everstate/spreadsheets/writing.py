"""Rows of text, the header first, as files in which every value stays text."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from types import SimpleNamespace
from typing import Any, NamedTuple

from everstate import deadline, geometry, jsontext
from everstate.spreadsheets import cells, grid, records
from everstate.spreadsheets.faults import Fault, refusal, unreadable
from everstate.spreadsheets.formulas import defuse
from everstate.spreadsheets.sheet import ID

_CELL_CHARACTERS = 32_767
_MOST_COLUMNS = 16_384
_TITLE_CHARACTERS = 31
_NOT_IN_TITLES = re.compile(r"[\[\]:*?/\\'\x00-\x1f]")
_TEXT_FORMAT = "@"  # so that 007 survives being edited, too


def csv_lines(rows: Iterable[Sequence[str]]) -> Iterator[bytes]:
    """The cells as they are, in UTF-8 with LF line ends, which leave a CR in a value as data."""
    # Early releases of Python 3.11 quote a CR only if it is part of the line end.
    quoted = csv.writer(SimpleNamespace(write=lambda line: line[:-2])).writerow  # which returns what `write` did
    for row in rows:
        line = ",".join(row)  # several times faster than the writer, and most rows need no quotes
        if not line or line.count(",") >= len(row) or '"' in line or "\n" in line or "\r" in line:
            line = quoted(row)
        yield f"{line}\n".encode()


def as_csv(rows: Iterable[Sequence[str]], title: str = "") -> bytes:
    """With the byte-order mark that tells Excel it is UTF-8."""
    return codecs.BOM_UTF8 + b"".join(csv_lines([*map(defuse, row)] for row in rows))


def as_xlsx(rows: Iterable[Sequence[str]], title: str) -> bytes:
    import openpyxl

    escaped = [list(map(cells.escape, row)) for row in rows]
    _check_fits(escaped)
    book, file = openpyxl.Workbook(write_only=True), io.BytesIO()
    sheet = book.create_sheet(_NOT_IN_TITLES.sub("_", title)[:_TITLE_CHARACTERS])
    sheet.freeze_panes = "A2"
    try:
        _fill(sheet, escaped)
    finally:
        book.save(file)  # which also removes openpyxl's temporary file
    return file.getvalue()


def as_geojson(rows: Iterable[Sequence[str]], title: str = "") -> bytes:
    """A feature a line. The `geometry` text is a property too, unless the feature's geometry gives all of it back."""
    lines, features = iter(rows), []
    columns = next(lines)
    for row in lines:
        fields = dict(zip(columns, row, strict=True))
        shape = geometry.to_geojson(fields.get(geometry.PROPERTY, ""))
        if shape and records.place_of(shape) == fields[geometry.PROPERTY]:
            del fields[geometry.PROPERTY]
        features.append(jsontext.encode({"type": "Feature", "id": fields[ID], "geometry": shape, "properties": fields}))
    return b'{"type":"FeatureCollection","features":[\n%s\n]}\n' % b",\n".join(features)


class Format(NamedTuple):
    media_type: str
    write: Callable[[Iterable[Sequence[str]], str], bytes]


FORMATS = {
    "csv": Format("text/csv; charset=utf-8", as_csv),
    "xlsx": Format("application/vnd.openxmlformats-officedocument.spreadsheetml.sheet", as_xlsx),
    "geojson": Format("application/geo+json", as_geojson),
}


def _check_fits(rows: list[list[str]]) -> None:
    """openpyxl would cut a long value short without a word."""
    if len(rows) > grid.MOST_ROWS or len(rows[0]) > _MOST_COLUMNS:
        raise unreadable("The dataset has more rows or columns than a sheet can hold. Export it as CSV.")
    message = f"the value is longer than the {_CELL_CHARACTERS:,} characters that a cell can hold. Export as CSV."
    faults = [
        Fault(number, grid.column_name(grid.Row(1, rows[0]), index), message)
        for number, row in enumerate(rows, 1)
        for index, value in enumerate(row)
        if len(value) > _CELL_CHARACTERS
    ]
    if faults:
        raise refusal(faults)


def _fill(sheet: Any, rows: list[list[str]]) -> None:
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    template = [WriteOnlyCell(sheet) for _ in rows[0]]  # a row is written as it is appended, so they can be reused
    for index, cell in enumerate(template):
        column = sheet.column_dimensions[get_column_letter(index + 1)]
        column.width = min(40, 4 + max(len(row[index]) for row in rows[:100]))
        column.number_format = cell.number_format = _TEXT_FORMAT
    for row in rows:
        deadline.check()
        for cell, value in zip(template, row, strict=True):
            cell.value = value or None
            cell.data_type = "s" if value else "n"  # or openpyxl would take =1+1 for a formula
        sheet.append(template)
