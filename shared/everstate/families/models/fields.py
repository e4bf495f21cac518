"""How a model's entities look to a query. The facts read a stored entity and one that is being written alike."""

from collections.abc import Iterator, Sequence
from functools import lru_cache, partial
from operator import attrgetter

from everstate import clock
from everstate.families.models import numbers
from everstate.families.models.schema import NULL, Node
from everstate.query import records, vocabulary
from everstate.query.layout import Source
from everstate.query.readings import FOLDED, LITERAL, RANK, TEXT
from everstate.query.tree import Fact
from everstate.store import Collection, TenantStore, Version

LOOPBACK = "loopback"

_MOST_LISTED = 1000
_TYPES = {"STRING": "text", "BOOLEAN": "boolean", **dict.fromkeys(numbers.WIDER, "number")}


def transition_of(version: Version) -> str:
    name: str = (version.details or {}).get("transition", LOOPBACK)
    return name


class _Entity(records.Record):
    @property
    def transaction_id(self) -> str:
        return self.version.transaction_id

    @property
    def transition(self) -> str:
        return transition_of(self.version)


@lru_cache(maxsize=256)  # a batch's entities share their times
def _shown(at: int) -> str:
    return clock.iso(at // 1000 * 1000)


TRANSACTION_ID: Fact = Fact("transaction_id", attrgetter("transaction_id"), (TEXT, RANK))
TRANSITION: Fact = Fact("transition", attrgetter("transition"), (TEXT, FOLDED, RANK, LITERAL))
CREATION_DATE: Fact = Fact("creation_date", lambda entity: _shown(entity.created_at), (RANK,))
LAST_UPDATE_TIME: Fact = Fact("last_update_time", lambda entity: _shown(entity.updated_at), (RANK,))

LAYOUT = records.LAYOUT._replace(
    subjects=_Entity.of_each,
    facts=(*records.LAYOUT.facts, TRANSACTION_ID, TRANSITION, CREATION_DATE, LAST_UPDATE_TIME),
)


def source(store: TenantStore, entities: Collection) -> Source:
    return Source(store, entities, LAYOUT)


def vocabulary_of(schema: Node) -> vocabulary.Vocabulary:
    return vocabulary.of_records(partial(_has, schema), partial(_types, schema))


def _has(root: Node, steps: Sequence[str]) -> bool:
    node: Node | None = root
    for step in steps:
        node = (node.fields or {}).get(step) if node else None
    return node is not None


def _types(root: Node) -> Iterator[tuple[tuple[str, ...], str]]:
    waiting: list[tuple[tuple[str, ...], Node]] = [((), root)]
    for steps, node in waiting:
        waiting += [((*steps, name), child) for name, child in (node.fields or {}).items()][
            : _MOST_LISTED - len(waiting)
        ]
        kinds = {_TYPES[name] for name in node.types if name != NULL}
        kinds |= {name for name, part in (("object", node.fields), ("array", node.items)) if part is not None}
        if steps:
            yield steps, kinds.pop() if len(kinds) == 1 else "any"
