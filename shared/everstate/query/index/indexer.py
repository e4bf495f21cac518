"""Builds an index, keeps it up with its tail, and drops it. Any number may run at once, and die at any point.

Every step writes its files, then moves the pointer on the condition that nobody else has, and only then deletes
anything.
"""

import uuid
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain, islice

from msgspec.structs import replace

from everstate import clock, deadline, limits
from everstate.query.index import database, pointer, segments
from everstate.query.index.pointer import Pointer, Segment
from everstate.query.index.rows import Encoder
from everstate.query.index.segments import FILES, Damaged, Segments
from everstate.query.index.standing import Reason, Standing
from everstate.query.layout import Source
from everstate.store import Shelf, Version
from everstate.store.tail import Entry, Lost
from everstate.table import Action, Check, ConditionFailed, Delete

UNUSED_FOR = 21 * clock.DAY
MOST_BYTES = 350 * limits.MIB  # a function must be able to hold all of an index on its disk

_VERSIONS_AT_ONCE = 50_000
_CHARACTERS_AT_ONCE = 24 * limits.MIB
_READ_AT_ONCE = 500
_GROWTH = 4  # a segment is merged into the one before it once it is more than a quarter of that
_LEASE = 3 * 60 * clock.SECOND
_SECONDS_FOR_A_STEP = 60


def tend(source: Source, reason: Reason | None) -> None:
    """Does what the index needs. `reason` is what a query saw, or None on the indexer's own rounds."""
    # Another indexer is at it, the collection's rules have just changed, or a new build must begin once more.
    with suppress(ConditionFailed, Damaged):
        _Indexer(source).tend(reason)


def drop(source: Source) -> None:
    with suppress(ConditionFailed):
        _Indexer(source).drop()


class _Indexer:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._store, self._collection, layout = source
        self._log = layout.erasure_log(self._collection) if layout.erasure_log else None
        self._segments = Segments(self._store, self._collection)
        self._whole_through: str | None = None  # the last record of which `_with_past` has given every version
        self._look()

    def tend(self, reason: Reason | None) -> None:
        found, now = self._pointer, clock.now()
        if found and reason is None and now > found.used_at + UNUSED_FOR:
            return self.drop()
        if found and (found.too_large or (not found.ready and now < found.leased_until)):
            return None
        with suppress(Damaged, Lost):
            if found and self._standing.sound:
                return self._maintain(found, reason)
        if reason is None:
            return self.drop()  # the next long scan asks again
        return self._begin() if self._standing.slots.fenced else None

    def drop(self, leaving: Pointer | None = None) -> None:
        """The chore goes last, so that a later round removes whatever a crash leaves."""
        names, key = self._segments.names(), pointer.key(self._store, self._collection)
        gone: Action = Delete(key, pointer.unmoved(self._pointer))
        if leaving:
            gone = pointer.move(self._store, self._collection, self._pointer, leaving)[1]
        self._store.table.transact([gone, *self._standing.slots.switch_tail(on=False)])
        self._segments.delete(names)
        self._clear_tail()
        if not leaving:
            done = pointer.chore(self._store, self._collection).done()
            self._store.table.transact([Check(key, pointer.unmoved(None)), done])

    def _look(self) -> None:
        self._erasures = self._store.listings.total(self._log) if self._log else 0  # before the tail, which it follows
        self._standing = Standing(self._store, self._collection)
        self._pointer = self._standing.pointer or pointer.read(self._store, self._collection)

    def _begin(self) -> None:
        """The tail is on before the build reads anything, so whatever the build misses is in it."""
        fresh = Pointer(
            generation=uuid.uuid4().hex, used_at=clock.now(), erasure_log=self._log, erasures=self._erasures
        )
        registered = pointer.chore(self._store, self._collection).put()
        stale = self._standing.entries
        self._move(_leased(fresh), registered, *self._standing.slots.switch_tail(on=True))
        self._standing.tail.discard(stale)
        self._standing = Standing(self._store, self._collection)
        self._build(self._move(_leased(replace(fresh, drift=self._standing.slots.drift))))

    def _maintain(self, found: Pointer, reason: Reason | None) -> None:
        if not found.ready:
            return self._build(self._move(_leased(found)))
        if reason == "damaged":
            for segment in found.segments:
                self._segments.fetch(segment)
        daily = reason is not None and clock.now() > found.used_at + clock.DAY
        if daily:
            found = self._move(replace(found, used_at=clock.now()))
        erasing = self._log is not None and (daily or self._erasures != found.erasures)
        if self._standing.worth_folding or erasing or reason in (None, "damaged"):
            found = self._fold(found, self._standing.entries)
        if erasing and not found.too_large:
            self._take_out_erased(found)
        return None

    def _build(self, current: Pointer) -> None:
        """It saves its place as it goes. If time runs out, the next round or the next query has it go on."""
        records = self._store.listings.ever(self._collection, after=current.built_through)
        began = self._whole_through = current.built_through
        for versions in _stretches(self._with_past(records)):
            current = self._add(_leased(replace(current, built_through=self._whole_through)), versions, merged=0)
            if current.too_large:
                return
            if deadline.remaining() < _SECONDS_FOR_A_STEP and current.built_through != began:
                self._move(replace(current, leased_until=0))
                return
        current = self._fold(current, self._standing.tail.entries(_VERSIONS_AT_ONCE))
        if not current.too_large:
            whole = self._merged(current.segments) if len(current.segments) > 1 else current.segments
            self._move(replace(current, segments=whole, ready=True, built_through=None, leased_until=0))

    def _fold(self, current: Pointer, entries: Sequence[Entry]) -> Pointer:
        for some in _runs(entries):
            found = self._standing.tail.versions(some)
            versions: Iterable[Version] = list(chain.from_iterable(found.values()))
            if not current.ready:  # the build can miss a record that was restored just as it passed
                restored = [version for version in versions if version.change == "restored"]
                versions = chain(versions, self._with_past(restored))
            for stretch in _stretches(versions):
                current = self._add(current, stretch, merged=_to_merge(current.segments, len(stretch)))
                if current.too_large:
                    return current
            self._standing.tail.discard([entry for entry in some if entry.key in found])
        return current

    def _take_out_erased(self, current: Pointer) -> None:
        """Only a deleted record is erased, and then it leaves its shelf."""
        files = [self._segments.fetch(segment) for segment in current.segments]
        with database.connect() as connection:
            ask = f"SELECT id FROM {FILES} GROUP BY id HAVING NOT arg_max(live, number)"
            found = connection.execute(ask, {"files": [file.path for file in files]}).fetchall() if files else []
        listed = {version.id for version in self._store.listings.of(self._collection, shelf=Shelf.DELETED)}
        unlisted = self._store.versions.current_many([record_id for (record_id,) in found if record_id not in listed])
        if erased := [version.id for version in unlisted if version and version.erased]:
            rest = self._segments.write(files, current.fold, erased)
            current = replace(current, generation=uuid.uuid4().hex, segments=(rest,))
        self._move(replace(current, erasures=self._erasures))

    def _with_past(self, records: Iterable[Version]) -> Iterator[Version]:
        """Every version of the records, a few at a time: one record's past may be more than memory holds.

        The newest comes first, so that a build which stops inside a deleted record does not hold it as live.
        """
        wanted = ((newest, number) for newest in records for number in range(newest.number, 0, -1))
        while some := list(islice(wanted, _READ_AT_ONCE)):
            earlier = self._store.versions.each_numbered([(v.id, number) for v, number in some if number < v.number])
            for newest, number in some:
                if number == 1:
                    self._whole_through = newest.position
                yield newest if number == newest.number else next(earlier)

    def _add(self, current: Pointer, versions: Sequence[Version], merged: int) -> Pointer:
        """As a new segment, into which the last `merged` ones go too."""
        encoder = Encoder(self._source.layout, current.fields, current.loose, current.fold + 1)
        distinct = {(version.id, version.number): version for version in versions}.values()
        draft = segments.draft((encoder.row(*pair) for pair in self._source.subjects(distinct)), encoder.columns)
        split = len(current.segments) - merged
        files = [*map(self._segments.fetch, current.segments[split:]), draft]
        held = (*current.segments[:split], self._segments.write(files, current.fold + 1))
        if sum(segment.size for segment in held) > MOST_BYTES:
            given_up = Pointer(generation="", used_at=clock.now(), too_large=True)
            self.drop(leaving=given_up)
            return given_up
        return self._move(replace(current, segments=held, fields=frozenset(encoder.fields), loose=encoder.loose))

    def _merged(self, parts: Sequence[Segment]) -> tuple[Segment, ...]:
        return (self._segments.write(list(map(self._segments.fetch, parts)), parts[-1].fold),)

    def _move(self, new: Pointer, *also: Action) -> Pointer:
        # Listed first: a file that was there before the move is one that no later pointer can name.
        names = self._segments.names()
        moved, put = pointer.move(self._store, self._collection, self._pointer, new)
        try:
            self._store.table.transact([put, *also])
        except ConditionFailed:
            self._segments.delete(_names(new) - _names(self._pointer))
            raise
        self._pointer = moved
        self._segments.delete(names - _names(moved))
        return moved

    def _clear_tail(self) -> None:
        """For an index that is gone. Rows read before a newer one was begun are none of that one's concern."""
        while (entries := self._standing.tail.entries(_VERSIONS_AT_ONCE)) and not self._is_tailed():
            self._standing.tail.discard(entries)

    def _is_tailed(self) -> bool:
        return Standing(self._store, self._collection).slots.tailed


def _names(found: Pointer | None) -> set[str]:
    return {segment.name for segment in found.segments} if found else set()


def _leased(building: Pointer) -> Pointer:
    """The lease only saves work: two builds at once are safe."""
    return replace(building, leased_until=clock.now() + _LEASE)


def _to_merge(held: Sequence[Segment], rows: int) -> int:
    """Sizes fall steeply from each segment to the next, so there are few, and a row is rewritten seldom."""
    count = 0
    while count < len(held) and rows * _GROWTH > held[-1 - count].rows:
        rows += held[-1 - count].rows
        count += 1
    return count


def _stretches(versions: Iterable[Version]) -> Iterator[list[Version]]:
    """Of as many as memory allows. It reads no further than the stretch that it gives."""
    stretch: list[Version] = []
    characters = 0
    for version in versions:
        stretch.append(version)
        characters += len(version.body or "")
        if len(stretch) >= _VERSIONS_AT_ONCE or characters >= _CHARACTERS_AT_ONCE:
            yield stretch
            stretch, characters = [], 0
    if stretch:
        yield stretch


def _runs(entries: Sequence[Entry]) -> Iterator[list[Entry]]:
    run: list[Entry] = []
    size = 0
    for entry in entries:
        if run and size + entry.size > _VERSIONS_AT_ONCE:
            yield run
            run, size = [], 0
        run.append(entry)
        size += entry.size
    if run:
        yield run
