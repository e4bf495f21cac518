"""Erases what was deleted long enough ago. Every delete leaves a chore that says which dataset to look in."""

import uuid
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import chain, islice

from everstate import clock, deadline
from everstate.families.datasets import catalog
from everstate.families.datasets.actors import FAMILY_NAME
from everstate.problem import Problem
from everstate.runtime import Runtime
from everstate.store import SYSTEM, Collection, Commit, Shelf, TenantStore, Version, chores
from everstate.table.quotas import transact_all

_CHORES_AT_ONCE = 10_000
_ERASED_AT_ONCE = 500


def log_of(entities: Collection) -> Collection:
    """Each commit that erases adds a record to it, which is how a column index learns that one did."""
    return Collection(FAMILY_NAME, entities.name, kind="purge")


def sweep(runtime: Runtime) -> None:
    """A dataset that fails keeps its chores for the next run, and holds up no other."""
    cutoff = clock.now() - runtime.purge_after_days * clock.DAY
    due = chores.due(runtime.store.table, catalog.PURGE, cutoff)
    failure = None
    while some := list(islice(due, _CHORES_AT_ONCE)):
        by_dataset = defaultdict(list)
        for chore in some:
            by_dataset[chore.tenant, chore.subject["collection"]].append(chore)
        for (tenant, name), own in by_dataset.items():
            deadline.check()
            whole = any(chore.subject["whole"] for chore in own)
            try:
                _purge(runtime.store.of(tenant), catalog.entity_collection(name), cutoff, whole)
                transact_all(runtime.store.table, [chore.done() for chore in own])
            except Problem as problem:
                failure = problem
    if failure:
        raise failure


def _purge(store: TenantStore, entities: Collection, cutoff: int, whole: bool) -> None:
    """`whole` says that the dataset itself was deleted, and its live entities go too."""

    def is_due(record: Version) -> bool:
        return not record.erased and (whole or (not record.live and record.at <= cutoff))

    shelves = [Shelf.DELETED, Shelf.LIVE] if whole else [Shelf.DELETED]
    listed = chain.from_iterable(store.listings.of(entities, shelf=shelf) for shelf in shelves)
    ids = (record.id for record in listed if is_due(record))
    while some := list(islice(ids, _ERASED_AT_ONCE)):
        store.write(SYSTEM, partial(_erase, store, entities, some, is_due))


def _erase(
    store: TenantStore, entities: Collection, ids: list[str], is_due: Callable[[Version], bool], commit: Commit
) -> None:
    """Reads each again, since it may have been restored."""
    records = [record for record in store.versions.current_many(ids) if record and is_due(record)]
    for record in records:
        commit.erase(record, action="entity.erased")
    if records:
        log, content = log_of(entities), {"entitiesDeleted": len(records)}
        commit.create(log, f"purge:{uuid.uuid4()}", content, action="entity.purge", parent=catalog.record_id(entities))
