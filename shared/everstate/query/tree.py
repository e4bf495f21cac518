"""What a query asks. Every dialect's parser builds these, and both executors run them.

A condition is an expression that gives true or false, never None.
"""

from collections.abc import Callable, Sequence
from types import EllipsisType
from typing import Any, Literal, NamedTuple, TypeAlias

from msgspec import Struct

from everstate.jsontext import Json
from everstate.query.readings import LITERAL, TEXT, Reading

Step: TypeAlias = str | int | EllipsisType  # a name, a position, or every item
Comparator: TypeAlias = Literal["eq", "ne", "lt", "le", "gt", "ge"]
TextTest: TypeAlias = Literal["contains", "startswith", "endswith"]


class Path(Struct, frozen=True):
    """Leads into a subject's `data`. With no steps, inside `Some`, it is the value in hand."""

    steps: tuple[Step, ...] = ()

    def values(self, data: Json) -> list[Json]:
        """One for each item that the path spreads over. What is missing is None."""
        found = [data]
        for step in self.steps:
            if isinstance(step, str):
                found = [value.get(step) if type(value) is dict else None for value in found]
            elif isinstance(step, int):
                found = [value[step] if type(value) is list and step < len(value) else None for value in found]
            else:
                found = [item for value in found for item in (value if type(value) is list else [None])]
        return found

    @property
    def enters_array(self) -> bool:
        return not all(isinstance(step, str) for step in self.steps)


class Fact(Struct, frozen=True):
    """Something about a record that is not in its data: an id, a state, a time. It never changes for one version."""

    name: str
    read: Callable[[Any], Json]
    readings: tuple[Reading, ...]  # those that an index keeps


Field: TypeAlias = Path | Fact


class Read(Struct, frozen=True):
    field: Field
    reading: Reading


class Constant(Struct, frozen=True):
    value: str | int | bool | None


class TimePart(Struct, frozen=True):
    """The year, month, day, hour, minute or second of a time in UTC, as a number's key."""

    name: str
    time: "Expression"


class Compare(Struct, frozen=True):
    """None equals None, and is neither less nor greater than anything."""

    comparator: Comparator
    left: "Expression"
    right: "Expression"


class Member(Struct, frozen=True):
    term: "Expression"
    values: frozenset[str]


class Text(Struct, frozen=True):
    test: TextTest
    whole: "Expression"
    part: "Expression"


class Matches(Struct, frozen=True):
    """All of the text matches an RE2 pattern, of which `test` is the compiled form."""

    term: "Expression"
    pattern: str
    test: Callable[[bytes], object]


class Some(Struct, frozen=True):
    """One of the path's values meets a condition on `ITEM`."""

    path: Path
    condition: "Expression"


class Opaque(Struct, frozen=True):
    """A condition that only Python can decide."""

    test: Callable[[Any], bool]


class All(Struct, frozen=True):
    parts: Sequence["Expression"]


class Either(Struct, frozen=True):
    parts: Sequence["Expression"]


class Not(Struct, frozen=True):
    part: "Expression"


Expression: TypeAlias = (
    Read | Constant | TimePart | Compare | Member | Text | Matches | Some | Opaque | All | Either | Not
)

ITEM = Path()
NULL = Constant(None)


class SortKey(NamedTuple):
    term: Expression
    descending: bool = False
    nulls_last: bool = True


class Query(Struct, frozen=True):
    condition: Expression | None = None
    order: Sequence[SortKey] = ()
    descending: bool = False  # of the records' `position`, which breaks every tie
    at: int | None = None
    deleted_too: bool = False  # only without `at`


class Measure(NamedTuple):
    """What a summary adds up: a field's numerals, or the store's times, which have only a least and a greatest."""

    field: Field
    reading: Reading
    only_if: Expression | None = None
    sums: bool = False
    squares: bool = False


def has_value(term: Expression) -> Expression:
    return Compare("ne", term, NULL)


def is_present(field: Field) -> Expression:
    """Of a JSON value: it is neither missing nor null."""
    return Either([has_value(Read(field, TEXT)), has_value(Read(field, LITERAL))])


def both(one: Expression | None, other: Expression | None) -> Expression | None:
    return All([one, other]) if one and other else one or other
