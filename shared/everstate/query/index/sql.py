"""Translates expressions into SQL. Values go as parameters, and fields as the digests that name their columns."""

from typing import Any, NamedTuple

from everstate.query import numbers, scan
from everstate.query.index import heads, rows
from everstate.query.index.pointer import EVERY_FIELD, OTHER_FIELDS
from everstate.query.index.rows import Column
from everstate.query.layout import Layout
from everstate.query.tree import (
    ITEM,
    All,
    Compare,
    Constant,
    Either,
    Expression,
    Fact,
    Matches,
    Member,
    Not,
    Opaque,
    Read,
    Some,
    Text,
    TimePart,
)

_COMPARATORS = {"eq": "=", "ne": "IS DISTINCT FROM", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_TEXT_TESTS = {"contains": "contains", "startswith": "starts_with", "endswith": "ends_with"}
_TYPES = {str: "VARCHAR", int: "BIGINT", bool: "BOOLEAN", list: "VARCHAR[]"}


class Untranslatable(Exception):
    """The index has no column for it."""


class Split(NamedTuple):
    """Conditions on rows: those that do match, and those that may, which Python must decide."""

    sure: str
    doubtful: str | None


class Translator:
    """In a condition's SQL, NULL stands for false."""

    def __init__(self, layout: Layout | None) -> None:
        self.parameters: dict[str, Any] = {}
        self.columns: dict[str, Column] = {}
        self._layout = layout
        self._fields: set[str] = set()
        self._exact = True
        self._in_lambda = False

    def split(self, condition: Expression | None, loose: frozenset[str]) -> Split:
        """Call it last: a row is doubtful if any field that was translated has a value outside its columns."""
        sure = self._bound(condition, upper=False) if condition else "TRUE"
        doubts = []
        if condition and not self._exact:
            doubts.append(f"({self._bound(condition, upper=True)} AND NOT coalesce({sure}, FALSE))")
        if self._fields and (names := {*self._fields, EVERY_FIELD} if OTHER_FIELDS in loose else self._loose(loose)):
            self.use("loose")
            is_loose = f"coalesce({' OR '.join(f'contains(loose, {self.value(name)})' for name in names)}, FALSE)"
            sure, doubts = f"({sure} AND NOT {is_loose})", [*doubts, is_loose]
        return Split(sure, f"({' OR '.join(doubts)})" if doubts else None)

    def term(self, expression: Expression) -> str:
        match expression:
            case Constant(value):
                return self.value(value)
            case Read():
                return self._read(expression)
            case TimePart(name, time):
                digits = f"{name}(make_timestamp({self.term(time)}))::VARCHAR"
                key = (
                    f"'{numbers.POSITIVE}' || chr({numbers.LEVEL} + length({digits})::INTEGER) || rtrim({digits}, '0')"
                )
                return f"(CASE {digits} WHEN '0' THEN '{numbers.ZERO}' ELSE {key} END)"
        return f"coalesce({self._condition(expression)}, FALSE)"

    def value(self, value: Any) -> str:
        if value is None:
            return "NULL"
        name = f"p{len(self.parameters)}"
        self.parameters[name] = value
        return f"${name}::{_TYPES[type(value)]}"

    def use(self, *own_columns: str) -> None:
        self.columns.update(rows.own(own_columns))

    def lead(self, key: Expression) -> str | None:
        """An integer that sorts as the key does, except that it may tie where the key does not."""
        if isinstance(key, Read) and key.reading.sql_type == "BIGINT":
            return self.term(key)
        return self._in_form(key, heads.LEAD)

    def lead_of_position(self, *, by_id: bool) -> str:
        return self._derived("position", "{0}", heads.LEAD if by_id else heads.CREATED)

    def _loose(self, loose: frozenset[str]) -> frozenset[str]:
        return loose & {*self._fields, EVERY_FIELD}

    def _bound(self, condition: Expression, *, upper: bool) -> str:
        """True of every row that matches if `upper`, and else of none that does not."""
        match condition:
            case All(parts) | Either(parts):
                return _joined(condition, [self._bound(part, upper=upper) for part in parts])
            case Not(part):
                return f"(NOT coalesce({self._bound(part, upper=not upper)}, FALSE))"
        try:
            if isinstance(condition, Some) and any(isinstance(step, int) for step in condition.path.steps):
                self._exact = False  # what holds at one position holds of some item
                return self._some(condition) if upper else "FALSE"
            return self._condition(condition)
        except Untranslatable:
            self._exact = False
            return "TRUE" if upper else "FALSE"

    def _condition(self, condition: Expression) -> str:
        match condition:
            case Compare():
                return self._comparison(condition)
            case Member(term, values) if self._in_lambda:  # where a subquery cannot stand
                return f"list_contains({self.value(list(values))}, {self.term(term)})"
            case Member(term, values):
                return f"({self.term(term)} IN (SELECT unnest({self.value(list(values))})))"
            case Text():
                return self._text(condition)
            case Matches(term, pattern, _):
                return f"regexp_full_match({self.term(term)}, {self.value(pattern)})"
            case Some(path, _) if not any(isinstance(step, int) for step in path.steps):
                return self._some(condition)
            case All(parts) | Either(parts):
                return _joined(condition, list(map(self._condition, parts)))
            case Not(part):
                return f"(NOT {self.term(part)})"
            case Some() | Opaque():
                raise Untranslatable
        return self.term(condition)

    def _comparison(self, comparison: Compare) -> str:
        name, sides = comparison.comparator, (comparison.left, comparison.right)
        constants = [side.value for side in sides if isinstance(side, Constant)]
        plain = name != "eq" or (constants and None not in constants)
        left, right = (name not in ("eq", "ne") and self._heads(*sides)) or map(self.term, sides)
        return f"({left} {_COMPARATORS[name] if plain else 'IS NOT DISTINCT FROM'} {right})"

    def _heads(self, left: Expression, right: Expression) -> tuple[str, str] | None:
        """Of a column and a short text, which then compare as their heads do."""
        read, given = (right, left) if isinstance(left, Constant) else (left, right)
        if not (isinstance(given, Constant) and isinstance(given.value, str) and (head := heads.head(given.value))):
            return None
        if (column := self._in_form(read, heads.HEAD)) is None:
            return None
        value = f"{self.value(head)}::{heads.HEAD.sql_type}"
        return (column, value) if read is left else (value, column)

    def _text(self, text: Text) -> str:
        whole, part = f"{self.term(text.whole)}::VARCHAR", text.part.value if isinstance(text.part, Constant) else None
        holds = f"{_TEXT_TESTS[text.test]}({whole}, {self.term(text.part)}::VARCHAR)"
        if isinstance(part, str) and part.startswith(" "):
            # DuckDB stops wherever the first character stands, and a searched word begins with a space.
            return f"(CASE WHEN contains({whole}, {self.value(part[1:])}) THEN {holds} END)"
        return holds

    def _some(self, some: Some) -> str:
        if scan.reader(some.condition)(None):
            raise Untranslatable  # the index keeps no nulls
        self._in_lambda = True
        try:
            holds = self._condition(some.condition)
        finally:
            self._in_lambda = False
        return f"(len(list_filter({self._column(Read(some.path, rows.ITEMS))}, lambda item: {holds})) > 0)"

    def _read(self, read: Read) -> str:
        if read.field == ITEM:
            return f"item.{read.reading.name}"
        return self._column(self._kept(read))

    def _in_form(self, term: Expression, form: heads.Form) -> str | None:
        if not isinstance(term, Read) or term.field == ITEM or term.reading.sql_type != "VARCHAR":
            return None
        return self._derived(self._stored(self._kept(term)), _formula(term), form)

    def _kept(self, read: Read) -> Read:
        assert self._layout
        field = read.field
        kept = field.readings if isinstance(field, Fact) else () if field.enters_array else self._layout.readings
        if read.reading not in kept:
            raise Untranslatable
        return read

    def _column(self, read: Read) -> str:
        name = self._stored(read)
        self.columns[name] = Column(name, read.reading.sql_type, _formula(read))
        return name

    def _derived(self, stored: str, formula: str, form: heads.Form) -> str:
        self.columns[name := f"{stored}_{form.name}"] = Column(stored, form.sql_type, form.formula.format(formula))
        return name

    def _stored(self, read: Read) -> str:
        self._fields.add(digest := rows.digest(read.field))
        return rows.column(digest, read.reading)


def _formula(read: Read) -> str:
    """A segment has no cell for a field that is not set, which a reading may take for empty text."""
    return "coalesce({0}, '')" if read.reading.of(None) == "" else "{0}"


def _joined(group: All | Either, parts: list[str]) -> str:
    word, empty = (" AND ", "TRUE") if isinstance(group, All) else (" OR ", "FALSE")
    return f"({word.join(parts)})" if parts else empty
