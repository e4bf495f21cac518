"""The one condition language of workflow criteria, search and conditional delete."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import TypeAlias

from everstate import deadline
from everstate.families.models import fields, operators
from everstate.families.models.errors import brief, needs_worker, refusal
from everstate.families.models.paths import Path
from everstate.families.models.schema import Node
from everstate.jsontext import Json
from everstate.query import records, scan
from everstate.query.readings import MICROSECONDS, RANK
from everstate.query.tree import ITEM, All, Either, Expression, Fact, Field, Read, Some
from everstate.store import TenantStore, Version

_DEPTH = 50
_MOST_PARTS = 5000
_MOST_PATTERNS = 100


@dataclass
class Subject:
    """An entity as a condition sees it. Its payload is read only if the condition looks at it."""

    id: str
    state: str | None
    transaction_id: str | None
    created_at: int
    updated_at: int
    transition: str
    load: Callable[[], Json]

    @classmethod
    def stored(cls, store: TenantStore, version: Version) -> "Subject":
        load = partial(store.versions.content, version)
        transition = fields.transition_of(version)
        return cls(version.id, version.state, version.transaction_id, version.created_at, version.at, transition, load)

    @cached_property
    def data(self) -> Json:
        return self.load()


Condition: TypeAlias = Callable[[Subject], bool]

_LIFECYCLE = {
    "id": records.ID,
    "state": records.STATE,
    "transactionId": fields.TRANSACTION_ID,
    "creationDate": fields.CREATION_DATE,
    "lastUpdateTime": fields.LAST_UPDATE_TIME,
    "transitionForLatestSave": fields.TRANSITION,
    "previousTransition": fields.TRANSITION,
}
_DATES = {"creationDate": records.CREATED_AT, "lastUpdateTime": records.UPDATED_AT}


def lifecycle_order(name: Json) -> Expression:
    """A date is compared to the millisecond, as it is shown, and sorted to the microsecond."""
    fact = _lifecycle_fact(name)
    return Read(_DATES[name], MICROSECONDS) if name in _DATES else Read(fact, RANK)


def read(source: Json, schema: Node | None = None) -> Expression:
    """A search passes the `schema`, and has its paths and operands checked. A criterion may name fields yet to come."""
    return _Parser(schema).condition(source, 0)


def parse(source: Json, schema: Node | None = None) -> Condition:
    return scan.test(read(source, schema))


class _Parser:
    def __init__(self, schema: Node | None) -> None:
        self._schema = schema
        self._parts = 0
        self._patterns = 0

    def condition(self, source: Json, depth: int) -> Expression:
        deadline.check()
        match source.get("type") if isinstance(source, dict) else None:
            case "simple":
                return self._simple(Path(source.get("jsonPath")), _operator(source), source.get("value"))
            case "lifecycle":
                return self._lifecycle(source.get("field"), _operator(source), source.get("value"))
            case "group":
                return self._group(source.get("operator"), source.get("conditions"), depth + 1)
            case "array":
                return self._array(source.get("jsonPath"), source.get("values"))
            case "function":
                raise needs_worker("A function condition")
        raise refusal("BAD_REQUEST", "A condition is an object whose type is simple, lifecycle, group or array.")

    def _simple(self, path: Path, operator: str, value: Json) -> Expression:
        types: tuple[str, ...] = ()
        if self._schema:
            types = (path.node if operator in operators.PRESENCE else path.leaf)(self._schema).types
        if path.field.enters_array:
            return Some(path.field, self._test(ITEM, operator, value, types))
        return self._test(path.field, operator, value, types)

    def _lifecycle(self, name: Json, operator: str, value: Json) -> Expression:
        return self._test(_lifecycle_fact(name), operator, value, (operators.DATE,) if name in _DATES else ())

    def _group(self, operator: Json, sources: Json, depth: int) -> Expression:
        if operator not in ("AND", "OR") or not isinstance(sources, list | None):
            raise refusal("BAD_REQUEST", "A group needs the operator AND or OR, and a list of conditions.")
        if depth > _DEPTH:
            raise refusal("BAD_REQUEST", f"Groups may be nested {_DEPTH} deep at most.")
        self._count()
        return (All if operator == "AND" else Either)([self.condition(source, depth) for source in sources or ()])

    def _array(self, text: Json, values: Json) -> Expression:
        path = Path(text.removesuffix("[*]") if isinstance(text, str) else text)
        if self._schema and path.node(self._schema).items is None:
            raise path.wrong("is not an array")
        if not isinstance(values, list):
            raise refusal("INVALID_CONDITION", "An array condition needs a list of values.")
        self._count()
        wanted = ((index, value) for index, value in enumerate(values) if value is not None)
        return All([self._simple(path.at(index), "EQUALS", value) for index, value in wanted])

    def _test(self, field: Field, operator: str, value: Json, types: tuple[str, ...]) -> Expression:
        self._count(pattern=operator in operators.PATTERNS)
        return operators.build(field, operator, value, types)

    def _count(self, *, pattern: bool = False) -> None:
        self._parts += 1
        self._patterns += pattern
        if self._parts > _MOST_PARTS or self._patterns > _MOST_PATTERNS:
            message = f"A condition may have {_MOST_PARTS:,} parts, {_MOST_PATTERNS} of them patterns."
            raise refusal("INVALID_CONDITION", message)


def _lifecycle_fact(name: Json) -> Fact:
    if not isinstance(name, str) or name not in _LIFECYCLE:
        raise refusal("INVALID_FIELD_PATH", f"'{brief(name)}' is not one of {', '.join(_LIFECYCLE)}.")
    return _LIFECYCLE[name]


def _operator(source: dict[str, Json]) -> str:
    name = source.get("operatorType") or source.get("operator") or source.get("operation")
    if not isinstance(name, str):
        raise refusal("BAD_REQUEST", "The condition needs an operatorType.")
    return name
