"""From what a request says to what it means: a collection by its id, and a moment by a time or a transaction."""

import base64
import hashlib
import uuid
from typing import Annotated

from pydantic import Field

from everstate import clock, families
from everstate.families import View
from everstate.problem import Cause, Problem, invalid
from everstate.query.layout import Source
from everstate.store import ids
from everstate.web import Request

COLLECTION_PATH = "/api/v1/collections/{collection_id}"

Moment = Annotated[str, Field(description="An RFC 3339 time or a transaction id", max_length=100)]

_FIRST = "c"  # an id that began with a hyphen would look like an option to a command
_CHECK_BYTES = 6


def id_of(view: View) -> str:
    """It holds the way to the collection, so none needs a row, and a check that keeps it to its tenant."""
    return _id(view.store.tenant, f"{view.family}:{view.key}")


def find(request: Request, collection_id: str) -> View:
    """Raises unless the caller may see the past of the collection's entities."""
    try:
        address = base64.urlsafe_b64decode(collection_id[1:] + "==")[_CHECK_BYTES:].decode()
    except ValueError:
        raise _no_such_collection() from None
    family, _, key = address.partition(":")
    if _id(request.caller.tenant, address) != collection_id or family not in families.names():
        raise _no_such_collection()
    view = families.named(family).view(request.runtime, request.caller, key)
    if view is None or view.key != key:
        raise _no_such_collection()
    return view


def source_of(view: View) -> Source:
    return Source(view.store, view.collection, families.named(view.family).layout())


def moment(view: View, text: str, field: str) -> int:
    """The time that a parameter names. That of a transaction includes what the transaction wrote.

    It returns once that moment is over, so whatever is then read of it has one answer.
    """
    at = _time(view, text, field)
    view.store.await_moment(at)
    return at


def present(view: View) -> int:
    """Now, as a moment that is over."""
    view.store.await_moment(at := view.store.table.now())
    return at


def _time(view: View, text: str, field: str) -> int:
    if ids.UUID.fullmatch(text.lower()):
        at = ids.transaction_time(view.store.tenant, uuid.UUID(text))
        if at is None:
            raise invalid(field, "there is no such transaction; take an id from the collection's commits")
        return at
    try:
        at = clock.parse(text)
    except (ValueError, OverflowError):
        raise invalid(field, "expected an RFC 3339 time such as 2026-03-04T05:06:07Z, or a transaction id") from None
    if at > (now := view.store.table.now()):
        raise invalid(field, f"that time is in the future; give one up to {clock.iso(now)}")
    return max(at, 0)


def _id(tenant: str, address: str) -> str:
    check = hashlib.sha256(f"{address}\n{tenant}".encode()).digest()[:_CHECK_BYTES]
    return _FIRST + base64.urlsafe_b64encode(check + address.encode()).decode().rstrip("=")


def _no_such_collection() -> Problem:
    return Problem(Cause.NOT_FOUND, "There is no such collection. GET /api/v1/collections lists them.")
