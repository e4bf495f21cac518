"""Assets: entities that their owner shares with the whole tenant, or with single users who ask."""

from everstate import clock
from everstate.families import Family, View
from everstate.families.assets import entities, erasure, policy, records
from everstate.families.assets.view import AssetView
from everstate.identity import Principal
from everstate.problem import Cause, Problem
from everstate.runtime import Runtime
from everstate.store import Author, Version, chores


class Assets(Family):
    def allow_history(self, runtime: Runtime, caller: Principal, newest: Version) -> None:
        policy.allow_managing(caller, newest)

    def revert(self, runtime: Runtime, caller: Principal, author: Author, past: Version) -> Version:
        store = runtime.store.of(caller.tenant)
        fields = store.versions.content(past)
        del fields["access_level"]  # a revert never changes who has access
        return entities.update(store, caller, author, past.id, fields).version

    def views(self, runtime: Runtime, caller: Principal) -> list[View]:
        return [self.view(runtime, caller, caller.uuid)]

    def view(self, runtime: Runtime, caller: Principal, key: str) -> View:
        if key != caller.uuid:
            raise Problem(Cause.FORBIDDEN, "Only their owner may see the past of these assets.")
        return AssetView.of(runtime, caller, records.owned_by(key))

    def sweep(self, runtime: Runtime) -> None:
        for chore in chores.due(runtime.store.table, erasure.CHORE, clock.now()):
            erasure.finish(runtime.store.of(chore.tenant), chore)


FAMILY = Assets()
