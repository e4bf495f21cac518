"""What each operator means. An operand is read as the type of the value that it meets."""

import re
from collections.abc import Iterable

from everstate import deadline, jsontext, limits
from everstate.families.models import numbers
from everstate.families.models.errors import brief, refusal
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.query import readings
from everstate.query.readings import BOOLEAN, FOLDED, NUMBER, RANK, STRING, TEXT, TIME
from everstate.query.tree import (
    All,
    Comparator,
    Compare,
    Constant,
    Either,
    Expression,
    Field,
    Matches,
    Member,
    Not,
    Read,
    Text,
    TextTest,
    has_value,
    is_present,
)

DATE = "DATE"  # the type of the two lifecycle dates
PRESENCE = ("IS_NULL", "NOT_NULL")
PATTERNS = ("LIKE", "MATCHES_PATTERN")

_KINDS = {"BOOLEAN": BOOLEAN, DATE: TIME, **dict.fromkeys(numbers.WIDER, NUMBER)}
_ALIASES = {
    "NOT_EQUALS": "NOT_EQUAL",
    "GREATER_THAN_OR_EQUAL": "GREATER_OR_EQUAL",
    "LESS_THAN_OR_EQUAL": "LESS_OR_EQUAL",
}
_COMPARISONS: dict[str, Comparator] = {
    "EQUALS": "eq",
    "GREATER_THAN": "gt",
    "GREATER_OR_EQUAL": "ge",
    "LESS_THAN": "lt",
    "LESS_OR_EQUAL": "le",
}
_RANGES: dict[str, tuple[Comparator, Comparator]] = {"BETWEEN": ("gt", "lt"), "BETWEEN_INCLUSIVE": ("ge", "le")}
_TEXT_TESTS: dict[str, TextTest] = {"CONTAINS": "contains", "STARTS_WITH": "startswith", "ENDS_WITH": "endswith"}
_TEXT: dict[str, tuple[TextTest | None, bool, bool]] = {  # the test or else equality, ignores case, is negated
    f"{'I' * caseless}{'NOT_' * negated}{name}": (test, caseless, negated)
    for name, test in _TEXT_TESTS.items()
    for caseless in (False, True)
    for negated in (False, True)
} | {"IEQUALS": (None, True, False), "INOT_EQUAL": (None, True, True)}

_LIKE_TOKEN = re.compile(r"\\?.", re.DOTALL)
_PATTERN_CHARACTERS = 10_000
_PATTERN_MEMORY = 2 * limits.MIB


def build(field: Field, name: str, value: Json, types: tuple[str, ...] = ()) -> Expression:
    """A test of one stored value. Given the field's `types`, an operand that fits none of them is refused."""
    name = _ALIASES.get(name, name)
    if name in PRESENCE:
        return Not(is_present(field)) if name == "IS_NULL" else is_present(field)
    if name in _COMPARISONS:
        return _Operand(value, types).compared(field, _COMPARISONS[name])
    if name in _RANGES:
        return _range(field, name, value, types)
    if name == "NOT_EQUAL":
        return _membership(field, [value], types, wanted=False)
    if name in ("IN", "NOT_IN"):
        return _membership(field, value, types, wanted=name == "IN")
    if name in _TEXT:
        return _text(field, name, _Operand(value).text)
    if name in PATTERNS:
        return _pattern(field, name, _Operand(value).text)
    raise refusal("BAD_REQUEST", f"'{brief(name)}' is not an operator.")


class _Operand:
    def __init__(self, value: Json, types: tuple[str, ...] = ()) -> None:
        if value is None or isinstance(value, dict | list):
            raise _bad_condition("The operator needs a string, a number or a boolean as its value.")
        self.text = text = value if isinstance(value, str) else jsontext.dumps(value)
        self.ranks = {STRING: STRING + text}
        self._is_date = DATE in types
        if numbers.SYNTAX.fullmatch(text):
            self.ranks[NUMBER] = str(RANK.of(jsontext.Number(text)))
        elif text in ("true", "false"):
            self.ranks[BOOLEAN] = str(RANK.of(text == "true"))
        elif when := readings.time_rank(text, 3 if self._is_date else None):
            self.ranks[TIME] = when
        if types and not any(_KINDS.get(kind, STRING) in self.ranks for kind in types):
            raise refusal("CONDITION_TYPE_MISMATCH", f"'{brief(text)}' is no {' or '.join(types)}.")

    def compared(self, field: Field, comparator: Comparator) -> Expression:
        """Stored text that is a time is compared as one only if the operand is a time too."""
        return Either(
            [
                Compare(comparator, Read(field, TEXT), Constant(self.text))
                if kind == STRING and TIME not in self.ranks
                else _within_kind(Read(field, RANK), comparator, rank)
                for kind, rank in self.ranks.items()
            ]
        )


def _within_kind(term: Read, comparator: Comparator, rank: str) -> Expression:
    comparison, kind = Compare(comparator, term, Constant(rank)), rank[0]
    if comparator in ("gt", "ge"):
        return All([comparison, Compare("lt", term, Constant(chr(ord(kind) + 1)))])
    return comparison if comparator == "eq" else All([comparison, Compare("ge", term, Constant(kind))])


def _range(field: Field, name: str, value: Json, types: tuple[str, ...]) -> Expression:
    if not isinstance(value, list) or len(value) != 2:
        code = "INVALID_CONDITION" if isinstance(value, dict) else "BAD_REQUEST"
        raise refusal(code, f"{name} needs [low, high] as its value.")
    return All([_Operand(end, types).compared(field, way) for end, way in zip(value, _RANGES[name], strict=True)])


def _membership(field: Field, values: Json, types: tuple[str, ...], *, wanted: bool) -> Expression:
    if not isinstance(values, list):
        raise _bad_condition("IN and NOT_IN need a list of values.")
    ranks: set[str] = set()
    for value in values:
        deadline.check()
        ranks.update(_Operand(value, types).ranks.values())
    member = Member(Read(field, RANK), frozenset(ranks))
    if wanted:
        return member
    return Not(member) if DATE in types else All([is_present(field), Not(member)])


def _text(field: Field, name: str, text: str) -> Expression:
    test, caseless, negated = _TEXT[name]
    stored, part = Read(field, FOLDED if caseless else TEXT), Constant(text.casefold() if caseless else text)
    holds = Text(test, stored, part) if test else Compare("eq", stored, part)
    return All([has_value(stored), Not(holds)]) if negated else holds


def _pattern(field: Field, name: str, text: str) -> Expression:
    import re2  # linear in the length of the value, whatever the pattern

    if len(text) > _PATTERN_CHARACTERS:
        raise _bad_condition(f"A pattern may have at most {_PATTERN_CHARACTERS:,} characters.")
    options = re2.Options()
    options.log_errors, options.never_capture, options.max_mem = False, True, _PATTERN_MEMORY
    pattern = "(?s)" + "".join(_like(text)) if name == "LIKE" else text
    try:
        return Matches(Read(field, TEXT), pattern, re2.compile(pattern.encode(), options).fullmatch)
    except re2.error:
        raise _bad_condition(f"'{brief(text)}' is not an RE2 pattern, or is too complex.") from None


def _like(text: str) -> Iterable[str]:
    for token in _LIKE_TOKEN.findall(text):
        yield {"%": ".*", "_": "."}.get(token) or f"\\x{{{ord(token[-1]):x}}}"


def _bad_condition(message: str) -> Problem:
    return refusal("INVALID_CONDITION", message)
