"""Taking changes back."""

from collections.abc import Callable
from typing import Annotated, cast

import msgspec
from pydantic import ConfigDict, Field, StrictBool
from typing_extensions import TypedDict

from everstate import undo
from everstate.problem import Problem, invalid
from everstate.store import ids
from everstate.undo import IN_CONFLICT, OnConflict, Options, Outcome, Span, steps
from everstate.web import Input, Reply, Request, Routes
from everstate.web.reply import JSON
from everstate.web.v1 import V1Error, describe

from .finding import COLLECTION_PATH, Moment, find, moment, present

routes = Routes()


class _Choices(Input):
    model_config = ConfigDict(extra="forbid")  # a misspelt `dry_run` must not write

    dry_run: Annotated[StrictBool, Field(description="Count the changes and the conflicts, but write nothing")] = False
    on_conflict: OnConflict = "refuse"

    @property
    def options(self) -> Options:
        return Options(self.dry_run, self.on_conflict)


class Undo(_Choices):
    through: Annotated[
        Moment | None,
        Field(description="A moment, or `now`. Also undoes the commits up to it that have this one's actor and note"),
    ] = None


class Rewind(_Choices):
    at: Moment


class EntityConflict(TypedDict):
    entity_id: str
    path: str
    reason: str


class ConflictError(V1Error):
    conflicts: list[EntityConflict]
    total_conflicts: int


class Reversal(TypedDict):
    """`transaction_id` is null if nothing was written. `refused` says of a dry run that conflicts would stop it."""

    transaction_id: str | None
    created: int
    updated: int
    deleted: int
    conflicts: list[EntityConflict]
    total_conflicts: int
    refused: bool


@routes.post(
    f"{COLLECTION_PATH}/commits/{{transaction_id}}/undo",
    accepts={JSON: Undo},
    example={"dry_run": True},
    errors=ConflictError,
)
def undo_commit(request: Request, collection_id: str, transaction_id: str) -> Reversal | Reply:
    """Take a commit's changes back, field by field, as one new commit."""
    _refuse_query(request)
    body = request.body_as(Undo) if request.body.strip() else Undo()
    view = find(request, collection_id)
    span = Span.of(view.store, transaction_id)
    view.store.await_moment(span.at)
    if body.through is not None:
        through = max(span.at, present(view)) if body.through == "now" else moment(view, body.through, "through")
        if through < span.at:
            raise invalid("through", "that is before the commit; give the earliest commit first")
        span = span._replace(through=through)
    return _answer(request, lambda: undo.undo(view, request.author, span, body.options))


@routes.post(f"{COLLECTION_PATH}/rewind", example={"at": "2026-03-04T05:06:07Z", "dry_run": True}, errors=ConflictError)
def rewind_collection(request: Request, collection_id: str, body: Rewind) -> Reversal | Reply:
    """Make a collection what it was at a moment, as one new commit."""
    _refuse_query(request)
    view = find(request, collection_id)
    at = moment(view, body.at, "at")
    if ids.UUID.fullmatch(body.at.lower()):  # a commit of another collection is more likely a slip than a moment
        steps.require(view.store, view.collection, Span.of(view.store, body.at))
    return _answer(request, lambda: undo.rewind(view, request.author, at, body.options))


def _answer(request: Request, reverse: Callable[[], Outcome]) -> Reversal | Reply:
    try:
        return cast(Reversal, msgspec.to_builtins(reverse()))
    except Problem as problem:
        if problem.code != IN_CONFLICT:
            raise
        return Reply.json({**describe(problem, request), **problem.details}, 409)


def _refuse_query(request: Request) -> None:
    """`?dry_run=true` must not be ignored."""
    for name in request.query:
        raise invalid(name[:100], "send it in the JSON body, not in the query")
