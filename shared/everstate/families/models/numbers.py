"""Types numbers by value, without ever expanding an exponent."""

import re
from decimal import Decimal

from everstate.jsontext import Number
from everstate.query.numbers import parts

SYNTAX = re.compile(r"(-?)(0|[1-9]\d*)(?:\.(\d+))?(?:[eE]([-+]?)(\d+))?", re.ASCII)

# Each type, and the wider ones whose fields take it too.
WIDER = {
    "INTEGER": {"LONG", "BIG_INTEGER", "UNBOUND_INTEGER", "DOUBLE", "BIG_DECIMAL", "UNBOUND_DECIMAL"},
    "LONG": {"BIG_INTEGER", "UNBOUND_INTEGER", "BIG_DECIMAL", "UNBOUND_DECIMAL"},
    "BIG_INTEGER": {"UNBOUND_INTEGER", "UNBOUND_DECIMAL"},
    "UNBOUND_INTEGER": {"UNBOUND_DECIMAL"},
    "DOUBLE": {"UNBOUND_DECIMAL"},
    "BIG_DECIMAL": {"UNBOUND_DECIMAL"},
    "UNBOUND_DECIMAL": set(),
}

_INT128_DIGITS = 39


def type_of(number: int | Number) -> str:
    if isinstance(number, int):
        return _whole_type(number)
    sign, digits, exponent = parts(number.text)
    if exponent >= 0:
        return _scaled_type(sign, digits, exponent)
    if len(digits) <= 15 and exponent >= -292:
        return "DOUBLE"
    if exponent >= -18 and _scaled_type(sign, digits, exponent + 18) != "UNBOUND_INTEGER":
        return "BIG_DECIMAL"
    return "UNBOUND_DECIMAL"


def unite(one: str, other: str) -> str:
    if one == other or one in WIDER[other]:
        return one
    return other if other in WIDER[one] else "UNBOUND_DECIMAL"


def exact(text: str) -> Decimal:
    """Of text in JSON's number syntax."""
    sign, digits, exponent = parts(text)
    return Decimal(f"{sign}{digits}e{exponent}")


def _scaled_type(sign: str, digits: str, exponent: int) -> str:
    if len(digits) + exponent > _INT128_DIGITS:
        return "UNBOUND_INTEGER"
    return _whole_type(int(sign + digits + "0" * exponent))


def _whole_type(number: int) -> str:
    bits = (~number if number < 0 else number).bit_length()
    return "INTEGER" if bits < 32 else "LONG" if bits < 64 else "BIG_INTEGER" if bits < 128 else "UNBOUND_INTEGER"
