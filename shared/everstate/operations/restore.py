"""Unpacks and checks a whole backup on disk, and only then writes it to an empty store."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path

import msgspec

from everstate import blobs
from everstate.identity.leases import Leases
from everstate.operations import archive
from everstate.operations.backup import Contents, local_store
from everstate.operations.progress import Progress, silent
from everstate.operations.scratch import Scratch
from everstate.operations.survey import survey
from everstate.problem import Cause, Problem
from everstate.store import Store, keys
from everstate.table import ABSENT, ConditionFailed, Delete, Put, Row, Table, quotas

_TRANSACTIONS_AT_ONCE = 16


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
        if interrupted:
            _allow_resuming(live.table, copy, same_file=interrupted.tag == trailer.sha256)
        else:
            _begin(live.table, trailer.sha256, leases)
        names = list(store.blobs.names(f"{blobs.VERSIONS}/"))
        for name in progress("Restoring blobs", names):
            live.blobs.put(name, store.blobs.get(name) or b"")
        rows = _write_rows(live.table, copy, progress)
        live.table.transact([Delete(keys.RESTORING)])
    return Contents(rows, len(names), differences)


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
        table.transact([Put(Row(*keys.RESTORING, tag=digest), when=ABSENT)])
    except ConditionFailed:
        raise _not_empty() from None
    if leases:
        leases.wait_out()
    if not _is_empty(table):
        table.transact([Delete(keys.RESTORING)])
        raise _not_empty()


def _is_empty(table: Table) -> bool:
    return all(row.key in (keys.FORMAT, keys.RESTORING) for row in table.scan())


def _allow_resuming(table: Table, copy: Scratch, *, same_file: bool) -> None:
    if not same_file:
        message = "A restore of another file into this store was interrupted. Finish that, or use an empty store."
        raise Problem(Cause.WRONG_STATE, message)
    if any(keys.is_version(row.key) and copy.get(row.key) != row for row in table.scan()):
        message = "The store has been written to since its restore was interrupted. Restore into an empty store."
        raise Problem(Cause.WRONG_STATE, message)


def _write_rows(table: Table, copy: Scratch, progress: Progress) -> int:
    count = 0
    runs = quotas.pack(map(Put, progress("Restoring rows", copy.rows())), lambda put: [put])
    while wave := list(islice(runs, _TRANSACTIONS_AT_ONCE)):
        table.gather([partial(table.transact, run) for run in wave])
        count += sum(map(len, wave))
    return count


def _not_empty() -> Problem:
    return Problem(Cause.WRONG_STATE, "The store is not empty. Restore into a new data folder or a new stack.")
