"""The records that every system is asked about. Each follows from its number, and so does every right answer."""

import hashlib
import uuid
from collections.abc import Iterator
from typing import Any

MATCHES = 10  # of a code, and of a rare word
REGIONS = 10
SHALLOWEST = 1_000_000  # every depth has seven digits, so that it sorts alike as text and as a number

_STRIDE = 1_000_003  # a prime past any size, so no two records have one depth
_AT_ONCE = 10_000


def record(number: int, size: int) -> dict[str, Any]:
    return {
        "code": code(number % (size // MATCHES)),
        "depth": depth(number, size),
        "region": region(number),
        "note": f"Two metres east of the old {word(number // MATCHES)} pump",
        "visit": "none",
    }


def name(number: int) -> str:
    return f"Well {number}"


def number_of(name: str) -> int:
    return int(name.removeprefix("Well "))


def record_id(number: int, collection: str) -> str:
    return str(uuid.UUID(bytes=hashlib.sha256(f"{collection} {number}".encode()).digest()[:16], version=4))


def code(number: int) -> str:
    return f"C{number:06d}"


def depth(number: int, size: int) -> int:
    return SHALLOWEST + number * _STRIDE % size


def deepest(below: int, how_many: int, size: int) -> list[int]:
    """The numbers of the records just above that depth."""
    inverse, limit = pow(_STRIDE, -1, size), below - SHALLOWEST
    return [rank * inverse % size for rank in range(limit - 1, limit - 1 - how_many, -1)]


def region(number: int) -> str:
    return f"R{number % REGIONS}"


def word(number: int) -> str:
    return f"w{number:06d}"


def batches(start: int, size: int, at_once: int = _AT_ONCE) -> Iterator[range]:
    return (range(first, min(first + at_once, size)) for first in range(start, size, at_once))
