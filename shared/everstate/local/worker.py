"""What the server's child processes do: answer requests, drive the stream, or run scheduled and queued work."""

import socket
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import Any, NoReturn

import uvicorn
import uvloop

from everstate import telemetry
from everstate.families.models import firing
from everstate.local import request_log
from everstate.local.gateway import BODY_BYTES, Gateway, HttpRequest
from everstate.local.stack import LocalStack
from everstate.local.turns import Turns

_POLL_SECONDS = 0.05
_SECONDS_AFTER_FAILURE = 1
_SCHEDULE_SECONDS = 60
_TIMER_SECONDS = 0.25
_QUIET_SECONDS = 1


def answer_requests(stack: LocalStack, listener: socket.socket, *, quiet: bool) -> None:
    turns = Turns(uvloop.new_event_loop())
    config = uvicorn.Config(
        _Application(stack.gateway, turns, quiet=quiet),
        interface="asgi3",
        lifespan="off",
        ws="none",
        log_level="error",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=300,
        timeout_graceful_shutdown=2,
    )
    server = uvicorn.Server(config)
    with server.capture_signals():
        turns.run(server.serve([listener]))


def drive_stream(stack: LocalStack) -> NoReturn:
    # Pausing after a small batch too lets the next one gather, as the mapping's batching window does.
    _repeat(lambda: stack.project() >= 100)


def drive_timers(stack: LocalStack) -> NoReturn:
    passes = ThreadPoolExecutor()

    def step() -> bool:
        with suppress(TimeoutError):  # as on AWS, the next pass does not wait for this one's last processors
            passes.submit(stack.fire_timers).result(firing.SECONDS_A_PASS)
        time.sleep(_TIMER_SECONDS)
        return True

    _repeat(step)


def run_background(stack: LocalStack) -> NoReturn:
    next_schedule = time.monotonic()

    def step() -> bool:
        nonlocal next_schedule
        if time.monotonic() >= next_schedule:
            next_schedule = time.monotonic() + _SCHEDULE_SECONDS
            stack.run_schedules()
        stack.scrub(_QUIET_SECONDS)
        return stack.run_invocations() > 0

    _repeat(step)


def _repeat(step: Callable[[], bool]) -> NoReturn:
    """`step` says whether more work is waiting."""
    while True:
        try:
            if not step():
                time.sleep(_POLL_SECONDS)
        except Exception as error:
            telemetry.log_failure(error)
            time.sleep(_SECONDS_AFTER_FAILURE)


class _Application:
    def __init__(self, gateway: Gateway, turns: Turns, *, quiet: bool) -> None:
        self._gateway = gateway
        self._turns = turns
        self._quiet = quiet

    async def __call__(self, scope: Any, receive: Any, send: Any) -> None:
        body = bytearray()
        while True:
            message = await receive()
            if message["type"] == "http.disconnect":
                return
            if len(body) <= BODY_BYTES:  # past that, read on and keep nothing, so the client gets to see the refusal
                body += message.get("body", b"")
            if not message.get("more_body"):
                break
        headers = [(name.decode("latin-1"), value.decode(errors="replace")) for name, value in scope["headers"]]
        path, query = scope["raw_path"].decode(errors="replace"), scope["query_string"].decode(errors="replace")
        request = HttpRequest(scope["method"], path, query, headers, bytes(body))
        began = time.monotonic()
        status, answered, data = await self._turns.take(partial(self._gateway.handle, request))
        if not self._quiet:
            request_log.write(request.method, path, status, time.monotonic() - began)
        if status not in (204, 304):
            answered.setdefault("Content-Length", str(len(data)))  # the answer to a HEAD has its own
        encoded = [(name.lower().encode(), value.encode()) for name, value in answered.items()]
        await send({"type": "http.response.start", "status": status, "headers": encoded})
        await send({"type": "http.response.body", "body": data})
