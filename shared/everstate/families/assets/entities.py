"""Creates, reads, changes and deletes one asset."""

import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from typing import NamedTuple

import msgspec

from everstate import jsontext
from everstate.families.assets import erasure, policy, publicity, records
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.store import Author, Commit, TenantStore, Version, counts
from everstate.store.chores import Chore
from everstate.store.commit import Marks

PUBLIC = "public"

_RECOUNTS = 5


class Asset(NamedTuple):
    version: Version
    grants: int
    pending_requests: int


def create(store: TenantStore, caller: Principal, author: Author, content: Json) -> Asset:
    def plan(commit: Commit) -> Version:
        _allow(caller, content)
        marks = marks_for(content) | Marks(owner=caller.uuid)
        asset = commit.create(records.owned_by(caller.uuid), str(uuid.uuid4()), content, **marks)
        publicity.track(store, commit, None, asset)
        return asset

    return Asset(store.write_one(author, plan), 0, 0)


def read(store: TenantStore, caller: Principal, asset_id: str) -> Asset:
    """A grantee gets only a version that was current at some moment while they held the grant.

    The grant is read after the asset, so a secret that is replaced after a revoke stays hidden. And it names the
    version that it was given at, so a secret that was replaced before the approval does too.
    """
    asset, slots = records.find_asset_beside(store, asset_id, partial(_slots, store, asset_id))
    if not policy.needs_grant(caller, asset):
        return Asset(asset, *_steady(store, asset_id, slots))
    grant, totals = store.both(
        partial(records.find_grant, store, asset_id, caller.uuid), partial(_steady, store, asset_id, slots)
    )
    # With no grant, the asset may have been deleted or made public since it was read.
    newer = store.versions.content(grant)["asset_version"] if grant else records.find_asset(store, asset_id).number
    if newer > asset.number:
        return read(store, caller, asset_id)
    policy.allow_reading(caller, asset, grant)
    return Asset(asset, *totals)


def update(store: TenantStore, caller: Principal, author: Author, asset_id: str, fields: Mapping[str, Json]) -> Asset:
    return _change(store, caller, author, asset_id, lambda _: fields)


def make_public(store: TenantStore, caller: Principal, author: Author, asset_id: str) -> Asset:
    return _change(
        store, caller, author, asset_id, lambda now: {} if policy.is_public(now) else {"access_level": PUBLIC}
    )


def delete(store: TenantStore, caller: Principal, author: Author, asset_id: str) -> None:
    """One small commit ends every access, however many there are: nothing is readable without its asset."""

    def plan(commit: Commit) -> Json:
        asset = records.find_asset(store, asset_id)
        policy.allow_managing(caller, asset)
        publicity.track(store, commit, asset, commit.erase(asset))
        return msgspec.to_builtins(erasure.schedule(commit, asset_id, caller.user))

    chore = msgspec.convert(store.write(author, plan).outcome, Chore)
    with suppress(Problem):  # the delete stands, and the sweeper finishes the chore
        erasure.begin(store, chore)


def summary(asset: Version) -> dict[str, Json]:
    """Every field but the payload."""
    return asset.details or {}


def marks_for(content: Json) -> Marks:
    # With the small fields in `details`, a list never opens a payload or fetches one from the blob store.
    return Marks(
        state=content["status"],
        group=records.PUBLIC_GROUP if content["access_level"] == PUBLIC else None,
        details={name: value for name, value in content.items() if name != "payload"},
    )


def _allow(caller: Principal, content: Json) -> None:
    if content["access_level"] == PUBLIC:
        caller.require_member()


def _change(
    store: TenantStore,
    caller: Principal,
    author: Author,
    asset_id: str,
    changes: Callable[[Version], Mapping[str, Json]],
) -> Asset:
    """Merges inside the plan, so racing updates of different fields both take effect."""

    def plan(commit: Commit) -> Json:
        previous, slots = records.find_asset_beside(store, asset_id, partial(_slots, store, asset_id))
        policy.allow_managing(caller, previous)
        if fields := changes(previous):
            before = store.versions.content(previous)
            _allow(caller, after := before | fields)
            asset = commit.update(previous, after, jsontext.changed_keys(before, after), **marks_for(after))
            publicity.track(store, commit, previous, asset)
        else:
            commit.keep(previous)
        return _steady(store, asset_id, slots)

    _, (version,), totals = store.write(author, plan)
    return Asset(version, *totals)


def _slots(store: TenantStore, asset_id: str) -> list[dict[str, int]]:
    collections = records.grants_of(asset_id), records.requests_for(asset_id)
    return store.table.gather([partial(counts.read, store.table, store.tenant, each) for each in collections])


def _steady(store: TenantStore, asset_id: str, slots: list[dict[str, int]]) -> list[int]:
    """An approval may land between the reads of the two counts. Two readings that agree had none in between."""
    for _ in range(_RECOUNTS if any(slots) else 0):
        earlier, slots = slots, _slots(store, asset_id)
        if slots == earlier:
            break
    return [max(0, sum(each.values())) for each in slots]
