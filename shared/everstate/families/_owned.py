"""A title and a description in their owner's own collection: what entities and items have in common."""

import uuid
from abc import abstractmethod
from collections.abc import Mapping

from everstate.families import Family, View
from everstate.families._view import OwnedView
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.runtime import Runtime
from everstate.store import Author, Collection, Commit, TenantStore, Version
from everstate.store.listings import Listed


class OwnedFamily(Family):
    name: str
    group: str | None = None

    @abstractmethod
    def owner(self, caller: Principal) -> str: ...

    @abstractmethod
    def not_found(self) -> Problem: ...

    @abstractmethod
    def allow(self, caller: Principal, version: Version) -> None:
        """Raises unless the caller may read and change the record."""

    def create(self, store: TenantStore, caller: Principal, author: Author, content: Json) -> Version:
        def plan(commit: Commit) -> Version:
            owner = self.owner(caller)
            return commit.create(
                Collection(self.name, owner), str(uuid.uuid4()), content, owner=owner, group=self.group
            )

        return store.write_one(author, plan)

    def get(self, store: TenantStore, caller: Principal, record_id: str) -> Version:
        version = store.versions.current(record_id)
        if version is None or not version.live or not version.is_of(self.name):
            raise self.not_found()
        self.allow(caller, version)
        return version

    def page(self, store: TenantStore, caller: Principal, offset: int, limit: int) -> Listed:
        return store.listings.page(Collection(self.name, self.owner(caller)), offset, limit, descending=True)

    def update(
        self, store: TenantStore, caller: Principal, author: Author, record_id: str, fields: Mapping[str, Json]
    ) -> Version:
        """Merges inside the plan, so racing updates of different fields both take effect."""

        def plan(commit: Commit) -> Version:
            previous = self.get(store, caller, record_id)
            return (
                commit.update(previous, store.versions.content(previous) | fields) if fields else commit.keep(previous)
            )

        return store.write_one(author, plan)

    def delete(self, store: TenantStore, caller: Principal, author: Author, record_id: str) -> None:
        store.write_one(author, lambda commit: commit.erase(self.get(store, caller, record_id)))

    def allow_history(self, runtime: Runtime, caller: Principal, newest: Version) -> None:
        self.allow(caller, newest)

    def revert(self, runtime: Runtime, caller: Principal, author: Author, past: Version) -> Version:
        store = runtime.store.of(caller.tenant)
        return self.update(store, caller, author, past.id, store.versions.content(past))

    def views(self, runtime: Runtime, caller: Principal) -> list[View]:
        return [OwnedView.of(runtime, caller, Collection(self.name, self.owner(caller)))]

    def view(self, runtime: Runtime, caller: Principal, key: str) -> View | None:
        return OwnedView.of(runtime, caller, Collection(self.name, key)) if key == self.owner(caller) else None
