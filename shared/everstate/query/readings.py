"""The ways to read a stored value. Each gives text or an integer, or None for a value that it cannot read.

A query compares and sorts readings, never values. The index stores what these same functions give, which is why the two
executors agree.
"""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from typing import NamedTuple

from everstate import clock
from everstate.jsontext import Json, Number
from everstate.query import numbers

BOOLEAN, NUMBER, TIME, STRING = "0123"  # how a rank begins: the order of a field that holds several kinds
CONTAINER = "{}"

NUMERAL_SYNTAX = r"[-+]?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]{1,4})?"
# The space is a "+" that the client did not escape in a query string.
INSTANT_SYNTAX = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(T[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]+)?)?(Z|[-+ ][0-9]{2}:[0-9]{2})?)?"

_NUMERAL = re.compile(NUMERAL_SYNTAX)
_INSTANT = re.compile(INSTANT_SYNTAX)
_ISO_8601 = re.compile(
    r"(\d{4}-\d\d-\d\d)(?:[Tt ](\d\d:\d\d(?::\d\d)?)(?:\.(\d{1,12}))?([Zz]|[-+]\d\d:\d\d)?)?", re.ASCII
)
_BEFORE_YEAR_1 = 10**11  # seconds
_AMOUNT_DIGITS, _AMOUNT_PLACES = 12, 18  # a hundred million such amounts add up within 38 digits


class Reading(NamedTuple):
    name: str
    sql_type: str
    of: Callable[[Json], str | int | None]


def time_rank(text: str, places: int | None = None) -> str | None:
    """Of an ISO 8601 date or time, to so many places of a second. One without an offset is in UTC."""
    match = _ISO_8601.fullmatch(text)
    if match is None:
        return None
    day, time_of_day, fraction, offset = match.groups("")
    try:
        parsed = datetime.fromisoformat(f"{day}T{time_of_day or '00:00'}{offset.upper() or 'Z'}")
    except ValueError:
        return None
    seconds = clock.from_datetime(parsed) // clock.SECOND
    return f"{TIME}{seconds + _BEFORE_YEAR_1:012d}{fraction[:places].rstrip('0')}"


def _text(value: Json) -> str | None:
    return value if type(value) is str else None


def _folded(value: Json) -> str | None:
    return value.casefold() if type(value) is str else None


def _rank(value: Json) -> str | None:
    if type(value) is str:
        return time_rank(value) or STRING + value
    if type(value) is bool:
        return BOOLEAN + str(int(value))
    return NUMBER + numbers.key(str(value)) if type(value) in (int, Number) else None


def _literal(value: Json) -> str | None:
    if value is None or type(value) is str:
        return None
    if type(value) is bool:
        return "true" if value else "false"
    return numbers.spelled(str(value)) if type(value) in (int, Number) else CONTAINER


def _digits(value: Json) -> str | None:
    if type(value) is str:
        return text if _NUMERAL.fullmatch(text := value.strip()) else None
    return str(value) if type(value) in (int, Number) else None


def _numeral(value: Json) -> str | None:
    return None if (text := _digits(value)) is None else numbers.key(text)


def _amount(value: Json) -> str | None:
    if (text := _digits(value)) is None:
        return None
    _, digits, exponent = numbers.parts(text)
    return numbers.spelled(text) if exponent >= -_AMOUNT_PLACES and len(digits) + exponent <= _AMOUNT_DIGITS else None


def _instant(value: Json) -> int | None:
    if type(value) is not str or not _INSTANT.fullmatch(text := value.strip()):
        return None
    try:
        moment = datetime.fromisoformat(text.replace(" ", "+"))
        return clock.from_datetime(moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC))
    except (ValueError, OverflowError):
        return None


TEXT = Reading("text", "VARCHAR", _text)
PROPERTY = Reading("property", "VARCHAR", lambda value: value or "")  # text of which unset is the same as empty
FOLDED = Reading("folded", "VARCHAR", _folded)
FOLDED_PROPERTY = FOLDED._replace(of=lambda value: _folded(value or ""))
RANK = Reading("rank", "VARCHAR", _rank)  # orders any JSON value among all others; None for null and containers
LITERAL = Reading("literal", "VARCHAR", _literal)  # spells out whatever is neither text nor null
NUMERAL = Reading("numeral", "VARCHAR", _numeral)  # the key of a number, or of text that is one
AMOUNT = Reading("amount", f"DECIMAL(38, {_AMOUNT_PLACES})", _amount)  # a numeral, if SQL can add it exactly
INSTANT = Reading("instant", "BIGINT", _instant)  # text as a time: a date is its first instant, and UTC is the default
MICROSECONDS = Reading("microseconds", "BIGINT", lambda value: value)  # one of the store's own times

OF_JSON = (TEXT, FOLDED, RANK, LITERAL, NUMERAL, AMOUNT, INSTANT)
OF_ITEMS = (TEXT, FOLDED, RANK, LITERAL)
OF_PROPERTIES = (PROPERTY, FOLDED_PROPERTY, NUMERAL, AMOUNT, INSTANT)
