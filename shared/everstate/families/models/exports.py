"""A schema in the two forms that it is exported in."""

from everstate.families.models.schema import NULL, Node
from everstate.jsontext import Json

_JSON_TYPES = {
    **dict.fromkeys(["INTEGER", "LONG", "BIG_INTEGER", "UNBOUND_INTEGER"], "integer"),
    **dict.fromkeys(["DOUBLE", "BIG_DECIMAL", "UNBOUND_DECIMAL"], "number"),
    "STRING": "string",
    "BOOLEAN": "boolean",
    NULL: "null",
}


def json_schema(node: Node) -> dict[str, Json]:
    forms: list[dict[str, Json]] = [{"type": _JSON_TYPES[kind]} for kind in node.types]
    if node.fields is not None:
        properties = dict(zip(node.fields, map(json_schema, node.fields.values()), strict=True))
        forms.append({"type": "object", "properties": properties})
    if node.items is not None:
        forms.append({"type": "array", "items": json_schema(node.items)})
    if len(forms) > 1:
        return {"oneOf": forms}
    return forms[0] if forms else {"type": "null"}


def simple_view(root: Node) -> dict[str, Json]:
    """One bucket for each path at which an object stands."""
    buckets: dict[str, dict[str, str]] = {}
    waiting = [("$", root.fields or {}, False)]
    for path, fields, in_array in waiting:
        bucket = buckets[path] = {"#": "ARRAY_ELEMENT"} if in_array else {}
        for name, field in fields.items():
            step = f".{name}"
            node: Node | None = field
            while node:
                if node.fields is not None:
                    bucket[f"#.{name}"] = "OBJECT"
                    waiting.append((path + step, node.fields, node is not field))
                if node.blank or node.types not in ((), (NULL,)):
                    bucket[step] = _type_names(node)
                step, node = f"{step}[*]", node.items
    return {path: dict(sorted(buckets[path].items())) for path in sorted(buckets)}  # as their UTF-8 sorts


def _type_names(node: Node) -> str:
    names = ", ".join(node.types) or NULL
    return f"[{names}]" if len(node.types) > 1 else names
