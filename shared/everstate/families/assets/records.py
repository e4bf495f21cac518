"""How assets, requests and grants are kept. These names and ids are part of storage format 1.

An asset is in its owner's collection. Its requests and its grants are in two collections named for the asset, where a
request is live while it is pending and a grant until it is revoked. So the asset's two counts are those collections'
totals, and sharing never writes a version of the asset.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar
from uuid import UUID, uuid5

from everstate.problem import Cause, Problem
from everstate.store import Collection, TenantStore, Version

T = TypeVar("T")

NAME = "assets"
PUBLIC_GROUP = "assets:public"

_REQUEST_PREFIX = "request:"
_ACCESS_MASK = 0x5A3C96E1_C3A5_0F69_16B4_D2781EA5C33C  # spares a UUID's version and variant bits


def owned_by(user: str) -> Collection:
    return Collection(NAME, user)


def requests_for(asset_id: str) -> Collection:
    return Collection(NAME, asset_id, kind="request")


def grants_of(asset_id: str) -> Collection:
    return Collection(NAME, asset_id, kind="grant")


def granted_group(user: str) -> str:
    return f"assets:granted:{user}"


def nth_request_record(asset_id: str, user: str, number: int) -> str:
    """Derived, so that two racing requests by one user try to create the same record and only one can."""
    return request_record(str(uuid5(UUID(asset_id), f"{user} {number}")))


def request_record(request_id: str) -> str:
    return _REQUEST_PREFIX + request_id


def request_id_of(request: Version) -> str:
    return request.id.removeprefix(_REQUEST_PREFIX)


def grant_record(asset_id: str, user: str) -> str:
    """One record for all the grants that a user ever has to an asset, so one read says whether they have access."""
    return f"grant:{asset_id}:{user}"


def paired_id(request_or_access_id: str) -> str:
    """The id of the access that a request leads to, and the other way round. No row has to link the two."""
    return str(UUID(int=UUID(request_or_access_id).int ^ _ACCESS_MASK))


def owner_access_id(asset_id: str) -> str:
    return str(uuid5(UUID(asset_id), "owner"))


def not_found() -> Problem:
    return Problem(Cause.NOT_FOUND, "There is no such entity.")


def find_asset(store: TenantStore, asset_id: str) -> Version:
    asset = store.versions.current(asset_id)
    if asset is None or not asset.live or not asset.is_of(NAME):
        raise not_found()
    return asset


def find_asset_beside(store: TenantStore, asset_id: str, read: Callable[[], T]) -> tuple[Version, T]:
    """Makes another read in the same round trip."""
    return store.both(partial(find_asset, store, asset_id), read)


def find_grant(store: TenantStore, asset_id: str, user: str) -> Version | None:
    grant = store.versions.current(grant_record(asset_id, user))
    return grant if grant and grant.live else None
