"""Errors as `application/problem+json`. Clients branch on `properties.errorCode`."""

from http import HTTPStatus
from typing import Any, NotRequired

from typing_extensions import TypedDict

from everstate.families.models import admit
from everstate.problem import Cause, Problem
from everstate.web import Dialect, Reply, Request
from everstate.web.statuses import headers_for

_PROBLEM_JSON = "application/problem+json"

_ERRORS = {
    Cause.MALFORMED: (400, "BAD_REQUEST"),
    Cause.INVALID: (400, "BAD_REQUEST"),
    Cause.TOO_LARGE: (400, "BAD_REQUEST"),
    Cause.NO_CREDENTIAL: (401, "UNAUTHORIZED"),
    Cause.BAD_CREDENTIAL: (401, "UNAUTHORIZED"),
    Cause.DEACTIVATED: (401, "UNAUTHORIZED"),
    Cause.FORBIDDEN: (403, "FORBIDDEN"),
    Cause.NOT_FOUND: (404, "NOT_FOUND"),
    Cause.WRONG_METHOD: (405, "METHOD_NOT_ALLOWED"),
    Cause.EXISTS: (409, "CONFLICT"),
    Cause.WRONG_STATE: (409, "CONFLICT"),
    Cause.STALE: (412, "ENTITY_MODIFIED"),
    Cause.KEY_REUSED: (409, "IDEMPOTENCY_CONFLICT"),
    Cause.CONTENDED: (409, "CONFLICT"),
    Cause.UNSUPPORTED: (501, "NOT_IMPLEMENTED"),
    Cause.UNAVAILABLE: (503, "SERVICE_UNAVAILABLE"),
    Cause.OUT_OF_TIME: (503, "TRANSACTION_TIMEOUT"),
    Cause.STORE_FAILED: (500, "SERVER_ERROR"),
    Cause.INTERNAL: (500, "SERVER_ERROR"),
}
_PATH_PARAMETERS = {
    "format": "format",
    "converter": "converter",
    "entity_id": "entityId",
    "entity_name": "entityName",
    "model_version": "modelVersion",
    "transaction_id": "transactionId",
    "job_id": "jobId",
    "message_id": "messageId",
    "subject": "subject",
}


class ProblemDetail(TypedDict):
    type: str
    title: str
    status: int
    detail: str
    instance: str
    properties: dict[str, Any]
    ticket: NotRequired[str]


def error_code(problem: Problem) -> str:
    return problem.code or _ERRORS[problem.cause][1]


def _render(problem: Problem, request: Request) -> Reply:
    status, code = problem.status or _ERRORS[problem.cause][0], error_code(problem)
    properties = {"errorCode": code, **problem.details}
    if problem.retryable:
        properties["retryable"] = True
    if parameter := _parameter(problem, request):
        properties["parameter"] = parameter
    body: ProblemDetail = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": f"{code}: {problem.message}",
        "instance": request.path,
        "properties": properties,
    }
    if status == 500:
        body["ticket"] = request.id  # the request id, which is on the failure's log line
    return Reply.json(body, status, headers_for(status), _PROBLEM_JSON)


def _parameter(problem: Problem, request: Request) -> str | None:
    name = problem.flaws[0].field.partition(".")[0] if problem.flaws else ""
    return name if name in request.query or name in ("entityId", "entityClass") else _PATH_PARAMETERS.get(name)


CYODA = Dialect(_render, ProblemDetail, _PROBLEM_JSON, authenticate=lambda request: admit(request.bearer()))
