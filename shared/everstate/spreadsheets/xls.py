"""Excel's workbooks of 1997 to 2003, through xlrd."""

import io
import struct
from collections.abc import Iterator
from typing import Any

import xlrd

from everstate.spreadsheets import grid, number_formats
from everstate.spreadsheets.grid import Doubtful, Grid, Mark, Span

# Record types, from [MS-XLS] 2.3.
_FORMULA, _END, _SHEET, _RECALCULATED_BY = 0x0006, 0x000A, 0x0085, 0x01C1
_NO_RESULTS = (bytes(8), b"\3\0\0\0\0\0\xff\xff")  # 0, and empty text


class Book:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.titles: list[str] = self._book.sheet_names()
        self.visible: list[str] = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]
        self._formats = [self._code(style.format_key) for style in self._book.xf_list]
        self._stream: bytes = xlrd.compdoc.CompDoc(data, logfile=io.StringIO()).get_named_stream("Workbook") or b""

    def grid(self, title: str, most: int | None = None) -> Grid:
        sheet = self._book.sheet_by_name(title)
        rows = grid.filled_rows(([self._text(cell) for cell in row] for row in sheet.get_rows()), most)
        found = Grid(rows, [Span(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells])
        by_number = dict(rows)
        for number, index, mark in self._unchecked_formulas(self.titles.index(title)):
            if index < len(cells := by_number.get(number, [])):
                cells[index] = Doubtful.of(cells[index], mark) if type(cells[index]) is str else cells[index]
        found.link(
            (Span(link.frowx + 1, link.fcolx, link.lrowx + 1, link.lcolx), link.url_or_path)
            for link in sheet.hyperlink_list
            if link.type == "url"
        )
        return found

    def _unchecked_formulas(self, sheet: int) -> Iterator[tuple[int, int, Mark]]:
        """None if a spreadsheet program has signed the results. xlrd shows neither that nor which cell is a formula."""
        head = list(self._records(0))
        if any(kind == _RECALCULATED_BY and any(body[4:]) for kind, body in head):
            return
        starts = [int.from_bytes(body[:4], "little") for kind, body in head if kind == _SHEET and not body[5]]
        for kind, body in self._records(starts[sheet]) if sheet < len(starts) else ():
            if kind == _FORMULA:
                row, column, result = struct.unpack_from("<HH2x8s", body)
                yield row + 1, column, Mark.PLACEHOLDER if result in _NO_RESULTS else Mark.RESULT

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        while at + 4 <= len(self._stream):
            kind, size = struct.unpack_from("<HH", self._stream, at)
            if kind == _END:
                return
            yield kind, self._stream[at + 4 : at + 4 + size]
            at += 4 + size

    def _code(self, number: int) -> str:
        declared = self._book.format_map.get(number)
        return number_formats.BUILT_IN.get(number) or (declared and declared.format_str) or ""

    def _text(self, cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_NUMBER | xlrd.XL_CELL_DATE:
                code = self._formats[cell.xf_index]
                return number_formats.as_typed(cell.value, code, from_1904=bool(self._book.datemode))
            case xlrd.XL_CELL_BOOLEAN:
                return "TRUE" if cell.value else "FALSE"
            case xlrd.XL_CELL_ERROR:
                return grid.error(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        return str(cell.value)
