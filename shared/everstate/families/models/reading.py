"""Reading entities, now or as they were."""

from collections.abc import Iterator
from functools import partial

from everstate.families.models import catalog, fields
from everstate.families.models.callouts import NO_WORKERS, Calls, Line, Workers
from everstate.families.models.conditions import Subject
from everstate.families.models.engine import Code, Run
from everstate.families.models.errors import no_such_entity
from everstate.families.models.model import FAMILY_NAME, Model, ModelKey
from everstate.query import engine
from everstate.query.tree import Query
from everstate.store import TenantStore, Version


def newest(store: TenantStore, entity_id: str) -> Version:
    """It may be the entity's deletion."""
    version = store.versions.current(entity_id)
    if version is None or not version.is_of(FAMILY_NAME):
        raise no_such_entity(entity_id)
    return version


def live(store: TenantStore, entity_id: str, at: int | None = None) -> Version:
    store.await_moment(at)
    version = newest(store, entity_id)
    return require_live(entity_id, version if at is None else store.versions.as_of(version, at))


def require_live(entity_id: str, version: Version | None) -> Version:
    if version is None or not version.live or not version.is_of(FAMILY_NAME):
        raise no_such_entity(entity_id)
    return version


def past(store: TenantStore, entity_id: str, at: int | None, expect: int) -> Iterator[Version]:
    """The versions written up to a time, newest first."""
    store.await_moment(at)
    version = newest(store, entity_id)
    last = version if at is None else store.versions.as_of(version, at)
    if last is None or last.number == 1:
        return iter([last] if last else [])
    return store.versions.history(entity_id, last.number, newest_first=True, expect=expect)


def page(store: TenantStore, key: ModelKey, at: int | None, offset: int, limit: int) -> Iterator[Version]:
    listing = partial(engine.page, fields.source(store, key.entities), Query(at=at), limit=limit, skip=offset)
    return store.both(listing, partial(catalog.record, store, key))[0].versions()


def transitions(store: TenantStore, version: Version, workers: Workers = NO_WORKERS) -> list[str]:
    """Under the model's workflows of today or, if the model has been deleted, the last that it had."""
    key = ModelKey.of(version)
    record = store.versions.current(key.record_id)
    if record and not record.live:
        record = store.versions.numbered(record.id, record.number - 1)
    if record is None:
        raise key.not_found()
    code = Code(Line(Calls(workers, store.tenant), key, [version.transaction_id, version.id]))
    return Run(Model.read(store, record).active_workflows, Subject.stored(store, version), code).available()
