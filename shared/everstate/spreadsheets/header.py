"""The header of a table, which may take several rows."""

from collections.abc import Collection
from typing import NamedTuple

from everstate import deadline
from everstate.spreadsheets import grid
from everstate.spreadsheets.faults import Fault, listed, quoted, refusal, unreadable
from everstate.spreadsheets.grid import Grid, Row, Span

_MOST_ROWS = 4


class Header(NamedTuple):
    row: Row  # numbered as the one that has the landmarks, with each column's whole heading
    start: int  # its rows are `rows[start:end]`
    end: int


def find(table: Grid, landmarks: Collection[str], label: str) -> Header:
    rows = table.rows
    if not rows:
        raise unreadable("The file is empty.")
    if not (found := grid.find_header(rows, landmarks)):
        widest = max(rows[: grid.HEADER_WITHIN], key=lambda row: sum(map(bool, row.cells)))
        names = [name for name in map(grid.tidy, widest.cells) if name]
        message = (
            f"there is no column called {quoted(label)} among {listed(names)}. "
            "Add one, or name the column that holds the labels with --label."
        )
        raise refusal([Fault(widest.number, None, message)], "label", names)
    anchors = [index for index, cell in enumerate(found.cells) if grid.folded(cell) in landmarks]
    start = rows.index(found)
    end = start + 1
    while end < min(len(rows), start + _MOST_ROWS) and _goes_on(rows[start:end], rows[end], anchors, table.merged):
        end += 1
    names = _joined(rows[start:end], anchors, table.merged)
    # A row above is a title, unless it takes that row to tell the columns apart.
    if start and _has_twins(names) and rows[start - 1].number == found.number - 1:
        wider = _joined(rows[start - 1 : end], anchors, table.merged)
        if not _has_twins(wider):
            start, names = start - 1, wider
    for index in anchors:
        names[index] = found.cells[index]
    return Header(Row(found.number, names), start, end)


def fill_down(body: list[Row], merged: list[Span]) -> None:
    """A village merged across its wells is each well's village, though only the first row holds it."""
    bottoms = {(span.top, span.left): span.bottom for span in merged if span.bottom > span.top}
    if not (bottoms and body):
        return
    grid.check_size(len(body), len(body) * max(len(row.cells) for row in body))
    spans: dict[int, tuple[int, str]] = {}
    for number, row in body:
        deadline.check()
        spans = {column: span for column, span in spans.items() if span[0] >= number}
        for column, (_, value) in spans.items():
            row.extend([""] * (column + 1 - len(row)))
            row[column] = row[column] or value
        spans |= {index: (bottoms[number, index], cell) for index, cell in enumerate(row) if (number, index) in bottoms}


def _goes_on(above: list[Row], row: Row, anchors: list[int], merged: list[Span]) -> bool:
    """A row of subheadings has no label. It is merged with the header, or names a column that has no heading yet."""
    if row.number != above[-1].number + 1 or any(_cell(row, index) for index in anchors):
        return False
    if any(span.top <= above[-1].number < span.bottom and span.left in anchors for span in merged):
        return True
    return any(
        _cell(row, index) and _cell(row, index - 1) and not any(_cell(each, index) for each in above)
        for index in range(1, len(row.cells))
    )


def _has_twins(names: list[str]) -> bool:
    folded = [grid.folded(name) for name in names if name.strip()]
    return len(set(folded)) < len(folded)


def _joined(rows: list[Row], anchors: list[int], merged: list[Span]) -> list[str]:
    """`Depth` over `dry` and `wet` gives `Depth dry` and `Depth wet`."""
    if len(rows) == 1:
        return list(rows[0].cells)
    width = max(len(row.cells) for row in rows)
    parts: list[list[str]] = [[] for _ in range(width)]
    for level, row in enumerate(rows):
        reach = {span.left: span.right for span in merged if span.top == row.number}
        group, last = "", -1
        for index in range(width):
            if heading := _cell(row, index):
                group, last = heading, reach.get(index, index if merged or index in anchors else width)
            elif index > last or not any(_cell(lower, index) for lower in rows[level + 1 :]):
                group = ""
            parts[index] += [group] if group and group not in parts[index] else []
    return [" ".join(each) for each in parts]


def _cell(row: Row, index: int) -> str:
    return grid.tidy(row.cells[index]) if index < len(row.cells) else ""
