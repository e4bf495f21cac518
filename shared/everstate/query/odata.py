"""Parses OData's filters and orders, which datasets and the collections API share."""

from functools import cache, lru_cache
from typing import Any, NamedTuple, cast

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken
from lark.exceptions import VisitError
from lark.visitors import Transformer_NonRecursive, v_args

from everstate import clock
from everstate.problem import Cause, Problem
from everstate.query import names, readings
from everstate.query.readings import FOLDED, INSTANT, LITERAL, NUMERAL, RANK, Reading
from everstate.query.tree import (
    NULL,
    All,
    Comparator,
    Compare,
    Constant,
    Either,
    Expression,
    Not,
    Read,
    SortKey,
    Text,
    TextTest,
    TimePart,
    is_present,
)
from everstate.query.vocabulary import Kind, Named, Vocabulary

_GRAMMAR = rf"""
    ?filter: conjunction | conjunction ("or" conjunction)+ -> any_of
    ?conjunction: negation | negation ("and" negation)+ -> all_of
    ?negation: comparison | "not" negation -> negate
    ?comparison: sum | sum comparator sum -> compare
    ?sum: atom | sum other_operator atom -> unsupported
    ?atom: "(" filter ")"
        | "(" filter ("," filter)+ ")" -> unsupported
        | NAME "(" (filter ("," filter)*)? ")" -> call
        | name -> field
        | TEXT -> text
        | TIME -> time
        | NUMBER -> number
        | "null" -> null
        | "true" -> true
        | "false" -> false
    !comparator: "eq" | "ne" | "lt" | "le" | "gt" | "ge"
    !other_operator: "add" | "sub" | "mul" | "div" | "mod" | "has" | "in"

    orderby: sort_key ("," sort_key)*
    sort_key: (name | as_number) direction?
    as_number: NAME "(" name ")"
    !direction: "asc"i | "desc"i

    !?name: NAME | "add" | "sub" | "mul" | "div" | "mod" | "has" | "in" | "asc"i | "desc"i
        | "eq" | "ne" | "lt" | "le" | "gt" | "ge"
    NAME: /{names.SYNTAX}/
    TEXT: /'([^']|'')*'/
    TIME.2: /{readings.INSTANT_SYNTAX}/
    NUMBER: /{readings.NUMERAL_SYNTAX}/
    %ignore /\s+/
"""
_TIME_PARTS = ("year", "month", "day", "hour", "minute", "second")
_TEXT_TESTS = ("contains", "startswith", "endswith")
_ARGUMENTS = {"now": 0, "casefold": 1} | dict.fromkeys(_TIME_PARTS, 1) | dict.fromkeys(_TEXT_TESTS, 2)
_DEEPEST = 100
_MOST_SORT_KEYS = 64


class _Term(NamedTuple):
    kind: Kind
    value: Expression | Named
    depth: int = 0


def parse_filter(vocabulary: Vocabulary, text: str) -> tuple[Expression, set[str]]:
    """The condition, and the fields that it names."""
    compiler = _Compiler(vocabulary)
    try:
        return _condition(compiler.transform(_parse(text, "filter"))), compiler.names
    except VisitError as error:
        raise error.orig_exc from None


def parse_order(vocabulary: Vocabulary, text: str) -> list[SortKey]:
    """Null is the least of values."""
    order: dict[Expression, SortKey] = {}
    keys: list[Any] = _parse(text, "orderby").children
    for name, *way in (key.children for key in keys):
        term, descending = _sort_term(vocabulary, name), bool(way) and way[0].children[0].lower() == "desc"
        order.setdefault(term, SortKey(term, descending, nulls_last=descending))
    if len(order) > _MOST_SORT_KEYS:
        raise _unreadable(f"it orders by more than {_MOST_SORT_KEYS} fields")
    return list(order.values())


def _sort_term(vocabulary: Vocabulary, key: Token | Tree[Token]) -> Expression:
    """`number(depth)` puts a property's numerals in their order, where 90 comes before 420."""
    if isinstance(key, Token):
        return vocabulary.field(str(key)).natural
    if key.children[0] != "number":
        raise _unreadable("the only function that an order takes is number()")
    named = vocabulary.field(str(key.children[1]))
    return _as(Kind.NUMBER, _Term(named.kind, named))


@v_args(inline=True)
class _Compiler(Transformer_NonRecursive[Token, _Term]):
    def __init__(self, vocabulary: Vocabulary) -> None:
        super().__init__()
        self.names: set[str] = set()
        self._vocabulary = vocabulary

    def any_of(self, *terms: _Term) -> _Term:
        return _over(terms, Kind.TRUTH, Either(list(map(_condition, terms))))

    def all_of(self, *terms: _Term) -> _Term:
        return _over(terms, Kind.TRUTH, All(list(map(_condition, terms))))

    def negate(self, term: _Term) -> _Term:
        return _over((term,), Kind.TRUTH, Not(_condition(term)))

    def compare(self, left: _Term, comparator: Tree[Token], right: _Term) -> _Term:
        name = cast(Comparator, str(comparator.children[0]))
        pliant = {Kind.NULL: 0, Kind.JSON: 1, Kind.TEXT: 2}  # which side gives way to the other
        kind = max(left.kind, right.kind, key=lambda each: pliant.get(each, 3))
        if {left.kind, right.kind} == {Kind.JSON, Kind.NULL} and name in ("eq", "ne"):
            present = is_present(cast(Named, left.value if left.kind is Kind.JSON else right.value).field)
            return _over((left, right), Kind.TRUTH, present if name == "ne" else Not(present))
        if {left.kind, right.kind} == {Kind.JSON, Kind.TRUTH}:
            return _over((left, right), Kind.TRUTH, Compare(name, _ranked(left), _ranked(right)))
        return _over((left, right), Kind.TRUTH, Compare(name, _as(kind, left), _as(kind, right)))

    def call(self, name: Token, *arguments: _Term) -> _Term:
        if name not in _ARGUMENTS:
            raise _unsupported(f"The function {name[:100]}")
        if len(arguments) != _ARGUMENTS[name]:
            raise _unreadable(f"{name} is given the wrong number of arguments")
        if name == "now":
            return _Term(Kind.TIME, Constant(clock.now()))
        if name in _TIME_PARTS:
            return _over(arguments, Kind.NUMBER, TimePart(str(name), _as(Kind.TIME, arguments[0])))
        if name == "casefold":
            return _over(arguments, Kind.TEXT, _folded(arguments[0]))
        whole, part = (_as(Kind.TEXT, argument) for argument in arguments)
        return _over(arguments, Kind.TRUTH, Text(cast(TextTest, str(name)), whole, part))

    def unsupported(self, *_: object) -> _Term:
        raise _unsupported("Arithmetic, like `in` and `has`,")

    def field(self, name: Token) -> _Term:
        self.names.add(str(name))
        named = self._vocabulary.field(str(name))
        return _Term(named.kind, named)

    def text(self, quoted: Token) -> _Term:
        return _Term(Kind.TEXT, Constant(quoted[1:-1].replace("''", "'")))

    def time(self, text: Token) -> _Term:
        if (at := INSTANT.of(str(text))) is None:
            raise _unreadable(f"{text[:100]} is not a time")
        return _Term(Kind.TIME, Constant(at))

    def number(self, text: Token) -> _Term:
        return _Term(Kind.NUMBER, Constant(NUMERAL.of(str(text))))

    def null(self) -> _Term:
        return _Term(Kind.NULL, NULL)

    def true(self) -> _Term:
        return _Term(Kind.TRUTH, Constant(True))

    def false(self) -> _Term:
        return _Term(Kind.TRUTH, Constant(False))


def _over(parts: tuple[_Term, ...], kind: Kind, expression: Expression) -> _Term:
    depth = 1 + max(part.depth for part in parts)
    if depth > _DEEPEST:
        raise _unreadable(f"it is nested deeper than {_DEEPEST} levels")
    return _Term(kind, expression, depth)


def _condition(term: _Term) -> Expression:
    if isinstance(term.value, Named) and term.kind is Kind.JSON:
        return Compare("eq", Read(term.value.field, LITERAL), Constant("true"))
    if term.kind is not Kind.TRUTH:
        raise _unreadable(f"it has {term.kind} where a condition belongs")
    return _as(Kind.TRUTH, term)


def _ranked(term: _Term) -> Expression:
    if isinstance(term.value, Named):
        return term.value.natural
    if not isinstance(term.value, Constant):
        raise _unreadable("it compares a field with a condition")
    return Constant(RANK.of(term.value.value))


def _as(kind: Kind, term: _Term) -> Expression:
    """Every property is text, so text may stand for a number or a time. Text that is neither counts as null."""
    value = term.value
    if term.kind in (kind, Kind.NULL):
        return value.natural if isinstance(value, Named) else value
    if term.kind not in (Kind.TEXT, Kind.JSON) or kind is Kind.TRUTH:
        raise _unreadable(f"it has {term.kind} where {kind} belongs")
    return _read_as({Kind.TIME: INSTANT, Kind.NUMBER: NUMERAL}.get(kind, readings.TEXT), value)


def _folded(term: _Term) -> Expression:
    text = _as(Kind.TEXT, term)
    is_property = isinstance(text, Read) and text.reading == readings.PROPERTY
    return _read_as(readings.FOLDED_PROPERTY if is_property else FOLDED, term.value)


def _read_as(reading: Reading, value: Expression | Named) -> Expression:
    if isinstance(value, Named):
        return Read(value.field, reading)
    if not isinstance(value, Constant):
        raise _unreadable("casefold is given, or gives, something other than text")
    return Constant(reading.of(value.value))


@lru_cache(maxsize=64)
def _parse(text: str, start: str) -> Tree[Token]:
    try:
        return _parser().parse(text, start)
    except UnexpectedInput as error:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            raise _unreadable(f"${start} ends too soon") from None
        raise _unreadable(f"${start} goes wrong at character {(error.pos_in_stream or 0) + 1}") from None


@cache
def _parser() -> Lark:
    # The basic lexer reads whole words, so `a eqb` is not taken for `a eq b`.
    return Lark(_GRAMMAR, parser="lalr", lexer="basic", start=["filter", "orderby"])


def _unreadable(reason: str) -> Problem:
    message = f"The OData expression cannot be read: {reason}."
    return Problem(Cause.INVALID, message, code="400.18", details={"reason": reason})


def _unsupported(what: str) -> Problem:
    return Problem(Cause.UNSUPPORTED, f"{what} is not supported in $filter.", code="501.4")
