"""An HTTP API event, read once and in one way for every dialect."""

import base64
import gzip
import hashlib
import io
import re
import uuid
import zlib
from collections.abc import Mapping
from functools import cache, cached_property, partial
from typing import Any, TypeVar, get_args, get_origin
from urllib.parse import parse_qs, unquote

from everstate import jsontext, limits, runtime
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.problem import Cause, Flaw, Problem, invalid
from everstate.runtime import Runtime
from everstate.store import Author, Retry, TenantStore, keys, restoring
from everstate.web.validation import Input, validate

T = TypeVar("T")
Query = TypeVar("Query", bound=Input)

IDEMPOTENCY_HEADER = "Idempotency-Key"
NOTE_HEADER = "X-Action-Notes"

_CHARSET = re.compile(r'charset="?([\w-]+)', re.IGNORECASE)
_LEGACY_CHARSET = re.compile(
    r"iso-8859-([1-9]|1[013-6])|latin-?1|(windows-|cp)125[0-8]|shift[-_]jis|euc-(jp|kr)|gbk|gb18030|big5"
)
_UNICODE = re.compile(r"utf-?(8|(16|32)(be|le)?)|(us-)?ascii")
_BROKEN_ESCAPE = re.compile(r"%(?![0-9A-Fa-f]{2})")


class Request:
    caller: Principal  # set once the route has authenticated it

    def __init__(self, event: Mapping[str, Any]) -> None:
        self.event = event
        self.id = str(uuid.uuid4())
        method: str = event["requestContext"]["http"]["method"]
        self.is_head = method == "HEAD"  # a GET in all but the body of the answer
        self.method = "GET" if self.is_head else method
        self.path: str = event["rawPath"]  # already decoded by the gateway
        self.headers: Mapping[str, str] = event.get("headers") or {}  # names are lower case
        self.body_limit = limits.BODY_BYTES

    @cached_property
    def runtime(self) -> Runtime:
        """A route's only way to the store, so none can answer from half of one."""
        parts = runtime.current()
        if parts.leases.hold(keys.RESTORING, partial(restoring.is_under_way, parts.store.table)):
            raise restoring.refusal()
        return parts

    @cached_property
    def store(self) -> TenantStore:
        return self.runtime.store.of(self.caller.tenant)

    @property
    def base_url(self) -> str:
        host = self.headers.get("host") or self.event["requestContext"]["domainName"]
        return f"{self.headers.get('x-forwarded-proto', 'https')}://{host}"

    @property
    def media_type(self) -> str:
        return self.headers.get("content-type", "").partition(";")[0].strip().lower()

    @cached_property
    def query(self) -> dict[str, list[str]]:
        """From the raw string, because the gateway's own parse cannot tell `a=1&a=2` from `a=1,2`."""
        return parse_qs(self.event.get("rawQueryString", ""), keep_blank_values=True)

    def query_as(self, schema: type[Query]) -> Query:
        """A list field gets every value of its parameter; any other gets the last."""
        lists = _list_parameters(schema)
        return validate(schema, {name: values if name in lists else values[-1] for name, values in self.query.items()})

    @cached_property
    def body(self) -> bytes:
        text: str = self.event.get("body") or ""
        data = base64.b64decode(text) if self.event.get("isBase64Encoded") else text.encode(errors="surrogatepass")
        if self.may_be_garbled and self.headers.get("content-length", str(len(data))) != str(len(data)):
            raise _not_utf8()  # had the caller sent U+FFFD itself, the length would be the same
        encoding = self.headers.get("content-encoding", "").strip().lower()
        if encoding in ("gzip", "x-gzip"):
            data = _gunzip(data, self.body_limit + 1)
        elif encoding not in ("", "identity") and not self.named_encoding:
            raise Problem(Cause.MALFORMED, "The only Content-Encoding accepted is gzip.")
        if len(data) > self.body_limit:
            raise Problem(Cause.TOO_LARGE, f"The body is larger than {self.body_limit:,} bytes.")
        return data

    @property
    def may_be_garbled(self) -> bool:
        """The gateway passes a body of a text type as a string, with U+FFFD for each byte that is not UTF-8."""
        return not self.event.get("isBase64Encoded") and "\ufffd" in (self.event.get("body") or "")

    @property
    def named_encoding(self) -> str | None:
        """A Content-Encoding that names a character set and no compression, as Cyoda's clients send it."""
        named = self.headers.get("content-encoding", "").strip()
        return named if _UNICODE.fullmatch(named.lower()) or _LEGACY_CHARSET.fullmatch(named.lower()) else None

    @property
    def charset(self) -> str | None:
        """A legacy encoding that the request declares. The Unicode ones are told from the bytes."""
        declared = _CHARSET.search(self.headers.get("content-type", ""))
        name = (declared[1] if declared else self.named_encoding or "").lower()
        return name if _LEGACY_CHARSET.fullmatch(name) else None

    def json(self) -> Json:
        if not self.body.strip():
            message = "The request needs a JSON body."
            raise Problem(Cause.MALFORMED, message, flaws=[Flaw("unknown", "missing", message)])
        return jsontext.parse(self.body, self.charset)

    def body_as(self, schema: type[T]) -> T:
        return validate(schema, self.json())

    def credentials(self, scheme: str) -> str | None:
        """What follows the scheme in the Authorization header, if that is the scheme used."""
        used, _, value = self.headers.get("authorization", "").strip().partition(" ")
        return (value.strip() or None) if used.lower() == scheme else None

    def basic_credentials(self) -> tuple[str, str] | None:
        try:
            name, colon, password = base64.b64decode(self.credentials("basic") or "").decode().partition(":")
        except ValueError:
            return None
        return (name, password) if colon else None

    def bearer(self) -> Principal:
        token = self.credentials("bearer")
        if token is None:
            raise Problem(Cause.NO_CREDENTIAL, "Send a credential as 'Authorization: Bearer <token>'.")
        return self.runtime.identity.from_bearer(token)

    @cached_property
    def author(self) -> Author:
        """Pass it to the request's write, and the write has its note and is safe to repeat."""
        return Author(self.caller.user, self._note(), self._retry(), self.caller.kind)

    def _note(self) -> str | None:
        note = self.headers.get(NOTE_HEADER.lower())
        if not note:
            return None
        try:
            if len(note) <= limits.NOTE_CHARACTERS and not _BROKEN_ESCAPE.search(note):
                return unquote(note, errors="strict")
        except UnicodeDecodeError:
            pass
        raise invalid(NOTE_HEADER, f"expected percent-encoded UTF-8 of at most {limits.NOTE_CHARACTERS} characters")

    def _retry(self) -> Retry | None:
        key = self.headers.get(IDEMPOTENCY_HEADER.lower())
        if key is None:
            return None
        if not 0 < len(key) <= limits.NAME_CHARACTERS:
            raise invalid(IDEMPOTENCY_HEADER, f"expected 1 to {limits.NAME_CHARACTERS} characters")
        target = jsontext.encode([self.method, self.path.rstrip("/"), sorted(self.query.items())])
        return Retry(key, hashlib.sha256(target + self.body).hexdigest())


@cache
def _list_parameters(schema: type[Input]) -> frozenset[str]:
    return frozenset(
        field.alias or name
        for name, field in schema.model_fields.items()
        if list in map(get_origin, (field.annotation, *get_args(field.annotation)))
    )


def _not_utf8() -> Problem:
    message = "The body is declared as text and is not valid UTF-8. Send UTF-8, or send it as application/octet-stream."
    return Problem(Cause.MALFORMED, message, flaws=[Flaw("unknown", "json_invalid", message)])


def _gunzip(data: bytes, most: int) -> bytes:
    """Stops at `most` bytes, so a small body cannot unpack into a huge one."""
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            return file.read(most)
    except (OSError, EOFError, zlib.error):
        raise Problem(Cause.MALFORMED, "The body is declared as gzip, and is not or is cut short.") from None
