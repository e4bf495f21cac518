"""A search of a model's entities, as a query."""

from collections.abc import Sequence

from everstate.families.models import conditions
from everstate.families.models.errors import refusal
from everstate.families.models.model import Model
from everstate.families.models.paths import Path
from everstate.families.models.schema import Node
from everstate.jsontext import Json
from everstate.query.readings import RANK
from everstate.query.tree import Query, Read, SortKey

_MOST_SORT_KEYS = 16


def read(model: Model, condition: Json, sort: Sequence[str], at: int | None) -> Query:
    """Nulls go last in either direction, and the id breaks ties."""
    if len(sort) > _MOST_SORT_KEYS:
        raise refusal("INVALID_FIELD_PATH", f"A search takes at most {_MOST_SORT_KEYS} sort keys.")
    schema = model.rules.schema
    return Query(conditions.read(condition, schema), [_sort_key(text, schema) for text in sort], at=at)


def _sort_key(text: str, schema: Node) -> SortKey:
    name, colon, direction = text.rpartition(":")
    if not colon or direction.lower() not in ("asc", "desc"):
        name, direction = text, "asc"
    descending = direction.lower() == "desc"
    if name.startswith("@"):
        return SortKey(conditions.lifecycle_order(name[1:]), descending)
    path = Path(name)
    path.leaf(schema)
    if ... in path.steps:
        raise path.wrong("has many values, so it cannot order a search")
    return SortKey(Read(path.field, RANK), descending)
