"""Opaque cursors. One holds a place in a list and never a partition, so it cannot lead outside the caller's own."""

import base64
from collections.abc import Iterable
from itertools import islice
from typing import Annotated, Any, TypeVar

import msgspec

from everstate.problem import invalid

T = TypeVar("T")

Count = Annotated[int, msgspec.Meta(ge=0, lt=10**10)]
Time = Annotated[int, msgspec.Meta(ge=0, lt=10**17)]
Position = Annotated[str, msgspec.Meta(min_length=1, max_length=330)]


def encode(place: object) -> str:
    return base64.urlsafe_b64encode(msgspec.json.encode(place)).decode().rstrip("=")


def decode(cursor: str | None, shape: Any, name: str = "cursor") -> Any:
    """None for no cursor. `shape` is the type that the place must have."""
    if not cursor:
        return None
    try:
        data = base64.urlsafe_b64decode(cursor + "=" * (-len(cursor) % 4))
        if len(data) <= 1000:  # DynamoDB takes 1,024 bytes as a bound
            return msgspec.json.decode(data, type=shape)
    except (ValueError, msgspec.MsgspecError, RecursionError):
        pass
    raise invalid(name, "not a cursor that this list gave out")


def take(things: Iterable[T], limit: int) -> tuple[list[T], bool]:
    """The first `limit`, and whether any follow."""
    taken = list(islice(things, limit + 1))
    return taken[:limit], len(taken) > limit
