"""Numbers of any size as keys: text that sorts as the numbers do. So SQL compares every digit, as Python does."""

import re
from decimal import Decimal

from everstate.jsontext import Number

SYNTAX = r"([-+]?)([0-9]+)(?:\.([0-9]+))?(?:[eE]([-+]?)([0-9]+))?"

NEGATIVE, ZERO, POSITIVE = "012"  # how a key begins
LEVEL = ord("O")  # the next character, for a number from 0.1 to 1; each power of ten adds one

_NEAR = 40  # further magnitudes are spelled out
_FAR = 10**19
_EXPONENT_DIGITS = 17  # `Decimal` takes 18; a longer exponent counts as the largest of these
_COMPLEMENT = str.maketrans("0123456789", "9876543210")
_syntax = re.compile(SYNTAX)


def parts(text: str) -> tuple[str, str, int]:
    """The sign, the significant digits, and the power of ten that they are multiplied by."""
    match = _syntax.fullmatch(text)
    assert match
    sign, whole, fraction, exponent_sign, exponent = match.groups("")
    padded = (whole + fraction).lstrip("0")
    digits = padded.rstrip("0")
    if not digits:
        return "", "0", 0
    exponent = exponent.lstrip("0") or "0"
    power = int(exponent_sign + (exponent if len(exponent) <= _EXPONENT_DIGITS else "9" * _EXPONENT_DIGITS))
    return sign.strip("+"), digits, power - len(fraction) + len(padded) - len(digits)


def key(text: str) -> str:
    sign, digits, exponent = parts(text)
    if digits == "0":
        return ZERO
    magnitude = len(digits) + exponent
    if sign:  # the tilde puts -0.5 after -0.51
        return f"{NEGATIVE}{_level(-magnitude)}{digits.translate(_COMPLEMENT)}~"
    return f"{POSITIVE}{_level(magnitude)}{digits}"


def value(number_key: str) -> Decimal:
    if number_key == ZERO:
        return Decimal(0)
    if number_key[1] in "!}":
        magnitude, digits = int(number_key[2:22]) - _FAR, number_key[22:]
    else:
        magnitude, digits = ord(number_key[1]) - LEVEL, number_key[2:]
    if number_key[0] == NEGATIVE:
        return Decimal(f"-0.{digits[:-1].translate(_COMPLEMENT)}e{-magnitude}")
    return Decimal(f"0.{digits}e{magnitude}")


def spelled(text: str) -> str:
    """The one way in which a number is shown: `1.50` and `15e-1` are `1.5`."""
    sign, digits, exponent = parts(text)
    magnitude = len(digits) + exponent
    if abs(magnitude) > _NEAR:
        return f"{sign}{digits[0]}{'.' * (len(digits) > 1)}{digits[1:]}e{magnitude - 1}"
    if exponent >= 0:
        return sign + digits + "0" * exponent
    return f"{sign}{digits[: max(magnitude, 0)] or 0}.{digits[exponent:].zfill(-exponent)}"


def as_json(number: Decimal | None) -> Number | None:
    return None if number is None else Number(spelled(str(number)))


def _level(magnitude: int) -> str:
    if abs(magnitude) <= _NEAR:
        return chr(LEVEL + magnitude)
    return f"{'!' if magnitude < 0 else '}'}{_FAR + magnitude:020d}"
