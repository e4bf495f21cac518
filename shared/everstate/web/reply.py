"""An answer, and how it gets past Lambda's 6 MB: as it is, gzipped, or by a redirect. It is never cut short."""

import base64
import gzip
import hashlib
import json
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, TypeVar, cast
from urllib.parse import quote

from everstate import blobs, jsontext, limits
from everstate.jsontext import Json
from everstate.web.request import Request

T = TypeVar("T")

JSON = "application/json"
TEXTUAL = re.compile(r"text/|[^;]*(json|[/+]xml)\b")

_GZIP_FROM_BYTES = 512 * 1024
_ROOM = limits.LAMBDA_PAYLOAD_BYTES - 32 * 1024  # the headers and the envelope count too
_PREFERS_LINK = re.compile(r"(^|,)\s*link\s*(,|;|$)", re.IGNORECASE)
_ACCEPTS_GZIP = re.compile(r"\bgzip\b(?!\s*;\s*q=0(\.0*)?\s*(,|$))", re.IGNORECASE)


@dataclass
class Reply:
    body: bytes = b""
    content_type: str | None = None
    status: int = 200
    headers: dict[str, str] = field(default_factory=dict)

    @classmethod
    def json(
        cls, value: Json, status: int = 200, headers: dict[str, str] | None = None, content_type: str = JSON
    ) -> "Reply":
        return cls(jsontext.encode(value), content_type, status, headers or {})


def as_download(file_name: str) -> dict[str, str]:
    escaped = quote(file_name)
    return {"Content-Disposition": f"attachment; filename=\"{escaped}\"; filename*=UTF-8''{escaped}"}


def unless_known(reply: Reply, request: Request) -> Reply:
    """The reply with an ETag, or a 304 if the caller has it already."""
    tag = hashlib.sha256(reply.body).hexdigest()[:32]
    reply.headers["ETag"] = f'"{tag}"'
    return Reply(status=304, headers=reply.headers) if is_known(tag, request) else reply


def is_known(tag: str, request: Request) -> bool:
    # Some clients, such as ruODK, send the tag back without its quotes.
    known = {each.strip().removeprefix("W/").strip('"') for each in request.headers.get("if-none-match", "").split(",")}
    return bool(known & {tag, "*"})


def encoded_list(values: Iterable[T], advice: str) -> list[T]:
    """For a list of any length: each value is encoded as it comes, and a list too large for memory is refused."""
    text = bytearray()
    for value in values:
        text += b"," if text else b"["
        text += jsontext.encode(value)
        limits.check_answer(len(text), advice)
    text += b"]" if text else b"[]"
    return cast(list[T], jsontext.Raw(text))  # a list once it is on the wire


def deliver(reply: Reply, request: Request) -> dict[str, Any]:
    """The reply as the gateway wants it."""
    headers = {"X-Request-ID": request.id, "X-Content-Type-Options": "nosniff", "Cache-Control": "no-store"}
    headers |= reply.headers
    if reply.content_type:
        headers["Content-Type"] = reply.content_type
    data, textual = reply.body, bool(TEXTUAL.match(reply.content_type or JSON))
    if textual and len(data) >= _GZIP_FROM_BYTES and _ACCEPTS_GZIP.search(request.headers.get("accept-encoding", "")):
        data, textual = gzip.compress(data, compresslevel=1), False
        headers["Content-Encoding"] = "gzip"
        headers["Vary"] = ", ".join(filter(None, [headers.get("Vary"), "Accept-Encoding"]))
    if request.is_head:
        headers |= {} if reply.status in (204, 304) else {"Content-Length": str(len(data))}
        return {"statusCode": reply.status, "headers": headers, "body": "", "isBase64Encoded": False}
    if len(data) <= _ROOM:
        if textual and _fits_as_text(text := data.decode()):
            return {"statusCode": reply.status, "headers": headers, "body": text, "isBase64Encoded": False}
        if len(encoded := base64.b64encode(data)) <= _ROOM:
            return {"statusCode": reply.status, "headers": headers, "body": encoded.decode(), "isBase64Encoded": True}
    return deliver(_redirect(reply, request), request)


def _fits_as_text(text: str) -> bool:
    """The envelope is JSON, in which one character may grow to twelve."""
    return len(text) * 12 <= _ROOM or len(json.dumps(text)) <= _ROOM


def _redirect(reply: Reply, request: Request) -> Reply:
    store, name = request.runtime.store.blobs, f"{blobs.TEMPORARY}/answers/{request.id}"
    store.put(name, reply.body)
    link = store.link(name, reply.content_type or JSON, reply.headers.get("Content-Disposition"))
    location = request.base_url + link if link.startswith("/") else link
    body = {"location": location, "expires_in": blobs.LINK_SECONDS}
    # S3 refuses a signed link that comes with an Authorization header, which some clients send along a redirect.
    if _PREFERS_LINK.search(request.headers.get("prefer", "")):
        return Reply.json(body, reply.status, {"Location": location, "Preference-Applied": "link"})
    return Reply.json(body, 303, reply.headers | {"Location": location})
