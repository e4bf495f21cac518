"""Grouped statistics: a model's entities counted by some of their values, with figures for each group."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from everstate import jsontext
from everstate.families.models import conditions, fields
from everstate.families.models.errors import brief, refusal
from everstate.families.models.model import Model
from everstate.families.models.paths import Path
from everstate.jsontext import Json, Number
from everstate.problem import Problem
from everstate.query import engine, records, totals, tree
from everstate.query.readings import NUMERAL, TEXT
from everstate.query.tree import Field, Measure, Not, Query, Read, has_value
from everstate.store import TenantStore

OPERATIONS = ("sum", "avg", "min", "max", "stdev")


class Aggregation(NamedTuple):
    op: str
    field: str
    alias: str | None


class Row(NamedTuple):
    key: list[str | None]
    size: int
    figures: dict[str, Number | None]


def summarise(
    store: TenantStore,
    model: Model,
    by: Sequence[str],
    condition: Json,
    aggregations: Sequence[Aggregation],
    at: int | None,
) -> list[Row]:
    """The largest group first, and equal ones by key, null first."""
    if not by:
        raise refusal("MISSING_GROUP_BY", "groupBy needs at least one entry: state, or a path such as $.region.")
    if max(len(by), len(aggregations)) > totals.MOST_FIELDS:
        raise refusal("MALFORMED_REQUEST", f"groupBy and aggregations may each have {totals.MOST_FIELDS} entries.")
    grouped: list[Field] = [records.STATE if text == "state" else _scalar(text, "INVALID_GROUP_BY_PATH") for text in by]
    if len(set(grouped)) < len(grouped):
        raise refusal("DUPLICATE_GROUP_BY", "groupBy names one path twice.")
    wanted = _by_alias(aggregations)
    measures = {path: _measure(path, {op for op, own in wanted.values() if own == path}) for _, path in wanted.values()}
    query = Query(None if condition is None else conditions.read(condition, model.rules.schema), at=at)
    terms = [term for field in grouped for term in totals.json_terms(field)]
    summary = engine.summarise(fields.source(store, model.entities), query, terms, list(measures.values()))
    return sorted(_rows(summary, wanted, list(measures)), key=_order)


def _scalar(text: str, code: str) -> tree.Path:
    try:
        path = Path(text).field
    except Problem as problem:
        raise refusal(code, problem.message) from None
    if path.enters_array:
        raise refusal(code, f"'{brief(text)}' leads into an array.")
    return path


def _by_alias(aggregations: Sequence[Aggregation]) -> dict[str, tuple[str, tree.Path]]:
    wanted: dict[str, tuple[str, tree.Path]] = {}
    for op, field, alias in aggregations:
        if op not in OPERATIONS:
            raise refusal("INVALID_AGGREGATION_OP", f"'{brief(op)}' is not one of {', '.join(OPERATIONS)}.")
        name, figure = alias or f"{op}_{field.removeprefix('$.')}", (op, _scalar(field, "INVALID_AGGREGATION_FIELD"))
        if wanted.setdefault(name, figure) != figure:
            raise refusal("DUPLICATE_AGGREGATION_ALIAS", f"Two aggregations are both called '{brief(name)}'.")
    return wanted


def _measure(path: tree.Path, operations: set[str]) -> Measure:
    is_number = Not(has_value(Read(path, TEXT)))  # text is skipped, even if it spells a number
    return Measure(path, NUMERAL, is_number, sums=bool(operations - {"min", "max"}), squares="stdev" in operations)


def _rows(summary: totals.Summary, wanted: dict[str, tuple[str, tree.Path]], paths: list[tree.Path]) -> Iterator[Row]:
    """The text "42" and the number 42 are shown alike, so they are one group."""
    for key, group in summary.regrouped(lambda key: tuple(map(_as_text, key[::2], key[1::2]))).items():
        figures = {alias: group.figures[paths.index(path)].of(op) for alias, (op, path) in wanted.items()}
        yield Row(list(key), group.count, figures)


def _as_text(text: str | None, literal: str | None) -> str | None:
    value = totals.json_value(text, literal)
    return text if value is text else jsontext.dumps(value)


def _order(row: Row) -> tuple[int, list[tuple[bool, str]]]:
    return -row.size, [(value is not None, value or "") for value in row.key]
