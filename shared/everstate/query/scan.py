"""Runs expressions in Python. This is what they mean: the columnar executor must give the same."""

import operator
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from everstate import clock, deadline
from everstate.query import numbers
from everstate.query.tree import (
    All,
    Compare,
    Constant,
    Either,
    Expression,
    Fact,
    Field,
    Matches,
    Member,
    Not,
    Opaque,
    Read,
    Some,
    Text,
    TimePart,
)

Reader: TypeAlias = Callable[[Any], Any]  # of a subject

_TEXT_TESTS = {"contains": str.__contains__, "startswith": str.startswith, "endswith": str.endswith}
_WATCHED_FROM = 16  # parts of a group: a long one on a large value could outlast the request


def test(condition: Expression | None) -> Callable[[Any], bool]:
    return reader(condition) if condition else lambda _: True


def reader(expression: Expression) -> Reader:  # noqa: C901 (a case for each kind of expression)
    match expression:
        case Constant(value):
            return lambda _: value
        case Read(field, reading):
            get, of = _getter(field), reading.of
            return lambda subject: of(get(subject))
        case Compare():
            return _comparison(expression)
        case TimePart(name, time):
            return _given(time, lambda at: numbers.key(str(getattr(clock.to_datetime(at), name))), None)
        case Member(term, values):
            return _given(term, values.__contains__, False)
        case Matches(term, _, matches):
            return _watched(_given(term, lambda text: matches(text.encode()) is not None, False))
        case Text(name, whole, part):
            return _of_two(_TEXT_TESTS[name], reader(whole), reader(part))
        case Some(path, condition):
            holds = reader(condition)
            return _watched(lambda subject: any(map(holds, path.values(subject.data))))
        case Opaque(decide):
            return decide
        case All(parts):
            return _group(all, parts)
        case Either(parts):
            return _group(any, parts)
        case Not(part):
            negated = reader(part)
            return lambda subject: not negated(subject)


def _getter(field: Field) -> Reader:
    if isinstance(field, Fact):
        return field.read
    match field.steps:
        case ():
            return lambda value: value
        case (str() as name,):
            return lambda subject: data.get(name) if type(data := subject.data) is dict else None
    return lambda subject: field.values(subject.data)[0]


def _comparison(comparison: Compare) -> Reader:
    holds, left, right = getattr(operator, comparison.comparator), reader(comparison.left), reader(comparison.right)
    if comparison.comparator in ("eq", "ne"):
        return lambda subject: holds(left(subject), right(subject))
    return _of_two(holds, left, right)


def _of_two(holds: Callable[[Any, Any], bool], left: Reader, right: Reader) -> Reader:
    def decide(subject: Any) -> bool:
        one, other = left(subject), right(subject)
        return one is not None and other is not None and holds(one, other)

    return decide


def _given(term: Expression, function: Callable[[Any], Any], otherwise: Any) -> Reader:
    read = reader(term)
    return lambda subject: otherwise if (value := read(subject)) is None else function(value)


def _group(combine: Callable[[Any], bool], parts: Sequence[Expression]) -> Reader:
    tests = [reader(part) if len(parts) < _WATCHED_FROM else _watched(reader(part)) for part in parts]
    return tests[0] if len(tests) == 1 else lambda subject: combine(each(subject) for each in tests)


def _watched(read: Reader) -> Reader:
    def within_the_deadline(subject: Any) -> Any:
        deadline.check()
        return read(subject)

    return within_the_deadline
