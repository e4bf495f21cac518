"""Counts the public assets, the tenant's and each owner's, so that a list has its total without reading them."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

from everstate import deadline
from everstate.families.assets import policy, records
from everstate.store import Commit, TenantStore, Version, tallies
from everstate.store.tallies import Tally

_KEY = "assets"


def of_others(store: TenantStore, user: str) -> int:
    """How many public assets the user does not own."""
    everyones, own = store.table.gather([tally.read for tally in _tallies(store, user)])
    return max(0, everyones[_KEY] - own[_KEY])


def track(store: TenantStore, commit: Commit, before: Version | None, after: Version) -> None:
    """A step of every plan that may change whether an asset is public."""
    if amount := _counts(after) - (before is not None and _counts(before)):
        both = _tallies(store, after.owner or "")
        store.table.gather([partial(tally.adjust, commit, after.id, _KEY, amount) for tally in both])


def tallied(version: Version) -> list[tuple[str, str]]:
    """The tallies, and the key in each, that a record counts in while this is its newest version."""
    return [(each, _KEY) for each in _partitions(version.tenant, version.owner or "")] if _counts(version) else []


def _counts(version: Version) -> bool:
    return version.live and policy.is_public(version)


def _partitions(tenant: str, owner: str) -> tuple[str, str]:
    return tallies.partition(tenant, "public"), tallies.partition(tenant, "public", owner)


def _tallies(store: TenantStore, owner: str) -> list[Tally]:
    everyones, own = _partitions(store.tenant, owner)
    return [
        Tally(store.table, everyones, partial(_recount, partial(store.listings.group, records.PUBLIC_GROUP))),
        Tally(store.table, own, partial(_recount, partial(store.listings.of, records.owned_by(owner)))),
    ]


def _recount(assets: Callable[[], Iterable[Version]]) -> Iterator[str]:
    for asset in assets():
        deadline.check()
        if _counts(asset):
            yield _KEY
