"""Pydantic's checks, with their failures as our one error type."""

from functools import cache
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)

from everstate import clock
from everstate.problem import Cause, Flaw, Problem

T = TypeVar("T")

_MOST_FLAWS = 50


class Input(BaseModel):
    """The base of request schemas. Each is built on first use, which keeps the other routes' out of a cold start."""

    model_config = ConfigDict(defer_build=True, allow_inf_nan=False)


def _instant(value: object) -> int:
    return clock.parse(value if isinstance(value, str) else "")  # in a body it can be any JSON


Instant = Annotated[int, BeforeValidator(_instant), WithJsonSchema({"type": "string", "format": "date-time"})]


def clamped(most: int) -> AfterValidator:
    return AfterValidator(lambda value: min(value, most))


def validate(kind: type[T], value: Any, name: str | None = None) -> T:
    """`name` is the value's own, if it is a parameter and not a whole body or query."""
    try:
        return _adapter(kind).validate_python(value)  # type: ignore[arg-type, no-any-return]
    except ValidationError as error:
        found = error.errors(include_url=False, include_context=False, include_input=False)[:_MOST_FLAWS]
    flaws = [
        Flaw(
            ".".join(map(str, (name, *each["loc"]) if name else each["loc"])) or "unknown",
            "model_attributes_type" if each["type"] == "model_type" else each["type"],
            "Input should be an object" if each["type"] == "model_type" else each["msg"].removeprefix("Value error, "),
        )
        for each in found
    ]
    summary = "; ".join(f"{'body' if flaw.field == 'unknown' else flaw.field}: {flaw.message}" for flaw in flaws)
    raise Problem(Cause.INVALID, summary, flaws=flaws)


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    return TypeAdapter(kind)
