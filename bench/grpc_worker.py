"""A gRPC worker whose processors are those of `bench.processors`."""

import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import grpc

from bench.processors import SLOW_SECONDS
from everstate import jsontext
from everstate.grpc import events
from everstate.grpc.service import SERVICE

TAG = "grpc"


@contextmanager
def working(address: str, secret: str) -> Iterator[None]:
    outbox: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()
    outbox.put(events.new("CalculationMemberJoinEvent", {"tags": [TAG]}))
    with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
        start: grpc.StreamStreamMultiCallable[bytes, bytes] = channel.stream_stream(f"/{SERVICE}/startStreaming")
        stream = start(iter(outbox.get, None), metadata=(("authorization", f"Bearer {secret}"),))
        next(stream)  # the greeting
        threading.Thread(target=_answer, args=[stream, outbox], daemon=True).start()
        try:
            yield
        finally:
            outbox.put(None)


def _answer(stream: Iterator[bytes], outbox: queue.SimpleQueue[bytes | None]) -> None:
    with suppress(grpc.RpcError):
        for event in map(events.read, stream):
            request = jsontext.loads(event.body.decode())
            if "processorName" not in request:
                outbox.put(events.new("EventAckResponse", {"sourceEventId": event.id}))
                continue
            fields = {"requestId": event.id, "payload": {"data": request["payload"]["data"] | {"processed": True}}}
            answer = events.new("EntityProcessorCalculationResponse", fields)
            if request["processorName"] == "slow":
                threading.Timer(SLOW_SECONDS, outbox.put, [answer]).start()
            else:
                outbox.put(answer)
