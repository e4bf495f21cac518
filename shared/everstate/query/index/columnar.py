"""Answers a query from an index. SQL decides most rows, and the scan's own code the recent and the doubtful ones."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from everstate import deadline, telemetry
from everstate.query import ordering
from everstate.query.index import database, loaded
from everstate.query.index.loaded import Loaded
from everstate.query.index.rows import FOREVER
from everstate.query.index.segments import Damaged
from everstate.query.index.sql import Translator, Untranslatable
from everstate.query.index.standing import Standing
from everstate.query.layout import Source
from everstate.query.ordering import Hit, Selection, Window
from everstate.query.readings import AMOUNT
from everstate.query.totals import MOST_GROUPS, Summary
from everstate.query.tree import Measure, Query, Read
from everstate.store import Version
from everstate.store.tail import Lost

T = TypeVar("T")

_DEEP = 2000  # from this offset on, a page is worth reaching from the other end
_TRIES = 3


class _Rows(NamedTuple):
    """The records that a query is about, in two parts."""

    table: Loaded
    where: str  # selects those that SQL has found to match
    parameters: dict[str, Any]
    others: Iterator[tuple[Version, Any]]  # those for Python to decide

    def run(self, statement: str) -> list[tuple[Any, ...]]:
        return self.table.run(statement, self.parameters)

    def total(self) -> int:
        return int(self.run(f"SELECT count(*) FROM versions WHERE {self.where}")[0][0])


def attempt(standing: Standing, with_deleted: bool, answer: Callable[[Standing], T]) -> T | None:
    """None if the index cannot answer, and the caller must scan."""
    for _ in range(_TRIES):
        try:
            return answer(standing)
        except Untranslatable:
            return None
        except database.Error as error:
            deadline.check()
            telemetry.log_failure(error)
            loaded.forget()  # the likely cause is a lack of memory
            return None
        except (Damaged, Lost):
            earlier, standing = standing, Standing(standing.store, standing.collection)
            if standing.pointer == earlier.pointer:  # else the indexer has merged that segment away
                standing.ask("damaged")
                return None
            if not standing.usable(with_deleted=with_deleted):
                return None
    return None


@contextmanager
def opened(standing: Standing, translator: Translator) -> Iterator[Loaded]:
    assert standing.pointer
    with loaded.borrowed(standing, standing.pointer, translator.columns) as table:
        yield table


def select(source: Source, query: Query, window: Window, count: bool, standing: Standing) -> Selection:
    translator = Translator(source.layout)
    keys = [translator.term(key.term) for key in query.order]
    behind = _behind(translator, query, keys, window.after) if window.after else "TRUE"
    with _rows(source, query, translator, standing) as rows:
        others, matching = ordering.first(query, ordering.hits(query, rows.others), window)
        # Of the rows that come before the window, only as many matter as there are others to place among them.
        skipped = max(0, window.start - len(others))
        total = rows.total() if skipped >= _DEEP and window.end is not None and not window.after else None
        found = _sorted(rows._replace(where=f"{rows.where} AND {behind}"), query, keys, skipped, window.end, total)
        if count and total is None:
            short = window.end is None or skipped + len(found) < window.end
            complete = short and not window.after and (found or not skipped)
            total = skipped + len(found) if complete else rows.total()
    merged = ordering.ordered(query, found + others) if others else found
    start = window.start - skipped if found or not skipped else len(merged)
    size = None if window.end is None else start + window.end - window.start
    return Selection(merged[start:size], None if total is None else total + matching)


def summarise(source: Source, query: Query, empty: Callable[[], Summary], standing: Standing) -> Summary:
    translator, summary = Translator(source.layout), empty()
    keys = [translator.term(term) for term in summary.by]
    measures = [_Measured.of(translator, measure) for measure in summary.measures]
    with _rows(source, query, translator, standing) as rows:
        selected = ", ".join([*keys, "count(*)", *(measure.figures() for measure in measures)])
        grouping = f"GROUP BY {', '.join(str(place + 1) for place in range(len(keys))) or '()'}"
        for row in rows.run(f"SELECT {selected} FROM versions WHERE {rows.where} {grouping} LIMIT {MOST_GROUPS + 1}"):
            if count := row[len(keys)]:
                group = summary[row[: len(keys)]]
                group.count += count
                for place, figures in enumerate(group.figures):
                    figures.include(*row[len(keys) + 1 + 4 * place :][:4])
        for place, (measure, measured) in enumerate(zip(summary.measures, measures, strict=True)):
            if measure.sums:
                left = f"{rows.where} AND {measured.value} IS NOT NULL AND {measured.amount} IS NULL"
                distinct = f"SELECT {', '.join([*keys, measured.value])}, count(*) FROM versions WHERE {left}"
                for *key, value, times in rows.run(f"{distinct} GROUP BY ALL"):
                    summary[tuple(key)].figures[place].add(value, times, squared=measure.squares)
        summary.count(query.condition, (subject for _, subject in rows.others))
    return summary


class _Measured(NamedTuple):
    value: str
    amount: str  # NULL where Python must do the adding

    @classmethod
    def of(cls, translator: Translator, measure: Measure) -> "_Measured":
        applies = translator.term(measure.only_if) if measure.only_if else "TRUE"
        value = translator.term(Read(measure.field, measure.reading))
        amount = translator.term(Read(measure.field, AMOUNT)) if measure.sums and not measure.squares else "NULL"
        return cls(f"(CASE WHEN {applies} THEN {value} END)", f"(CASE WHEN {applies} THEN {amount} END)")

    def figures(self) -> str:
        return f"count({self.value}), min({self.value}), max({self.value}), sum({self.amount})"


@contextmanager
def _rows(source: Source, query: Query, translator: Translator, standing: Standing) -> Iterator[_Rows]:
    assert standing.pointer
    sure, doubtful = translator.split(query.condition, standing.pointer.loose)
    at = FOREVER - 1 if query.at is None else min(query.at, FOREVER - 1)
    in_force = f"until = {FOREVER}" if query.at is None else f"since <= {at} AND until > {at}"
    in_force += " AND NOT erased" if query.deleted_too else " AND live"
    with opened(standing, translator) as table:
        if table.loose != standing.pointer.loose:
            raise Damaged  # a later request has moved it on, which a second look will show
        ask = f"SELECT id, number FROM versions WHERE {in_force} AND {doubtful}"
        unsure = table.run(ask, translator.parameters) if doubtful else []
        if query.at is None and len(unsure) > max(_DEEP, standing.slots.total // 2):
            others = None
        else:
            versions = chain(table.in_force(at), source.store.versions.each_numbered(unsure))
            others = source.subjects(v for v in versions if not v.erased and (v.live or query.deleted_too))
            yield _Rows(table, f"{in_force} AND {sure}", translator.parameters, others)
    if others is None:
        raise Untranslatable  # a scan reads so many more cheaply


def _sorted(
    rows: _Rows, query: Query, keys: Sequence[str], start: int, end: int | None, total: int | None
) -> list[Hit]:
    """Given the `total`, a page in the second half is read backwards."""
    backwards = total is not None and end is not None and start > total / 2
    if backwards:
        assert total is not None and end is not None
        start, end = max(0, total - end), max(0, total - start)
    if start == end:
        return []
    order = [
        f"{place + 4} {_way(key.descending != backwards)} NULLS {'LAST' if key.nulls_last != backwards else 'FIRST'}"
        for place, key in enumerate(query.order)
    ]
    found = rows.run(
        f"""SELECT {", ".join(["id", "number", "position", *keys])} FROM versions WHERE {rows.where}
        ORDER BY {", ".join([*order, f"3 {_way(query.descending != backwards)}"])}
        {"" if end is None else f"LIMIT {end - start}"} OFFSET {start}"""
    )
    return [Hit(row[0], row[1], row[2], row[3:]) for row in (reversed(found) if backwards else found)]


def _way(descending: bool) -> str:
    return "DESC" if descending else "ASC"


def _behind(translator: Translator, query: Query, keys: Sequence[str], marker: Hit) -> str:
    behind = f"position {'<' if query.descending else '>'} {translator.value(marker.position)}"
    for key, term, value in reversed(list(zip(query.order, keys, marker.keys, strict=True))):
        if value is None:
            beyond, level = "FALSE" if key.nulls_last else f"{term} IS NOT NULL", f"{term} IS NULL"
        else:
            given = translator.value(value)
            beyond, level = f"{term} {'<' if key.descending else '>'} {given}", f"{term} = {given}"
            beyond += f" OR {term} IS NULL" * key.nulls_last
        behind = f"({beyond} OR ({level} AND {behind}))"
    return behind
