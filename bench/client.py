"""Two ways to call an API: over one keep-alive connection, or straight into a stack's gateway."""

import socket
import time
from abc import ABC, abstractmethod
from collections.abc import Mapping
from ipaddress import ip_address
from typing import NamedTuple
from urllib.parse import urlsplit

import httptools

from everstate import jsontext, runtime
from everstate.jsontext import Json
from everstate.local.gateway import HttpRequest
from everstate.local.stack import LocalStack

_TIMEOUT_SECONDS = 120


class Failed(Exception):
    """A request failed or its answer was wrong, so its time would mean nothing."""


class Client(ABC):
    seconds = 0.0  # that the last request took, without the client's own work on JSON
    answered: Mapping[str, str]  # the last answer's headers, in lower case

    def __init__(self, token: str, scheme: str = "Bearer") -> None:
        self.headers = {"Authorization": f"{scheme} {token}", "Content-Type": "application/json", "User-Agent": "bench"}

    def call(self, method: str, target: str, body: Json = None) -> Json:
        return jsontext.loads(self.send(method, target, b"" if body is None else jsontext.encode(body)).decode())

    def send(self, method: str, target: str, body: bytes = b"") -> bytes:
        status, answer = self.timed(method, target, self.headers, body)
        if status not in (200, 201):
            raise Failed(f"{method} {target} answered {status}: {answer[:200]!r}")
        return answer

    def timed(self, method: str, target: str, headers: Mapping[str, str], body: bytes = b"") -> tuple[int, bytes]:
        started = time.perf_counter()
        answer = self.exchange(method, target, headers, body)
        self.seconds = time.perf_counter() - started
        return answer

    @abstractmethod
    def exchange(self, method: str, target: str, headers: Mapping[str, str], body: bytes) -> tuple[int, bytes]: ...


class GatewayClient(Client):
    def __init__(self, stack: LocalStack, token: str) -> None:
        super().__init__(token)
        self.stack = stack

    def exchange(self, method: str, target: str, headers: Mapping[str, str], body: bytes) -> tuple[int, bytes]:
        runtime.install(self.stack.runtime)  # so that two stacks can take turns in one process
        path, _, query = target.partition("?")
        answer = self.stack.gateway.handle(HttpRequest(method, path, query, list(headers.items()), body))
        self.answered = {name.lower(): value for name, value in answer.headers.items()}
        return answer.status, answer.body


class SocketClient(Client):
    """A general HTTP client would take longer over a request than the server does."""

    def __init__(self, url: str, token: str, scheme: str = "Bearer") -> None:
        super().__init__(token, scheme)
        self._address = loopback(url)
        self.headers["Host"] = urlsplit(url).netloc
        self._socket: socket.socket | None = None

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def connect(self) -> socket.socket:
        """Call it after a pause: servers drop a connection that idles."""
        self.close()
        self._socket = socket.create_connection(self._address, _TIMEOUT_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._socket

    def exchange(self, method: str, target: str, headers: Mapping[str, str], body: bytes) -> tuple[int, bytes]:
        connection = self._socket or self.connect()
        lines = "".join(f"{name}: {value}\r\n" for name, value in headers.items())
        connection.sendall(f"{method} {target} HTTP/1.1\r\n{lines}Content-Length: {len(body)}\r\n\r\n".encode() + body)
        answer = _Answer(bodiless=method == "HEAD")
        parser = httptools.HttpResponseParser(answer)
        while not answer.complete:
            if not (data := connection.recv(256 * 1024)):
                raise Failed(f"{method} {target} got no whole answer")
            parser.feed_data(data)
        self.answered = answer.headers
        return parser.get_status_code(), b"".join(answer.parts)


class Address(NamedTuple):
    url: str
    token: str
    scheme: str = "Bearer"

    def client(self) -> SocketClient:
        return SocketClient(*self)


class _Answer:
    def __init__(self, *, bodiless: bool) -> None:
        self._bodiless = bodiless
        self.headers: dict[str, str] = {}
        self.parts: list[bytes] = []
        self.on_body = self.parts.append
        self.complete = False

    def on_header(self, name: bytes, value: bytes) -> None:
        self.headers[name.decode().lower()] = value.decode()

    def on_headers_complete(self) -> None:
        self.complete = self._bodiless

    def on_message_complete(self) -> None:
        self.complete = True


def loopback(url: str) -> tuple[str, int]:
    """The host and port of a URL on this machine. Any other is a ValueError: load goes nowhere else."""
    parts = urlsplit(url)
    host = "127.0.0.1" if parts.hostname == "localhost" else parts.hostname or ""
    if parts.scheme != "http" or not ip_address(host).is_loopback:
        raise ValueError(f"{url} is not plain http on a loopback address")
    return host, parts.port or 80


def expect(what: str, found: object, wanted: object) -> None:
    if found != wanted:
        raise Failed(f"{what}: expected {wanted}, got {found}")
