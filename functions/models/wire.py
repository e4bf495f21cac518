"""The parameters and shapes that several routes share."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal, NotRequired
from uuid import UUID

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from everstate import clock, jsontext, limits
from everstate.families.models.fields import transition_of
from everstate.families.models.model import ModelKey
from everstate.jsontext import Json
from everstate.problem import Cause, Problem, invalid
from everstate.store import TenantStore, Version, ids
from everstate.web import Input, Request
from everstate.web.reply import JSON
from everstate.web.validation import Instant

MODEL = "{entity_name}/{model_version}"
PAYLOADS = {JSON: Any, "application/xml": str}
EXAMPLE = {"category": "physics", "year": "2024"}
MOST_PER_PAGE = 10_000

_ANSWER_BYTES = 128 * limits.MIB
_EARLIEST, _LATEST = clock.parse("0001-01-01T00:00:00Z"), clock.parse("9999-12-31T23:59:59.999999Z")


def _printable(name: str) -> str:
    if not name.isprintable() or "/" in name:
        raise ValueError("a model's name is printable text without a slash")
    return name


Format = Literal["JSON", "XML"]
Name = Annotated[str, Field(min_length=1, max_length=limits.NAME_CHARACTERS), AfterValidator(_printable)]
Int32 = Annotated[int, Field(ge=-(2**31), lt=2**31)]
PageNumber = Annotated[int, Field(ge=0, lt=2**31)]
PageSize = Annotated[int, Field(ge=0, le=MOST_PER_PAGE)]


class AtTime(Input):
    pointInTime: Instant | None = None


class AsOf(AtTime):
    transactionId: UUID | None = None

    def time(self, store: TenantStore, unknown: Problem | None = None) -> int | None:
        """`unknown` is the answer to a transaction that is not this tenant's."""
        if self.transactionId is None:
            return self.pointInTime
        if self.pointInTime is not None:
            raise Problem(Cause.INVALID, "Give pointInTime or transactionId, not both.")
        at = ids.transaction_time(store.tenant, self.transactionId)
        if at is None:
            raise unknown or invalid("transactionId", "there is no such transaction")
        return at


class ModelReference(TypedDict):
    name: Name
    version: Int32


class EnvelopeMeta(TypedDict):
    id: str
    modelKey: NotRequired[ModelReference]
    state: str
    creationDate: str
    lastUpdateTime: str
    transactionId: str
    transitionForLatestSave: str
    pointInTime: NotRequired[str]


class Envelope(TypedDict):
    type: Literal["ENTITY"]
    data: Any
    meta: EnvelopeMeta


class Envelopes:
    """Encodes the entities of one answer as they come, and refuses an answer that would not fit in memory."""

    def __init__(self, store: TenantStore, at: int | None = None) -> None:
        self._store = store
        self._point_in_time = None if at is None else timestamp(at)
        self._size = 0

    def one(self, version: Version) -> bytes:
        shown = envelope(self._store, version)
        if self._point_in_time:
            shown["meta"]["pointInTime"] = self._point_in_time
        encoded = jsontext.encode(shown)
        self._size += len(encoded)
        limits.check_answer(self._size, "Ask for a smaller pageSize; a search has pages if it is async.", _ANSWER_BYTES)
        return encoded

    def all(self, versions: Iterable[Version]) -> list[jsontext.Raw]:
        return [jsontext.Raw(self.one(version)) for version in versions]


def envelope(store: TenantStore, version: Version) -> Envelope:
    return {
        "type": "ENTITY",
        "data": jsontext.Raw(store.versions.text(version)),
        "meta": {
            "id": version.id,
            "state": version.state or "",
            "creationDate": timestamp(version.created_at),
            "lastUpdateTime": timestamp(version.at),
            "transactionId": version.transaction_id,
            "transitionForLatestSave": transition_of(version),
        },
    }


def reference(key: ModelKey) -> ModelReference:
    return {"name": key.name, "version": key.version}


def timestamp(at: int) -> str:
    return clock.iso_nanoseconds(min(max(at, _EARLIEST), _LATEST))


def read_payload(request: Request, format: Format) -> Json:
    return request.json() if format == "JSON" else read_xml(request.body, request.charset)


def read_xml(source: bytes | str, charset: str | None = None) -> Json:
    """Untyped, until the write knows its model."""
    from everstate.families.models import xmltext

    return xmltext.read(source, charset)
