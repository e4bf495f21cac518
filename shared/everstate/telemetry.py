"""Logs and metrics. Neither ever holds a token, a secret or content."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from aws_lambda_powertools import Logger, Metrics
from aws_lambda_powertools.metrics import MetricUnit

from everstate import deadline
from everstate.problem import Problem

_SECONDS_TO_ANSWER = 2  # kept back from the function's timeout, to clean up and say that time ran out

logger = Logger()
metrics = Metrics(namespace="everstate")


class Context(Protocol):
    """What we use of Lambda's context object."""

    @property
    def aws_request_id(self) -> str: ...

    def get_remaining_time_in_millis(self) -> int: ...


@contextmanager
def invocation(context: Context, request_id: str | None = None) -> Iterator[None]:
    """Wraps the whole of a handler: sets its deadline, and puts the request id on its logs and metrics."""
    request_id = request_id or context.aws_request_id
    logger.thread_safe_append_keys(request_id=request_id, lambda_request_id=context.aws_request_id)
    metrics.add_metadata("request_id", request_id)
    try:
        with deadline.within(context.get_remaining_time_in_millis() / 1000 - _SECONDS_TO_ANSWER):
            yield
    finally:
        if metrics.metric_set:
            metrics.flush_metrics()
        metrics.clear_metrics()


def count(name: str, value: int = 1) -> None:
    metrics.add_metric(name, MetricUnit.Count, value)


def log_failure(error: BaseException) -> None:
    """Types, AWS error codes and stack frames only: an exception's message can quote the caller's data."""
    causes = []
    link: BaseException | None = error
    while link is not None:
        code = link.cause.name if isinstance(link, Problem) else _aws_code(link)
        causes.append(f"{type(link).__name__}({code})" if code else type(link).__name__)
        link = link.__cause__
    frames = [f"{frame.filename}:{frame.lineno} {frame.name}" for frame in traceback.extract_tb(error.__traceback__)]
    logger.error("failure", causes=causes, frames=frames)
    count("Failures")


def _aws_code(error: BaseException) -> str:
    response = getattr(error, "response", None)
    return str(response.get("Error", {}).get("Code", "")) if isinstance(response, dict) else ""
