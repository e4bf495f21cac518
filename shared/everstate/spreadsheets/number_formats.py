"""A workbook's number as the text that was typed, going by its format code (ECMA-376, 18.8.30 and 18.8.31)."""

import math
import operator
import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from functools import lru_cache, partial

from everstate.spreadsheets.grid import Doubtful, Mark, Unusable

# Those that matter here, of every locale. Some are a date in Japan and a time in China, and the value tells which.
BUILT_IN = {
    **dict.fromkeys((9, 10, 67, 68), "0%"),
    **dict.fromkeys((11, 48), "0E+00"),
    **dict.fromkeys((*range(14, 18), 22, *range(27, 32), 34, 35, 36, *range(50, 59), *range(71, 75), 77, 81), "y-m-d"),
    **dict.fromkeys((*range(18, 22), 32, 33, 45, 47, 75, 76, 78, 80), "h:m:s"),
    **dict.fromkeys((46, 79), "[h]:m:s"),
}

_GENERAL = "general|standaa?rd|estándar|geral|yleinen|allmänt|ogólny"  # some programs save it in their own language
_TOKEN = re.compile(rf'"[^"]*"|[\\_*].|\[[^\]]*\]|{_GENERAL}|am/pm|a/p|e[+-]|.', re.IGNORECASE | re.DOTALL)
_DATE_SIGNS = frozenset("ymdhs")
# An era's year, a Buddhist year, and Thai's own letters.
_LOCAL_SIGNS = {"e": "y", "b": "y", "ป": "y", "ว": "d", "ด": "m", "ช": "h", "น": "m", "ท": "s"}
_CONDITION = re.compile(r"\[(<=|>=|<|>|=)(-?[0-9]+(?:\.[0-9]+)?)\]")
_COMPARISONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt, "=": operator.eq}
_ELAPSED = re.compile(r"\[(h+|m+|s+)\]")
_CODE_PREFIX = re.compile(r"[0-9]|\w[-/_]$")  # "0" before a phone number, "WP-" before a code; not "US$"
_PLACES = ("0", "#", "?")

_EXACT_DIGITS = 15
_LONGEST_CODE = 22  # a SIM card's number. What is longer, and has few digits that count, is a measurement
_LONGEST_SHIFT_DAYS = 1000  # beyond this, a cell that shows a time holds a moment, not a duration
_DAY_MILLISECONDS = 86_400_000


def as_typed(value: float, code: str = "", *, from_1904: bool = False) -> str:
    """A format may add the zeros that were typed, but never rounds digits away."""
    if not math.isfinite(value):
        return str(value)
    show = next(show for applies, show in _sections(code, from_1904) if applies(value))
    return show(value)


def moment(value: datetime) -> str:
    return value.date().isoformat() if value.time() == time() else value.isoformat()


def clock(value: timedelta) -> str:
    """A time of day, which may be 24:00 or later."""
    if timedelta() <= value < timedelta(days=1):
        return (datetime.combine(date.min, time()) + value).time().isoformat()
    return _duration(value)


@lru_cache(maxsize=1024)
def _sections(code: str, from_1904: bool) -> list[tuple[Callable[[float], bool], Callable[[float], str]]]:
    """Those with a condition, then one for every other value."""
    sections: list[tuple[Callable[[float], bool], Callable[[float], str]]] = []
    tokens: list[str] = []
    for token in (*_TOKEN.findall(code), ";"):
        if token != ";":
            tokens.append(token)
        elif condition := next(filter(None, map(_CONDITION.fullmatch, tokens)), None):
            sections.append((partial(_holds, condition[1], float(condition[2])), _shown_by(tokens, from_1904)))
            tokens = []
        else:
            break
    return [*sections, (lambda _: True, _shown_by(tokens, from_1904))]


def _holds(comparison: str, bound: float, value: float) -> bool:
    return bool(_COMPARISONS[comparison](value, bound))


def _shown_by(tokens: list[str], from_1904: bool) -> Callable[[float], str]:
    signs = _signs(tokens)
    if any(map(_ELAPSED.fullmatch, signs)):
        return partial(_in_range, lambda days: _duration(_span(days)))
    if signs & {"y", "d"} or ("m" in signs and not signs & {"h", "s"}):
        return partial(_in_range, partial(_date, from_1904))
    if signs & {"h", "s"}:
        return partial(_in_range, lambda days: clock(_span(days if days < _LONGEST_SHIFT_DAYS else days % 1)))
    if "%" in signs:
        return lambda value: f"{Decimal(_digits(value)).scaleb(2):f}%"
    if signs & {"e+", "e-"}:
        return partial(_plain, 0, measured=True)
    whole = tokens[: tokens.index(".")] if "." in tokens else tokens
    places = [token for token in whole if token in _PLACES]
    width = len(places) - places.index("0") if "0" in places else 0
    prefix = "".join(map(_literal, whole[: whole.index(places[0])])) if places else ""
    if not signs & {".", ","} and (width > 1 or _CODE_PREFIX.search(prefix)):
        return partial(_masked, [None if token in _PLACES else _literal(token) for token in tokens], width)
    return partial(_plain, width)


def _signs(tokens: list[str]) -> set[str]:
    """In lower case. Letters after a digit's place are a unit that nobody quoted, and make no date."""
    signs = [token.lower() for token in tokens]
    first = next((index for index, sign in enumerate(signs) if sign in _PLACES), None)
    if first is None:
        return {_LOCAL_SIGNS.get(sign, sign) for sign in signs}
    return set(signs) if _DATE_SIGNS.intersection(signs[:first]) else set(signs) - _DATE_SIGNS


def _literal(token: str) -> str:
    """Padding, colours and locales show nothing that was typed."""
    return {'"': token[1:-1], "\\": token[1:], "_": "", "*": "", "[": ""}.get(token[0], token)


def _digits(value: float) -> str:
    return str(value) if isinstance(value, int) else f"{Decimal(f'{value:.15g}'):f}"  # the rest is binary noise


def _plain(width: int, value: float, *, measured: bool = False) -> str:
    digits = _digits(value)
    if width > 1 and value >= 0:
        whole, point, fraction = digits.partition(".")
        digits = f"{whole.zfill(width)}{point}{fraction}"
    if abs(value) < 10**_EXACT_DIGITS:
        return digits
    round_figure = len(digits.rstrip("0")) < 12 and (measured or len(digits) > _LONGEST_CODE)
    return digits if round_figure else Doubtful.of(digits, Mark.LONG_NUMBER)


def _masked(mask: list[str | None], width: int, value: float) -> str:
    """None in the mask is a digit's place. The first takes all the digits that are left over."""
    plain = _plain(width, value)
    if not plain.isdigit():
        return plain
    digits, first, parts = list(plain), mask.index(None), []
    for index, literal in reversed(list(enumerate(mask))):
        parts.append("".join(digits) if index == first else digits.pop() if literal is None and digits else literal)
    shown = "".join(filter(None, reversed(parts))).strip()
    return Doubtful.of(shown, plain.mark) if isinstance(plain, Doubtful) else shown


def _in_range(show: Callable[[float], str], days: float) -> str:
    try:
        return show(days)
    except OverflowError:
        return Unusable(f"the number {days:.15g} is too large for the cell's date format. Change the format.")


def _span(days: float) -> timedelta:
    return timedelta(milliseconds=round(days * _DAY_MILLISECONDS))


def _date(from_1904: bool, days: float) -> str:
    if 0 <= days < 1:
        return clock(_span(days))
    # Excel counts a 29 February 1900, which never was.
    start = date(1904, 1, 1) if from_1904 else date(1899, 12, 31 if 0 < days < 60 else 30)
    return moment(datetime.combine(start, time()) + _span(days))


def _duration(value: timedelta) -> str:
    minutes, seconds = divmod(round(abs(value.total_seconds())), 60)
    return f"{'-' if value.days < 0 else ''}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
