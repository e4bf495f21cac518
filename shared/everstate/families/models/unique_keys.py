"""A model's unique keys. An entity's value for each becomes a claim, which the store gives to one record at a time."""

from collections.abc import Sequence
from functools import cached_property

from msgspec import Struct

from everstate import jsontext
from everstate.families.models import numbers
from everstate.families.models.errors import brief
from everstate.families.models.paths import Path
from everstate.families.models.schema import Node
from everstate.jsontext import Json, Number
from everstate.problem import Cause, Problem
from everstate.store import keys

_MOST = 32  # a version and its claims are written in one transaction


class UniqueKey(Struct, dict=True):
    id: str
    fields: list[str]

    @cached_property
    def paths(self) -> list[Path]:
        return list(map(Path, self.fields))

    def claim(self, model: str, payload: Json) -> str | None:
        """Claims are stored, so the way in which one is worked out must never change."""
        values = [path.values(payload)[0] for path in self.paths]
        if all(value is None for value in values):
            return None
        if any(value is None or isinstance(value, dict | list) for value in values):
            message = f"The unique key '{brief(self.id)}' needs a plain value in all of its fields, or in none."
            raise Problem(Cause.INVALID, message, code="INVALID_UNIQUE_KEY", status=422)
        return keys.digest(jsontext.dumps([model, self.id, *map(_by_value, values)]))[:32]


def check(unique_keys: Sequence[UniqueKey], schema: Node) -> None:
    if len(unique_keys) > _MOST:
        raise _ill_defined(f"A model may have {_MOST} unique keys.")
    if len({key.id for key in unique_keys if key.id}) < len(unique_keys):
        raise _ill_defined("Each unique key needs an id of its own.")
    for key in unique_keys:
        if not key.fields or len(set(key.fields)) < len(key.fields):
            raise _ill_defined(f"The unique key '{brief(key.id)}' needs one or more fields, each named once.")
        for field in key.fields:
            if not _is_scalar(field, schema):
                raise _ill_defined(f"'{brief(field)}' is not a plain value of the model, outside arrays.")


def violation(key_id: str, entity_ids: Sequence[str]) -> Problem:
    message = f"Another entity has the same value for the unique key '{brief(key_id)}'."
    return Problem(Cause.EXISTS, message, code="UNIQUE_VIOLATION", details={"entityIds": entity_ids})


def _is_scalar(field: str, schema: Node) -> bool:
    try:
        path = Path(field)
        return all(isinstance(step, str) for step in path.steps) and not path.node(schema).container
    except Problem:
        return False


def _by_value(value: Json) -> Json:
    if type(value) is int or isinstance(value, Number):
        sign, digits, exponent = numbers.exact(repr(value)).as_tuple()
        return [sign, "".join(map(str, digits)), exponent]
    return value


def _ill_defined(message: str) -> Problem:
    return Problem(Cause.INVALID, message, code="INVALID_UNIQUE_KEY_DEFINITION", status=422)
