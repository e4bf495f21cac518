"""Requests for access, and the grants that they lead to.

Every write here requires the asset to be unchanged, which orders it against a delete or a change of access level.
"""

from functools import partial
from operator import attrgetter
from typing import NamedTuple

from everstate import deadline
from everstate.families.assets import policy, records
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Author, Collection, Commit, TenantStore, Version
from everstate.store.commit import Marks

PENDING = "pending"
APPROVED = "approved"
DENIED = "denied"


class Asked(NamedTuple):
    request: Version
    is_new: bool


def ask(store: TenantStore, caller: Principal, author: Author, asset_id: str, wish: dict[str, Json]) -> Asked:
    """`wish` holds the `reason`, `access_level` and `payload`. A request that is still pending is returned as it is."""

    def plan(commit: Commit) -> bool:
        asset, (answered, pending) = records.find_asset_beside(
            store, asset_id, partial(_requests_so_far, store, asset_id, caller.uuid)
        )
        # Read last: a grant made after this needs the very record that this commit creates.
        grant = records.find_grant(store, asset_id, caller.uuid) if answered and not pending else None
        policy.allow_requesting(caller, asset, grant)
        commit.require_unchanged(asset)
        if pending:
            commit.keep(pending)
            return False
        content = wish | {"user_name": caller.name, "user_email": caller.email}
        marks = Marks(owner=caller.uuid, parent=asset_id, state=PENDING, action="access.requested")
        record_id = records.nth_request_record(asset_id, caller.uuid, answered)
        commit.create(records.requests_for(asset_id), record_id, content, (), **marks)
        return True

    _, (request,), is_new = store.write(author, plan)
    return Asked(request, is_new)


def resolve(
    store: TenantStore, caller: Principal, author: Author, asset_id: str, request_id: str, verdict: str
) -> Version:
    """Approves or denies. The request, its grant and both counts change in one commit."""

    def plan(commit: Commit) -> Version:
        asset, request = _managed_request(store, caller, asset_id, request_id)
        caller.require_member()
        if request is None:
            raise Problem(Cause.NOT_FOUND, "This entity has no such request.")
        if request.state == verdict:
            return commit.keep(request)
        if request.state != PENDING:
            raise Problem(Cause.WRONG_STATE, f"The request has already been {request.state}.")
        commit.require_unchanged(asset)
        if verdict == APPROVED:
            _grant(store, commit, asset, request)
        return commit.delete(request, store.versions.content(request), state=verdict, action=f"access.{verdict}")

    return store.write_one(author, plan)


def revoke(store: TenantStore, caller: Principal, author: Author, asset_id: str, access_id: str) -> None:
    def plan(commit: Commit) -> Version:
        asset, request = _managed_request(store, caller, asset_id, records.paired_id(access_id))
        commit.require_unchanged(asset)
        grant = records.find_grant(store, asset_id, request.owner or "") if request else None
        if grant is None or store.versions.content(grant)["access_id"] != access_id:
            raise Problem(Cause.NOT_FOUND, "This entity has no such access record.")
        return commit.delete(grant, action="access.revoked")

    store.write_one(author, plan)


def pending_requests(store: TenantStore, caller: Principal, asset_id: str) -> list[Version]:
    pending = _oldest_first(store, caller, asset_id, records.requests_for(asset_id))
    return pending if caller.member else []


def grants(store: TenantStore, caller: Principal, asset_id: str) -> list[Version]:
    return _oldest_first(store, caller, asset_id, records.grants_of(asset_id))


def own_access(store: TenantStore, caller: Principal, asset_id: str) -> Version:
    """What the caller's access rests on: the asset itself if they own it, else their grant."""
    grant = records.find_grant(store, asset_id, caller.uuid)
    asset = records.find_asset(store, asset_id)  # read last, so that a grant erased by a delete is not a refusal
    policy.allow_finding(caller, asset)
    basis = asset if policy.owns(caller, asset) else grant
    if basis is None:
        raise Problem(Cause.FORBIDDEN, "You have no access record for this entity.")
    return basis


def _oldest_first(store: TenantStore, caller: Principal, asset_id: str, collection: Collection) -> list[Version]:
    asset, listing = records.find_asset_beside(store, asset_id, partial(store.listings.of, collection))
    policy.allow_managing(caller, asset)
    found = sorted(listing, key=attrgetter("at"))
    records.find_asset(store, asset_id)  # a delete that came in between has erased some of them
    return found


def _managed_request(
    store: TenantStore, caller: Principal, asset_id: str, request_id: str
) -> tuple[Version, Version | None]:
    find_request = partial(store.versions.current, records.request_record(request_id))
    asset, request = records.find_asset_beside(store, asset_id, find_request)
    policy.allow_managing(caller, asset)
    return asset, request if request and request.parent == asset_id and not request.erased else None


def _requests_so_far(store: TenantStore, asset_id: str, user: str) -> tuple[int, Version | None]:
    """How many of the user's requests were answered, and the pending one. Only the owner can make this walk longer."""
    answered = 0
    while (
        request := store.versions.current(records.nth_request_record(asset_id, user, answered))
    ) and not request.live:
        deadline.check()
        answered += 1
    return answered, request


def _grant(store: TenantStore, commit: Commit, asset: Version, request: Version) -> None:
    user, asked = request.owner or "", store.versions.content(request)
    content = {name: asked[name] for name in ("access_level", "user_name", "user_email")}
    content |= {"access_id": records.paired_id(records.request_id_of(request)), "asset_version": asset.number}
    marks = Marks(owner=user, parent=asset.id, group=records.granted_group(user), action="access.granted")
    record_id = records.grant_record(asset.id, user)
    earlier = store.versions.current(record_id)
    if earlier is None:
        commit.create(records.grants_of(asset.id), record_id, content, (), **marks)
    elif earlier.erased:
        raise Problem(Cause.NOT_FOUND, "The entity has just been deleted.")
    else:
        commit.update(earlier, content, (), **marks)
