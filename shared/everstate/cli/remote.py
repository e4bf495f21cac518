"""The options that name a running everstate, and the HTTP client that reaches it."""

import gzip
import re
import time
from collections.abc import Callable, Mapping
from functools import wraps
from importlib.metadata import version
from typing import Any, TypeVar

import click
import httpx

from everstate import jsontext
from everstate.jsontext import Json

_TIMEOUT = httpx.Timeout(120, connect=10)
_PAUSES = (0.5, 1, 2, 4, 8, 16)  # together longer than a dead request can hold its records
_BUSY = (429, 500, 502, 503, 504)
_TOKEN = re.compile(r"[!-~]+")

T = TypeVar("T")


class Failure(click.ClickException):
    def __init__(self, message: str, status: int | None = None, *, busy: bool = False) -> None:
        super().__init__(message)
        self.status = status
        self.busy = busy


def patiently(attempt: Callable[[int], T]) -> T:
    """Tries again while the server is busy, counting from 0. Only for requests that are safe to repeat."""
    for number, pause in enumerate(_PAUSES):
        try:
            return attempt(number)
        except Failure as failure:
            if not failure.busy:
                raise
            click.echo(f"The server answered {failure.status}. Trying again.", err=True)
            time.sleep(pause)
    return attempt(len(_PAUSES))


class Remote:
    def __init__(self, client: httpx.Client) -> None:
        self._client = client

    def get(self, path: str, query: Mapping[str, str] | None = None) -> Json:
        return patiently(lambda _: self._send("GET", path, params=query))

    def post(self, path: str, body: Json, headers: Mapping[str, str] | None = None) -> Json:
        """Declared as bytes, because the gateway would damage gzip that has a text type."""
        headers = {"Content-Type": "application/octet-stream", "Content-Encoding": "gzip", **(headers or {})}
        return self._send("POST", path, content=gzip.compress(jsontext.encode(body), compresslevel=1), headers=headers)

    def _send(self, method: str, path: str, **request: Any) -> Json:
        try:
            return self._read(self._client.request(method, path, **request))
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            raise Failure(f"No answer from {self._client.base_url}: {str(error) or type(error).__name__}") from None

    def _read(self, response: httpx.Response) -> Json:
        status = response.status_code
        try:
            answer = jsontext.loads(response.text)
            if response.is_success:
                return answer
            message = f"{answer['message']} ({status}){' Check --token.' if status == 401 else ''}"
        except (ValueError, LookupError, TypeError):
            message = f"{self._client.base_url} answered {status}, and not as everstate does. Check --url."
        raise Failure(message, status, busy=status in _BUSY or "retry-after" in response.headers)


class _Setting(click.Option):
    def process_value(self, ctx: click.Context, value: Any) -> Any:
        try:
            return super().process_value(ctx, value)
        except click.MissingParameter:
            raise click.MissingParameter('For a local server, run: eval "$(everstate env)"', ctx, self) from None


def _setting(name: str, about: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    variable = f"EVERSTATE_{name.upper()}"
    return click.option(f"--{name}", cls=_Setting, required=True, envvar=variable, show_envvar=True, help=about)


def connected(command: Callable[..., None]) -> Callable[..., None]:
    """Adds `--url` and `--token`, and passes the command the `remote` that they name."""

    @_setting("url", "Where everstate is served.")
    @_setting("token", "A bearer token, or a key's secret.")
    @wraps(command)
    def with_remote(url: str, token: str, **arguments: Any) -> None:
        with connect(url, token) as client:
            command(remote=Remote(client), **arguments)

    return with_remote


def checked_token(token: str, option: str) -> str:
    if not _TOKEN.fullmatch(token.strip()):
        raise click.BadParameter("a token is one line of ASCII, without spaces", param_hint=option)
    return token.strip()


def connect(url: str, token: str) -> httpx.Client:
    return _client(url.strip(), checked_token(token, "--token"))


def _client(url: str, token: str) -> httpx.Client:
    try:
        base = httpx.URL(url.rstrip("/").removesuffix("/v1"))  # as pyodk, which takes it with or without
    except (httpx.InvalidURL, UnicodeError):
        base = httpx.URL()
    if base.scheme not in ("http", "https") or not base.host or base.userinfo or (base.port or 0) > 65535:
        raise click.BadParameter("expected an address such as http://127.0.0.1:8000", param_hint="--url")
    headers = {"Authorization": f"Bearer {token}", "User-Agent": f"everstate/{version('everstate')}"}
    return httpx.Client(base_url=base, headers=headers, timeout=_TIMEOUT, follow_redirects=True)
