"""A summary's groups and their figures. Sums are exact, and either executor can add to them."""

from collections.abc import Callable, Iterable, Sequence
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from typing import Any, TypeAlias

from everstate import limits
from everstate.jsontext import Json, Number
from everstate.problem import Cause, Problem
from everstate.query import numbers, scan
from everstate.query.readings import CONTAINER, LITERAL, TEXT
from everstate.query.tree import Expression, Field, Measure, Read

Key: TypeAlias = tuple[Any, ...]

MOST_GROUPS = 10_000
MOST_FIELDS = 32

_PLACES = 1000  # that a number may have on either side of its point, if it is to be added
_KEY_CHARACTERS = 32 * limits.MIB
_exact = Context(prec=5 * _PLACES, Emax=MAX_EMAX, Emin=MIN_EMIN)
_rounded = Context(prec=34, Emax=MAX_EMAX, Emin=MIN_EMIN)


class Figures:
    """Of one measure in one group."""

    __slots__ = ("count", "greatest", "least", "squares", "total")

    def __init__(self) -> None:
        self.count = 0
        self.least: Any = None
        self.greatest: Any = None
        self.total = self.squares = Decimal(0)

    def include(self, count: int, least: Any, greatest: Any, total: Decimal | None = None) -> None:
        if count:
            self.least = min(self.least, least) if self.count else least
            self.greatest = max(self.greatest, greatest) if self.count else greatest
            self.count += count
        if total:
            self.total = _exact.add(self.total, total)

    def add(self, number_key: str, times: int, *, squared: bool) -> None:
        value = numbers.value(number_key)
        if not -_PLACES < value.adjusted() < _PLACES or value.adjusted() - len(number_key) < -_PLACES:
            raise Problem(Cause.INVALID, f"A number with more than {_PLACES:,} places cannot be added exactly.")
        self.total = _exact.fma(value, times, self.total)
        if squared:
            self.squares = _exact.fma(_exact.multiply(value, value), times, self.squares)

    def join(self, other: "Figures") -> None:
        self.include(other.count, other.least, other.greatest, other.total)
        self.squares = _exact.add(self.squares, other.squares)

    def of(self, name: str) -> Number | None:
        """The `sum`, `avg`, `min`, `max` or `stdev` (of a sample) of numerals. None if there are too few."""
        if self.count < (2 if name == "stdev" else 1):
            return None
        if name in ("min", "max"):
            return numbers.as_json(numbers.value(self.least if name == "min" else self.greatest))
        if name == "stdev":
            spread = _exact.subtract(_exact.multiply(self.squares, self.count), _exact.multiply(self.total, self.total))
            return numbers.as_json(_rounded.sqrt(_rounded.divide(spread, self.count * (self.count - 1))))
        return numbers.as_json(self.total if name == "sum" else _rounded.divide(self.total, self.count))


class Group:
    __slots__ = ("count", "figures")

    def __init__(self, measures: int) -> None:
        self.count = 0
        self.figures = [Figures() for _ in range(measures)]


class Summary(dict[Key, Group]):
    """A group for each combination of the values of `by`, made when it is first looked up."""

    def __init__(self, by: Sequence[Expression], measures: Sequence[Measure]) -> None:
        self.by = by
        self.measures = measures
        self._room = _KEY_CHARACTERS

    def __missing__(self, key: Key) -> Group:
        self._room -= sum(len(part) for part in key if type(part) is str)
        if len(self) == MOST_GROUPS or self._room < 0:
            reason = f"more than {MOST_GROUPS:,} groups" if self._room >= 0 else "group names that are too long"
            message = f"There would be {reason}. Narrow the query, or group by something coarser."
            raise Problem(Cause.INVALID, message, code="GROUP_CARDINALITY_EXCEEDED", status=422)
        group = self[key] = Group(len(self.measures))
        return group

    def regrouped(self, shown: Callable[[Key], Key]) -> dict[Key, Group]:
        """By the keys as they are shown. Groups that are shown alike become one."""
        groups: dict[Key, Group] = {}
        for key, group in self.items():
            joined = groups.setdefault(shown(key), Group(len(self.measures)))
            joined.count += group.count
            for figures, more in zip(joined.figures, group.figures, strict=True):
                figures.join(more)
        return groups

    def count(self, condition: Expression | None, subjects: Iterable[Any]) -> None:
        keys = list(map(scan.reader, self.by))
        readers = [(m, scan.test(m.only_if), scan.reader(Read(m.field, m.reading))) for m in self.measures]
        for subject in filter(scan.test(condition), subjects):
            group = self[tuple([key(subject) for key in keys])]
            group.count += 1
            for figures, (measure, applies, read) in zip(group.figures, readers, strict=True):
                if applies(subject) and (value := read(subject)) is not None:
                    figures.include(1, value, value)
                    if measure.sums:
                        figures.add(value, 1, squared=measure.squares)


def json_terms(field: Field) -> list[Expression]:
    """To group by a JSON value. `json_value` puts the two back together."""
    return [Read(field, TEXT), Read(field, LITERAL)]


def json_value(text: str | None, literal: str | None) -> Json:
    """A container counts as null."""
    if literal is None or literal == CONTAINER:
        return text
    return literal == "true" if literal in ("true", "false") else Number(literal)
