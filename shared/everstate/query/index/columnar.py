"""Answers a query from an index. SQL decides most rows, and the scan's own code the recent and the doubtful ones."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain
from typing import Any, NamedTuple, TypeVar

from everstate import deadline, telemetry
from everstate.query import ordering
from everstate.query.index import database, loaded
from everstate.query.index.loaded import Loaded
from everstate.query.index.rows import FOREVER
from everstate.query.index.segments import Damaged
from everstate.query.index.sorting import Matching, Sorter
from everstate.query.index.sql import Translator, Untranslatable
from everstate.query.index.standing import Standing
from everstate.query.layout import Source
from everstate.query.ordering import Selection, Window
from everstate.query.readings import AMOUNT
from everstate.query.totals import MOST_GROUPS, Summary
from everstate.query.tree import Measure, Query, Read
from everstate.store import Version
from everstate.store.tail import Lost

T = TypeVar("T")

_FEW_DOUBTFUL = 2000
_TRIES = 3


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
    sorter = Sorter(translator, query, window, standing.slots.total, by_id=source.collection.by_id)
    with _rows(source, query, translator, standing) as (rows, undecided):
        others, matching = ordering.first(query, ordering.hits(query, undecided), window)
        # Of the rows that come before the window, only as many matter as there are others to place among them.
        skipped = max(0, window.start - len(others))
        found, total = sorter.page(rows, skipped)
        if count and total is None:
            total = rows.total()
    merged = ordering.ordered(query, found + others) if others else found
    start = window.start - skipped if found or not skipped else len(merged)
    size = None if window.end is None else start + window.end - window.start
    return Selection(merged[start:size], None if total is None else total + matching)


def summarise(source: Source, query: Query, empty: Callable[[], Summary], standing: Standing) -> Summary:
    translator, summary = Translator(source.layout), empty()
    keys = [translator.term(term) for term in summary.by]
    measures = [_Measured.of(translator, measure) for measure in summary.measures]
    with _rows(source, query, translator, standing) as (rows, undecided):
        selected = ", ".join([*keys, "count(*)", *(measure.figures() for measure in measures)])
        grouping = f"GROUP BY {', '.join(str(place + 1) for place in range(len(keys))) or '()'}"
        for row in rows.select(selected, f"{grouping} LIMIT {MOST_GROUPS + 1}"):
            if count := row[len(keys)]:
                group = summary[row[: len(keys)]]
                group.count += count
                for place, figures in enumerate(group.figures):
                    figures.include(*row[len(keys) + 1 + 4 * place :][:4])
        for place, (measure, measured) in enumerate(zip(summary.measures, measures, strict=True)):
            if measure.sums:
                left = rows.within(f"{measured.value} IS NOT NULL AND {measured.amount} IS NULL")
                for *key, value, times in left.select(", ".join([*keys, measured.value, "count(*)"]), "GROUP BY ALL"):
                    summary[tuple(key)].figures[place].add(value, times, squared=measure.squares)
        summary.count(query.condition, (subject for _, subject in undecided))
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
def _rows(
    source: Source, query: Query, translator: Translator, standing: Standing
) -> Iterator[tuple[Matching, Iterator[tuple[Version, Any]]]]:
    """The rows that SQL has found to match, and the records that Python must decide."""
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
        if query.at is None and len(unsure) > max(_FEW_DOUBTFUL, standing.slots.total // 2):
            others = None
        else:
            versions = chain(table.in_force(at), source.store.versions.each_numbered(unsure))
            others = source.subjects(v for v in versions if not v.erased and (v.live or query.deleted_too))
            yield Matching(table, f"{in_force} AND {sure}", translator.parameters), others
    if others is None:
        raise Untranslatable  # a scan reads so many more cheaply
