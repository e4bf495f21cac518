"""The column indexes, as `verify` and `backup` see them."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain

import msgspec
from msgspec.structs import replace

from everstate.operations.finding import Finding
from everstate.operations.scratch import Scratch
from everstate.query.index import pointer
from everstate.query.index.standing import Standing
from everstate.store import Collection, Store, TenantStore, chores, counts
from everstate.store.tail import Lost
from everstate.table import Delete

_DERIVED = ("index", "tail", "csv")


def leave_out(copy: Scratch) -> None:
    copy.drop(row.key for row in copy.rows(*_DERIVED))
    copy.drop([chore.key for chore in chores.due(copy, pointer.CHORE, chores.EVER)])
    copy.load([replace(row, tag=counts.revision_in(row.tag), expires=None) for row in copy.rows("count")])


def check(copy: Store, live: Store) -> Iterator[Finding]:
    """Each live index is read after the copy was, so it must hold every version that the copy has."""
    for chore in chores.due(copy.table, pointer.CHORE, chores.EVER):
        collection = msgspec.convert(chore.subject, Collection)
        standing = Standing(live.of(chore.tenant), collection)
        if not (standing.pointer and standing.pointer.ready and standing.sound):
            continue  # no query uses it
        fault = _fault(copy.of(chore.tenant), standing)
        if fault and pointer.read(standing.store, collection) == standing.pointer:
            key, detail = (
                pointer.key(standing.store, collection),
                f"that of {collection.family}/{collection.name} {fault}",
            )
            yield Finding(
                key=key, topic="index", detail=detail, repair=[Delete(key, pointer.unmoved(standing.pointer))]
            )


def _fault(copy: TenantStore, standing: Standing) -> str | None:
    from everstate.query.index.segments import Damaged, Segments

    assert standing.pointer
    held: defaultdict[str, int] = defaultdict(int)  # a bit for each version
    try:
        recent = standing.tail.versions(standing.tail.entries(10**9)).values()
        folded = Segments(standing.store, standing.collection).versions(standing.pointer.segments)
        for record_id, number in chain(folded, ((version.id, version.number) for own in recent for version in own)):
            held[record_id] |= 1 << (number - 1)
    except Damaged:
        return "has a segment that is missing or damaged"
    except Lost:
        return "has missed a large commit"
    lacking = (v for v in copy.listings.ever(standing.collection) if ~held[v.id] & ((1 << v.number) - 1))
    still_there = (
        version for version in lacking if not (standing.store.versions.current(version.id) or version).erased
    )
    return next((f"lacks a version of {version.id}" for version in still_there), None)
