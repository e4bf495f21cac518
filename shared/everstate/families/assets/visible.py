"""The assets that one caller may see: their own, the public ones and those granted to them."""

import heapq
import sys
from collections.abc import Iterable, Iterator
from functools import partial
from itertools import groupby, islice
from operator import attrgetter
from typing import Any, NamedTuple

from everstate import deadline, spelling
from everstate.families.assets import policy, publicity, records
from everstate.families.assets.entities import summary
from everstate.identity import Principal
from everstate.store import TenantStore, Version
from everstate.store.listings import Listed

_STRIDE = 200  # rows held at once with their payloads
_SHORTEST_STRIDE = 10  # the fewest rows that are fetched through the index at once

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
    """Newest first, without payloads. Unless there is a filter, it reads only as far as the page, and the grants."""
    collection, end = records.owned_by(caller.uuid), min(offset + limit, sys.maxsize)
    most = None if any(wanted) else end
    found: list[Any] = store.table.gather(
        [
            partial(store.listings.of, collection, descending=True, expect=most and min(most, 10_000)),
            partial(_newest_public, store, most) if caller.member else list,
            partial(_newest_granted, store, caller) if caller.member else list,
            partial(store.listings.total, collection),
        ]
    )
    own, public, granted, own_total = found
    merged = heapq.merge(_lean(own), granted, public, key=_position, reverse=True)
    assets = (next(twins) for _, twins in groupby(merged, _position))
    if any(wanted):
        matches = list(filter(wanted.admits, assets))
        return Listed(matches[offset:end], len(matches))
    shown = list(islice(assets, end))
    if len(shown) < end:
        return Listed(shown[offset:], len(shown))
    public_total = publicity.of_others(store, caller.uuid) if public else 0
    total = own_total + public_total + sum(policy.needs_grant(caller, asset) for asset in granted)
    return Listed(shown[offset:], max(total, end))  # the counts and the rows are not read at one instant


def _newest_public(store: TenantStore, most: int | None) -> list[Version]:
    stride = min(max(most or _STRIDE, _SHORTEST_STRIDE), _STRIDE)
    return list(islice(_lean(store.listings.group(records.PUBLIC_GROUP, stride)), most))


def _newest_granted(store: TenantStore, caller: Principal) -> list[Version]:
    return sorted(_lean(_granted(store, caller)), key=_position, reverse=True)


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
