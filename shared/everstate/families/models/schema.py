"""A model's schema. Checking a payload, extending the schema and learning from a sample are one walk."""

from collections.abc import Iterator
from enum import IntEnum
from typing import Any

import msgspec
from msgspec import Struct

from everstate import limits
from everstate.families.models import numbers
from everstate.families.models.errors import brief, refusal
from everstate.jsontext import Json
from everstate.problem import Cause, Problem

NULL = "NULL"

_TYPE_ORDER = [*numbers.WIDER, "STRING", "BOOLEAN", NULL]
_SIZE_LIMIT = 8 * limits.MIB  # of every path spelled out, which is what an export holds
_NODE_SIZE = 40


class Level(IntEnum):
    """How far a payload may change the schema. Each includes those before it."""

    STRICT = 0
    ARRAY_LENGTH = 1  # lengths are never checked, so this adds nothing
    ARRAY_ELEMENTS = 2
    TYPE = 3
    STRUCTURAL = 4
    SAMPLE = 5


CHANGE_LEVELS = {level.name: level for level in Level if Level.STRICT < level < Level.SAMPLE}


class Node(Struct, omit_defaults=True):
    """What may stand at one path: leaves of these types, an object with these fields, an array of these items."""

    types: tuple[str, ...] = ()
    fields: "dict[str, Node] | None" = None
    items: "Node | None" = None

    @property
    def container(self) -> bool:
        return self.fields is not None or self.items is not None

    @property
    def blank(self) -> bool:
        """Seen only as null, or as the items of an empty array."""
        return not self.container and self.types in ((), (NULL,))

    def copy(self) -> "Node":
        return msgspec.json.decode(msgspec.json.encode(self), type=Node)


class _Misfit(Exception):
    """Gathers its path on the way out, so that a payload that fits pays for no paths."""

    def __init__(self, reason: str, code: str = "VALIDATION_FAILED", **details: Any) -> None:
        super().__init__(reason)
        self.reason = reason
        self.code = code
        self.details = details
        self.path = ""


def fit(root: Node, payload: Json, level: Level = Level.STRICT) -> None:
    """Extends `root` in place as far as `level` allows, and raises if the payload still does not fit."""
    if not isinstance(payload, dict):
        raise refusal("VALIDATION_FAILED", "An entity must be a JSON object.")
    try:
        _fit(root, payload, level, Level.TYPE, set())
    except _Misfit as misfit:
        path = brief(misfit.path.removeprefix("."))
        raise refusal(misfit.code, f"Field '{path}' {misfit.reason}.", fieldPath=path, **misfit.details) from None


def takes(node: Node, leaf: Json) -> bool:
    kind = _leaf_type(leaf)
    return kind in node.types or not numbers.WIDER.get(kind, set()).isdisjoint(node.types)


def check_size(root: Node) -> None:
    if sum(_sizes(root)) > _SIZE_LIMIT:
        raise Problem(Cause.TOO_LARGE, "The model would have too many fields. Keep data in values, not in names.")


def _fit(node: Node, value: Json, level: Level, to_retype: Level, new: set[int]) -> None:
    """`new` identifies the fields that this payload has added. They are learned as from a sample."""
    level = Level.SAMPLE if new and id(node) in new else level
    if type(value) is dict:
        if node.fields is None:
            _allow_shape(node, "an object", level, to_retype)
            node.fields = {}
        for name, child in value.items():
            try:
                _fit(node.fields.get(name) or _new_field(node.fields, name, level, new), child, level, Level.TYPE, new)
            except _Misfit as misfit:
                misfit.path = f".{name}{misfit.path}"
                raise
    elif type(value) is list:
        if node.items is None:
            _allow_shape(node, "an array", level, to_retype)
            node.items = Node()
        for index, item in enumerate(value):
            try:
                _fit(node.items, item, level, Level.ARRAY_ELEMENTS, new)
            except _Misfit as misfit:
                misfit.path = f"[{index}]{misfit.path}"
                raise
    elif (kind := _leaf_type(value)) not in node.types:
        _fit_leaf(node, kind, level, to_retype)


def _new_field(fields: dict[str, Node], name: str, level: Level, new: set[int]) -> Node:
    if level < Level.STRUCTURAL:
        raise _Misfit("is not in the model")
    node = fields[name] = Node()
    new.add(id(node))
    return node


def _allow_shape(node: Node, shape: str, level: Level, to_retype: Level) -> None:
    if level == Level.SAMPLE or (node.blank and level >= to_retype):
        return
    swapped = level != Level.STRICT and not node.blank
    raise _Misfit(f"cannot be {shape}", "POLYMORPHIC_SLOT" if swapped else "VALIDATION_FAILED")


def _fit_leaf(node: Node, kind: str, level: Level, to_retype: Level) -> None:
    if kind == NULL:
        if node.container and not node.types and level < Level.TYPE:
            raise _Misfit("cannot be null")
        if not node.types and (node.container or level >= Level.STRUCTURAL):
            node.types = (NULL,)
    elif numbers.WIDER.get(kind, set()).isdisjoint(node.types):
        if node.container and node.types in ((), (NULL,)):
            _allow_shape(node, "a plain value", level, to_retype)
        if level < to_retype:
            expected = list(node.types or [NULL])
            raise _Misfit(f"takes {' or '.join(expected)}, not {kind}", expectedType=expected, actualType=kind)
        node.types = _with_type(node.types, kind)


def _leaf_type(value: Json) -> str:
    if type(value) is str:
        return "STRING"
    if type(value) is bool:
        return "BOOLEAN"
    return NULL if value is None else numbers.type_of(value)


def _with_type(types: tuple[str, ...], kind: str) -> tuple[str, ...]:
    others = set(types) - {NULL}
    if kind in numbers.WIDER:
        for known in others & numbers.WIDER.keys():
            kind = numbers.unite(known, kind)
            others.remove(known)
    return tuple(sorted({*others, kind}, key=_TYPE_ORDER.index))


def _sizes(root: Node) -> Iterator[int]:
    waiting = [(root, _NODE_SIZE)]
    while waiting:
        node, size = waiting.pop()
        yield size
        waiting += [(child, size + len(name) + 1) for name, child in (node.fields or {}).items()]
        if node.items:
            waiting.append((node.items, size + len("[*]")))
