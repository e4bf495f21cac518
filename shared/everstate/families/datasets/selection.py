"""Which of a dataset's entities OData's options ask for, and in what order."""

from collections.abc import Iterator, Sequence
from functools import partial

import msgspec

from everstate.families.datasets import entities, fields
from everstate.families.datasets.catalog import Dataset
from everstate.families.datasets.entities import Entity
from everstate.problem import Cause, Problem
from everstate.query import asking, engine
from everstate.query.engine import Page, Place
from everstate.query.layout import Source
from everstate.query.tree import Query
from everstate.store import TenantStore, Version


class Selection:
    def __init__(
        self, store: TenantStore, dataset: Dataset, *, where: str = "", search: str = "", order: str = ""
    ) -> None:
        vocabulary, layout = fields.vocabulary_of(dataset), fields.LAYOUT
        asked = asking.read(vocabulary, where, search, order)
        deleted_too = fields.DELETED_AT in asked.filtered_by
        if deleted_too and dataset.revision:
            # A deleted entity may still hold a deleted property's value, which an index cannot know to leave out.
            vocabulary = vocabulary._replace(words=msgspec.structs.replace(vocabulary.words, readings=()))
            layout = layout._replace(subjects=partial(_as_shown, dataset), readings=())
            asked = asking.read(vocabulary, where, search, order)
        self._source = Source(store, dataset.entities, layout)
        self._query: Query = asked.query(vocabulary, self._source, deleted_too=deleted_too)

    def __iter__(self) -> Iterator[Entity]:
        return self.entities(self.page(top=None))

    def page(self, *, top: int | None, skip: int = 0, after: Place | None = None, count: bool = False) -> Page:
        try:
            return engine.page(self._source, self._query, limit=top, skip=skip, after=after, count=count)
        except engine.NoSuchPlace:
            raise bad_skiptoken() from None

    def entities(self, page: Page) -> Iterator[Entity]:
        return entities.wrap(self._source.store, page.versions())


def bad_skiptoken() -> Problem:
    message = "The $skiptoken is not one that this dataset gave out, or its entity has been purged."
    return Problem(Cause.INVALID, message, code="400.35")


def _as_shown(dataset: Dataset, store: TenantStore, versions: Sequence[Version]) -> Iterator[Entity]:
    for entity in entities.wrap(store, versions):
        entity.content.data = entity.data_in(dataset)
        yield entity
