"""A payload whose leaves are all text, as XML's are. Where the model has a field, its type says what the text is."""

import re
from typing import NamedTuple

from everstate import jsontext
from everstate.families.models import numbers, schema
from everstate.families.models.schema import NULL, Node
from everstate.jsontext import Json

TEXT = "_text"  # the field for an element's text, if it has attributes or children too

_BOOLEANS = dict.fromkeys(["true", "True", "TRUE", "t", "T"], True)
_BOOLEANS |= dict.fromkeys(["false", "False", "FALSE", "f", "F"], False)
_PADDING = re.compile(r"^(?:\+|(-))?0*(?=[0-9])")
_UNKNOWN = Node()


class Untyped(NamedTuple):
    root: Json


def typed(payload: Json, root: Node = _UNKNOWN) -> Json:
    """Any other payload is given back as it is."""
    return _typed(payload.root, root) if isinstance(payload, Untyped) else payload


def _typed(value: Json, node: Node) -> Json:
    if isinstance(value, list):
        return [_typed(item, node.items or _UNKNOWN) for item in value]
    is_leaf = bool(set(node.types) - {NULL})
    if node.items is not None and node.fields is None and not (is_leaf and isinstance(value, str)):
        return [] if value == {} else [_typed(value, node.items)]
    if isinstance(value, str):
        wrapped = not is_leaf and TEXT in (node.fields or ())
        return _typed({TEXT: value}, node) if wrapped else _leaf(value, node)
    if not value and node.fields is None and node.types:
        return "" if "STRING" in node.types else None
    return {name: _typed(child, (node.fields or {}).get(name, _UNKNOWN)) for name, child in value.items()}


def _leaf(text: str, node: Node) -> Json:
    evident = jsontext.loads(text) if numbers.SYNTAX.fullmatch(text) else _BOOLEANS.get(text, text)
    if schema.takes(node, evident):
        return evident
    if "STRING" in node.types:
        return text
    if "BOOLEAN" in node.types and text in ("0", "1"):
        return text == "1"
    bare = _PADDING.sub(r"\1", text)
    is_numeric = not numbers.WIDER.keys().isdisjoint(node.types)
    return jsontext.loads(bare) if is_numeric and numbers.SYNTAX.fullmatch(bare) else evident
