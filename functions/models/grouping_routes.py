"""Grouped statistics."""

from typing import Annotated, Any, NotRequired

from pydantic import Field, StrictInt
from typing_extensions import TypedDict

from everstate.families.models import catalog, grouping
from everstate.families.models.errors import refusal
from everstate.families.models.model import ModelKey
from everstate.problem import Cause, Problem
from everstate.query.totals import MOST_GROUPS
from everstate.web import Input, Request, Routes
from everstate.web.reply import JSON

from .wire import MODEL, AtTime, Int32, Name

routes = Routes()


class Aggregation(Input):
    op: Annotated[str, Field(description=", ".join(grouping.OPERATIONS))] = ""
    field: str = ""
    as_: Annotated[str | None, Field(alias="as", description="Default: the op, `_` and the field")] = None


class Grouping(AtTime):
    groupBy: Annotated[list[str] | None, Field(description="`state`, or paths outside arrays")] = None
    condition: Any = None
    aggregations: list[Aggregation] | None = None
    limit: StrictInt | None = None


class GroupValue(TypedDict):
    path: str
    value: str | None


class GroupStats(TypedDict):
    groupKey: list[GroupValue]
    count: int
    aggregations: NotRequired[dict[str, Any]]


@routes.post(f"/api/entity/stats/{MODEL}/query", accepts={JSON: Grouping}, example={"groupBy": ["state"]})
def group_model_entities(request: Request, entity_name: Name, model_version: Int32) -> list[GroupStats]:
    """Count a model's entities in groups, largest first, with sums, averages, extremes and deviations."""
    model = catalog.get(request.store, ModelKey(entity_name, model_version))
    body = _read(request)
    by, wanted = body.groupBy or [], [grouping.Aggregation(a.op, a.field, a.as_) for a in body.aggregations or ()]
    rows = grouping.summarise(request.store, model, by, body.condition, wanted, body.pointInTime)
    return [_shown(by, row) for row in rows[: body.limit]]


def _read(request: Request) -> Grouping:
    try:
        body = request.body_as(Grouping)
    except Problem as problem:
        if problem.cause in (Cause.MALFORMED, Cause.INVALID):
            problem.code = "MALFORMED_REQUEST"
        raise
    if body.limit is not None and not 1 <= body.limit <= MOST_GROUPS:
        raise refusal("INVALID_LIMIT", f"limit must be from 1 to {MOST_GROUPS:,}.")
    return body


def _shown(by: list[str], row: grouping.Row) -> GroupStats:
    key = [GroupValue(path=path, value=value) for path, value in zip(by, row.key, strict=True)]
    shown = GroupStats(groupKey=key, count=row.size)
    if row.figures:
        shown["aggregations"] = row.figures
    return shown
