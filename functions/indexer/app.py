"""Builds and keeps up the collections' column indexes: one when a query asks, and all of them on a schedule."""

from collections.abc import Mapping
from typing import Any

import msgspec

from everstate import deadline, families, runtime, telemetry
from everstate.query.index import pointer
from everstate.query.index.standing import Reason
from everstate.query.layout import Source
from everstate.store import Collection, Store, chores, restoring
from everstate.telemetry import Context


def handler(event: Mapping[str, Any], context: Context) -> dict[str, int]:
    """An index that fails is left for the next round, and holds up no other."""
    failures = 0
    with telemetry.invocation(context):
        store = runtime.current().store
        if "collection" not in event:
            wanted = [(c.tenant, c.subject, None) for c in chores.due(store.table, pointer.CHORE, chores.EVER)]
        elif restoring.is_under_way(store.table):
            wanted = []
        else:
            wanted = [(event["tenant"], event["collection"], event["reason"])]
        for tenant, collection, reason in wanted:
            try:
                _tend(store, tenant, msgspec.convert(collection, Collection), reason)
            except Exception as error:
                telemetry.log_failure(error)
                failures += 1
                if deadline.remaining() <= 0:
                    break
    return {"failures": failures}


def _tend(store: Store, tenant: str, collection: Collection, reason: Reason | None) -> None:
    from everstate.query.index import indexer  # a round that finds no index loads no DuckDB

    indexer.tend(Source(store.of(tenant), collection, families.named(collection.family).layout()), reason)
