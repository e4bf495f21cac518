"""Rows of a text file that a missing pair of quotation marks has put out of shape."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from everstate.spreadsheets.checks.amounts import SAMPLED_ROWS, is_amount, numeric_columns
from everstate.spreadsheets.findings import Finding, Verdict
from everstate.spreadsheets.grid import Row
from everstate.spreadsheets.sheet import Sheet


def extra_cells(sheet: Sheet) -> Iterator[Finding]:
    """The cells too many are empty, or the reader had refused. So this is a stray separator, or values have moved."""
    if not sheet.widths:
        return
    width = min(sheet.widths.values()) if len(sheet.widths) >= len(sheet.rows) > 1 else sheet.width
    width = max(width, sheet.width)  # some programs end every row with a separator, but not the header
    regular = [row for row in sheet.rows if sheet.widths.get(row.number, width) <= width]
    numeric, found = numeric_columns(regular), defaultdict(list)
    for row in sheet.laid_out:
        if (cells := sheet.widths.get(row.number, width)) > width:
            moved = _misfits(row.cells, numeric) or any(cell[:1] == " " and cell.strip() for cell in row.cells[1:])
            if moved or (regular and row.cells[-1]):
                found[Verdict.DOUBT if moved else Verdict.NOTE, cells].append(row.number)
    for (verdict, cells), numbers in found.items():
        message = f"there are {cells} cells and the header has {sheet.width}, so a value may hold the separator."
        yield Finding(verdict, numbers, f"{message} Put such a value in quotation marks.")


def broken_rows(sheet: Sheet) -> Iterator[Finding]:
    """Short rows that would make one whole row. Most short rows merely lack their last values."""
    short = {number: cells for number, cells in sheet.widths.items() if cells < sheet.width}
    if not short or sheet.width != len(sheet.columns):
        return
    whole = [row for row in sheet.rows if row.number not in short]
    numeric, found = numeric_columns(whole), defaultdict[Verdict, list[int]](list)
    capitalised = not any(row.cells[0][:1].islower() for row in whole[:SAMPLED_ROWS] if row.number - 1 not in short)
    for pieces in _runs(sheet.laid_out, short, sheet.width):
        joined = [cell for piece in pieces for cell in piece.cells[piece is not pieces[0] : short[piece.number]]]
        apart = sum(_misfits(piece.cells, numeric) for piece in pieces)
        goes_on = capitalised and pieces[0].cells[0][:1].isupper() and pieces[-1].cells[0][:1].islower()
        together = _misfits(joined, numeric)
        if together < apart or (goes_on and together == apart):
            found[Verdict.DOUBT] += [piece.number for piece in pieces]
        elif together == apart and 2 * len(whole) >= len(short) and not any(numeric.values()):
            found[Verdict.NOTE] += [piece.number for piece in pieces]
    message = "these rows are short, and together make one row, so a value may hold a line break."
    for verdict, numbers in found.items():
        yield Finding(verdict, numbers, f"{message} Put such a value in quotation marks.")
    lone = {number for number, cells in short.items() if cells == 1}
    tails = [number for number, cells in sheet.laid_out if cells[0][:1].islower() and lone & {number, number - 1}]
    if whole and capitalised:
        tails = sorted(set(tails).difference(*found.values()))
        yield Finding(Verdict.NOTE, tails, "this may go on from the row above, if a value holds a line break.")


def _runs(rows: Sequence[Row], short: dict[int, int], width: int) -> Iterator[list[Row]]:
    run: list[Row] = []
    breaks = 0  # between the run's cells
    for row in rows:
        if row.number not in short or (not run and short[row.number] == 1):
            run, breaks = [], 0
            continue
        run.append(row)
        breaks += short[row.number] - 1
        while breaks >= width:
            breaks -= short[run.pop(0).number] - 1
        if breaks == width - 1:
            yield run
            run, breaks = [], 0


def _misfits(cells: Sequence[str], numeric: dict[int, bool]) -> int:
    """The numbers under a column of text, and the texts under a column of numbers."""
    return sum(is_amount(cell) != numeric[index] for index, cell in enumerate(cells) if cell and index in numeric)
