"""Datasets and their properties. A dataset's record is found by its name, whatever the letter case."""

import uuid
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, islice
from typing import Literal

from msgspec import Struct, json
from msgspec.structs import replace

from everstate import deadline
from everstate.families._lookalikes import find_lookalike
from everstate.families.datasets import errors, names
from everstate.families.datasets.actors import FAMILY_NAME
from everstate.problem import Cause, Problem
from everstate.store import SHARED, Author, Collection, Commit, Shelf, TenantStore, Version

PURGE = "purge"  # a chore whose subject is the name of a collection of entities
MOST_PROPERTIES = 1000

_USERS_NAMED = 10
_EDITABLE = {"approval_required": "approvalRequired", "access_filter": "accessFilter", "properties": "properties"}


class Property(Struct, frozen=True, gc=False):
    name: str
    odata_name: str
    created_at: int


class AccessFilter(Struct, frozen=True, omit_defaults=True):
    """Which entities Central would send to a form client. There are none here, so it is only kept."""

    type: Literal["ownerOnly", "property"]
    rules: tuple[tuple[str, str], ...] = ()  # pairs of a dataset's property and an actor's


OWNER_ONLY = AccessFilter("ownerOnly")


class Dataset(Struct, frozen=True):
    """A dataset record's content."""

    project_id: int
    name: str
    uuid: str
    collection_name: str  # `3/wells`; a name that is used again gets a suffix, `3/wells.5`
    created_at: int
    updated_at: int
    approval_required: bool = False
    properties: tuple[Property, ...] = ()
    revision: int = 0  # rises when a write that was valid may no longer be
    access_filter: AccessFilter | None = None

    @property
    def entities(self) -> Collection:
        return entity_collection(self.collection_name)

    @property
    def property_names(self) -> list[str]:
        """In the order of their creation."""
        return [each.name for each in self.properties]

    def added_since(self, at: int) -> set[str]:
        """The properties for which a value from that time can only be that of a deleted namesake."""
        return {each.name for each in self.properties if each.created_at > at} if self.revision else set()

    def surviving(self, data: Mapping[str, str], at: int) -> dict[str, str]:
        """What is left today of data that was written at that time: a value goes with its property."""
        standing = set(self.property_names) - self.added_since(at)
        return {name: value for name, value in data.items() if name in standing}


def collection(project_id: int) -> Collection:
    return Collection(FAMILY_NAME, str(project_id), kind="dataset")


def entity_collection(name: str) -> Collection:
    return Collection(FAMILY_NAME, name, shards=SHARED)


def record_id(entities: Collection) -> str:
    """Of the dataset that holds this collection, or once did."""
    project_id, _, name = entities.name.partition("/")
    return _record_id(int(project_id), name.partition(".")[0])


def of(store: TenantStore, project_id: int) -> list[Dataset]:
    datasets = (as_in(store, record) for record in store.listings.of(collection(project_id)))
    return sorted(datasets, key=lambda dataset: dataset.name.casefold())


def deleted(store: TenantStore, project_id: int) -> list[tuple[Dataset, int]]:
    """By name, each as it last was and with the time of its deletion. Another may have its name by now."""
    records = chain.from_iterable(store.listings.of(collection(project_id), shelf=shelf) for shelf in Shelf)
    ids = {record.id for record in records if not record.live or "." in as_in(store, record).collection_name}
    deletions = [version for each in ids for version in store.versions.history(each) if not version.live]
    last = store.versions.numbered_many([(deletion.id, deletion.number - 1) for deletion in deletions])
    found = [(as_in(store, record), deletion.at) for record, deletion in zip(last, deletions, strict=True)]
    return sorted(found, key=lambda pair: (pair[0].name.casefold(), pair[1]))


def find(store: TenantStore, project_id: int, name: str) -> Dataset | None:
    record = store.versions.current(_record_id(project_id, name))
    dataset = as_in(store, record) if record and record.live else None
    return dataset if dataset and dataset.name == name else None


def holding(store: TenantStore, entities: Collection) -> Dataset:
    """Raises `NOT_FOUND` once the dataset has been deleted, even if another has its name."""
    return _current(store, entities)[1]


def create(
    store: TenantStore,
    author: Author,
    project_id: int,
    name: str,
    *,
    approval_required: bool = False,
    access_filter: AccessFilter | None = None,
    properties: Iterable[str] = (),
) -> Dataset:
    names.check_dataset(name)
    wanted = list(properties)

    def plan(commit: Commit) -> Version:
        previous = store.versions.current(_record_id(project_id, name))
        if previous and previous.live:
            raise _name_taken(as_in(store, previous), name)
        if twin := find_lookalike(store, commit, collection(project_id), _record_id(project_id, name)):
            raise _name_taken(as_in(store, twin), name)
        collection_name = f"{project_id}/{name}" + (f".{previous.number + 1}" if previous else "")
        dataset = Dataset(project_id, name, str(uuid.uuid4()), collection_name, commit.at, commit.at, approval_required)
        dataset = _with_properties(replace(dataset, access_filter=access_filter), wanted, commit.at)
        commit.revise(dataset.entities, str(dataset.revision))
        if previous:
            return commit.update(previous, dataset, (), action="dataset.created")
        return commit.create(collection(project_id), _record_id(project_id, name), dataset, ())

    return as_in(store, store.write_one(author, plan))


def require_approval(store: TenantStore, author: Author, dataset: Dataset, required: bool) -> Dataset:
    return configure(store, author, dataset, lambda now: replace(now, approval_required=required))


def configure(store: TenantStore, author: Author, dataset: Dataset, edit: Callable[[Dataset], Dataset]) -> Dataset:
    """`edit` changes the settings of the dataset as it is when the commit lands."""
    return _change(store, author, dataset, lambda now, _: edit(now))


def add_properties(store: TenantStore, author: Author, dataset: Dataset, wanted: Iterable[str]) -> Dataset:
    """All of them or none."""
    listed = list(wanted)
    return _change(store, author, dataset, lambda now, at: _with_properties(now, listed, at))


def delete_property(store: TenantStore, author: Author, dataset: Dataset, name: str) -> None:
    def others(now: Dataset) -> Iterable[Property]:
        if name not in now.property_names:
            raise errors.not_found()
        return (each for each in now.properties if each.name != name)

    _set_properties(store, author, dataset, others)


def revert_properties(store: TenantStore, author: Author, dataset: Dataset, past: Dataset) -> Version:
    """One that comes back has its old values again, where deleted entities and the past hold any."""

    def as_they_were(now: Dataset) -> Iterable[Property]:
        standing = {each.name: each.created_at for each in now.properties}
        return (replace(each, created_at=standing.get(each.name, each.created_at)) for each in past.properties)

    return _set_properties(store, author, dataset, as_they_were)


def _set_properties(
    store: TenantStore, author: Author, dataset: Dataset, choose: Callable[[Dataset], Iterable[Property]]
) -> Version:
    """Looks twice for values of those that go: one may be written after the first look, and none can be later."""
    before, gone = dataset, set[str]()
    while store.replay(putting_back := author.step("put back")):  # that try was refused, whatever its receipt says
        author = author.step("again")

    def edit(now: Dataset, _: int) -> Dataset:
        nonlocal before, gone
        chosen = tuple(choose(now))
        before, gone = now, set(now.property_names) - {each.name for each in chosen}
        _require_unused(store, now, gone)
        return replace(now, properties=chosen, revision=now.revision + bool(gone))

    def put_back(now: Dataset, _: int) -> Dataset:
        lost = [each for each in before.properties if each.name in gone and each.name not in now.property_names]
        return replace(now, properties=tuple(sorted([*now.properties, *lost], key=lambda each: each.created_at)))

    record = _write(store, author, dataset, edit)
    try:
        _require_unused(store, dataset, gone)
    except Problem:
        with deadline.within(2, overtime=True):
            _write(store, putting_back._replace(note=None), dataset, put_back)
        raise
    return record


def delete(store: TenantStore, author: Author, dataset: Dataset) -> None:
    """Its entities are out of reach from now on, and are purged with the same delay as any deleted one."""

    def plan(commit: Commit) -> None:
        commit.delete(_current(store, dataset.entities)[0])
        commit.revise(dataset.entities, "deleted")
        commit.schedule(PURGE, {"collection": dataset.collection_name, "whole": True})

    store.write(author, plan)


def _change(store: TenantStore, author: Author, dataset: Dataset, edit: Callable[[Dataset, int], Dataset]) -> Dataset:
    return as_in(store, _write(store, author, dataset, edit))


def _write(store: TenantStore, author: Author, dataset: Dataset, edit: Callable[[Dataset, int], Dataset]) -> Version:
    def plan(commit: Commit) -> Version:
        record, before = _current(store, dataset.entities)
        after = edit(before, commit.at)
        if after == before:
            return commit.keep(record)
        if after.revision != before.revision:
            commit.revise(dataset.entities, str(after.revision))
        changed = [name for field, name in _EDITABLE.items() if getattr(after, field) != getattr(before, field)]
        return commit.update(record, replace(after, updated_at=commit.at), changed)

    return store.write_one(author, plan)


def _with_properties(dataset: Dataset, wanted: list[str], at: int) -> Dataset:
    if len(dataset.properties) + len(wanted) > MOST_PROPERTIES:
        raise errors.bad_value("name", wanted[-1], f"a dataset has at most {MOST_PROPERTIES:,} properties")
    by_odata_name = {each.odata_name: each for each in dataset.properties}
    in_use = {names.likeness(each.name) for each in dataset.properties}
    for name in wanted:
        names.check_property(name)
        if names.likeness(name) in in_use:
            raise errors.taken(name=name, dataset=dataset.name)
        in_use.add(names.likeness(name))
        odata_name = names.odata_name(name, by_odata_name)
        by_odata_name[odata_name] = Property(name, odata_name, at)
    return replace(dataset, properties=tuple(by_odata_name.values()))


def _require_unused(store: TenantStore, dataset: Dataset, doomed: set[str]) -> None:
    def values(record: Version) -> Iterable[tuple[str, str]]:
        deadline.check()
        data = store.versions.content(record)["data"]
        return ((name, record.id) for name in sorted(doomed) if data.get(name))

    found = chain.from_iterable(map(values, store.listings.of(dataset.entities) if doomed else ()))
    if first := next(found, None):
        name = first[0]
        users = [first[1], *islice((user for held, user in found if held == name), _USERS_NAMED - 1)]
        message = f"The property {name} cannot be deleted while entities have a value for it."
        raise Problem(Cause.WRONG_STATE, message, code="409.22", details={"propertyName": name, "entityUuids": users})


def _name_taken(existing: Dataset, name: str) -> Problem:
    if existing.name == name:
        return errors.taken(name=name, projectId=existing.project_id)
    message = f"A dataset named {existing.name} exists, and {name} differs only in letter case or encoding."
    return Problem(Cause.EXISTS, message, code="409.16", details={"current": existing.name, "provided": name})


def _current(store: TenantStore, entities: Collection) -> tuple[Version, Dataset]:
    record = store.versions.current(record_id(entities))
    if record and record.live and (dataset := as_in(store, record)).collection_name == entities.name:
        return record, dataset
    raise errors.not_found()


def as_in(store: TenantStore, record: Version) -> Dataset:
    return _decoder.decode(store.versions.text(record))


def _record_id(project_id: int, name: str) -> str:
    return f"dataset:{project_id}:{name.lower()}"


_decoder = json.Decoder(Dataset)
