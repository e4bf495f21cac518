"""Times are whole microseconds since the Unix epoch, UTC."""

import re
import time
from datetime import UTC, datetime, timedelta
from functools import lru_cache

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
# The space is a "+" that the client did not escape in a query string.
_RFC_3339 = re.compile(r"(\d{4}-\d\d-\d\d)[Tt ](\d\d:\d\d:\d\d(?:\.\d+)?)([Zz]|[-+ ]\d\d:\d\d)", re.ASCII)


def now() -> int:
    return time.time_ns() // 1000


def to_datetime(at: int) -> datetime:
    return _EPOCH + _MICROSECOND * at


def from_datetime(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


@lru_cache(maxsize=16)  # the records of a commit share their time
def iso(at: int) -> str:
    """`2026-03-04T05:06:07.080900+00:00`. Dialects cut or pad it to their own precision."""
    return to_datetime(at).isoformat(timespec="microseconds")


def iso_nanoseconds(at: int) -> str:
    """`2026-03-04T05:06:07.080900000Z`, as Cyoda writes a time to clients and workers."""
    return iso(at).replace("+00:00", "000Z")


def parse(text: str) -> int:
    """Reads an RFC 3339 time. Digits past the microsecond are dropped, which keeps "at or before" exact."""
    match = _RFC_3339.fullmatch(text)
    if not match:
        raise ValueError("expected an RFC 3339 time such as 2026-03-04T05:06:07Z")
    day, time_of_day, offset = match.groups()
    return from_datetime(datetime.fromisoformat(f"{day}T{time_of_day}{offset.upper().replace(' ', '+')}"))
