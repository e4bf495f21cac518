"""Rows that add up other rows. A word alone proves nothing, since Total sells petrol, so the sums are worked out."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from everstate import deadline
from everstate.spreadsheets.checks.amounts import SAMPLED_ROWS, amount, filled, is_amount, numeric_columns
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
_AVERAGE = re.compile(
    r"(?:average|avg\.?|mean|moyenne|mittelwert|durchschnitt|promedio|m[eé]dia|gemiddelde|średnia|průměr|ortalama"
    r"|среднее|μέσος όρος|المتوسط|平均[值値]?|평균)\s*:?"
)
_LAST_ROWS = 3
_MOST_SUMMED_COLUMNS = 20
_NAMED_FOR_EACH = 4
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
    found = _summing(rows, named, columns) if named else []
    last = rows[-1]
    if last.number in free and len(rows) - 1 not in found:
        summed = set(found)
        others = [row for place, row in enumerate(rows[:-1]) if place not in summed]
        bare = _is_bare(last)
        if bare or any(_adds_up(last, others, columns, point) for point in ".,"):
            if len(filled(last)) < min(len(filled(row)) for row in rows[:-1][:SAMPLED_ROWS]) or (found and not bare):
                found.append(len(rows) - 1)
            else:
                yield Finding(Verdict.NOTE, [last.number], "this may be a row of totals, and is taken for an entity.")
    found = sorted({*found, *(place for place in _averages(rows, set(found), columns) if rows[place].number in free)})
    message = "this looks like the totals of other rows, not like an entity."
    yield Finding(Verdict.DOUBT, [rows[place].number for place in found], message)


def _averages(rows: Sequence[Row], summed: set[int], columns: list[int]) -> Iterator[int]:
    """Those of the last rows that are called so, and hold the mean of a column above, as it might be rounded."""
    for place in range(max(2, len(rows) - _LAST_ROWS), len(rows)):
        if any(_AVERAGE.fullmatch(cell.strip().lower()) for cell in rows[place].cells[:2]):
            above = [row for each, row in enumerate(rows[:place]) if each not in summed]
            if any(_is_mean(rows[place], above, column, point) for column in columns for point in ".,"):
                yield place


def _is_mean(row: Row, above: Sequence[Row], column: int, point: str) -> bool:
    values = [value for each in above if (value := amount(each.cells[column], point)) is not None]
    shown = amount(row.cells[column], point)
    return len(values) > 1 and shown is not None and abs(shown - sum(values) / len(values)) <= 0.5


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


def _summing(rows: Sequence[Row], named: list[int], columns: list[int]) -> list[int]:
    """Those of the named rows whose numbers are sums. One that merely equals the row above counts among others."""
    votes, several = Counter[int](), set[int]()
    for column in columns:
        cells = [row.cells[column] for row in rows]
        points = ".," if any("," in cell for cell in cells) else "."
        sizes = max((_sums_in(cells, named, point) for point in points), key=len)
        votes.update(iter(sizes))
        several.update(place for place, size in sizes.items() if size > 1)
    found = [
        place
        for place in sorted(votes)
        if 3 * votes[place] >= sum(is_amount(rows[place].cells[column]) for column in columns)
    ]
    # Where many labels hold the word, a few of their numbers are sums by chance.
    if several.intersection(found) and len(named) <= _NAMED_FOR_EACH * len(found):
        return found
    return [place for place in sorted(votes) if _is_bare(rows[place])]


def _sums_in(cells: list[str], named: list[int], point: str) -> dict[int, int]:
    """The named cells that add up their group or all that is no total, each with its number of addends."""
    deadline.check()
    values = [amount(cell, point) or 0 for cell in cells]
    sums, found, start, taken = [0, *accumulate(values)], dict[int, int](), 0, 0.0
    for place, following in pairwise([*named, len(cells)]):
        value = values[place]
        groups = [(sums[place] - sums[start], place - start), (sums[place] - taken, place - len(found))]
        if place == start:  # it heads its group
            groups += [(sums[end] - sums[place + 1], end - place - 1) for end in (following, len(cells))]
        if value and (size := max((size for total, size in groups if _is_close(value, total, size)), default=0)):
            found[place], start, taken = size, place + 1, taken + value
    return found


def _adds_up(last: Row, others: Sequence[Row], columns: list[int], point: str) -> bool:
    """Whether every number in the last row is its column's sum, whatever the row is called.

    Subtotals that went unnoticed make the column add up to twice as much.
    """
    wanted = {column: value for column in columns if (value := amount(last.cells[column], point))}
    if len(others) < 2 or not wanted or (len(wanted) == 1 and max(wanted.values()) < _TELLING_SUM):
        return False
    for column, value in wanted.items():
        total = 0.0
        for row in others:
            if abs(total := total + (amount(row.cells[column], point) or 0)) > 2 * abs(value):
                return False
        with_subtotals = len(others) > 3 and _is_close(2 * value, total, 1)
        if not (_is_close(value, total, 1) or with_subtotals):
            return False
    return True


def _is_bare(row: Row) -> bool:
    return any(_BARE.fullmatch(cell.strip().lower()) for cell in row.cells[:2])


def _is_close(value: float, total: float, addends: int) -> bool:
    """Fractions that were rounded for show add up to nearly their rounded total."""
    exact = float(value).is_integer() and float(total).is_integer()
    return addends > 0 and abs(value - total) <= abs(value) * (1e-12 if exact else 1e-3)
