"""The fields that a collection's users can name, and how each is read when it is compared, sorted or grouped."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from everstate import clock
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.query import names, numbers, records, totals
from everstate.query.readings import MICROSECONDS, NUMERAL, RANK, TEXT, Reading
from everstate.query.tree import Expression, Fact, Field, Measure, Path, Read


class Kind(StrEnum):
    TEXT = "text"
    NUMBER = "a number"
    TIME = "a time"
    TRUTH = "a condition"
    NULL = "null"
    JSON = "a value"  # of any kind: what it meets says how it is read


class Named(NamedTuple):
    """`text` is the reading of a field whose kind is text."""

    field: Field
    kind: Kind
    text: Reading = TEXT

    @property
    def natural(self) -> Read:
        """What it is sorted by."""
        by_kind = {Kind.NUMBER: NUMERAL, Kind.TIME: MICROSECONDS, Kind.JSON: RANK}
        return Read(self.field, by_kind.get(self.kind, self.text))

    @property
    def grouping(self) -> list[Expression]:
        return totals.json_terms(self.field) if self.kind is Kind.JSON else [self.natural]

    def shown(self, *read: Any) -> Json:
        """The value, from what `grouping` has read."""
        if self.kind is Kind.JSON:
            return totals.json_value(*read)
        if read[0] is None or self.kind is Kind.TEXT:
            return read[0]
        return clock.iso(read[0]) if self.kind is Kind.TIME else numbers.as_json(numbers.value(read[0]))

    def measure(self, *, sums: bool) -> Measure:
        return Measure(self.field, MICROSECONDS if self.kind is Kind.TIME else NUMERAL, sums=sums)

    def figure(self, name: str, figures: totals.Figures) -> Json:
        if self.kind is Kind.TIME:
            return self.shown(figures.least if name == "min" else figures.greatest)
        return figures.of(name)


class Described(NamedTuple):
    name: str
    type: str  # as users are told it
    steps: Sequence[str] | None = None  # into the content


class Vocabulary(NamedTuple):
    facts: Mapping[str, Named]
    in_content: Callable[[str], Named | None]
    content_fields: Callable[[], Iterable[Described]]
    words: Fact

    def field(self, name: str) -> Named:
        if found := self.facts.get(name) or self.in_content(name):
            return found
        message = f"The field {name[:300]} cannot be used to filter or to order."
        raise Problem(Cause.UNSUPPORTED, message, code="501.5", details={"text": name[:300]})

    def described(self) -> list[Described]:
        told = {Kind.NUMBER: "number", Kind.TIME: "time"}
        facts = (Described(name, told.get(named.kind, "text")) for name, named in self.facts.items())
        return [*self.content_fields(), *facts]


_RECORD_FACTS = {
    "__id": Named(records.ID, Kind.TEXT),
    "__system/state": Named(records.STATE, Kind.TEXT),
    "__system/createdAt": Named(records.CREATED_AT, Kind.TIME),
    "__system/updatedAt": Named(records.UPDATED_AT, Kind.TIME),
    "__system/creatorId": Named(records.CREATOR, Kind.TEXT),
}


def of_records(
    has: Callable[[Sequence[str]], bool], types: Callable[[], Iterable[tuple[Sequence[str], str]]]
) -> Vocabulary:
    """For plain JSON, in which `/` leads into an object. `has` says whether a path is one of the collection's."""

    def in_content(name: str) -> Named | None:
        return Named(Path(steps), Kind.JSON) if has(steps := names.steps_of(name)) else None

    def described() -> Iterable[Described]:
        return (Described(names.written(steps), kind, steps) for steps, kind in types())

    return Vocabulary(_RECORD_FACTS, in_content, described, records.WORDS)
