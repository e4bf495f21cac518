"""Items: their owner's, and their tenant's admins'."""

from functools import partial
from itertools import islice

from everstate import deadline
from everstate.families import View
from everstate.families._owned import OwnedFamily
from everstate.families._view import OwnedView
from everstate.history import stats
from everstate.identity import Principal
from everstate.problem import Cause, Problem
from everstate.runtime import Runtime
from everstate.store import Author, Collection, Commit, TenantStore, Version
from everstate.store.listings import Listed

_ERASED_AT_ONCE = 25


class Items(OwnedFamily):
    name = "items"
    group = "items"

    def owner(self, caller: Principal) -> str:
        return caller.uuid

    def not_found(self) -> Problem:
        return Problem(Cause.NOT_FOUND, "There is no such item.")

    def allow(self, caller: Principal, version: Version) -> None:
        if version.owner != caller.uuid and not caller.admin:
            raise Problem(Cause.FORBIDDEN, "This item belongs to someone else.")

    def page(self, store: TenantStore, caller: Principal, offset: int, limit: int) -> Listed:
        """An admin's page comes from the index and its total from the statistics. Both may trail."""
        if not caller.admin:
            return super().page(store, caller, offset, limit)
        end = min(offset, 2**32) + limit
        listing = partial(store.listings.group, self.name, expect=min(end + 1, 1000))
        everyones, tallies = store.both(listing, partial(stats.tallies, store, self.name))
        versions, seen = [], 0
        for seen, version in enumerate(islice(everyones, end + 1), start=1):
            if offset < seen <= end:
                versions.append(version)
        # Having read to the end of the list, we know its length better than the statistics do.
        return Listed(versions, seen if seen <= end else max(seen, sum(tally.total for tally in tallies)))

    def delete_all(self, store: TenantStore, author: Author, owner: str) -> None:
        """Erases an owner's items, a small commit at a time."""

        def plan(commit: Commit) -> int:
            for item in islice(
                store.listings.of(Collection(self.name, owner), expect=_ERASED_AT_ONCE), _ERASED_AT_ONCE
            ):
                commit.erase(item)
            return len(commit.versions)

        while store.write(author._replace(retry=None), plan).outcome:
            pass

    def views(self, runtime: Runtime, caller: Principal) -> list[View]:
        """For an admin also those of everyone else who has an item. Nothing lists owners, so that reads every item."""
        collections = {Collection(self.name, caller.uuid)}
        for item in runtime.store.of(caller.tenant).listings.group(self.name, 1000) if caller.admin else ():
            deadline.check()
            collections.add(item.collection)
        return [OwnedView.of(runtime, caller, each, own=each.name == caller.uuid) for each in collections]

    def view(self, runtime: Runtime, caller: Principal, key: str) -> View:
        if key != caller.uuid and not caller.admin:
            raise Problem(Cause.FORBIDDEN, "These items belong to someone else.")
        return OwnedView.of(runtime, caller, Collection(self.name, key), own=key == caller.uuid)


FAMILY = Items()
