"""Applies an import's changes, all or none. Sent twice, they change nothing the second time."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from everstate import deadline
from everstate.families.datasets import catalog, entities, names
from everstate.families.datasets.access import Access
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.editing import Editor
from everstate.families.datasets.import_plan import Change, Fields, Target, comparable, derived_id
from everstate.families.datasets.roles import Right
from everstate.problem import Cause, Problem
from everstate.spreadsheets.reading import ID, LABEL
from everstate.store import Author, Shelf, TenantStore, Version


class Counts(NamedTuple):
    created: int
    updated: int
    unchanged: int

    @classmethod
    def expected(cls, changes: Sequence[Change], unchanged: int) -> "Counts":
        created = sum(change.new for change in changes)
        return cls(created, len(changes) - created, unchanged)


def find(access: Access, project_id: int, name: str) -> Dataset | None:
    """The dataset to import into, or None if it has yet to be made and can be."""
    access.project(project_id, Right.WRITE)
    dataset = catalog.find(access.store, project_id, name)
    if dataset is None:
        check_new_name(name, (each.name for each in catalog.of(access.store, project_id)))
    return dataset


def check_new_name(name: str, in_use: Iterable[str]) -> None:
    names.check_dataset(name)
    if twin := next((each for each in in_use if each != name and names.likeness(each) == names.likeness(name)), None):
        raise Problem(Cause.EXISTS, f"The project has this dataset under the name {twin}.", code="409.16")


def target(store: TenantStore, project_id: int, name: str, dataset: Dataset | None) -> Target:
    if dataset is None:
        return Target(project_id, name, {}, frozenset)
    live = {entity.id: entity.fields for entity in entities.of(store, dataset)}
    deleted = partial(entities.of, store, dataset, shelf=Shelf.DELETED)
    return Target(project_id, name, live, lambda: {entity.id for entity in deleted()})


def prepare(access: Access, author: Author, project_id: int, name: str, properties: Sequence[str]) -> Dataset:
    """Makes the dataset and those of the properties that are missing."""

    def attempt() -> Dataset:
        dataset, step = find(access, project_id, name), author.step("dataset")
        if dataset is None:
            return catalog.create(access.store, step, project_id, name, properties=properties)
        present = set(dataset.property_names)
        missing = [each for each in properties if each not in present]
        return catalog.add_properties(access.store, step, dataset, missing) if missing else dataset

    try:
        return attempt()
    except Problem as problem:
        if problem.cause is not Cause.EXISTS:
            raise
    return attempt()  # another import made them first


def apply(store: TenantStore, editor: Editor, changes: Sequence[Change], key: str | None, source: str) -> Counts:
    """A step of a plan. `source` names the file in the history."""
    new = [change for change in changes if change.new]
    # Reading a row costs as much as writing it, so ids are taken to be free until a lost race shows otherwise.
    if editor.commit.attempt:
        new = _under_free_ids(store, editor.dataset, new, key)
    described = {"name": source, "count": len(new)}
    for change in new:
        editor.create(change.fields.get(LABEL, ""), _data(change.fields), change.id, described)
    updated = _update(editor, [change for change in changes if not change.new])
    return Counts(len(new), updated, len(changes) - len(new) - updated)


def delete(editor: Editor, ids: Sequence[str]) -> int:
    """A step of a plan. An entity that is gone already is no fault."""
    doomed = editor.existing(ids, live=True)
    editor.delete(doomed)
    return len(doomed)


def as_rows(properties: Sequence[str], found: Iterable[tuple[str, Fields]]) -> Iterator[list[str]]:
    """The table that, imported, changes nothing: an export."""
    columns = [LABEL, *properties]
    yield [ID, *columns]
    for entity_id, fields in found:
        yield [entity_id, *[fields.get(name, "") for name in columns]]


def _update(editor: Editor, changes: Sequence[Change]) -> int:
    found = {entity.id: entity for entity in editor.existing([change.id for change in changes], live=True)}
    updated = 0
    for change in changes:
        if (entity := found.get(change.id)) is None:
            raise Problem(Cause.NOT_FOUND, f"The entity {change.id} is no longer in the dataset.")
        now = entity.fields
        if differing := {name: value for name, value in change.fields.items() if value != now.get(name, "")}:
            editor.update(entity, differing.get(LABEL), _data(differing))
            updated += 1
    return updated


def _under_free_ids(store: TenantStore, dataset: Dataset, new: Sequence[Change], key: str | None) -> list[Change]:
    """Leaves out the rows that are there already. One whose id is another record's moves on to its next id."""

    def is_the_row(holder: Version, change: Change) -> bool:
        if not (holder.live and entities.belongs(holder, dataset)):
            return False
        held = entities.Entity(store.versions, holder)
        return key is None or comparable(held.fields.get(key, "")) == comparable(change.fields.get(key, ""))

    free: dict[int, Change] = {}
    unsure = dict(enumerate(new))
    while unsure:
        deadline.check()
        holders = store.versions.current_many([change.id for change in unsure.values()])
        for (place, change), holder in zip(list(unsure.items()), holders, strict=True):
            if holder is None:
                free[place] = unsure.pop(place)
            elif is_the_row(holder, change):
                del unsure[place]
            else:
                unsure[place] = change._replace(id=derived_id(dataset.project_id, dataset.name, change.id))
    return [free[place] for place in sorted(free)]


def _data(fields: dict[str, str]) -> dict[str, str]:
    return {name: value for name, value in fields.items() if name != LABEL}
