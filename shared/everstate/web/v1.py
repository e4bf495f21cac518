"""The dialect of everything under `/api/v1`."""

from collections.abc import Callable, Iterable
from typing import Annotated, Generic, NotRequired, TypeVar

from pydantic import Field
from typing_extensions import TypedDict

from everstate import limits
from everstate.problem import Cause, Flaw, Problem
from everstate.web import cursors
from everstate.web.api import Dialect
from everstate.web.reply import Reply
from everstate.web.request import Request
from everstate.web.statuses import STATUSES, headers_for
from everstate.web.validation import Input, clamped

T = TypeVar("T")
Shown = TypeVar("Shown")

_STATUSES = STATUSES | {Cause.BAD_CREDENTIAL: 403, Cause.DEACTIVATED: 400, Cause.UNSUPPORTED: 400}
# The FastAPI template's front end calls these, and shows an error's `detail`.
_TEMPLATE_PATHS = tuple(
    f"/api/v1/{name}" for name in ("items", "login", "password-recovery", "reset-password", "users", "utils")
)
_ERRORS = {
    400: "BAD_REQUEST",
    401: "UNAUTHORIZED",
    403: "FORBIDDEN",
    404: "NOT_FOUND",
    405: "METHOD_NOT_ALLOWED",
    409: "CONFLICT",
    413: "PAYLOAD_TOO_LARGE",
    422: "VALIDATION_ERROR",
    500: "INTERNAL_ERROR",
    503: "SERVICE_UNAVAILABLE",
}


class FieldError(TypedDict):
    field: str
    type: str
    message: str


class Located(TypedDict):
    loc: list[str]
    msg: str
    type: str


class V1Error(TypedDict):
    error: str
    code: str
    message: str
    request_id: str
    details: NotRequired[list[FieldError]]
    detail: NotRequired[str | list[Located]]


class CursorPage(TypedDict, Generic[Shown]):
    data: list[Shown]
    next_cursor: str | None


class CursorQuery(Input):
    limit: Annotated[int, Field(ge=1), clamped(limits.PAGE_SIZE)] = 100
    cursor: str | None = None


def cursor_page(
    things: Iterable[T], limit: int, show: Callable[[T], Shown], place: Callable[[T], object]
) -> CursorPage[Shown]:
    taken, more = cursors.take(things, limit)
    return {"data": [show(thing) for thing in taken], "next_cursor": cursors.encode(place(taken[-1])) if more else None}


def describe(problem: Problem, request: Request) -> V1Error:
    status = _status(problem, request)
    error = _ERRORS[status]
    # A revert can bring another dialect's numeric code this way; only words fit here.
    code = problem.code if problem.code and problem.code.isupper() else error
    body: V1Error = {"error": error, "code": code, "message": problem.message, "request_id": request.id}
    if status == 422:
        body["code"] = "VALIDATION_FAILED"
        flaws = problem.flaws or [Flaw("unknown", "value_error", problem.message)]
        body["details"] = [{"field": field, "type": kind, "message": message} for field, kind, message in flaws]
    if request.path.startswith(_TEMPLATE_PATHS):
        body["detail"] = [_located(each, request) for each in body.get("details", ())] or problem.message
    return body


def _status(problem: Problem, request: Request) -> int:
    """Elsewhere a problem's own status is another dialect's, which a revert has brought this way."""
    return (problem.status if request.path.startswith(_TEMPLATE_PATHS) else None) or _STATUSES[problem.cause]


def _located(flaw: FieldError, request: Request) -> Located:
    source = "path" if flaw["type"] == "uuid_parsing" else "query" if flaw["field"] in request.query else "body"
    steps = [] if flaw["field"] == "unknown" else flaw["field"].split(".")
    return {"loc": [source, *steps], "msg": flaw["message"], "type": flaw["type"]}


def _render(problem: Problem, request: Request) -> Reply:
    status = _status(problem, request)
    return Reply.json(describe(problem, request), status, headers_for(status))


V1 = Dialect(_render, V1Error)
