"""An index in this process's memory: the columns that queries have used, and the versions in its tail."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

from everstate import jsontext, limits, snapstart
from everstate.query.index import database, pointer, rows
from everstate.query.index.database import File
from everstate.query.index.pointer import Pointer, Segment
from everstate.query.index.rows import FOREVER, Column
from everstate.query.index.segments import FILES, UNTIL, Segments
from everstate.query.index.standing import Standing
from everstate.store import Version
from everstate.table import Key

_ALWAYS = ("id", "bucket", "number", "position", "since", "live", "erased")
_MOST_COLUMNS = 32  # past these, only what the query in hand needs is kept
_MOST_KEPT = 16
_DISK_BYTES = 400 * limits.MIB  # of Lambda's 512
_QUICK_CHARACTERS = 2000  # a longer statement could outlast the request
_PARAMETER = re.compile(r"\$(\w+)")

_kept: dict[tuple[Key, str], "Loaded"] = {}  # by pointer and generation, the least recently used first
snapstart.on_restore(_kept.clear)


@dataclass
class Recent:
    """A version that is in the tail and not yet in the table."""

    version: Version
    until: int


class Loaded:
    """`versions` has a row for each version. Each row's `until` allows for the recent versions too."""

    def __init__(self) -> None:
        self.recent: defaultdict[str, list[Recent]] = defaultdict(list)
        self.loose: frozenset[str] = frozenset()
        self._connection = database.connect()
        self._columns = rows.own(_ALWAYS)
        self._segments: Sequence[Segment] = ()
        self._files: dict[Segment, File] = {}
        self._fold: int | None = None  # None until the table is made
        self._latest = 0  # of the rows' times
        self._absorbed: set[Key] = set()

    @property
    def size(self) -> int:
        return sum(segment.size for segment in self._files)

    def run(self, statement: str, parameters: Mapping[str, Any] | None = None) -> list[tuple[Any, ...]]:
        """Parameters that the statement does not name are left out."""
        used = {name: (parameters or {})[name] for name in _PARAMETER.findall(statement)}
        slow = len(statement) > _QUICK_CHARACTERS or "regexp" in statement
        with database.until_the_deadline(self._connection) if slow else nullcontext():
            return self._connection.execute(statement, used).fetchall()

    def catch_up(self, standing: Standing, current: Pointer, columns: Mapping[str, Column]) -> None:
        if self._fold is None or current.fold > self._fold:
            self._segments, self.loose = current.segments, current.loose
            self._files = {segment: self._files[segment] for segment in self._segments if segment in self._files}
        if self._fold is None or not columns.keys() <= self._columns.keys():
            crowded = len(self._columns) > _MOST_COLUMNS
            self._columns = {**(rows.own(_ALWAYS) if crowded else self._columns), **columns}
            declared = ", ".join(f"{name} {column.sql_type}" for name, column in self._columns.items())
            self.run("DROP TABLE IF EXISTS versions")
            self.run(f"CREATE TEMP TABLE versions ({declared}, until BIGINT)")
            self._fold = 0
            self._forget_recent()
        if newer := [segment for segment in self._segments if segment.fold > self._fold]:
            self._add(standing, newer)
        if unseen := [entry for entry in standing.entries if entry.key not in self._absorbed]:
            found = standing.tail.versions(unseen)
            self._absorb([version for versions in found.values() for version in versions])
            self._absorbed.update(found)

    def recents(self) -> Iterator[Version]:
        return (each.version for own in self.recent.values() for each in own)

    def in_force(self, at: int) -> list[Version]:
        """Among the recent versions."""
        return [each.version for own in self.recent.values() for each in own if each.version.at <= at < each.until]

    def _add(self, standing: Standing, newer: Sequence[Segment]) -> None:
        segments, missing = Segments(standing.store, standing.collection), [s for s in newer if s not in self._files]
        fetched = standing.store.table.gather([partial(segments.fetch, segment) for segment in missing])
        self._files.update(zip(missing, fetched, strict=True))
        given: dict[str, Any] = {
            "files": [self._files[segment].path for segment in newer],
            "fold": self._fold,
            "ids": [*self.recent],
        }
        present = {name for name, *_ in self.run(f"DESCRIBE SELECT * FROM {FILES}", given)}
        selected = ", ".join(
            formula.format(stored if stored in present else "NULL") for stored, _, formula in self._columns.values()
        )
        self.run(f"INSERT INTO versions SELECT {selected}, until FROM {FILES} WHERE fold > $fold", given)
        # A segment knows the ends of its own versions only. The first one's need no second look if it came whole.
        given["settled"] = self._fold or newer[0].fold
        if given["settled"] < newer[-1].fold:
            self.run(
                f"""UPDATE versions SET until = ends.until FROM (
                    SELECT rowid AS place, {UNTIL} AS until FROM versions WHERE id IN (
                        SELECT id FROM {FILES} WHERE fold > $settled UNION ALL SELECT unnest($ids::VARCHAR[]))
                ) AS ends WHERE versions.rowid = place AND versions.until <> ends.until""",
                given,
            )
        self._fold, self._latest = newer[-1].fold, self.run("SELECT max(since) FROM versions")[0][0] or 0
        self._forget_recent()

    def _forget_recent(self) -> None:
        self.recent.clear()
        self._absorbed.clear()

    def _absorb(self, versions: Sequence[Version]) -> None:
        """A version that is newer than every row, as most are, needs no look at the table to know its place."""
        held: defaultdict[str, list[int]] = defaultdict(list)
        if buckets := [rows.bucket(version.id) for version in versions if version.at <= self._latest]:
            among = "SELECT id, since FROM versions WHERE bucket IN (SELECT unnest($buckets::BIGINT[]))"
            for record_id, since in self.run(among, {"buckets": str(buckets)}):  # a list would be bound slowly
                held[record_id].append(since)
        # One that is held has been folded, and not yet removed from the tail.
        fresh = [version for version in versions if version.at not in held[version.id]]
        for version in fresh:
            own = self.recent[version.id]
            times = [*held[version.id], *(each.version.at for each in own)]
            for each in own:
                each.until = min(each.until, version.at) if each.version.at < version.at else each.until
            own.append(Recent(version, min((at for at in times if at > version.at), default=FOREVER)))
        self._end_rows([version for version in fresh if version.previous])

    def _end_rows(self, successors: Sequence[Version]) -> None:
        """Each ends the row of its record that was in force at its time, if there is one."""
        if len(successors) == 1:
            at, bucket = successors[0].at, rows.bucket(successors[0].id)
            ended = f"bucket = {bucket} AND since < {at} AND until > {at} AND id = $id"
            self.run(f"UPDATE versions SET until = {at} WHERE {ended}", {"id": successors[0].id})
        elif successors:
            self.run(
                """UPDATE versions SET until = ends.until FROM (
                    SELECT versions.rowid AS place, min(later.since) AS until FROM versions JOIN (
                        SELECT unnest(from_json($ids, '["VARCHAR"]')) AS id, unnest($times::BIGINT[]) AS since
                    ) AS later ON versions.id = later.id AND versions.since < later.since AND until > later.since
                    GROUP BY place
                ) AS ends WHERE versions.rowid = place""",
                {"ids": jsontext.dumps([v.id for v in successors]), "times": str([v.at for v in successors])},
            )


@contextmanager
def borrowed(standing: Standing, current: Pointer, columns: Mapping[str, Column]) -> Iterator[Loaded]:
    """It is out of the cache meanwhile, so no other thread can change it, and one that fails is not put back."""
    name = pointer.key(standing.store, standing.collection), current.generation
    loaded = _kept.pop(name, None) or Loaded()
    _make_room(name[0], sum(segment.size for segment in current.segments))
    loaded.catch_up(standing, current, columns)
    yield loaded
    _kept[name] = loaded


def forget() -> None:
    _kept.clear()


def _make_room(index: Key, size: int) -> None:
    others = list(_kept.items())
    size += sum(loaded.size for _, loaded in others)
    for place, (name, loaded) in enumerate(others):
        if name[0] == index or size > _DISK_BYTES or len(others) - place >= _MOST_KEPT:
            _kept.pop(name, None)
            size -= loaded.size
