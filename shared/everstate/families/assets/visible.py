"""The assets that one caller may see: their own, the public ones and those granted to them."""

import heapq
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import islice
from operator import attrgetter
from typing import Any, NamedTuple

from everstate import deadline, spelling
from everstate.families.assets import policy, records
from everstate.families.assets.entities import summary
from everstate.identity import Principal
from everstate.store import TenantStore, Version
from everstate.store.listings import Listed

_STRIDE = 200  # rows held at once with their payloads

_position = attrgetter("position")


class Filter(NamedTuple):
    """An empty field lets everything through."""

    status: str = ""
    entity_type: str = ""
    search: str = ""

    def admits(self, asset: Version) -> bool:
        fields, sought = summary(asset), spelling.caseless(self.search)
        return (
            self.status in ("", fields["status"])
            and spelling.composed(self.entity_type) in ("", spelling.composed(fields["entity_type"] or ""))
            and any(sought in spelling.caseless(fields[name] or "") for name in ("name", "description"))
        )


def page(store: TenantStore, caller: Principal, wanted: Filter, offset: int, limit: int) -> Listed:
    """Newest first, without payloads. Unless there is a filter, the caller's own are read only as far as the page."""
    collection, end = records.owned_by(caller.uuid), min(offset + limit, sys.maxsize)
    found: list[Any] = store.table.gather(
        [
            partial(store.listings.of, collection, descending=True, expect=None if any(wanted) else min(end, 10_000)),
            partial(store.listings.total, collection),
            lambda: list(_lean(store.listings.group(records.PUBLIC_GROUP, _STRIDE))),
            lambda: list(_lean(_granted(store, caller))),
        ]
    )
    own, own_total, public, granted = found
    shared = {asset.id: asset for asset in public + granted if not policy.owns(caller, asset)}
    assets = heapq.merge(_lean(own), sorted(shared.values(), key=_position, reverse=True), key=_position, reverse=True)
    if any(wanted):
        matches = list(filter(wanted.admits, assets))
        return Listed(matches[offset:end], len(matches))
    total = own_total + len(shared)
    return Listed(list(islice(assets, offset, end)) if offset <= total else [], total)


def _granted(store: TenantStore, caller: Principal) -> Iterator[Version]:
    """A grant outlives its deleted asset until it is swept, so each asset is looked up."""
    grants = store.listings.group(records.granted_group(caller.uuid), _STRIDE)
    while asset_ids := [grant.parent or "" for grant in islice(grants, _STRIDE)]:
        yield from (asset for asset in store.versions.current_many(asset_ids) if asset and asset.live)


def _lean(assets: Iterable[Version]) -> Iterator[Version]:
    for asset in assets:
        deadline.check()
        asset.body = None
        yield asset
