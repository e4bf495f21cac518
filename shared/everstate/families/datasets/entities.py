"""Reads entities.

A record's content is `{label, data}` and its owner is the creator's number. Central counts neither a delete nor a
restore as a version, so the facts about its version are in the record's details, and those two carry them along.
Only a restore with other content, which a revert or a rewind can make, is a version.
A fact is left out where the record implies it, which keeps the rows of a bulk create small:

    agent       the User-Agent
    source      of a bulk create
    version     Central's number; 1 if absent
    by          the version's author; the creator if absent
    received    the keys that an update sent
    label       a copy, if the content is large enough to be in a blob
    made_at     on a delete or restore: the time of the version that it carries
    updated_at  on a delete or restore
    batch       on a delete or restore of many: the record that lists them
"""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import Any

from msgspec import Struct, json

from everstate import deadline
from everstate.families.datasets import errors, names
from everstate.families.datasets.catalog import Dataset
from everstate.store import Shelf, TenantStore, Version
from everstate.store.versions import Versions


class Content(Struct, gc=False):
    label: str
    data: dict[str, str]


class Entity:
    """An entity as one of its records has it. The content is parsed, or fetched from a blob, only on demand."""

    __slots__ = ("_content", "_versions", "facts", "record")

    def __init__(self, versions: Versions, record: Version) -> None:
        self.record = record
        self.facts: dict[str, Any] = record.details or {}
        self._versions = versions
        self._content: Content | None = None

    @property
    def content(self) -> Content:
        if self._content is None:
            self._content = _decoder.decode(self._versions.text(self.record))
        return self._content

    @property
    def id(self) -> str:
        return self.record.id

    @property
    def label(self) -> str:
        return self.facts.get("label") or self.content.label

    @property
    def data(self) -> dict[str, str]:
        """The properties that were ever set."""
        return self.content.data

    def data_in(self, dataset: Dataset) -> dict[str, str]:
        """Without what lingers of deleted properties. A live entity had no value for one, but a deleted one may."""
        return dataset.surviving(self.data, dataset.updated_at if self.record.live else self.record.at)

    @property
    def fields(self) -> dict[str, str]:
        """No property is called `label`, so the two go side by side."""
        return {**self.data, "label": self.label}

    @property
    def received(self) -> dict[str, str]:
        fields = self.fields
        return {name: fields[name] for name in self.facts.get("received", fields) if name in fields}

    @property
    def version(self) -> int:
        version: int = self.facts.get("version", 1)
        return version

    @property
    def is_version(self) -> bool:
        return self.record.live and "made_at" not in self.facts

    @property
    def creator_id(self) -> int:
        return int(self.record.owner or 0)

    @property
    def author_id(self) -> int:
        return self.facts.get("by") or self.creator_id

    @property
    def made_at(self) -> int:
        return self.facts.get("made_at") or self.record.at

    @property
    def updated_at(self) -> int | None:
        return self.record.at if self.is_version and self.record.previous else self.facts.get("updated_at")

    @property
    def deleted_at(self) -> int | None:
        return None if self.record.live else self.record.at


def get(store: TenantStore, dataset: Dataset, entity_id: str, *, deleted_too: bool = False) -> Entity:
    bare = names.bare_uuid(entity_id)
    record = store.versions.current(bare) if bare else None
    if record is None or not belongs(record, dataset) or not (record.live or deleted_too):
        raise errors.not_found()
    return Entity(store.versions, record)


def belongs(record: Version, dataset: Dataset) -> bool:
    return record.collection == dataset.entities and not record.erased


def of(
    store: TenantStore, dataset: Dataset, *, shelf: Shelf = Shelf.LIVE, newest_first: bool = True
) -> Iterator[Entity]:
    """All of them, lazily."""
    return wrap(store, store.listings.of(dataset.entities, shelf=shelf, descending=newest_first))


def wrap(store: TenantStore, records: Iterable[Version]) -> Iterator[Entity]:
    for index, record in enumerate(records):
        if not index % 256:
            deadline.check()
        yield Entity(store.versions, record)


def last_created_at(store: TenantStore, dataset: Dataset) -> int | None:
    newest = next(store.listings.of(dataset.entities, descending=True, expect=1), None)
    return newest.created_at if newest else None


def past(store: TenantStore, dataset: Dataset, entity_id: str) -> list[Entity]:
    """A live entity after each create, update, delete and restore, oldest first."""
    bare = names.bare_uuid(entity_id)
    found = list(wrap(store, store.versions.history(bare))) if bare else []
    if not found or not found[-1].record.live or not belongs(found[-1].record, dataset):
        raise errors.not_found()
    return found


def versions(store: TenantStore, dataset: Dataset, entity_id: str) -> Iterator[Entity]:
    return lineage(store, get(store, dataset, entity_id))


def lineage(store: TenantStore, entity: Entity) -> Iterator[Entity]:
    """Its versions up to this one, oldest first. Lazily, since each may be megabytes."""
    records = islice(store.versions.history(entity.id), entity.record.number)
    return (each for each in wrap(store, records) if each.is_version)


def differences(old: dict[str, str], new: dict[str, str]) -> list[str]:
    """The fields that differ. Empty is the same as unset."""
    return [name for name in old | new if old.get(name, "") != new.get(name, "")]


def batch_of(store: TenantStore, entity: Entity) -> list[str] | None:
    """The ids of all that this record's bulk delete or restore changed."""
    batch = store.versions.current(entity.facts["batch"]) if "batch" in entity.facts else None
    return store.versions.content(batch) if batch else None


_decoder = json.Decoder(Content)
