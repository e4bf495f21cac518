"""Records of any shape as the columns of a table, each of the narrowest SQL type that changes none of its values."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal

from everstate import jsontext
from everstate.jsontext import Json, Number

TEXT = "VARCHAR"

_BIGINT_DIGITS = 18
_DECIMAL_DIGITS = 38
_LONGEST_NUMBER = 100  # characters; a longer one is not worked out


@dataclass
class Column:
    kinds: set[type] = field(default_factory=set)
    whole: int = 1  # the most digits before the point
    scale: int = 0  # and after it
    doubles: bool = True  # every number survives being one

    def admit(self, value: Json) -> None:
        if type(value) not in (int, Number):
            self.kinds |= set() if value is None else {type(value)}
        elif (number := _decimal(value)) is None:
            self.kinds.add(str)
        else:
            self.kinds.add(Number)
            self.whole = max(self.whole, number.adjusted() + 1)
            self.scale = max(self.scale, -int(number.as_tuple().exponent))
            self.doubles = self.doubles and Decimal(repr(float(number))) == number

    @property
    def sql_type(self) -> str:
        if self.kinds != {Number}:
            return "BOOLEAN" if self.kinds == {bool} else TEXT
        if not self.scale and self.whole <= _BIGINT_DIGITS:
            return "BIGINT"
        if self.whole + self.scale <= _DECIMAL_DIGITS:
            return f"DECIMAL({_DECIMAL_DIGITS}, {self.scale})"
        return "DOUBLE" if self.doubles else TEXT


def leaves(fields: Mapping[str, Json], prefix: str = "") -> Iterator[tuple[str, Json]]:
    """Named by their keys: `address/town`. An array is one value."""
    for name, value in fields.items():
        yield from leaves(value, f"{prefix}{name}/") if value and isinstance(value, dict) else [(prefix + name, value)]


def as_text(value: Json) -> str:
    return value if isinstance(value, str) else "" if value is None else jsontext.dumps(value)


def _decimal(value: int | Number) -> Decimal | None:
    text = repr(value)
    exponent = text.lower().partition("e")[2]
    return Decimal(text) if len(text) <= _LONGEST_NUMBER and len(exponent) <= len("-308") else None
