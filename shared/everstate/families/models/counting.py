"""How many live entities models have. Totals are exact; those by state come from the stream and may trail."""

from collections.abc import Sequence
from functools import partial

from everstate.families.models import fields
from everstate.families.models.model import FAMILY_NAME, ModelKey
from everstate.history import stats
from everstate.query import engine, records
from everstate.query.readings import TEXT
from everstate.query.tree import Query, Read
from everstate.store import TenantStore


def totals(store: TenantStore, keys: Sequence[ModelKey], at: int | None) -> list[int]:
    if at is not None:
        return [engine.summarise(fields.source(store, key.entities), Query(at=at))[()].count for key in keys]
    return store.table.gather([partial(store.listings.total, key.entities) for key in keys])


def by_state(store: TenantStore, keys: Sequence[ModelKey], at: int | None) -> list[tuple[ModelKey, str, int]]:
    if at is not None:
        by = [Read(records.STATE, TEXT)]
        counted = ((key, engine.summarise(fields.source(store, key.entities), Query(at=at), by)) for key in keys)
        return sorted((key, state or "", group.count) for key, groups in counted for (state,), group in groups.items())
    wanted = {key.label: key for key in keys}
    tallies = stats.tallies(store, FAMILY_NAME, *(wanted if len(wanted) == 1 else ()))
    return sorted((wanted[t.collection], t.state or "", t.total) for t in tallies if t.collection in wanted)
