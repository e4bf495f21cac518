"""A dataset's entities as a collection."""

from collections.abc import Sequence
from dataclasses import dataclass

from everstate import jsontext, limits
from everstate.families import Refusal, Restorer, RuleHistory, View
from everstate.families.datasets import catalog, fields
from everstate.families.datasets.access import Access
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.editing import Editor
from everstate.families.datasets.entities import Entity
from everstate.families.datasets.roles import Right
from everstate.history.diff import pointer
from everstate.jsontext import Json
from everstate.query.vocabulary import Vocabulary
from everstate.store import Author, Commit, TenantStore, Version


@dataclass(kw_only=True)
class DatasetView(View):
    access: Access
    dataset: Dataset

    @classmethod
    def of(cls, access: Access, dataset: Dataset) -> "DatasetView":
        return cls(
            runtime=access.runtime,
            caller=access.caller,
            store=access.store,
            collection=dataset.entities,
            key=dataset.collection_name,
            name=dataset.name,
            label=f"{dataset.project_id}/{dataset.name}",
            access=access,
            dataset=dataset,
        )

    def about(self) -> dict[str, Json]:
        return {"project_id": self.dataset.project_id}

    def vocabulary(self) -> Vocabulary:
        return fields.vocabulary_of(self.dataset, as_collection=True)

    def allow_writing(self) -> None:
        self.access.require(self.dataset.project_id, Right.WRITE)
        _ = self.access.actor  # made now if it is new, since a plan may only read

    def recall(self, version: Version) -> Json:
        """A value does not pass from a deleted property to a new one of its name."""
        content = super().recall(version)
        for name in self.dataset.added_since(version.at):
            content["data"].pop(name, None)
        return content

    def restorer(self, commit: Commit) -> Restorer:
        if commit.attempt:
            self.dataset = catalog.holding(self.store, self.collection)
        return _Restorer(self.store, Editor(self.store, commit, self.dataset, self.access.actor.id, ""))

    def rule_history(self) -> RuleHistory:
        return _Properties(self.store, self.dataset)


class _Properties(RuleHistory):
    parts = ("properties",)

    def __init__(self, store: TenantStore, dataset: Dataset) -> None:
        super().__init__(store, catalog.record_id(dataset.entities))
        self._dataset = dataset

    def includes(self, version: Version) -> bool:
        return catalog.as_in(self.store, version).collection_name == self._dataset.collection_name

    def rules_in(self, version: Version) -> dict[str, Json]:
        return {"properties": catalog.as_in(self.store, version).property_names}

    def put_back(self, author: Author, past: Version, parts: Sequence[str]) -> tuple[Version, dict[str, int]]:
        return catalog.revert_properties(self.store, author, self._dataset, catalog.as_in(self.store, past)), {}


class _Restorer(Restorer):
    def __init__(self, store: TenantStore, editor: Editor) -> None:
        super().__init__(store, editor.commit)
        self._editor = editor
        self._properties = frozenset(editor.dataset.property_names)

    def put_back(self, current: Version, content: Json, state: str | None) -> Version:
        for name in content["data"].keys() - self._properties:
            if content["data"][name]:
                raise Refusal(pointer("/data", name), "The property has been deleted. Revert the rules first.")
        if len(jsontext.dumps(content)) > limits.BODY_BYTES:
            raise Refusal("", f"An entity holds at most {limits.BODY_BYTES:,} characters.")
        return self._editor.replace(Entity(self.store.versions, current), **content)

    def delete(self, current: Version) -> None:
        self._editor.delete([Entity(self.store.versions, current)])
