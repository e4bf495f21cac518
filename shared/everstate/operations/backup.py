"""Copies the store to disk, cuts the copy back to whole commits, rebuilds what it derives, and writes that out."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import groupby, pairwise
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

from msgspec.structs import replace

from everstate import blobs
from everstate.blobs.folder import FolderBlobs
from everstate.operations import archive, indexes, records
from everstate.operations.finding import Finding
from everstate.operations.progress import Progress, silent
from everstate.operations.rebuild import rebuild
from everstate.operations.scratch import Scratch, scratch, workspace
from everstate.problem import Cause, Problem
from everstate.store import Store, TenantStore, chores, keys
from everstate.store.transactions import Fate
from everstate.table import Range, Row, ranges

_TAGGED_BY_COMMIT = ("record", "live", "deleted", "receipt", "chores", "claim")


class Contents(NamedTuple):
    rows: int
    blobs: int
    differences: list[Finding]


def backup(live: Store, path: Path, progress: Progress = silent) -> Contents:
    # A commit of which one scan shows any part has happened, so the next scan shows all of it.
    begun = None if live.table.scans_a_snapshot else _commits(progress("Noting commits", live.table.scan()))
    with local_store() as (copy, store):
        copy.load(replace(row, feed=None) for row in progress("Reading rows", live.table.scan()))
        if copy.get(keys.RESTORING):
            raise Problem(Cause.WRONG_STATE, "A restore into this store was interrupted: finish it first.")
        _cut_back(
            copy, _commits(copy.rows("record", "transaction")) if begun is None else _with_forerunners(copy, begun)
        )
        _copy_blobs(live, copy, store, progress)
        differences = rebuild(store, progress).left.differences
        names = sorted(store.blobs.names(f"{blobs.VERSIONS}/"))
        archive.write(path, _contents(copy, store, names, progress), len(differences))
        return Contents(copy.count(), len(names), differences)


@contextmanager
def local_store() -> Iterator[tuple[Scratch, Store]]:
    with scratch() as table, workspace() as folder:
        yield table, Store(table, FolderBlobs(folder / "blobs", signing_key=b""))


def _commits(rows: Iterable[Row]) -> set[str]:
    """The transactions that the rows show to have committed."""
    commits = set()
    for row in rows:
        if keys.is_version(row.key) and not ((version := records.version_in(row)) and version.staged):
            commits.add(row.tag or "")
        elif keys.kind(row.key) == "transaction" and row.tag == Fate.COMMITTED:
            commits.add(_transaction_id(row))
    return commits


def _with_forerunners(copy: Scratch, commits: set[str]) -> set[str]:
    """Adds the commits that these build on, which the first scan may have passed too early to see."""
    builds_on: defaultdict[str, set[str]] = defaultdict(set)
    for version in filter(None, map(records.version_in, copy.rows("record"))):
        if version.follows:
            builds_on[version.transaction_id].update(version.follows)
    for _, rows in groupby(copy.rows("record"), attrgetter("pk")):
        for earlier, later in pairwise(row.tag or "" for row in rows):
            if earlier not in commits:
                builds_on[later].add(earlier)
    found = commits & builds_on.keys()
    while found := {earlier for later in found for earlier in builds_on[later]} - commits:
        commits |= found
    return commits


def _cut_back(copy: Scratch, commits: set[str]) -> None:
    copy.drop(row.key for row in copy.rows(*_TAGGED_BY_COMMIT) if row.tag and row.tag not in commits)
    copy.drop(row.key for row in copy.rows("transaction") if _transaction_id(row) not in commits)
    copy.drop(row.key for row in copy.rows(keys.BRIDGE))
    indexes.leave_out(copy)
    # The rebuild finishes those erasures that are in the copy.
    copy.drop(chore.key for chore in chores.due(copy, chores.ERASE, chores.EVER))


def _copy_blobs(live: Store, copy: Scratch, store: Store, progress: Progress) -> None:
    lost = []
    for versions, _ in progress("Copying blobs", records.read(copy, store)):
        if versions and not versions[-1].erased:
            whole = not any(version.erased for version in versions)
            for version in versions:
                if version.blob and (data := live.blobs.get(version.blob_name)) is not None:
                    store.blobs.put(version.blob_name, data)
                elif version.blob:
                    whole = False
            if not whole:
                lost.append(versions)
    for versions in lost:
        if rows := _if_erased(live.of(versions[0].tenant), versions[0].id):
            copy.load(replace(row, feed=None) for row in rows)
            for version in versions:
                store.blobs.delete(version.blob_name)


def _if_erased(live: TenantStore, record_id: str) -> list[Row]:
    """A record that was erased while the backup ran has no past left to copy, so its erasure goes in after all."""
    newest = live.versions.current(record_id)
    if newest is None or not newest.erased:
        return []
    rows = list(ranges.read(live.table, Range(keys.record(live.tenant, record_id))))
    return [*rows, *live.table.get_many([keys.transaction(live.tenant, row.tag or "") for row in rows]).values()]


def _contents(
    copy: Scratch, store: Store, names: list[str], progress: Progress
) -> Iterator[archive.Stored | archive.Blob]:
    yield from map(archive.Stored, progress("Writing rows", copy.rows()))
    yield from (archive.Blob(name, store.blobs.get(name) or b"") for name in progress("Writing blobs", names))


def _transaction_id(row: Row) -> str:
    return row.pk.rpartition("#")[2]
