"""The HTTP API, as one gRPC call uses it: with that call's own credential, so with no rights of ours."""

import gzip
from collections.abc import Mapping
from typing import Any
from urllib.parse import quote

import httpx

from everstate import jsontext, limits
from everstate.jsontext import Json

_PASSED_ON = ("authorization", "idempotency-key", "x-action-notes")
_GZIP_FROM_BYTES = limits.MIB  # Lambda takes 6 MB, and the API 10 MiB
_SECONDS_TO_ANSWER = 35


class Refusal(Exception):
    """`message` starts with the HTTP API's error code. `status` is None if no route was asked."""

    def __init__(self, status: int | None, message: str, *, retryable: bool = False) -> None:
        self.status = status
        self.message = message
        self.retryable = retryable


def connect(url: str) -> httpx.Client:
    return httpx.Client(
        base_url=url,
        timeout=_SECONDS_TO_ANSWER,
        limits=httpx.Limits(max_connections=None),  # a callback must not queue behind the writes that wait for it
        follow_redirects=True,
        trust_env=url.startswith("https:"),  # a proxy is not for this machine
    )


class Routes:
    def __init__(self, client: httpx.Client, metadata: Mapping[str, str]) -> None:
        self._client = client
        self._headers = {name: metadata[name].strip() for name in _PASSED_ON if name in metadata}

    def call(self, method: str, *path: object, body: bytes = b"", **query: Any) -> Json:
        """`path` is what follows `/api`, part by part."""
        headers = self._headers | {"content-type": "application/json"}
        if len(body) > _GZIP_FROM_BYTES:
            body, headers["content-encoding"] = gzip.compress(body, compresslevel=6), "gzip"
        url = "/".join(["/api", *map(_part, path)])
        given = {name: value for name, value in query.items() if value is not None}
        try:
            answer = self._client.request(method, url, params=given, headers=headers, content=body)
        except (httpx.InvalidURL, httpx.LocalProtocolError, UnicodeError):
            raise Refusal(None, "BAD_REQUEST: A name, a parameter or the metadata cannot be sent on.") from None
        except httpx.HTTPError:
            raise Refusal(500, "SERVER_ERROR: The HTTP API did not answer. A write may have been applied.") from None
        if not answer.is_success:
            raise _refusal(answer)
        return jsontext.loads(answer.text)


def _part(value: object) -> str:
    """The gateway decodes a path before it routes, so no escape would keep these from naming another route."""
    text = str(value)
    if text in ("", ".", "..") or "/" in text or "?" in text:
        raise Refusal(None, "BAD_REQUEST: A name or an id is empty or just dots, or has a slash or a question mark.")
    return quote(text, safe="")


def _refusal(answer: httpx.Response) -> Refusal:
    try:
        problem = answer.json()
        return Refusal(answer.status_code, problem["detail"], retryable=problem["properties"].get("retryable", False))
    except (ValueError, LookupError, TypeError):  # the gateway's own
        code = "SERVER_ERROR" if answer.is_server_error else "BAD_REQUEST"
        message = f"{code}: The HTTP API answered {answer.status_code} {answer.reason_phrase}."
        return Refusal(answer.status_code, message, retryable=answer.status_code == 429)
