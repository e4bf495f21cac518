"""Excel's workbooks of 1997 to 2003, through xlrd."""

import io
from typing import Any

import xlrd

from everstate.spreadsheets import grid, number_formats
from everstate.spreadsheets.grid import Grid, Span


class Book:
    def __init__(self, data: bytes) -> None:
        self._book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        self.titles: list[str] = self._book.sheet_names()
        self.visible: list[str] = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]
        self._formats = [self._code(style.format_key) for style in self._book.xf_list]

    def grid(self, title: str, most: int | None = None) -> Grid:
        sheet = self._book.sheet_by_name(title)
        rows = grid.filled_rows(([self._text(cell) for cell in row] for row in sheet.get_rows()), most)
        found = Grid(rows, [Span(top + 1, left, bottom, right - 1) for top, bottom, left, right in sheet.merged_cells])
        found.link(
            (Span(link.frowx + 1, link.fcolx, link.lrowx + 1, link.lcolx), link.url_or_path)
            for link in sheet.hyperlink_list
            if link.type == "url"
        )
        return found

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
