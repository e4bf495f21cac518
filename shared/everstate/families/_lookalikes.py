"""Keeps a new name from looking like one in use, for records whose id holds their name as it was sent."""

from everstate import spelling
from everstate.store import Collection, Commit, TenantStore, Version, keys
from everstate.table import ABSENT, Check


def find_lookalike(store: TenantStore, commit: Commit, collection: Collection, record_id: str) -> Version | None:
    """A live record whose id is another spelling of this one.

    The commit fails if the composed or the decomposed spelling is written first, so one of two rivals looks again.
    """
    if record_id.isascii():
        return None
    composed = spelling.composed(record_id)
    for rival_id in {composed, spelling.decomposed(record_id)} - {record_id}:
        if rival := store.versions.current(rival_id):
            commit.require_unchanged(rival)
        else:
            commit.also(Check(keys.version(store.tenant, rival_id, 1), ABSENT))
    others = (record for record in store.listings.of(collection) if record.id != record_id)
    return next((record for record in others if spelling.composed(record.id) == composed), None)
