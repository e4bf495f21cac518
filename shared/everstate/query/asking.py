"""From a filter, a search and an order as users type them to a query."""

from typing import NamedTuple

from everstate.query import words
from everstate.query.layout import Source
from everstate.query.tree import Expression, Query, SortKey, both
from everstate.query.vocabulary import Vocabulary


class Asked(NamedTuple):
    condition: Expression | None
    order: list[SortKey]
    filtered_by: set[str]  # the fields that the filter names

    def query(
        self, vocabulary: Vocabulary, source: Source, *, at: int | None = None, deleted_too: bool = False
    ) -> Query:
        """Ties go by position, in the first key's direction. With no order, that is by id or else newest first."""
        by_id, order = source.collection.by_id, self.order
        descending = order[0].descending if order else not by_id
        listed_by = vocabulary.field("__id" if by_id else "__system/createdAt").natural
        as_listed = [key.term for key in order] == [listed_by]
        return Query(self.condition, () if as_listed else order, descending, at, deleted_too)


def read(vocabulary: Vocabulary, where: str, search: str, order: str) -> Asked:
    sought = words.search(search, vocabulary.words)
    if not (where or order):
        return Asked(sought, [], set())
    from everstate.query import odata  # building the parser is slow

    keys = odata.parse_order(vocabulary, order) if order else []
    condition, names = odata.parse_filter(vocabulary, where) if where else (None, set[str]())
    return Asked(both(condition, sought), keys, names)
