"""Adds up what the counts, tallies and statistics should be, and compares."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from operator import attrgetter

import msgspec

from everstate.families.assets import publicity
from everstate.families.datasets import roles
from everstate.history import stats
from everstate.operations.finding import Finding
from everstate.store import Collection, Version, counts, tallies
from everstate.table import Action, Add, Check, Delete, Key, Row


class Counts:
    def __init__(self) -> None:
        self._live: Counter[str] = Counter()
        self._basis: Counter[str] = Counter()
        self._names: dict[str, Collection] = {}
        self._fences: dict[str, tuple[int, str, Check]] = {}

    def add(self, versions: Sequence[Version], unchanged: Check) -> None:
        """Takes one record. `unchanged` holds for as long as it gets no further version."""
        newest = versions[-1]
        self._live[self._note(newest.tenant, newest.collection, len(versions))] += newest.live
        for version in versions:
            for collection, revision in version.revises:
                partition = self._note(version.tenant, collection, 1)
                if partition not in self._fences or self._fences[partition][0] < version.at:
                    self._fences[partition] = version.at, revision, unchanged

    def compare(self, rows: Iterable[Row]) -> Iterator[Finding]:
        found: defaultdict[str, dict[Key, Row]] = defaultdict(dict)
        for row in rows:
            found[row.pk][row.key] = row
        for partition in sorted(found.keys() | self._names.keys()):
            slots: dict[Key, Row | None] = {(partition, slot): None for slot in counts.SLOTS}
            slots.update(found[partition])
            yield from self._compare(partition, slots)

    def _note(self, tenant: str, collection: Collection, versions: int) -> str:
        partition = counts.partition(tenant, collection)
        self._names[partition] = collection
        self._basis[partition] += versions
        return partition

    def _compare(self, partition: str, slots: dict[Key, Row | None]) -> Iterator[Finding]:
        collection, first = self._names.get(partition), (partition, counts.SLOTS[0])
        name = f"{collection.family}/{collection.name}" if collection else partition

        def finding(topic: str, detail: str, repair: list[Action]) -> Finding:
            return Finding(
                key=first, topic=topic, detail=detail, seen=slots, basis=self._basis[partition], repair=repair
            )

        counted, live = sum(row.total or 0 for row in slots.values() if row), self._live[partition]
        if counted != live:
            # Adding the difference leaves each slot's fence alone, and is right whatever is written meanwhile.
            yield finding("count", f"{name} is counted as {counted} and holds {live}", [Add(first, live - counted)])
        if partition in self._fences:
            _, revision, unchanged = self._fences[partition]
            if stale := [key for key, row in slots.items() if row is None or counts.revision_in(row.tag) != revision]:
                detail = f"{len(stale)} count slots of {name} lack the revision of its rules"
                yield finding("fence", detail, [unchanged, *(Add(key, 0, tag=revision) for key in stale)])


class Tallies:
    def __init__(self) -> None:
        self._wanted: defaultdict[str, Counter[str]] = defaultdict(Counter)
        self._basis: Counter[str] = Counter()

    def add(self, versions: Sequence[Version]) -> None:
        """Takes one record."""
        for version in versions:
            for partition, key in (*publicity.tallied(version), *roles.tallied(version)):
                self._basis[partition] += len(versions)
                self._wanted[partition][key] += version is versions[-1]

    def compare(self, rows: Iterable[Row]) -> Iterator[Finding]:
        """One without a base is no fault: it is counted when it is first needed."""
        for partition, own in groupby(rows, attrgetter("pk")):
            found, base = {row.key: row for row in own}, (partition, tallies.BASE)
            if base in found:
                for key, repair in self._repairs(partition, found.values()):
                    detail = f"{partition.split('#', 2)[2]} does not agree with the records, under {key}"
                    seen, basis = {repair.key: None, **found}, self._basis[partition]
                    yield Finding(key=repair.key, topic="tally", detail=detail, seen=seen, basis=basis, repair=[repair])

    def _repairs(self, partition: str, rows: Iterable[Row]) -> list[tuple[str, Action]]:
        off = self._wanted[partition].copy()
        try:
            off.subtract(tallies.summed(rows))
        except msgspec.DecodeError:
            return [(tallies.BASE, Delete((partition, tallies.BASE)))]
        return [(key, tallies.addition(partition, key, amount)) for key, amount in off.items() if amount]


class Statistics:
    def __init__(self) -> None:
        self._totals: Counter[stats.Figure] = Counter()
        self._basis: Counter[stats.Figure] = Counter()

    def add(self, projected: Version) -> None:
        for figure, amount in stats.deltas(projected):
            self._totals[figure] += amount
            self._basis[figure] += 1

    def compare(self, rows: Iterable[Row]) -> Iterator[Finding]:
        found = {row.key: row for row in rows}
        for figure, total in self._totals.items():
            row = found.pop(figure.key, None)
            repair = figure.add(total - _total(row))
            if repair.amount or (row and row.tag != repair.tag):
                detail = f"{'/'.join(filter(None, figure.names))} stands at {_total(row)} and should be {total}"
                yield _statistic(row, detail, repair, self._basis[figure])
        for row in found.values():
            if row.total:
                yield _statistic(row, f"{row.sk} stands at {row.total} and should be 0", Add(row.key, -row.total), 0)


def _statistic(row: Row | None, detail: str, repair: Add, basis: int) -> Finding:
    return Finding(
        key=repair.key, topic="statistics", detail=detail, seen={repair.key: row}, basis=basis, repair=[repair]
    )


def _total(row: Row | None) -> int:
    return (row.total or 0) if row else 0
