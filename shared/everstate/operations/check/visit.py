"""What every probe works with: the API, a way to wait, and a list of what to clear up."""

import secrets
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import httpx

T = TypeVar("T")

OK, WARNING, SKIPPED, FAILED = "ok", "warning", "skipped", "FAILED"

_PAUSE_SECONDS = 0.5
_QUOTED_CHARACTERS = 200
_THROTTLED = "The gateway or Lambda is throttling: see ThrottleRate, and `aws lambda get-account-settings`."
# The gateway's own answers, which have no request id.
_GATEWAY_CAUSES = {
    404: "No function has this route: the address is wrong, or it runs an older release.",
    429: _THROTTLED,
    500: "The function crashed or timed out. If all do, sam build and sam deploy had different values of Architecture.",
    503: _THROTTLED,
    504: "The function timed out.",
}


class Verdict(Exception):
    """Ends a probe. A failure that gives no `cause` gets the probe's own suspect."""

    def __init__(self, message: str, cause: str = "", status: str = FAILED) -> None:
        self.message = message
        self.cause = cause
        self.status = status


class Probe(NamedTuple):
    name: str
    tries: str
    suspect: str
    run: Callable[["Visit"], None]
    essential: bool = False  # without it, the rest would only repeat its failure


class Probes(list[Probe]):
    def add(self, name: str, tries: str, suspect: str, *, essential: bool = False) -> Callable[[Any], None]:
        return lambda run: self.append(Probe(name, tries, suspect, run, essential))


class Stack(NamedTuple):
    name: str
    outputs: dict[str, str]


@dataclass
class Visit:
    http: httpx.Client
    patience: float
    stack: Stack | None = None
    user_token: str | None = None
    name: str = field(default_factory=lambda: f"everstate-check-{secrets.token_hex(4)}")  # of all that it makes
    left_behind: list[str] = field(default_factory=list)
    _chores: list[tuple[str, Callable[[], object]]] = field(default_factory=list)

    def send(self, method: str, path: str, body: Any = None, **options: Any) -> httpx.Response:
        try:
            response = self.http.request(method, path, json=body, **options)
        except httpx.HTTPError as error:
            message = f"{method} {path} got no answer: {str(error) or type(error).__name__}"
            raise Verdict(message, "The address is wrong, or its DNS record or certificate is not ready.") from None
        if not response.is_success:
            raise Refused(f"{method} {path}", response)
        return response

    def call(self, method: str, path: str, body: Any = None, **options: Any) -> Any:
        response = self.send(method, path, body, **options)
        return response.json() if response.content else None

    def expect(self, holds: bool, otherwise: str) -> None:
        if not holds:
            raise Verdict(otherwise)

    def wait_for(self, what: str, look: Callable[[], T | None]) -> T:
        end = time.monotonic() + self.patience
        while not (found := look()):
            self.expect(time.monotonic() < end, f"Waited {self.patience:g} s for {what}.")
            time.sleep(_PAUSE_SECONDS)
        return found

    def later(self, method: str, path: str, **options: Any) -> None:
        self.afterwards(f"{method} {path}", lambda: self.send(method, path, **options))

    def afterwards(self, what: str, chore: Callable[[], object]) -> None:
        self._chores.append((what, chore))

    def clear_up(self) -> None:
        while self._chores:
            what, chore = self._chores.pop()
            try:
                chore()
            except Verdict:
                self.left_behind.append(what)


class Refused(Verdict):
    def __init__(self, request: str, response: httpx.Response) -> None:
        self.response = response
        status, request_id = response.status_code, response.headers.get("x-request-id")
        quoted = "".join(filter(str.isprintable, " ".join(response.text.split())))[:_QUOTED_CHARACTERS]
        message = f"{request} answered {status}: {quoted}"
        if request_id:
            super().__init__(f"{message} (request_id {request_id})")
        else:
            super().__init__(message, "" if response.history else _GATEWAY_CAUSES.get(status, ""))
