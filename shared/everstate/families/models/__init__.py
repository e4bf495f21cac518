"""Model entities: any JSON, checked against a model's schema and moved through its workflow. A tenant shares them."""

from everstate.families import Family, View
from everstate.families.models import fields, reading, writing
from everstate.families.models.model import CATALOG
from everstate.identity import Principal
from everstate.query.layout import Layout
from everstate.runtime import Runtime
from everstate.store import Author, Version


def admit(caller: Principal) -> Principal:
    caller.require_member()
    return caller


class Models(Family):
    """What the models' own API seldom needs is imported where it is used, to keep it out of a cold start."""

    def allow_history(self, runtime: Runtime, caller: Principal, newest: Version) -> None:
        admit(caller)

    def revert(self, runtime: Runtime, caller: Principal, author: Author, past: Version) -> Version:
        store = runtime.store.of(admit(caller).tenant)
        if not reading.newest(store, past.id).live:
            from everstate.families.models import restoring

            return restoring.bring_back(store, author, past)
        return writing.revert(store, author, past.id, store.versions.content(past)).versions[0]

    def views(self, runtime: Runtime, caller: Principal) -> list[View]:
        from everstate.families.models.view import ModelView

        store = runtime.store.of(caller.tenant)
        records = store.listings.of(CATALOG) if caller.member else ()
        return [ModelView.of(runtime, caller, store, record) for record in records]

    def view(self, runtime: Runtime, caller: Principal, key: str) -> View | None:
        from everstate.families.models.view import ModelView

        store = runtime.store.of(admit(caller).tenant)
        record = store.versions.current(key.partition(":")[2])
        found = record and record.live and record.collection == CATALOG
        return ModelView.of(runtime, caller, store, record) if record and found else None

    def layout(self) -> Layout:
        return fields.LAYOUT

    def sweep(self, runtime: Runtime) -> None:
        from everstate.families.models import jobs

        jobs.erase_expired(runtime.store)


FAMILY = Models()
