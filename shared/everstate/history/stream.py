"""Turns the rows that reach the table's stream into projections and events."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain, islice
from typing import Any

from everstate.history.events import Bus, Event
from everstate.history.projection import project
from everstate.store import Store, Version, transactions, version, writer
from everstate.table import Row
from everstate.table.items import from_item

_VERSIONS_AT_ONCE = 1000


def consume(store: Store, bus: Bus, images: Sequence[Mapping[str, Any]]) -> int:
    """Publishes whether or not a version was projected before, so a crash between the two steps loses no event."""
    count = 0
    versions = chain.from_iterable(_versions(store, from_item(image)) for image in images if "feed" in image)
    while batch := list(islice(versions, _VERSIONS_AT_ONCE)):
        by_tenant = defaultdict(list)
        for each in batch:
            by_tenant[each.tenant].append(each)
        for tenant, own in by_tenant.items():
            project(store.of(tenant), own)
        bus.publish([Event.of(each) for each in batch])
        count += len(batch)
    return count


def _versions(store: Store, row: Row) -> Iterator[Version]:
    """A large commit's versions are not on the stream themselves: its flip stands for them all."""
    if row.feed == writer.FEED:
        yield version.from_row(row)
    elif row.feed == transactions.FEED:
        transaction = transactions.from_row(row)
        tenant = store.of(transaction.tenant)
        for touches in tenant.transactions.touches(transaction.id):
            for each in tenant.versions.numbered_many([(touch.id, touch.number) for touch in touches]):
                each.body = None  # not needed, and it could be large
                yield each
