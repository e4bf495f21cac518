"""The one reader: any file that people save, as named columns of text."""

import re
from collections.abc import Collection
from enum import Enum, auto
from typing import NamedTuple

from everstate.limits import MIB
from everstate.spreadsheets import checks, delimited, formulas, grid, header, workbook
from everstate.spreadsheets.faults import Fault, letters, quoted, refusal, unreadable
from everstate.spreadsheets.grid import Grid, Row, Unusable
from everstate.spreadsheets.sheet import ID, LABEL, Sheet

__all__ = ["ID", "LABEL", "MOST_BYTES", "Options", "Sheet", "read"]

MOST_BYTES = 512 * MIB

_PARQUET = b"PAR1\x15"
_OTHER_FORMATS = {
    b"%PDF-": "a PDF",
    b"\x1f\x8b": "compressed with gzip",
    b"\x89PNG": "a picture",
    b"\xff\xd8\xff": "a picture",
    b"SQLite format 3\0": "a database, such as a GeoPackage",
    b"\0\0\x27\x0a": "a shapefile",
}
_UUID = re.compile(r"[0-9a-f]{8}-[0-9a-f]{4}-", re.IGNORECASE)
_JSON = re.compile(r'\s*+(?:(?://|#).*+\s*+)?(?:\[\s*+)?\{\s*+["}]')
_FENCE = re.compile(r"\s*+```\w*+[\r\n]")  # around what was copied from a chat or a wiki
_MARKUP = re.compile(r"\s*+(?:<(?:\?xml|!doctype|!--|html|head|body|meta|style|table|div)\b|<!--|MIME-Version:)", re.I)


class Options(NamedTuple):
    key: str | None = None  # the column that identifies a row
    label: str | None = None  # the column to take labels from, if it is not called so
    sheet: str | None = None
    encoding: str | None = None
    accept: Collection[str] = ()  # the checks whose doubts do not stop the import
    skip: Collection[str] = ()  # the checks whose rows are left out
    delete_missing: bool = False


class _Kind(Enum):
    TEXT = auto()
    WORKBOOK = auto()
    RECORDS = auto()


def read(data: bytes, options: Options, most_bytes: int = MOST_BYTES) -> Sheet:
    """`most_bytes` also bounds what a file unpacks to."""
    notes: list[str] = []
    landmarks = {grid.folded(name) for name in (ID, LABEL, options.key, options.label) if name}
    kind, table = _table(data, landmarks, options, most_bytes, notes)
    if kind is _Kind.RECORDS and not grid.find_header(table.rows[:1], landmarks):
        del table.rows[1:]  # so that no record is taken for the header
    top = header.find(table, landmarks, options.label or LABEL)
    if top.start:
        notes.append(f"Took row {table.rows[top.start].number} as the header, and skipped what is above it.")
    if top.end - top.start > 1:
        notes.append(f"Joined rows {table.rows[top.start].number} to {table.rows[top.end - 1].number} as the header.")
    sheet, faults = _sheet(kind, table, top, options, notes)
    checks.run(sheet, options.skip)
    kept = {row.number for row in sheet.rows} if faults else ()
    if faults := [fault for fault in faults if fault.row in kept or fault.row == top.row.number]:
        raise refusal(faults)
    return sheet


def _table(
    data: bytes, landmarks: Collection[str], options: Options, most_bytes: int, notes: list[str]
) -> tuple[_Kind, Grid]:
    if len(data) > most_bytes:
        raise unreadable(f"The file is larger than {most_bytes // MIB} MiB. Split it.")
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise unreadable(f"The file is {kind}. Save it as plain xlsx, CSV or GeoJSON.")
    if data.startswith(workbook.SIGNATURES):
        return _Kind.WORKBOOK, workbook.read(data, landmarks, options.sheet, most_bytes, notes)
    if data.startswith(_PARQUET):
        from everstate.spreadsheets import parquet

        return _Kind.RECORDS, parquet.read(data, most_bytes)
    _refuse_markup(data[:2000].replace(b"\0", b"").decode("ascii", "ignore"))
    text = delimited.text_of(data, landmarks, options.encoding, notes)
    if (fence := _FENCE.match(text)) and text.rstrip().endswith("```"):
        text = "\n" + text[fence.end() :].rstrip().removesuffix("```")
    if _JSON.match(text):
        from everstate.spreadsheets import records

        return _Kind.RECORDS, records.read(text)
    return _Kind.TEXT, delimited.read(text, landmarks)


def _refuse_markup(start: str) -> None:
    """Many systems export a web page, and call it .xls."""
    if _MARKUP.match(start):
        is_xml = start.lstrip().startswith("<?xml") and "<html" not in start.lower()
        kind = "XML, such as Excel 2003's" if is_xml else "an HTML web page"
        raise unreadable(
            f"The file is {kind}, whatever its name. Open it in a spreadsheet program and save it as xlsx."
        )


def _sheet(
    kind: _Kind, table: Grid, top: header.Header, options: Options, notes: list[str]
) -> tuple[Sheet, list[Fault]]:
    """Takes the table's rows over, so that a large file is held once."""
    body, names = table.rows[top.end :], top.row
    header.fill_down(body, table.merged)
    headings = {index: name for index, cell in enumerate(names.cells) if (name := grid.tidy(cell))}
    grid.check_size(len(body), len(headings) * len(body))
    width, folded = len(names.cells), [grid.folded(name) for name in headings.values()]
    widths = {number: len(cells) for number, cells in body if len(cells) != width} if kind is _Kind.TEXT else {}
    faults = _repeated_headings(names, headings) + _unusable_cells(names, headings, body, widths)
    for _, cells in (*table.rows[top.start : top.end], *body):
        if not len(cells) == len(headings) == width:
            cells[:] = [cells[index] if index < len(cells) else "" for index in headings]
    if kind is not _Kind.RECORDS:
        _unwrap(body, kind, exported=ID in folded)
    places = [grid.column_name(names, index) for index in headings]
    sheet = Sheet(names.number, list(headings.values()), places, body, notes, totals=table.totals)
    sheet.width, sheet.widths, sheet.headings = width, widths, table.rows[top.start : top.end]
    label = grid.folded(options.label or LABEL)
    sheet.label = folded.index(label) if label in folded else 0
    if kind is not _Kind.RECORDS:
        column = folded.index(ID) if ID in folded else None
        sheet.laid_out = [row for row in body if column is None or not _UUID.search(row.cells[column])]
    return sheet, faults


def _unwrap(body: list[Row], kind: _Kind, *, exported: bool) -> None:
    """Takes off what was put around the values. Only in our own export is an apostrophe such a thing."""
    for _, cells in body:
        if cells[0].startswith("\ufeff"):
            cells[0] = cells[0].lstrip("\ufeff")
        if kind is _Kind.TEXT and ('="' in (line := "".join(cells)) or (exported and "'" in line)):
            cells[:] = map(formulas.unguarded, cells)
            cells[:] = map(formulas.restore, cells) if exported else cells


def _repeated_headings(names: Row, headings: dict[int, str]) -> list[Fault]:
    first: dict[str, int] = {}
    return [
        Fault(names.number, grid.column_name(names, index), f"duplicate of column {letters(twin)}. Rename one.")
        for index, name in headings.items()
        if (twin := first.setdefault(grid.folded(name), index)) != index
    ]


def _unusable_cells(names: Row, headings: dict[int, str], body: list[Row], widths: dict[int, int]) -> list[Fault]:
    faults = []
    for number, cells in (names, *body):
        for index, cell in enumerate(cells):
            if type(cell) is Unusable:
                faults.append(Fault(number, grid.column_name(names, index), str(cell)))
            elif index not in headings and grid.tidy(cell):
                advice = "Name the column."
                if widths.get(number, 0) > len(names.cells):
                    counted = f"The row has {len(cells)} cells and the header {len(names.cells)}"
                    advice = f"{counted}: name the column, or quote a value that holds the separator."
                faults.append(Fault(number, letters(index), f"{quoted(cell)} has no heading. {advice}"))
                break
    return faults
