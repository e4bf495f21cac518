"""A Lambda handler made of routes and a dialect."""

import os
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import jwt  # noqa: F401 (`identity` imports it late; here it is part of the start, and so of a snapshot)

from everstate import limits, telemetry
from everstate.identity import Principal
from everstate.problem import Cause, Problem
from everstate.telemetry import Context, logger
from everstate.web.reply import JSON, Reply, deliver
from everstate.web.request import Request
from everstate.web.router import Router
from everstate.web.routes import Later, Route, Routes


@dataclass(frozen=True)
class Dialect:
    """How one API takes credentials and words its errors."""

    render: Callable[[Problem, Request], Reply]
    error_schema: Any
    error_type: str = JSON
    authenticate: Callable[[Request], Principal] = Request.bearer
    security: Sequence[Sequence[str]] = (("bearer",),)  # for OpenAPI: alternatives, each of schemes needed together


class Api:
    def __init__(self, dialect: Dialect, *routes: Routes | Later) -> None:
        self.dialect = dialect
        self.groups = routes
        self._later = [group for group in routes if isinstance(group, Later)]
        self._routers: dict[frozenset[Later], Router] = {}
        if os.environ.get("AWS_LAMBDA_INITIALIZATION_TYPE", "on-demand") != "on-demand":
            self.load()  # no request waits for this start

    @property
    def routes(self) -> list[Route]:
        return list(chain(*self.groups))

    def load(self) -> None:
        """Imports now what would be imported later."""
        self._router(frozenset(self._later))

    def __call__(self, event: Mapping[str, Any], context: Context) -> dict[str, Any]:
        request, started = Request(event), time.perf_counter()
        with telemetry.invocation(context, request.id):
            route = None
            try:
                if request.method == "OPTIONS":  # the gateway adds the CORS headers
                    return deliver(Reply(status=204), request)
                router = self._router(frozenset(group for group in self._later if group.may_serve(request.path)))
                route, parameters = router.find(request.method, request.path)
                response = deliver(self._answer(route, request, parameters), request)
            except Exception as error:
                response = deliver(self.dialect.render(_as_problem(error, route), request), request)
            _log(request, route, response["statusCode"], started)
            return response

    def _router(self, needed: frozenset[Later]) -> Router:
        if needed not in self._routers:
            groups = (group for group in self.groups if not isinstance(group, Later) or group in needed)
            self._routers[needed] = Router(chain(*groups))
        return self._routers[needed]

    def _answer(self, route: Route, request: Request, parameters: Mapping[str, str]) -> Reply:
        request.body_limit = route.options.get("body_limit", request.body_limit)
        if not route.options.get("public"):
            request.caller = self.dialect.authenticate(request)
        reply = route.answer(request, parameters)
        limits.check_answer(len(reply.body), "Ask for less at once.")
        return reply


def _as_problem(error: Exception, route: Route | None) -> Problem:
    problem = error if isinstance(error, Problem) else Problem(Cause.INTERNAL, "Something went wrong on our side.")
    if problem.cause in (Cause.INTERNAL, Cause.STORE_FAILED, Cause.UNAVAILABLE, Cause.OUT_OF_TIME):
        telemetry.log_failure(error)
    if problem.cause is Cause.STORE_FAILED and route:
        problem.code = route.options.get("failure")
    return problem


def _log(request: Request, route: Route | None, status: int, started: float) -> None:
    """The route's pattern, not the path: a path can hold a name, and a query a value."""
    telemetry.count("Requests")
    logger.info(
        "request",
        route=f"{route.method} {route.path}" if route else None,
        status=status,
        milliseconds=round((time.perf_counter() - started) * 1000, 1),
        gateway_request_id=request.event["requestContext"].get("requestId"),
    )
