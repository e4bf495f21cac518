"""Unpacks and checks a whole backup on disk, and only then writes it to an empty store."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import msgspec

from everstate import blobs
from everstate.identity.leases import Leases
from everstate.operations import archive, loading
from everstate.operations.backup import Contents, local_store
from everstate.operations.progress import Progress, silent
from everstate.operations.scratch import Scratch
from everstate.operations.survey import survey
from everstate.problem import Cause, Problem
from everstate.store import Store, keys
from everstate.table import ABSENT, ConditionFailed, Delete, Put, Row, Table

_COMPARED_AT_ONCE = 200


def restore(live: Store, path: Path, progress: Progress = silent, leases: Leases | None = None) -> Contents:
    """No row of a backup has a `feed`, so none reaches the projector and no event goes out again.

    `leases` are those of the functions that may be running on the store.
    """
    interrupted = live.table.get(keys.RESTORING)
    if not interrupted and not _is_empty(live.table):
        raise _not_empty()
    with local_store() as (copy, store):
        trailer = _unpack(path, copy, store, progress)
        try:
            differences = survey(copy, store, progress)
        except (msgspec.DecodeError, ValueError, TypeError):
            archive.refuse(path, "it holds a row that cannot be read")
        if len(differences) > trailer.differences:
            archive.refuse(path, str(differences[0]))
        rows = copy.count()
        if interrupted:
            _leave_out_what_is_written(live.table, copy, same_file=interrupted.tag == trailer.sha256)
        else:
            _begin(live.table, trailer.sha256, leases)
        blob_count = _write_blobs(live, store, progress)
        loading.load(live.table, progress("Restoring rows", copy.scattered()))
        loading.transact_patiently(live.table, [Delete(keys.RESTORING)])
    return Contents(rows, blob_count, differences)


def _unpack(path: Path, copy: Scratch, store: Store, progress: Progress) -> archive.Trailer:
    trailers = []

    def rows() -> Iterator[Row]:
        for item in progress("Reading the backup", archive.read(path)):
            if isinstance(item, archive.Trailer):
                trailers.append(item)
            elif isinstance(item, archive.Blob):
                store.blobs.put(item.name, item.data)
            elif item.row.key != keys.RESTORING:
                yield item.row

    copy.load(rows())
    return trailers[0]


def _begin(table: Table, digest: str, leases: Leases | None) -> None:
    """Shuts everyone else out, and only then makes sure that nobody wrote while the backup was being read."""
    try:
        loading.transact_patiently(table, [Put(Row(*keys.RESTORING, tag=digest), when=ABSENT)])
    except ConditionFailed:
        raise _not_empty() from None
    if leases:
        leases.wait_out()
    if not _is_empty(table):
        table.transact([Delete(keys.RESTORING)])
        raise _not_empty()


def _is_empty(table: Table) -> bool:
    return all(row.key in (keys.FORMAT, keys.RESTORING) for row in table.scan())


def _leave_out_what_is_written(table: Table, copy: Scratch, *, same_file: bool) -> None:
    if not same_file:
        message = "A restore of another file into this store was interrupted. Finish that, or use an empty store."
        raise Problem(Cause.WRONG_STATE, message)
    written = table.scan()
    while batch := list(islice(written, _COMPARED_AT_ONCE)):
        wanted = copy.get_many([row.key for row in batch])
        if any(keys.is_version(row.key) and wanted.get(row.key) != row for row in batch):
            message = "The store has been written to since its restore was interrupted. Restore into an empty store."
            raise Problem(Cause.WRONG_STATE, message)
        copy.drop(row.key for row in batch if wanted.get(row.key) == row)


def _write_blobs(live: Store, unpacked: Store, progress: Progress) -> int:
    """A blob is written whole or not at all, so one that is there is right."""
    names, there = (list(store.blobs.names(f"{blobs.VERSIONS}/")) for store in (unpacked, live))
    for name in progress("Restoring blobs", sorted({*names} - {*there})):
        live.blobs.put(name, unpacked.blobs.get(name) or b"")
    return len(names)


def _not_empty() -> Problem:
    return Problem(Cause.WRONG_STATE, "The store is not empty. Restore into a new data folder or a new stack.")
