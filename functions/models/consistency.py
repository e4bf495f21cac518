"""The two parameters of a write: how long it may take, and whether the statistics must show it on return."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from typing import Annotated

from pydantic import Field

from everstate import deadline, telemetry
from everstate.families.models.callouts import Workers
from everstate.history.projection import project
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.store import Version
from everstate.web import Input, Reply, Request

_DEFAULT_MILLISECONDS = 10_000
_MILLISECONDS_PER_ENTITY = 10


class Waiting(Input):
    waitForConsistencyAfter: bool = False

    def answer(self, request: Request, versions: Sequence[Version], body: Json) -> Reply:
        """The write stands whatever happens here, so a failure is a header and not an error."""
        try:
            if self.waitForConsistencyAfter:
                project(request.store, versions)
        except Problem as problem:
            telemetry.log_failure(problem)
            return Reply.json(body, headers={"X-Consistency": "pending"})
        return Reply.json(body)


class Writing(Waiting):
    transactionTimeoutMillis: Annotated[
        int | None, Field(ge=1, lt=2**63, description="Default: 10,000, and 10 more for each entity after the first")
    ] = None

    @contextmanager
    def time_limit(self, request: Request, entities: int = 1) -> Iterator[Workers]:
        """The default limit is lifted for a write that may have to wait for the workers."""
        default = _DEFAULT_MILLISECONDS + _MILLISECONDS_PER_ENTITY * (entities - 1)
        workers = Workers.of(request.runtime.compute, request.caller)
        with ExitStack() as limit:
            limit.enter_context(deadline.within((self.transactionTimeoutMillis or default) / 1000))
            yield workers if self.transactionTimeoutMillis else workers._replace(on_need=limit.close)
