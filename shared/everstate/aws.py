"""AWS clients with timeouts that fit inside a request, and their errors as ours."""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache
from typing import Any, ClassVar, TypeVar

import botocore.session
from botocore.config import Config
from botocore.exceptions import BotoCoreError, ClientError

from everstate import deadline, snapstart
from everstate.problem import Cause, Problem

T = TypeVar("T")

PARALLEL_CALLS = 16

_GRACE_SECONDS = 0.5  # so that a call made just before the deadline can still be answered
_MAKING = threading.RLock()  # clients may be shared between threads, but not the session that makes them
_own_session = cache(botocore.session.get_session)


def _client_maker() -> Callable[..., Any]:
    """boto3 would add a tenth to a cold start, for S3's managed transfers (`upload_file`), which we do without."""
    if "boto3" in sys.modules:  # the program around us may have set up its default session
        import boto3

        return boto3.client
    return _own_session().create_client


def _forget_credentials() -> None:
    """A session keeps those that it found."""
    _own_session.cache_clear()
    if boto3 := sys.modules.get("boto3"):
        boto3.setup_default_session()


snapstart.on_restore(_forget_credentials)


def client(service: str, *, attempts: int = 3, read_timeout: float = 5, signature: Any = None, **options: Any) -> Any:
    """botocore's own defaults (60 s, ten attempts) would outlast the gateway's 30 s many times over."""
    if os.environ.get("AWS_SAM_LOCAL") and not os.environ.get("AWS_ENDPOINT_URL"):
        raise RuntimeError("Refusing to call real AWS from sam local. Pass --env-vars events/sam-local-env.json.")
    config = Config(
        connect_timeout=1,
        read_timeout=read_timeout,
        retries={"mode": "standard", "total_max_attempts": attempts},
        max_pool_connections=2 * PARALLEL_CALLS,
        parameter_validation=False,
        tcp_keepalive=True,
        signature_version=signature,
        s3={"addressing_style": "virtual"},  # else a signed link names the global host, not the bucket's region
    )

    def wait_no_longer_than_the_deadline(request: Any, **_: Any) -> None:
        request.context["read_timeout"] = min(read_timeout, max(deadline.remaining(), 0) + _GRACE_SECONDS)

    with _MAKING:
        made = _client_maker()(service, config=config, **options)
    made.meta.events.register("request-created", wait_no_longer_than_the_deadline)
    return made


class Service:
    """The base of what calls one AWS service. `options` go to its client."""

    service: ClassVar[str]
    signature: ClassVar[Any] = None

    def __init__(self, **options: Any) -> None:
        self._options = options
        self._client: Any = None

    @property
    def client(self) -> Any:
        """Made on first use: most requests never need it, and it would lengthen every cold start."""
        with _MAKING:
            self._client = self._client or client(self.service, signature=self.signature, **self._options)
            return self._client


def side_by_side(calls: Sequence[Callable[[], T]], at_once: int = PARALLEL_CALLS) -> list[T]:
    """All have ended when it returns or raises."""
    if len(calls) <= 1:
        return [call() for call in calls]
    # A pool each time, because the calls may nest. Copying the context carries the deadline along.
    pool = ThreadPoolExecutor(at_once)
    try:
        return [future.result() for future in [pool.submit(copy_context().run, call) for call in calls]]
    finally:
        pool.shutdown(cancel_futures=True)


def error_code(error: ClientError) -> str:
    return error.response.get("Error", {}).get("Code", "")


@contextmanager
def failing_as(cause: Cause, message: str) -> Iterator[None]:
    try:
        yield
    except (BotoCoreError, ClientError) as error:
        raise Problem(cause, message) from error
