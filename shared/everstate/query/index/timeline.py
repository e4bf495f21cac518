"""What an index says of time: which records changed in a span, and which commits there were."""

from collections import Counter
from typing import NamedTuple

from everstate.query.index import columnar
from everstate.query.index.rows import FOREVER
from everstate.query.index.sql import Translator
from everstate.query.index.standing import Standing


class Tally(NamedTuple):
    at: int
    transaction_id: str
    sample: tuple[str, int]  # one of its versions
    changes: Counter[str]


def changed(standing: Standing, low: int, high: int, after: str) -> list[tuple[str, int, int]]:
    """For each record with a version in the span, its id and the numbers in force at both ends, by position."""
    low, high, translator = max(low, 0), min(high, FOREVER - 1), Translator(None)
    where = f"since > {low} AND since <= {high}" + (f" AND position > {translator.value(after)}" if after else "")
    with columnar.opened(standing, translator) as table:
        found = table.run(f"SELECT position, id, number FROM versions WHERE {where}", translator.parameters)
        found += ((v.position, v.id, v.number) for v in table.recents() if low < v.at <= high and v.position > after)
    spans: dict[str, tuple[str, int, int]] = {}
    for position, record_id, number in sorted(found):
        spans[position] = record_id, spans[position][1] if position in spans else number - 1, number
    return list(spans.values())


def commits(standing: Standing, before: tuple[int, str] | None, limit: int) -> list[Tally]:
    """The newest `limit`, starting past `before`, which is a time and a transaction id."""
    before, translator = before or (FOREVER, ""), Translator(None)
    at = max(0, min(before[0], FOREVER))
    translator.use("change", "transaction_id")
    # A version that is there twice has one row that ends at once.
    where = f"""NOT erased AND until > since AND since <= {at}
        AND (since < {at} OR transaction_id < {translator.value(before[1])})"""
    with columnar.opened(standing, translator) as table:
        found = table.run(
            f"""SELECT since, transaction_id, change, count(*), any_value((id, number)) FROM versions
            WHERE {where} AND since >= (SELECT min(since) FROM (
                SELECT DISTINCT since FROM versions WHERE {where} ORDER BY since DESC LIMIT {limit}))
            GROUP BY ALL""",
            translator.parameters,
        )
        recent = (v for v in table.recents() if not v.erased and (v.at, v.transaction_id) < before)
        found += ((v.at, v.transaction_id, v.change, 1, (v.id, v.number)) for v in recent)
    tallies: dict[tuple[int, str], Tally] = {}
    for since, transaction_id, change, count, sample in found:
        tallies.setdefault((since, transaction_id), Tally(since, transaction_id, sample, Counter())).changes[
            change
        ] += count
    return [tallies[place] for place in sorted(tallies, reverse=True)[:limit]]
