"""What the collections API needs to know of a collection, whichever family it belongs to."""

from dataclasses import dataclass
from typing import Self

from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.runtime import Runtime
from everstate.store import Collection, TenantStore


@dataclass(kw_only=True)
class View:
    """A collection whose past the caller has been found to be allowed to see. It lives for one request."""

    runtime: Runtime
    caller: Principal
    store: TenantStore
    collection: Collection
    key: str  # finds it again within its family, and is never another collection's
    name: str  # as a person would say it: `order`, `wells`, `items`
    label: str  # tells it from others of that name: `order.1`, `3/wells`

    @property
    def family(self) -> str:
        return self.collection.family

    def about(self) -> dict[str, Json]:
        """How the family's own API addresses it."""
        return {}


class OwnedView(View):
    """One owner's records. The collection is named for the owner."""

    @classmethod
    def of(cls, runtime: Runtime, caller: Principal, collection: Collection, *, own: bool = True) -> Self:
        family, owner = collection.family, collection.name
        store, label = runtime.store.of(caller.tenant), family if own else f"{family}/{owner}"
        return cls(
            runtime=runtime, caller=caller, store=store, collection=collection, key=owner, name=family, label=label
        )

    def about(self) -> dict[str, Json]:
        return {"owner": self.collection.name}
