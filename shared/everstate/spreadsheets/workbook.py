"""Opens a workbook of any format, and chooses the sheet. Each format's reader is imported only when it is needed."""

from collections.abc import Collection
from typing import Protocol

from everstate.problem import Problem
from everstate.spreadsheets import grid
from everstate.spreadsheets.faults import listed, quoted, unreadable
from everstate.spreadsheets.grid import Grid

_ZIP = b"PK\x03\x04"
_COMPOUND = b"\xd0\xcf\x11\xe0"  # an xls workbook, or any that is encrypted
SIGNATURES = (_ZIP, _COMPOUND)


class Book(Protocol):
    titles: list[str]
    visible: list[str]

    def grid(self, title: str, most: int | None = None) -> Grid:
        """It may stop after `most` rows."""


def read(data: bytes, landmarks: Collection[str], sheet: str | None, most_bytes: int, notes: list[str]) -> Grid:
    try:
        book = _opened(data, most_bytes)
        return book.grid(_named(book, sheet) if sheet else _evident(book, landmarks, notes))
    except Problem:
        raise
    except Exception:  # the parsers of zip, XML and xls raise all sorts on a damaged file
        kind = "xlsx or ods workbook" if data.startswith(_ZIP) else "old .xls workbook"
        message = f"The file is damaged, is protected by a password, or is no {kind}. Save it as plain xlsx or CSV."
        raise unreadable(message) from None


def _opened(data: bytes, most_bytes: int) -> Book:
    if data.startswith(_COMPOUND):
        from everstate.spreadsheets import xls

        return xls.Book(data)
    from everstate.spreadsheets import archive, ods, xlsx

    parts = archive.Archive(data, most_bytes)
    if "xl/workbook.bin" in parts:
        raise unreadable("The file is a binary .xlsb workbook. Save it as plain xlsx or CSV.")
    return ods.Book(parts) if ods.CONTENT in parts else xlsx.Book(parts)


def _named(book: Book, wanted: str) -> str:
    alike = [title for title in book.titles if grid.folded(title) == grid.folded(wanted)]
    if not alike:
        message = f"There is no sheet {quoted(wanted)}. Give --sheet one of {listed(book.titles)}."
        raise unreadable(message, "sheet", book.titles)
    return wanted if wanted in alike else alike[0]


def _evident(book: Book, landmarks: Collection[str], notes: list[str]) -> str:
    """The only visible sheet with a header or, failing that, with anything at all."""
    if len(book.titles) == 1:
        return book.titles[0]
    tops = {title: book.grid(title, grid.HEADER_WITHIN).rows for title in book.visible}
    filled = [title for title, rows in tops.items() if rows]
    likely = [title for title in filled if grid.find_header(tops[title], landmarks)] or filled or book.titles
    if len(likely) > 1:
        raise unreadable(f"The workbook has several sheets: {listed(likely)}. Choose with --sheet.", "sheet", likely)
    if len(filled) > 1:
        notes.append(f"Read the sheet {quoted(likely[0])}. Choose another with --sheet.")
    return likely[0]
