"""A gRPC client and a worker. They spell out the protobuf themselves, so the server's definition is put to the test."""

import json
import queue
import re
import subprocess
import threading
import uuid
from typing import NamedTuple

import grpc

from tests.models.client import step, workflow
from tests.support.server import EVERSTATE, eventually

SERVICE = "/org.cyoda.cloud.api.grpc.CloudEventsService"
JOIN = "CalculationMemberJoinEvent"
PATIENCE = 60


class Event(NamedTuple):
    id: str
    type: str
    text: str
    attributes: dict

    @property
    def body(self):
        return json.loads(self.text)


def encode(event_type, body, event_id="envelope", data_field=7):
    data = body if isinstance(body, bytes) else json.dumps(body).encode()
    fields = {1: event_id.encode(), 2: b"test", 3: b"1.0", 4: event_type.encode(), data_field: data}
    return b"".join(bytes([number << 3 | 2]) + _varint(len(value)) + value for number, value in fields.items())


def decode(data):
    fields = dict(_fields(data))
    assert (fields[2], fields[3], uuid.UUID(fields[1].decode()).variant) == (b"cyoda", b"1.0", uuid.RFC_4122)
    entries = (dict(_fields(value)) for number, value in _fields(data) if number == 5)
    attributes = {entry[1].decode(): dict(_fields(entry[2])).get(3, b"").decode() for entry in entries}
    return Event(fields[1].decode(), fields[4].decode(), fields[7].decode(), attributes)


def _varint(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _varint(number >> 7)


def _fields(data):
    at = 0
    while at < len(data):
        number, length, shift = data[at] >> 3, 0, 0
        while shift == 0 or data[at] & 128:
            at += 1
            length, shift = length | (data[at] & 127) << shift, shift + 7
        yield number, data[at + 1 : at + 1 + length]
        at += 1 + length


class Client:
    def __init__(self, port, token, certificate=None):
        target = f"127.0.0.1:{port}"
        options = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0)]
        if certificate:
            self.channel = grpc.secure_channel(target, grpc.ssl_channel_credentials(certificate), options)
        else:
            self.channel = grpc.insecure_channel(target, options)
        self.metadata = [("authorization", f"Bearer {token}")] if token else []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.channel.close()

    def events(self, method, event_type, body, metadata=(), **options):
        call = self.channel.unary_stream(f"{SERVICE}/{method}", response_deserializer=decode)
        return list(call(encode(event_type, body, **options), PATIENCE, [*self.metadata, *metadata]))


class Worker(Client):
    """With `react`, it answers each call on a thread of its own. Without, the test takes them with `next`."""

    def __init__(self, port, token, tags=("pricing",), react=None, first=None, certificate=None):
        super().__init__(port, token, certificate)
        self._outbox, self._inbox, self._react = queue.Queue(), queue.Queue(), None
        self._outbox.put(first or encode(JOIN, {"tags": list(tags), "unknown": None}))
        open_stream = self.channel.stream_stream(f"{SERVICE}/startStreaming", response_deserializer=decode)
        self._stream = open_stream(iter(self._outbox.get, None), metadata=self.metadata)
        self.keep_alives = []
        self.echoes = True
        threading.Thread(target=self._listen, daemon=True).start()
        self.greeting = self.next()
        self._react = react

    def __exit__(self, *_):
        self._outbox.put(None)
        super().__exit__()

    def next(self):
        """The next event, or the stream's status once it has ended."""
        return self._inbox.get(timeout=PATIENCE)

    def got_nothing(self):
        return self._inbox.empty()

    def send(self, data):
        self._outbox.put(data)

    def answer(self, request, **fields):
        body = {"requestId": request.body["requestId"], "success": True} | fields
        self.send(encode(request.type.replace("Request", "Response"), body, data_field=6))

    def die(self):
        self._stream.cancel()

    def _listen(self):
        try:
            for event in self._stream:
                if event.type == "CalculationMemberKeepAliveEvent":
                    self.keep_alives.append(event)
                    if self.echoes:
                        self.send(encode("EventAckResponse", {"sourceEventId": event.body["id"]}))
                elif self._react:
                    threading.Thread(target=self._respond, args=[event], daemon=True).start()
                else:
                    self._inbox.put(event)
        except grpc.RpcError:
            pass
        self._inbox.put(self._stream.code())

    def _respond(self, request):
        self.answer(request, **self._react(request.body))


class Bridge:
    """A real `everstate bridge` on a data folder."""

    def __init__(self, data, url, *flags, command=EVERSTATE):
        self.log = data.parent / f"bridge-{uuid.uuid4().hex}.log"
        arguments = [*command, "bridge", "--data", data, "--url", url, "--port", 0, *flags]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(list(map(str, arguments)), stdout=log, stderr=subprocess.STDOUT)
        eventually(lambda: "Ctrl-C" in self.log.read_text() or self.process.poll() is not None, seconds=90)
        assert self.process.poll() is None, self.log.read_text()
        self.port = int(re.search(r" at 127\.0\.0\.1:(\d+)\.", self.log.read_text())[1])

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.wait(PATIENCE)


def priced(tags="pricing", **config):
    """Every new order goes through the processor `price`."""
    return workflow(NEW=[step("PRICE", "PRICED", processors=[processor(tags, **config)])], PRICED=[])


def processor(tags="pricing", **config):
    return {"name": "price", "config": {"calculationNodesTags": tags, **config}}


def doubled(request):
    data = request["payload"]["data"]
    return {"payload": {"data": data | {"total": 2 * data["total"]}}}
