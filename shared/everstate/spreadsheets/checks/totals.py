"""Rows that add up other rows. A word alone proves nothing, since Total sells petrol, so the sums are worked out."""

import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from itertools import accumulate

from everstate import deadline
from everstate.spreadsheets.checks.amounts import SAMPLED_ROWS, amount, filled, numeric_columns
from everstate.spreadsheets.findings import Finding, Verdict
from everstate.spreadsheets.grid import Row
from everstate.spreadsheets.sheet import Sheet

# Parts of words, so that they cover "Subtotal", "Zwischensumme" and "Genel toplam" too.
_STEMS = re.split(
    "[|]",
    "total|totaal|totaux|sum|soma|somm|gesamt|ensemble|overall|all |razem|ogółem|celkem|spolu|skupaj|ukupno|összes"
    "|yhteensä|i alt|kokku|kopā|iš viso|toplam|jumla|tổng|итог|всего|сумма|разом|всього|усього|общо|укупно|σύνολο"
    '|συνολο|مجموع|إجمالي|اجمالي|جمع|סה"כ|סה״כ|कुल|योग|মোট|รวม|计|計|합계|총계|소계',
)
_WHOLE_WORDS = {"sum": re.compile(r"\bsum(?:m?a)?\b|summe\b"), "all ": re.compile(r"\ball ")}  # not "Small summit"
_BARE = re.compile(
    r"(?:grand |sub-?|sous-)?(?:total[se]?|totaal|sum|summe|gesamt|insgesamt|razem|celkem|toplam|итого|всего|σύνολο"
    r"|المجموع|[合总總小][计計]|합계)(?: général| general| geral)?\s*:?"
)
_MOST_SUMMED_COLUMNS = 20
_TELLING_SUM = 20  # 1, 2, 3 is no total


def totals(sheet: Sheet) -> Iterator[Finding]:
    declared = [row.number for row in sheet.laid_out if row.number in sheet.totals] if sheet.totals else []
    yield Finding(Verdict.SKIPPED, declared, "the workbook's table declares this as its totals. Skipped.")
    rows = [row for row in sheet.rows if row.number not in declared] if declared else sheet.rows
    if len(rows) < 2 or not sheet.laid_out:
        return
    columns = [index for index, numeric in numeric_columns(rows).items() if numeric and index != sheet.label]
    columns, free = columns[:_MOST_SUMMED_COLUMNS], {row.number for row in sheet.laid_out}
    named = [place for place in _with_a_stem(rows, {0, 1, sheet.label} - set(columns)) if rows[place].number in free]
    found = max((_summing(rows, named, columns, point) for point in ".,"), key=len) if named else []
    last = rows[-1]
    if last.number in free and len(rows) - 1 not in found:
        others = [row for place, row in enumerate(rows[:-1]) if place not in found] if found else rows[:-1]
        bare = _is_bare(last)
        if bare or any(_adds_up(last, others, columns, point) for point in ".,"):
            if len(filled(last)) < min(len(filled(row)) for row in others[:SAMPLED_ROWS]) or (found and not bare):
                found.append(len(rows) - 1)
            else:
                yield Finding(Verdict.NOTE, [last.number], "this may be a row of totals, and is taken for an entity.")
    message = "this looks like the totals of other rows, not like an entity."
    yield Finding(Verdict.DOUBT, [rows[place].number for place in found], message)


def _with_a_stem(rows: Sequence[Row], columns: set[int]) -> list[int]:
    """Searches a column as one text, which takes milliseconds where a loop over its cells takes seconds."""
    places: set[int] = set()
    for column in (each for each in columns if each < len(rows[0].cells)):
        cells = [row.cells[column].lower() for row in rows]
        text = "\n".join(cells)
        for stem in (each for each in _STEMS if each in text):
            word = _WHOLE_WORDS.get(stem)
            places.update(place for place, cell in enumerate(cells) if stem in cell and (not word or word.search(cell)))
    return sorted(places)


def _summing(rows: Sequence[Row], named: list[int], columns: list[int], point: str) -> list[int]:
    """Those of the named rows in which a number is the sum of its group, or of all the rows that are no totals."""
    found: list[int] = []
    votes = dict.fromkeys(named, 0)
    lone = set()
    for column in columns:
        deadline.check()
        values = [amount(row.cells[column], point) or 0 for row in rows]
        sums, counted, taken = [0, *accumulate(values)], list[int](), 0.0
        for place in (each for each in named if values[each]):
            value, start = values[place], counted[-1] + 1 if counted else 0
            following = named[at] if (at := bisect_left(named, place + 1)) < len(named) else len(rows)
            groups = [(sums[place] - sums[start], place - start), (sums[place] - taken, place - len(counted))]
            groups += [] if place else [(sums[-1] - value, len(rows) - 1), (sums[following] - value, following - 1)]
            if size := max((size for total, size in groups if _is_close(value, total, size)), default=0):
                counted.append(place)
                taken += value
                votes[place] += 1
                lone |= {place} if size == 1 else set()
    for place in named:
        numbers = sum(bool(amount(rows[place].cells[column], point)) for column in columns)
        found += [place] if votes[place] and (3 * votes[place] >= numbers or _is_bare(rows[place])) else []
    # A row that merely equals the one above it is a total only among others, and only if most such rows are.
    sure = [place for place in found if _is_bare(rows[place]) or (place not in lone and 4 * len(found) >= len(named))]
    return found if set(sure) - lone and 4 * len(found) >= len(named) else sure


def _adds_up(last: Row, others: Sequence[Row], columns: list[int], point: str) -> bool:
    """Whether every number in the last row is its column's sum, whatever the row is called."""
    wanted = {column: value for column in columns if (value := amount(last.cells[column], point))}
    if len(others) < 2 or not wanted or (len(wanted) == 1 and max(wanted.values()) < _TELLING_SUM):
        return False
    for column, value in wanted.items():
        total = 0.0
        for row in others:
            if abs(total := total + (amount(row.cells[column], point) or 0)) > 2 * abs(value):
                return False
        if not _is_close(value, total, 1):
            return False
    return True


def _is_bare(row: Row) -> bool:
    return any(_BARE.fullmatch(cell.strip().lower()) for cell in row.cells[:2])


def _is_close(value: float, total: float, addends: int) -> bool:
    """Fractions that were rounded for show add up to nearly their rounded total."""
    exact = float(value).is_integer() and float(total).is_integer()
    return addends > 0 and abs(value - total) <= abs(value) * (1e-12 if exact else 1e-3)
