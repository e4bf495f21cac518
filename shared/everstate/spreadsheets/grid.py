"""Cells as every kind of file gives them, and the search for the header among them."""

import unicodedata
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from everstate import deadline
from everstate.spreadsheets.faults import letters, quoted, unreadable

MOST_ROWS = 1_048_576  # as in Excel
MOST_CELLS = 20_000_000
HEADER_WITHIN = 50  # rows that hold something


class Row(NamedTuple):
    number: int  # as a spreadsheet program shows it
    cells: list[str]


class Unusable(str):
    """Stands in a cell that has no value to import, and says why."""


NOT_CALCULATED = Unusable("the formula has no saved result. Open the workbook in a spreadsheet program and save it.")


class Mark(Enum):
    """What a reader knows about a cell that its text does not show. The checks decide what follows from it."""

    LONG_NUMBER = auto()
    PLACEHOLDER = auto()  # the 0 or the empty text of a formula, in a workbook that asks to be calculated
    RESULT = auto()  # any other result in such a workbook
    LINK = auto()  # to an address that is not in the text


class Doubtful(str):
    mark: Mark

    @classmethod
    def of(cls, text: str, mark: Mark) -> str:
        if isinstance(text, Unusable):
            return text
        cell = cls(text)
        cell.mark = mark
        return cell


class Span(NamedTuple):
    """Rows by number and columns by index, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class Grid:
    rows: list[Row]
    merged: list[Span] = field(default_factory=list)
    totals: list[int] = field(default_factory=list)  # the rows that the file itself declares as such

    def link(self, addresses: Iterable[tuple[Span, str]]) -> None:
        """Marks the cells whose text is not their link's address."""
        by_number: dict[int, list[str]] = {}
        budget = MOST_CELLS
        for span, address in addresses:
            by_number = by_number or dict(self.rows)
            budget -= (span.bottom - span.top + 1) * (span.right - span.left + 1)
            for number in range(span.top, span.bottom + 1) if budget > 0 else ():
                cells = by_number.get(number, [])
                for index in range(span.left, min(span.right + 1, len(cells))):
                    cells[index] = linked(cells[index], address)


def linked(text: str, address: str) -> str:
    """Spreadsheet programs make a link of any address that is typed, and that loses nothing."""
    bare = address.removeprefix("mailto:").rpartition("://")[2].rstrip("/")
    return text if bare.lower() in text.lower() else Doubtful.of(text, Mark.LINK)


def error(code: str) -> Unusable:
    return Unusable(f"the cell holds the error {quoted(code)}. Correct it or clear it.")


def filled_rows(rows: Iterable[list[str]], most: int | None = None) -> list[Row]:
    """Numbers the rows and drops the empty ones."""
    return filled(enumerate(rows, 1), most)


def filled(rows: Iterable[tuple[int, list[str]]], most: int | None = None) -> list[Row]:
    kept: list[Row] = []
    cells = 0
    for number, row in rows:
        cells += len(row)
        check_size(max(number, len(kept)), cells)
        if not number % 256:
            deadline.check()
        if any(map(str.strip, row)):
            kept.append(Row(number, row))
            if len(kept) == most:
                break
    return kept


def check_size(rows: int, cells: int) -> None:
    if rows > MOST_ROWS or cells > MOST_CELLS:
        raise unreadable(f"The file has more than {MOST_ROWS:,} rows or {MOST_CELLS:,} cells. Split it.")


def tidy(heading: str) -> str:
    """Without the spaces and invisible characters that pasting leaves behind."""
    if not heading.isascii():
        heading = unicodedata.normalize("NFC", "".join(c for c in heading if unicodedata.category(c) != "Cf"))
    return " ".join(heading.split())


def folded(heading: str) -> str:
    """Equal for headings that name the same column."""
    return tidy(heading).replace(" ", "_").lower()


def find_header(rows: Sequence[Row], landmarks: Collection[str]) -> Row | None:
    """The first of the rows with the most `landmarks`, which are folded headings. A title is a lone cell."""

    def merit(row: Row) -> tuple[int, bool]:
        headings = {folded(cell) for cell in row.cells if cell} - {""}
        return len(headings.intersection(landmarks)), len(headings) > 1

    best = max(rows[:HEADER_WITHIN], key=merit, default=None)
    return best if best and merit(best)[0] else None


def column_name(header: Row | None, index: int) -> str:
    heading = tidy(header.cells[index]) if header and index < len(header.cells) else ""
    return f"{letters(index)} ({quoted(heading)})" if heading else letters(index)
