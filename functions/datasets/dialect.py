"""How Central takes credentials, and how it words an error."""

from collections.abc import Sequence
from typing import Any, NotRequired

from typing_extensions import TypedDict

from everstate.families.datasets import app_users, errors
from everstate.families.datasets.access import Access
from everstate.identity import Principal
from everstate.identity.principal import refused
from everstate.problem import Cause, Flaw, Problem
from everstate.web import Dialect, Reply, Request
from everstate.web.request import NOTE_HEADER

PROJECT = "/v1/projects/{project_id}"
DATASET = f"{PROJECT}/datasets/{{name}}"
EXTENDED = "X-Extended-Metadata"
JSON_BYTES = 250 * 1024

_LONGEST_USER_AGENT = 255
_UNAUTHENTICATED = "401.2"
_CODES = {
    Cause.MALFORMED: "400.1",
    Cause.INVALID: "400.8",
    Cause.TOO_LARGE: "400.36",
    Cause.NO_CREDENTIAL: _UNAUTHENTICATED,
    Cause.BAD_CREDENTIAL: _UNAUTHENTICATED,
    Cause.DEACTIVATED: _UNAUTHENTICATED,
    Cause.FORBIDDEN: "403.1",
    Cause.NOT_FOUND: "404.1",
    Cause.WRONG_METHOD: "405.1",
    Cause.EXISTS: "409.3",
    Cause.STALE: "409.15",
    # Central has no numbers for these.
    Cause.WRONG_STATE: "409.0",
    Cause.KEY_REUSED: "409.0",
    Cause.CONTENDED: "409.0",
    Cause.UNSUPPORTED: "501.1",
    Cause.UNAVAILABLE: "503.1",
    Cause.OUT_OF_TIME: "503.1",
}


class CentralError(TypedDict):
    code: str
    message: str
    details: NotRequired[dict[str, Any]]


def access_of(request: Request) -> Access:
    return Access(request.runtime, request.caller)


def is_extended(request: Request) -> bool:
    return request.headers.get(EXTENDED.lower(), "").lower() == "true"


def user_agent(request: Request) -> str:
    agent = request.headers.get("user-agent", "")
    if len(agent) > _LONGEST_USER_AGENT:
        raise Problem(Cause.INVALID, f"The User-Agent is longer than {_LONGEST_USER_AGENT} characters.", code="400.13")
    return agent


def _authenticate(request: Request) -> Principal:
    if pair := request.basic_credentials():
        # A browser that has answered the challenge adds the password to other sites' forms too.
        if request.method != "GET" and request.headers.get("sec-fetch-site") in ("cross-site", "same-site"):
            raise refused("another site may not write with a password")
        return request.runtime.identity.from_password(*pair)
    token = request.credentials("bearer")
    if token and token.startswith(app_users.TOKEN_PREFIX):
        return app_users.verify(request.runtime, token)
    return request.bearer()


def _render(problem: Problem, request: Request) -> Reply:
    problem = _in_central_terms(problem, request)
    numbered = problem.code and problem.code[0].isdigit()  # shared code may give a name, which is the other APIs' way
    code = str(problem.code) if numbered else _CODES.get(problem.cause, "500.1")
    body: CentralError = {"code": code, "message": problem.message}
    if problem.details:
        body["details"] = dict(problem.details)
    headers = {"Retry-After": "1"} if problem.retryable else {}
    if code == _UNAUTHENTICATED:
        # Excel and Power BI ask for a password only when they are challenged for one.
        is_feed = ".svc" in request.path and not request.credentials("bearer")
        headers["WWW-Authenticate"] = 'Basic realm="everstate", charset="UTF-8"' if is_feed else "Bearer"
    return Reply.json(body, int(code.partition(".")[0]), headers)


def _in_central_terms(problem: Problem, request: Request) -> Problem:
    if problem.code:
        return problem
    if _CODES.get(problem.cause) == _UNAUTHENTICATED:
        return Problem(problem.cause, "Could not authenticate with the provided credentials.")
    if problem.cause is Cause.FORBIDDEN:
        return errors.forbidden()
    if problem.cause is Cause.NOT_FOUND and not request.path.startswith("/v1/"):
        code = "404.3" if request.path.startswith("/v") else "404.2"
        return Problem(problem.cause, "Every route of this API starts with /v1.", code=code)
    if problem.cause is Cause.MALFORMED and problem.flaws:
        return Problem(problem.cause, problem.message, details={"format": "json", "rawLength": len(request.body)})
    return _from_flaws(problem, problem.flaws) if problem.flaws else problem


def _from_flaws(problem: Problem, flaws: Sequence[Flaw]) -> Problem:
    absent = [flaw.field for flaw in flaws if flaw.type == "missing"]
    if len(absent) > 1:
        return Problem(problem.cause, problem.message, code="400.3", details={"expected": absent})
    if absent:
        return errors.missing(absent[0])
    field, kind, message = flaws[0]
    if field == NOTE_HEADER:
        return Problem(problem.cause, problem.message, code="400.6", details={"field": field.lower()})
    if kind.endswith(("_type", "_parsing", "_parsing_size")) or kind.startswith(("greater_than", "less_than")):
        return Problem(problem.cause, problem.message, code="400.11", details={"field": field, "expected": message})
    return Problem(problem.cause, problem.message, details={"field": field, "reason": message})


CENTRAL = Dialect(_render, CentralError, authenticate=_authenticate, security=(("bearer",), ("basic",)))
