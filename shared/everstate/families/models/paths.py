"""The paths that conditions and sort keys name: `$.a.b`, `$.a[0].b`, `$.a[*].b` and `$['a.b']`."""

import re
from copy import copy

from everstate import limits
from everstate.families.models.errors import brief, refusal
from everstate.families.models.schema import Node
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.query import tree

_STEP = re.compile(r"""\.([^.\[\]]+)|\['([^']*)'\]|\["([^"]*)"\]|\[(\d{1,9})\]|\[\*\]""", re.ASCII)


class Path:
    def __init__(self, text: Json) -> None:
        self.text = brief(text)
        if not isinstance(text, str):
            raise self.wrong("is not a path such as $.total")
        rest = text[1:] if text.startswith(("$.", "$[")) else f".{text}"
        self.steps: list[tree.Step] = []
        position = 0
        while position < len(rest):
            match = _STEP.match(rest, position)
            if match is None or len(self.steps) == limits.NESTING:
                raise self.wrong("is not a path such as $.total")
            self.steps.append(int(match[4]) if match[4] else match[match.lastindex] if match.lastindex else ...)
            position = match.end()

    def at(self, index: int) -> "Path":
        longer = copy(self)
        longer.steps = [*self.steps, index]
        return longer

    @property
    def field(self) -> tree.Path:
        return tree.Path(tuple(self.steps))

    def values(self, data: Json) -> list[Json]:
        return self.field.values(data)

    def node(self, root: Node) -> Node:
        node = root
        for step in self.steps:
            child = (node.fields or {}).get(step) if isinstance(step, str) else node.items
            if child is None:
                raise self.wrong("is not in the model")
            node = child
        return node

    def leaf(self, root: Node) -> Node:
        node = self.node(root)
        if node.container and node.types in ((), ("NULL",)):
            raise self.wrong("names an array; add [*] or a position" if node.items else "names an object, not a value")
        return node

    def wrong(self, reason: str) -> Problem:
        return refusal("INVALID_FIELD_PATH", f"'{self.text}' {reason}.")
