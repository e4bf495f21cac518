"""The server: its methods, its limits, and its life from start to stop."""

import asyncio
import signal
import sys
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple

import grpc
import grpc.aio
import httpx
import msgspec
import uvloop
from grpc import StatusCode

from everstate import limits, telemetry
from everstate.grpc import events, routes, streaming, translation
from everstate.grpc.events import Event
from everstate.grpc.hub import Hub
from everstate.grpc.routes import Refusal, Routes
from everstate.grpc.streaming import Context
from everstate.grpc.translation import Fields
from everstate.problem import Cause, Problem

SERVICE = "org.cyoda.cloud.api.grpc.CloudEventsService"

_SECONDS_TO_STOP = 2
_OPTIONS = {
    "grpc.max_receive_message_length": limits.BODY_BYTES + limits.MIB,  # a whole payload, and what is around it
    "grpc.so_reuseport": 0,  # else two servers would share a port without a word
    "grpc.keepalive_permit_without_calls": 1,
    "grpc.http2.min_ping_interval_without_data_ms": 5000,
}


class Address(NamedTuple):
    host: str
    port: int
    tls: tuple[bytes, bytes] | None = None  # the private key and the certificate chain, as PEM

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def run(hub: Hub, api_url: str, address: Address, feed: Callable[[Address], Coroutine[Any, Any, None]]) -> None:
    """Serves until a signal to stop. `feed` starts once the port is open, and brings the hub its calls."""
    with routes.connect(api_url) as client:
        uvloop.run(_run(hub, _Translator(client), address, feed))


async def _run(
    hub: Hub, translator: "_Translator", address: Address, feed: Callable[[Address], Coroutine[Any, Any, None]]
) -> None:
    loop, stop = asyncio.get_running_loop(), asyncio.Event()
    loop.set_default_executor(ThreadPoolExecutor(sys.maxsize))  # any bound could be filled by writes awaiting callbacks
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop.set)
    handlers = {method: translator.handler(method) for method in translation.METHODS}
    handlers["startStreaming"] = grpc.stream_stream_rpc_method_handler(partial(streaming.attend, hub))
    server = grpc.aio.server(
        handlers=[grpc.method_handlers_generic_handler(SERVICE, handlers)], options=list(_OPTIONS.items())
    )
    opened = _bind(server, address)
    await server.start()
    feeding = asyncio.create_task(feed(opened))
    feeding.add_done_callback(lambda _: stop.set())
    await stop.wait()
    await asyncio.gather(hub.close(), server.stop(_SECONDS_TO_STOP))
    if not feeding.cancel():
        feeding.result()


def _bind(server: grpc.aio.Server, address: Address) -> Address:
    try:
        if address.tls:
            port = server.add_secure_port(str(address), grpc.ssl_server_credentials([address.tls]))
        else:
            port = server.add_insecure_port(str(address))
    except RuntimeError:
        raise Problem(Cause.UNAVAILABLE, f"Cannot listen at {address}: is the port in use?") from None
    return address._replace(port=port)


class _Translator:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def handler(self, method: str) -> Any:
        async def answer(data: bytes, context: Context) -> bytes:
            return (await self._answers(method, data, context))[0]

        async def stream(data: bytes, context: Context) -> None:
            for each in await self._answers(method, data, context):
                await context.write(each)

        if method.endswith("Collection"):
            return grpc.unary_stream_rpc_method_handler(stream)
        return grpc.unary_unary_rpc_method_handler(answer)

    async def _answers(self, method: str, data: bytes, context: Context) -> list[bytes]:
        api = Routes(self._client, streaming.metadata(context))
        try:
            return await asyncio.to_thread(_translate, api, method, events.read(data))
        except _Unanswerable as error:
            await context.abort(*error.args)
        except Exception as error:
            telemetry.log_failure(error)
            await context.abort(StatusCode.INTERNAL, "Something went wrong on our side.")


class _Unanswerable(Exception):
    """Its arguments are a status and a reason."""


def _translate(api: Routes, method: str, event: Event) -> list[bytes]:
    found = translation.METHODS[method].get(event.type)
    try:
        if found is None:
            raise ValueError(f"{method} takes {', '.join(translation.METHODS[method])}")
        body = msgspec.json.decode(event.body.decode(), type=found.request)
    except (ValueError, RecursionError) as error:
        _authenticate(api)
        raise _Unanswerable(StatusCode.INVALID_ARGUMENT, f"The event cannot be read: {error}") from None
    answers = _attempt(api, partial(found.run, api, body))
    head = {"id": event.id, "requestId": event.id}
    return [events.new(found.response, head | each) for each in (answers if isinstance(answers, list) else [answers])]


def _attempt(api: Routes, work: Callable[[], Fields | list[Fields]]) -> Fields | list[Fields]:
    try:
        return work()
    except Refusal as refusal:
        if refusal.status == 401:
            raise _Unanswerable(StatusCode.UNAUTHENTICATED, refusal.message) from None
        if refusal.status is None:
            _authenticate(api)
        code = "SERVER_ERROR" if refusal.message.startswith("SERVER_ERROR") else "CLIENT_ERROR"
        return {"success": False, "error": {"code": code, "message": refusal.message, "retryable": refusal.retryable}}


def _authenticate(api: Routes) -> None:
    """For a request that never reached its route: a bad credential is told before anything else."""
    try:
        api.call("GET", "model")
    except Refusal as refusal:
        if refusal.status == 401:
            raise _Unanswerable(StatusCode.UNAUTHENTICATED, refusal.message) from None
