"""Routes, declared by decorating functions. Their annotations validate the input and describe it in OpenAPI.

A handler takes the `Request`, then its path parameters by name, then optionally `query` and `body`, each an `Input`.
It returns a `Reply`, or any JSON value, or None for no content.
"""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from typing import Any, TypedDict, TypeVar, Unpack, get_type_hints

from everstate.problem import Cause, Problem
from everstate.web.reply import Reply
from everstate.web.request import Request
from everstate.web.validation import Input, validate

Handler = TypeVar("Handler", bound=Callable[..., Any])

PARAMETER = re.compile(r"\{(\w+)\}")  # in a route's path


class Options(TypedDict, total=False):
    status: int
    public: bool  # needs no credential
    failure: str  # the error code for when the store fails
    body_limit: int
    # The rest only describe, for a handler that reads the request itself or builds its own `Reply`.
    query: type[Input]
    accepts: Mapping[str, Any]  # media type to schema
    returns: Mapping[str, Any]
    headers: Sequence[str]
    example: Any  # of the request body
    security: Sequence[Sequence[str]]  # where it is not the dialect's
    errors: Any  # the schema of a refusal, where it is not the dialect's
    hidden: bool  # left out of the OpenAPI document


@dataclass
class Route:
    method: str
    path: str
    handler: Callable[..., Any]
    options: Options

    @cached_property
    def annotations(self) -> dict[str, Any]:
        return get_type_hints(self.handler, include_extras=True)

    def answer(self, request: Request, path_parameters: Mapping[str, str]) -> Reply:
        result = self.handler(request, **self._arguments(request, path_parameters))
        if isinstance(result, Reply):
            return result
        return Reply(status=204) if result is None else Reply.json(result, self.options.get("status", 200))

    def _arguments(self, request: Request, path_parameters: Mapping[str, str]) -> dict[str, Any]:
        """Reports the flaws of path, query and body together."""
        arguments: dict[str, Any] = {}
        problems: list[Problem] = []
        for name, kind in self.annotations.items():
            try:
                if name in path_parameters:
                    value = path_parameters[name]
                    arguments[name] = value if kind is str else validate(kind, value, name)
                elif name == "query":
                    arguments[name] = request.query_as(kind)
                elif name == "body":
                    arguments[name] = request.body_as(kind)
            except Problem as problem:
                problems.append(problem)
        if len(problems) > 1 and all(problem.flaws for problem in problems):
            flaws = [flaw for problem in problems for flaw in problem.flaws]
            raise Problem(Cause.INVALID, "; ".join(problem.message for problem in problems), flaws=flaws)
        if problems:
            raise problems[0]
        return arguments


class Routes(list[Route]):
    def add(self, method: str, path: str, **options: Unpack[Options]) -> Callable[[Handler], Handler]:
        def register(handler: Handler) -> Handler:
            self.append(Route(method, path, handler, options))
            return handler

        return register

    def get(self, path: str, **options: Unpack[Options]) -> Callable[[Handler], Handler]:
        return self.add("GET", path, **options)

    def post(self, path: str, **options: Unpack[Options]) -> Callable[[Handler], Handler]:
        return self.add("POST", path, **options)

    def put(self, path: str, **options: Unpack[Options]) -> Callable[[Handler], Handler]:
        return self.add("PUT", path, **options)

    def patch(self, path: str, **options: Unpack[Options]) -> Callable[[Handler], Handler]:
        return self.add("PATCH", path, **options)

    def delete(self, path: str, **options: Unpack[Options]) -> Callable[[Handler], Handler]:
        return self.add("DELETE", path, **options)


class Later:
    """The `routes` of a module that a cold start need not load. Each of their paths holds one of the marks."""

    def __init__(self, package: str, module: str, *marks: str) -> None:
        self._name = f"{package}.{module}"
        self.marks = marks

    def __iter__(self) -> Iterator[Route]:
        routes: Routes = import_module(self._name).routes
        return iter(routes)

    def may_serve(self, path: str) -> bool:
        return any(mark in path for mark in self.marks)
