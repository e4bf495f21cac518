"""Cuts a page out of the rows that match, and sorts as few of them as it can."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from everstate.query.index.loaded import Loaded
from everstate.query.index.sql import Translator
from everstate.query.ordering import Hit, Window
from everstate.query.tree import All, Compare, Either, Expression, Query

DEEP = 2000  # from this offset on, a page is worth reaching from the other end
MANY = 5000  # from so many records on, a page is worth finding before it is sorted

_MOST_LEADS = 2


class Matching(NamedTuple):
    table: Loaded
    where: str
    parameters: dict[str, Any]

    def select(self, what: str, rest: str = "") -> list[tuple[Any, ...]]:
        return self.table.run(f"SELECT {what} FROM versions WHERE {self.where} {rest}", self.parameters)

    def total(self) -> int:
        return int(self.select("count(*)")[0][0])

    def within(self, condition: str) -> "Matching":
        return self._replace(where=f"{condition} AND {self.where}")  # the narrower test first


class _Lead(NamedTuple):
    """An integer that sorts as a key does, except that it may tie where the key does not."""

    column: str
    descending: bool
    nulls_last: bool


class Sorter:
    """Make it before the table is opened: it tells the translator which columns it needs."""

    def __init__(self, translator: Translator, query: Query, window: Window, records: int, *, by_id: bool) -> None:
        self._query = query
        self._window = window
        self._keys = [translator.term(key.term) for key in query.order]
        self._behind = self._behind_marker(translator, window.after) if window.after else "TRUE"
        near_the_start = window.end is not None and 0 < window.end <= DEEP and not window.after
        worth_it = query.order and near_the_start and records >= MANY and _is_broad(query.condition)
        self._leads = _leads(translator, query, by_id=by_id) if worth_it else []

    def page(self, rows: Matching, start: int) -> tuple[list[Hit], int | None]:
        """From `start` to the window's end, and the total of `rows` if that was learnt on the way."""
        end, whole = self._window.end, not self._window.after
        if end is not None and self._leads:
            reach, total = _reach(rows, self._leads, end)
            return self._sorted(rows.within(reach), start, end), total
        if end is not None and whole and start >= DEEP:
            if start > (total := rows.total()) / 2:
                return self._sorted(rows, max(0, total - end), max(0, total - start), backwards=True)[::-1], total
            return self._sorted(rows, start, end), total
        found = self._sorted(rows.within(self._behind), start, end)
        short = end is None or start + len(found) < end
        return found, start + len(found) if short and whole and (found or not start) else None

    def _sorted(self, rows: Matching, start: int, end: int | None, *, backwards: bool = False) -> list[Hit]:
        if start == end:
            return []
        order = [
            f"{place} {_way(key.descending != backwards)} NULLS {'LAST' if key.nulls_last != backwards else 'FIRST'}"
            for place, key in enumerate(self._query.order, start=4)
        ]
        order.append(f"3 {_way(self._query.descending != backwards)}")
        limit = "" if end is None else f"LIMIT {end - start}"
        selected = ", ".join(["id", "number", "position", *self._keys])
        found = rows.select(selected, f"ORDER BY {', '.join(order)} {limit} OFFSET {start}")
        return [Hit(row[0], row[1], row[2], row[3:]) for row in found]

    def _behind_marker(self, translator: Translator, marker: Hit) -> str:
        behind = f"position {'<' if self._query.descending else '>'} {translator.value(marker.position)}"
        for key, term, value in reversed(list(zip(self._query.order, self._keys, marker.keys, strict=True))):
            if value is None:
                beyond, level = "FALSE" if key.nulls_last else f"{term} IS NOT NULL", f"{term} IS NULL"
            else:
                given = translator.value(value)
                beyond, level = f"{term} {'<' if key.descending else '>'} {given}", f"{term} = {given}"
                beyond += f" OR {term} IS NULL" * key.nulls_last
            behind = f"({beyond} OR ({level} AND {behind}))"
        return behind


def _is_broad(condition: Expression | None) -> bool:
    """A range is quick to test twice, and may match much. Other tests are slow, or leave little to sort."""
    match condition:
        case All(parts) | Either(parts):
            return all(map(_is_broad, parts))
        case Compare(comparator):
            return comparator != "eq"
    return condition is None


def _leads(translator: Translator, query: Query, *, by_id: bool) -> list[_Lead]:
    leads: list[_Lead] = []
    for key in query.order[:_MOST_LEADS]:
        if (column := translator.lead(key.term)) is None:
            return leads
        leads.append(_Lead(column, key.descending, key.nulls_last))
    if len(leads) < _MOST_LEADS:
        leads.append(_Lead(translator.lead_of_position(by_id=by_id), query.descending, nulls_last=True))
    return leads


def _reach(rows: Matching, leads: Sequence[_Lead], wanted: int) -> tuple[str, int]:
    """A condition that the first `wanted` rows meet, and few others; and the total of the rows."""
    (column, descending, nulls_last), *later = leads
    figures = f"count(*), count({column}), {'max' if descending else 'min'}({column}, {wanted})"
    ((total, valued, extremes),) = rows.select(figures)
    ahead = 0 if nulls_last else total - valued

    def among_nulls(still_wanted: int) -> str:
        return _reach(rows.within(f"{column} IS NULL"), later, still_wanted)[0] if later else "TRUE"

    if total <= wanted:
        return "TRUE", total
    if wanted <= ahead:
        return f"({column} IS NULL AND {among_nulls(wanted)})", total
    if wanted > ahead + valued:
        return f"({column} IS NOT NULL OR {among_nulls(wanted - valued)})", total
    near = f"{column} {'>=' if descending else '<='} {extremes[wanted - ahead - 1]}"
    return f"({column} IS NULL OR {near})" if ahead else near, total


def _way(descending: bool) -> str:
    return "DESC" if descending else "ASC"
