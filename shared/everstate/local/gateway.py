"""API Gateway's HTTP API, quirks and limits included, so that what works here works deployed."""

import base64
import json
import time
import uuid
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple
from urllib.parse import parse_qsl, unquote

from everstate import jsontext, limits, telemetry
from everstate.blobs.folder import LINK_PATH, FolderBlobs
from everstate.local import template
from everstate.local.invocation import invoke
from everstate.local.template import Function
from everstate.web.reply import TEXTUAL

BODY_BYTES = 10 * limits.MIB
HEAD_BYTES = 10_240

_PROXY = "/{proxy+}"


class HttpRequest(NamedTuple):
    method: str
    path: str  # still percent-encoded
    query: str
    headers: Sequence[tuple[str, str]]
    body: bytes


class HttpResponse(NamedTuple):
    status: int
    headers: dict[str, str]
    body: bytes


class Gateway:
    def __init__(self, blobs: FolderBlobs) -> None:
        self._blobs = blobs
        self._cors = template.properties("Api")["CorsConfiguration"]
        self._routes = {
            (trigger["Method"].upper(), trigger["Path"]): function
            for function in template.functions().values()
            for trigger in function.triggered_by("HttpApi")
        }

    def handle(self, request: HttpRequest) -> HttpResponse:
        headers = _joined((name.lower(), value) for name, value in request.headers)
        response = self._respond(request, headers)
        if "origin" in headers:
            response.headers.update(self._cors_headers(preflight=request.method == "OPTIONS"))
        return response._replace(body=b"") if request.method == "HEAD" else response

    def _respond(self, request: HttpRequest, headers: dict[str, str]) -> HttpResponse:
        if len(request.path) + len(request.query) + sum(len(n) + len(v) + 4 for n, v in request.headers) > HEAD_BYTES:
            return _refusal(431, "Request Header Fields Too Large")
        path = unquote(request.path).partition("?")[0]  # the gateway decodes the path, and a decoded ? cuts it
        if path.startswith(LINK_PATH) and request.method == "GET":  # stands in for S3
            found = self._blobs.follow(path)
            return HttpResponse(200, dict(found[1]), found[0]) if found else _refusal(403, "Forbidden")
        match = self._match(request.method, path)
        if match is None:
            return _refusal(404, "Not Found")
        event = _event(request, headers, path, match[0])
        if _too_large(event):
            return _refusal(413, "Request Entity Too Large")
        try:
            result = invoke(match[1], event)
        except Exception as error:
            telemetry.log_failure(error)
            return _refusal(500, "Internal Server Error")
        if _too_large(result):
            return _refusal(500, "Internal Server Error")
        body = base64.b64decode(result["body"]) if result["isBase64Encoded"] else result["body"].encode()
        return HttpResponse(result["statusCode"], result["headers"], body)

    def _match(self, method: str, path: str) -> tuple[str, Function] | None:
        """The exact route, else the longest `{proxy+}` one."""
        candidates = [path.removesuffix("/") or "/"]
        while "/" in path:
            path = path.rpartition("/")[0]
            candidates.append(path + _PROXY)
        for candidate in candidates:
            for verb in (method, "ANY"):
                if function := self._routes.get((verb, candidate)):
                    return f"{verb} {candidate}", function
        return None

    def _cors_headers(self, *, preflight: bool) -> dict[str, str]:
        names = {"Allow-Methods": "AllowMethods", "Allow-Headers": "AllowHeaders"} if preflight else {}
        lists = {"Expose-Headers": "ExposeHeaders", **names}
        headers = {f"Access-Control-{header}": ",".join(self._cors[key]) for header, key in lists.items()}
        return headers | {"Access-Control-Allow-Origin": template.default("CorsOrigins")}


def _event(request: HttpRequest, headers: dict[str, str], path: str, route_key: str) -> dict[str, Any]:
    headers |= {"x-forwarded-proto": "http", "x-forwarded-for": "127.0.0.1"}
    http = {"method": request.method, "path": path, "protocol": "HTTP/1.1", "sourceIp": "127.0.0.1"}
    event: dict[str, Any] = {
        "version": "2.0",
        "routeKey": route_key,
        "rawPath": path,
        "rawQueryString": request.query,
        "headers": headers,
        "requestContext": {
            "accountId": "000000000000",
            "apiId": "local",
            "domainName": headers.get("host", "127.0.0.1"),
            "http": http | {"userAgent": headers.get("user-agent", "")},
            "requestId": uuid.uuid4().hex,
            "routeKey": route_key,
            "stage": "$default",
            "timeEpoch": int(time.time() * 1000),
        },
        "isBase64Encoded": False,
    }
    if cookies := headers.pop("cookie", None):
        event["cookies"] = cookies.split("; ")
    if request.query:
        event["queryStringParameters"] = _joined(parse_qsl(request.query, keep_blank_values=True))
    return event | _body(request.body, headers) if request.body else event


def _body(data: bytes, headers: dict[str, str]) -> dict[str, Any]:
    """Text that is not UTF-8 arrives damaged, as on AWS. JSON and XML are spared: local clients rely on that."""
    if TEXTUAL.match(kind := headers.get("content-type", "")) and "content-encoding" not in headers:
        with suppress(UnicodeDecodeError):
            return {"body": data.decode(errors="strict" if "json" in kind or "xml" in kind else "replace")}
    return {"body": base64.b64encode(data).decode(), "isBase64Encoded": True}


def _too_large(envelope: dict[str, Any]) -> bool:
    """Lambda's limit covers the whole JSON envelope, in which a body grows by its escapes."""
    could_be = len(envelope.get("body", "")) * 12 > limits.LAMBDA_PAYLOAD_BYTES - 64 * 1024
    return could_be and len(jsontext.encode(envelope)) > limits.LAMBDA_PAYLOAD_BYTES


def _joined(pairs: Iterable[tuple[str, str]]) -> dict[str, str]:
    values = defaultdict(list)
    for name, value in pairs:
        values[name].append(value)
    return {name: ",".join(repeats) for name, repeats in values.items()}


def _refusal(status: int, message: str) -> HttpResponse:
    return HttpResponse(status, {"Content-Type": "application/json"}, json.dumps({"message": message}).encode())
