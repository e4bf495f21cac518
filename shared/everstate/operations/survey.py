"""Works out from the versions what every derived row should be, and compares that with a copy of the table."""

import heapq
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import groupby
from operator import itemgetter

import msgspec

from everstate.history import audit, changes
from everstate.history.entry import Entry, audit_key
from everstate.operations import indexes, records, riders
from everstate.operations.finding import Finding
from everstate.operations.progress import Progress
from everstate.operations.scratch import Scratch, scratch
from everstate.operations.sums import Counts, Statistics, Tallies
from everstate.store import ENTITY, Store, Version, chores, keys, tallies
from everstate.store.transactions import Fate
from everstate.table import ABSENT, Action, Check, Delete, Key, Put, Row, TagIs

_TOPICS = {"live": "listing", "deleted": "listing", "audit": "audit", "related": "audit", "changes": "change history"}


def survey(copy: Scratch, live: Store, progress: Progress) -> list[Finding]:
    """Blobs are read from `live`. Unless the copy is a snapshot, a finding may be no more than a write in passing."""
    with scratch(_serials(copy)) as serials, scratch() as entries, scratch() as wanted:
        return _Survey(copy, live, serials, entries).run(wanted, progress)


class _Survey:
    def __init__(self, copy: Scratch, live: Store, serials: Scratch, entries: Scratch) -> None:
        self._copy = copy
        self._store = Store(copy, live.blobs)
        self._live = live
        self._serials = serials  # by audit key: where the change history has each version
        self._entries = entries  # by serial: what the change history should hold
        self._erasing = {(c.tenant, each) for c in chores.due(copy, chores.ERASE, chores.EVER) for each in c.subject}
        self._possible_serials = range(changes.serial(1, 0), changes.serial(copy.count() + 1, 0))
        self._counts = Counts()
        self._tallies = Tallies()
        self._statistics = Statistics()
        self._findings: list[Finding] = []

    def run(self, wanted: Scratch, progress: Progress) -> list[Finding]:
        found = progress("Checking records", records.read(self._copy, self._store))
        wanted.load(row for record in found for row in self._derive(record))
        wanted.load(_batches(self._entries.rows(), _numbered_batches(self._copy)))
        pairs = progress("Comparing rows", _paired(self._copy.rows(*_TOPICS), wanted.rows()))
        self._findings += (self._differing(*pair) for pair in pairs if pair[1] != pair[2] and not self._passes(*pair))
        self._findings += self._counts.compare(self._copy.rows("count"))
        self._findings += self._tallies.compare(self._copy.rows(tallies.KIND))
        self._findings += indexes.check(self._store, self._live)
        self._findings += self._statistics.compare(self._copy.rows("stats", "activity"))
        if self._copy.get(keys.RESTORING):
            detail = "one was interrupted: run `everstate restore` again with the same file"
            return [Finding(key=keys.RESTORING, topic="restore", detail=detail)]
        return self._findings

    def _derive(self, record: records.Record) -> Iterator[Row]:
        self._findings += records.check_chain(record)
        if record.versions:
            newest = record.versions[-1]
            self._findings += records.check_content(record, self._live, self._erasing)
            unchanged = self._unchanged(newest)
            self._findings += riders.check(self._store.of(newest.tenant), newest, unchanged)
            self._counts.add(record.versions, unchanged)
            self._tallies.add(record.versions)
            if newest.shelf:
                yield newest.listing_row(newest.meta(), newest.shelf)
            for version in record.versions:
                yield from self._projection(version)

    def _projection(self, version: Version) -> list[Row]:
        """The projector writes an audit row and a change together, so either shows that it has had the version."""
        entry = Entry.of(version)
        rows = [put.row for put in audit.actions(version.tenant, entry)]
        mark, is_entity = rows[0], entry.kind == ENTITY
        placed = self._serials.get(mark.key) or self._copy.get(mark.key)
        if placed is None:
            detail = f"version {version.number} of {version.id} has not been projected"
            waiting = version.tenant, version.id, version.number
            self._findings.append(
                Finding(key=mark.key, topic="audit", detail=detail, seen={mark.key: None}, unprojected=waiting)
            )
            return []
        if is_entity and (placed.total or 0) not in self._possible_serials:
            return []  # a false mark: once it is removed, the version is projected afresh
        self._statistics.add(version)
        if is_entity:
            mark.total = placed.total
            self._entries.load([Row(keys.changes(version.tenant), f"{mark.total:012d}", mark.meta, total=mark.total)])
        return rows

    def _passes(self, key: Key, found: Row | None, wanted: Row | None) -> bool:
        """A large commit leaves listing rows that readers see through, until the sweeper comes."""
        staged = records.version_in(found) if found and _TOPICS[keys.kind(key)] == "listing" else None
        if staged is None or not staged.staged:
            return False
        try:
            shown = self._store.of(staged.tenant).versions.resolve(staged)
        except (KeyError, msgspec.DecodeError):
            return False
        if shown is None or shown.shelf is None or shown.shelf != keys.kind(key):
            return wanted is None
        return shown is not staged and wanted == shown.listing_row(shown.meta(), shown.shelf)

    def _differing(self, key: Key, found: Row | None, wanted: Row | None) -> Finding:
        topic = _TOPICS[keys.kind(key)]
        when = ABSENT if found is None else TagIs(found.tag) if found.tag else None
        repair: list[Action] = [Put(wanted, when) if wanted else Delete(key, when)]
        if wanted and topic == "listing" and (version := records.version_in(wanted)):
            repair.append(self._unchanged(version))
        state = "is missing" if found is None else "has no version behind it" if wanted is None else "is wrong"
        subject = f"batch {key[1].lstrip('0')}" if topic == "change history" else f"the row of {key[1].split('#')[-1]}"
        return Finding(key=key, topic=topic, detail=f"{subject} {state}", seen={key: found}, repair=repair)

    def _unchanged(self, newest: Version) -> Check:
        slot = keys.version(newest.tenant, newest.id, newest.number + 1)
        tag = (row.tag if (row := self._copy.get(slot)) else None) or ""
        aborted = tag and self._store.of(newest.tenant).transactions.fate(tag) is Fate.ABORTED
        return Check(slot, TagIs(tag) if aborted else ABSENT)


def _numbered_batches(copy: Scratch) -> Iterator[Row]:
    """Each batch came of a version, so a number above the count of rows is garbage and marks no gap to fill."""
    most = keys.number(copy.count())
    return (row for row in copy.rows("changes") if len(row.sk) == len(most) and row.sk.isdecimal() and row.sk <= most)


def _serials(copy: Scratch) -> Iterator[Row]:
    for row in _numbered_batches(copy):
        prefix = row.pk.partition("#")[0]
        with suppress(msgspec.DecodeError):
            for index, entry in enumerate(changes.entries_in(row)):
                partition, position = audit_key("", entry.id, entry.at)
                yield Row(prefix + partition, position, total=changes.serial(int(row.sk), index))


def _batches(entries: Iterable[Row], found: Iterable[Row]) -> Iterator[Row]:
    """A number that was ever used stays, if need be with no entries: followers stop at a gap."""
    last = {row.pk: int(row.sk) for row in found}
    reached: dict[str, int] = {}
    for (partition, batch), rows in groupby(entries, lambda row: (row.pk, (row.total or 0) // changes.BATCH_ENTRIES)):
        yield from _empty_batches(partition, reached.get(partition, 0), batch - 1)
        yield Row(partition, keys.number(batch), f"[{','.join(row.meta or '' for row in rows)}]")
        reached[partition] = batch
    for partition, batch in last.items():
        yield from _empty_batches(partition, reached.get(partition, 0), batch)


def _empty_batches(partition: str, after: int, through: int) -> Iterator[Row]:
    return (Row(partition, keys.number(batch), "[]") for batch in range(after + 1, through + 1))


def _paired(found: Iterable[Row], wanted: Iterable[Row]) -> Iterator[tuple[Key, Row | None, Row | None]]:
    sides = ((row.key, 0, row) for row in found), ((row.key, 1, row) for row in wanted)
    for key, twins in groupby(heapq.merge(*sides), itemgetter(0)):
        rows = {side: row for _, side, row in twins}
        yield key, rows.get(0), rows.get(1)
