"""ODK Central's entities: a label and text values, in a dataset, in a project whose roles decide who may do what."""

import re
from functools import partial
from typing import TYPE_CHECKING

from everstate.families import Family, View
from everstate.families.datasets import catalog, editing
from everstate.families.datasets.access import Access
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.editing import Editor
from everstate.families.datasets.roles import Right
from everstate.identity import Principal
from everstate.runtime import Runtime
from everstate.store import Author, Version

if TYPE_CHECKING:
    from everstate.query.layout import Layout

_COLLECTION_NAME = re.compile(r"[0-9]{1,18}/.+")


class Datasets(Family):
    """What only queries and the sweeper need is imported there, to keep it out of a cold start."""

    def allow_history(self, runtime: Runtime, caller: Principal, newest: Version) -> None:
        _dataset_of(Access(runtime, caller), newest, Right.READ)

    def revert(self, runtime: Runtime, caller: Principal, author: Author, past: Version) -> Version:
        access = Access(runtime, caller)
        dataset = _dataset_of(access, past, Right.WRITE)
        content = access.store.versions.content(past)

        def plan(editor: Editor) -> Version:
            return editor.replace(editor.get(past.id, deleted_too=True), **content, as_of=past.at)

        return editing.write_one(access, author, dataset, plan).record

    def views(self, runtime: Runtime, caller: Principal) -> list[View]:
        from everstate.families.datasets.view import DatasetView

        access = Access(runtime, caller)
        readable = [project.id for project, right in access.projects() if right >= Right.READ]
        found = access.store.table.gather([partial(catalog.of, access.store, project_id) for project_id in readable])
        return [DatasetView.of(access, dataset) for datasets in found for dataset in datasets]

    def view(self, runtime: Runtime, caller: Principal, key: str) -> View | None:
        from everstate.families.datasets.view import DatasetView

        access = Access(runtime, caller)
        if not _COLLECTION_NAME.fullmatch(key):
            return None
        dataset = catalog.holding(access.store, catalog.entity_collection(key))
        access.require(dataset.project_id, Right.READ)
        return DatasetView.of(access, dataset)

    def layout(self) -> "Layout":
        from everstate.families.datasets import fields

        return fields.LAYOUT

    def sweep(self, runtime: Runtime) -> None:
        from everstate.families.datasets import purge

        purge.sweep(runtime)


def _dataset_of(access: Access, version: Version, right: Right) -> Dataset:
    dataset = catalog.holding(access.store, version.collection)
    access.require(dataset.project_id, right)
    return dataset


FAMILY = Datasets()
