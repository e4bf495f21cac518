"""What the collections API needs to know of a collection, whichever family it belongs to."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from types import MappingProxyType
from typing import TYPE_CHECKING, ClassVar, Self

from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.runtime import Runtime
from everstate.store import Author, Collection, Commit, TenantStore, Version

if TYPE_CHECKING:
    from everstate.query.vocabulary import Vocabulary

STATE_PATH = "__system/state"  # a workflow state, among the paths of fields


class Refusal(Exception):
    """Today's rules do not take what an undo or a rewind wants to write."""

    def __init__(self, path: str, reason: str, entity_ids: Sequence[str] = ()) -> None:
        super().__init__(reason)
        self.path = path
        self.reason = reason
        self.entity_ids = entity_ids  # given by `Restorer.close` alone


class Restorer:
    """Writes what an undo or a rewind has decided, under the family's rules. Each method may raise a `Refusal`."""

    def __init__(self, store: TenantStore, commit: Commit) -> None:
        self.store = store
        self.commit = commit

    def put_back(self, current: Version, content: Json, state: str | None) -> Version:
        """`current` may be a deletion. No workflow moves, and no processor runs."""
        return self.commit.update(current, content)

    def delete(self, current: Version) -> None:
        self.commit.delete(current)

    def close(self) -> None:
        """Holds the commit to the rules that only the whole of it can meet."""


class RuleHistory(ABC):
    """The rules that govern a collection. They are one record's content, so they have versions as an entity does."""

    parts: ClassVar[Sequence[str]]  # the keys of `rules_in` that can be put back

    def __init__(self, store: TenantStore, record_id: str) -> None:
        self.store = store
        self.record_id = record_id

    def includes(self, version: Version) -> bool:
        """False for a live version of the record from before this collection's time."""
        return True

    @abstractmethod
    def rules_in(self, version: Version) -> dict[str, Json]: ...

    @abstractmethod
    def put_back(self, author: Author, past: Version, parts: Sequence[str]) -> tuple[Version, dict[str, int]]:
        """Returns the version in force afterwards, and how many entities it has stranded in which states."""


@dataclass(kw_only=True)
class View(ABC):
    """A collection whose past the caller has been found to be allowed to see. It lives for one request."""

    keeps_deleted: ClassVar[bool] = True  # else a delete erases, and no undo makes one
    has_workflow: ClassVar[bool] = False  # an entity has a state that is not in its content
    fixed_fields: ClassVar[Mapping[str, str]] = MappingProxyType({})  # those that no undo changes, each with the reason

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

    @abstractmethod
    def vocabulary(self) -> "Vocabulary":
        """The fields that a query may name."""

    def allow_writing(self) -> None:  # noqa: B027 (most readers may)
        """Raises unless the caller may also change the collection."""

    def recall(self, version: Version) -> Json:
        """A live version's content, as far as it may be written again."""
        return self.store.versions.content(version)

    def restorer(self, commit: Commit) -> Restorer:
        return Restorer(self.store, commit)

    def rule_history(self) -> RuleHistory | None:
        return None


class OwnedView(View):
    """One owner's records. The collection is named for the owner."""

    keeps_deleted = False
    field_types: ClassVar[Mapping[str, str]] = MappingProxyType({"title": "text", "description": "text"})

    @classmethod
    def of(cls, runtime: Runtime, caller: Principal, collection: Collection, *, own: bool = True) -> Self:
        family, owner = collection.family, collection.name
        store, label = runtime.store.of(caller.tenant), family if own else f"{family}/{owner}"
        return cls(
            runtime=runtime, caller=caller, store=store, collection=collection, key=owner, name=family, label=label
        )

    def about(self) -> dict[str, Json]:
        return {"owner": self.collection.name}

    def vocabulary(self) -> "Vocabulary":
        from everstate.query import vocabulary

        def has(steps: Sequence[str]) -> bool:
            return steps[0] in self.field_types and (len(steps) == 1 or self.field_types[steps[0]] == "object")

        return vocabulary.of_records(has, lambda: (((name,), kind) for name, kind in self.field_types.items()))
