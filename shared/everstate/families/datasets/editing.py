"""Writes entities: any number of one dataset's in one commit, under the dataset's rules as they are when it lands."""

import uuid
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from everstate import deadline, limits
from everstate.families.datasets import catalog, entities, errors
from everstate.families.datasets.access import Access
from everstate.families.datasets.actors import FAMILY_NAME
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.entities import Entity
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Author, Collection, Commit, TenantStore, Version, Written

Plan: TypeAlias = Callable[["Editor"], Json]

_LARGE_CHARACTERS = 64 * 1024  # nothing shorter is put in a blob
_LONGEST_COPIED_LABEL = 4096


class Editor:
    """What a plan writes with. Like any plan's commit, it is made anew after a lost race."""

    def __init__(self, store: TenantStore, commit: Commit, dataset: Dataset, actor_id: int, agent: str) -> None:
        self.dataset = dataset
        self.commit = commit
        self._store = store
        self._actor_id = actor_id
        self._agent = {"agent": agent} if agent else {}
        self._collection = dataset.entities
        self._properties = frozenset(dataset.property_names)
        self._purge_scheduled = False
        commit.rely_on(self._collection, str(dataset.revision))
        commit.at = max(commit.at, dataset.updated_at)  # whatever the clocks say, no value is older than its property

    def get(self, entity_id: str, *, deleted_too: bool = False) -> Entity:
        return entities.get(self._store, self.dataset, entity_id, deleted_too=deleted_too)

    def create(
        self, label: str, data: Mapping[str, str], entity_id: str | None = None, source: Mapping[str, Any] | None = None
    ) -> Version:
        """`entity_id` is a bare UUID. `source` marks one of a bulk create: `name`, `count` and perhaps `size`."""
        self._check(label, data)
        entity_id = entity_id or str(uuid.uuid4())
        facts = {**self._agent, "source": source} if source else self._agent or None
        content, owner = {"label": label, "data": data}, str(self._actor_id)
        try:
            record = self.commit.create(
                self._collection, entity_id, content, ("label", *data), owner=owner, details=facts
            )
        except Problem as problem:
            raise self._id_in_use(entity_id) if problem.cause is Cause.EXISTS else problem from None
        return _noting_size(record, label)

    def update(self, entity: Entity, label: str | None, data: Mapping[str, str]) -> Version:
        """Merges, and adds a version even if nothing changes."""
        self._check(label, data)
        received = list(data) if label is None else [*data, "label"]
        kept = {name: value for name, value in entity.data.items() if name in self._properties}
        return self._add_version(entity, label or entity.label, {**kept, **data}, received)

    def replace(self, entity: Entity, label: str, data: dict[str, str], *, as_of: int | None = None) -> Version:
        """For content from the past, `as_of` is its time: a new property does not get a deleted namesake's value.

        It brings a deleted entity back, and makes a version of it only if the content is another.
        """
        newer = () if as_of is None else self.dataset.added_since(as_of)
        data = {name: value for name, value in data.items() if name not in newer}
        self._check(label, {name: value for name, value in data.items() if value})
        if not entity.record.live and (label, data) == (entity.label, entity.data_in(self.dataset)):
            self.restore([entity], as_update=True)
            return self.commit.versions[-1]
        return self._add_version(entity, label, data, [*data, "label"])

    def delete(self, doomed: Sequence[Entity]) -> None:
        batch = self._batch(doomed, "entity.bulk.delete")
        for entity in doomed:
            self.commit.delete(entity.record, entity.content, details=_carried(entity, entity.updated_at, batch))
        if doomed and not self._purge_scheduled:
            self._purge_scheduled = True
            self.commit.schedule(catalog.PURGE, {"collection": self.dataset.collection_name, "whole": False})

    def restore(self, deleted: Sequence[Entity], *, as_update: bool) -> None:
        batch = self._batch(deleted, "entity.bulk.restore")
        for entity in deleted:
            updated_at = max(self.commit.at, entity.record.at + 1) if as_update else entity.updated_at
            data = self.dataset.surviving(entity.data, entity.record.at)
            content, lost = {"label": entity.label, "data": data}, entities.differences(entity.data, data)
            self.commit.update(entity.record, content, lost, details=_carried(entity, updated_at, batch))

    def existing(self, ids: Sequence[str], *, live: bool) -> list[Entity]:
        """Those of the ids that are this dataset's and are live, or else deleted."""
        records = filter(None, self._store.versions.current_many(list(dict.fromkeys(ids))))
        wanted = (record for record in records if record.live is live and entities.belongs(record, self.dataset))
        return list(entities.wrap(self._store, wanted))

    def _add_version(self, entity: Entity, label: str, data: dict[str, str], received: list[str]) -> Version:
        facts = {**self._agent, "version": entity.version + 1, "by": self._actor_id, "received": received}
        changed = entities.differences(entity.fields, {**data, "label": label})
        record = self.commit.update(entity.record, {"label": label, "data": data}, changed, details=facts)
        return _noting_size(record, label)

    def _batch(self, members: Sequence[Entity], action: str) -> str | None:
        """Each member's audit lists them all, so the list is stored once."""
        if len(members) < 2:
            return None
        batches = Collection(FAMILY_NAME, self.dataset.collection_name, kind="batch")
        ids, parent = [entity.id for entity in members], catalog.record_id(self._collection)
        return self.commit.create(batches, f"batch:{uuid.uuid4()}", ids, action=action, parent=parent).id

    def _check(self, label: str | None, data: Mapping[str, str]) -> None:
        if not len(self.commit.versions) % 1024:
            deadline.check()
        if label is not None and not label.strip():
            raise errors.bad_value("label", label, "a label cannot be blank")
        if not self._properties.issuperset(data):
            unknown = next(name for name in data if name not in self._properties)
            raise errors.bad_entity(f"the dataset has no property named {unknown[:300]}")

    def _id_in_use(self, entity_id: str) -> Problem:
        holder = self._store.versions.current(entity_id)
        if holder is None or holder.live:
            return errors.taken(uuid=entity_id)
        message = f"The UUID {entity_id} belongs to a deleted entity and cannot be used again."
        return Problem(Cause.EXISTS, message, code="409.19", details={"entityUuids": [entity_id]})


def write(access: Access, author: Author, dataset: Dataset, plan: Plan, agent: str = "") -> Written:
    """All or nothing. `dataset` is as `access` found it for writing; `agent` is the request's User-Agent."""
    store, actor_id = access.store, access.actor.id

    def run(commit: Commit) -> Json:
        current = catalog.holding(store, dataset.entities) if commit.attempt else dataset
        return plan(Editor(store, commit, current, actor_id, agent))

    return store.write(author, run)


def write_one(
    access: Access, author: Author, dataset: Dataset, plan: Callable[[Editor], Version], agent: str = ""
) -> Entity:
    (record,) = write(access, author, dataset, lambda editor: plan(editor).id, agent).versions
    return Entity(access.store.versions, record)


def require_version(entity: Entity, base_version: int | None) -> None:
    if base_version != entity.version:
        details = {"current": str(entity.version), "provided": "" if base_version is None else str(base_version)}
        message = f"The entity is at version {entity.version}. Send that as baseVersion, or force=true."
        raise Problem(Cause.STALE, message, code="409.15", details=details)


def _carried(entity: Entity, updated_at: int | None, batch: str | None) -> dict[str, Any]:
    facts = {**entity.facts, "made_at": entity.made_at, "updated_at": updated_at, "batch": batch}
    return {name: value for name, value in facts.items() if value is not None}


def _noting_size(record: Version, label: str) -> Version:
    """Copies a large entity's label beside its content, so that a list of labels fetches no blob."""
    size = len(record.body or "")
    if size > limits.BODY_BYTES:
        raise Problem(Cause.TOO_LARGE, f"An entity holds at most {limits.BODY_BYTES:,} characters.")
    if size > _LARGE_CHARACTERS and len(label) <= _LONGEST_COPIED_LABEL:
        record.details = {**(record.details or {}), "label": label}
    return record
