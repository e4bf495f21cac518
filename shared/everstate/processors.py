"""Write a workflow's processors, criteria and schedules as Python functions. docs/processors.md shows how.

This runs in your function, so it imports nothing else of everstate.
"""

import inspect
import logging
import math
import traceback
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, Generic, Self, TypeVar, overload

import msgspec

Data = TypeVar("Data")
Function = TypeVar("Function", bound=Callable[..., Any])

logger = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Entity(Generic[Data]):
    """What a function is called with. Annotate it as `Entity[Order]`, where `Order` is a `TypedDict`."""

    id: str
    data: Data  # None, like the next five, if the workflow sets `attachEntity` to false
    model: str
    model_version: int
    state: str  # the one being left
    created_at: datetime
    updated_at: datetime
    tenant: str
    user: str  # who caused the call; `system` for a timer
    workflow: str
    transition: str | None
    parameters: str | None  # the workflow's `context`
    call_id: str  # the same whenever this step is repeated: use it as an idempotency key


class Processors:
    """A set of functions, and the Lambda handler that serves them. With `tags`, it takes only calls that name one."""

    def __init__(self, tags: Collection[str] = ()) -> None:
        self.tags = {tags} if isinstance(tags, str) else set(tags)
        self._functions: dict[tuple[str, str], Callable[..., Any]] = {}

    @overload
    def processor(self, function: Function, /) -> Function: ...
    @overload
    def processor(self, name: str, /) -> Callable[[Function], Function]: ...
    def processor(self, target: Any, /) -> Any:
        """It returns the new data, or None for no change. An exception fails the write, with its message."""
        return self._register("processor", target)

    @overload
    def criterion(self, function: Function, /) -> Function: ...
    @overload
    def criterion(self, name: str, /) -> Callable[[Function], Function]: ...
    def criterion(self, target: Any, /) -> Any:
        """It returns a bool, or a bool and a reason."""
        return self._register("criteria", target)

    @overload
    def schedule(self, function: Function, /) -> Function: ...
    @overload
    def schedule(self, name: str, /) -> Callable[[Function], Function]: ...
    def schedule(self, target: Any, /) -> Any:
        """It returns when the transition is due, as a datetime or a timedelta, or that and when it expires."""
        return self._register("function", target)

    def __call__(self, event: Mapping[str, Any], context: object = None) -> dict[str, str | None]:
        """Both bodies are JSON text, because Lambda's runtime would round the numbers in them."""
        kind = event["type"].removeprefix("Entity").removesuffix("CalculationRequest").lower()
        function = self._functions.get((kind, event["name"]))
        if function is None or (self.tags and event["tags"] and self.tags.isdisjoint(event["tags"])):
            return {"body": None}
        try:
            result = function(_entity(event))
            if inspect.iscoroutine(result):
                import asyncio

                result = asyncio.run(result)
            return {"body": _encode({"success": True, **_ANSWERS[kind](result)})}
        except BaseException as error:  # also an exit or a cancellation, which would else go unanswered
            frames = "".join(traceback.format_tb(error.__traceback__)[1:])  # the message may quote an entity
            logger.warning("%s raised %s\n%s", event["name"], type(error).__name__, frames)
            message = f"{type(error).__name__}: {error}".encode(errors="replace").decode()
            return {"body": _encode({"success": False, "error": {"message": message}})}

    def _register(self, kind: str, target: Any) -> Any:
        def register(function: Function) -> Function:
            name = target if isinstance(target, str) else function.__name__
            if self._functions.setdefault((kind, name), function) is not function:
                raise ValueError(f"'{name}' is defined twice")
            return function

        return register if isinstance(target, str) else register(target)


class _Fraction(float):
    """A float that remembers how it was written, so that a number which is passed through keeps every digit."""

    text: str

    @classmethod
    def read(cls, text: str) -> Self:
        number = cls(text)
        number.text = text
        return number

    def __repr__(self) -> str:
        return self.text


def _write_fraction(value: object) -> Any:
    if isinstance(value, float):
        return msgspec.Raw(value.text) if isinstance(value, _Fraction) else float(value)
    raise TypeError(f"a {type(value).__name__} cannot be written as JSON")


_decoder = msgspec.json.Decoder(float_hook=_Fraction.read)
_encoder = msgspec.json.Encoder(enc_hook=_write_fraction, decimal_format="number")


def _encode(body: Any) -> str:
    return _encoder.encode(body).decode()


def _entity(event: Mapping[str, Any]) -> Entity[Any]:
    request = _decoder.decode(event["body"])
    payload = request.get("payload", {})
    meta = payload.get("meta", {})
    return Entity(
        id=request["entityId"],
        data=payload.get("data"),
        model=meta.get("modelKey", {}).get("name"),
        model_version=meta.get("modelKey", {}).get("version"),
        state=meta.get("state"),
        created_at=meta.get("creationDate") and datetime.fromisoformat(meta["creationDate"]),
        updated_at=meta.get("lastUpdateTime") and datetime.fromisoformat(meta["lastUpdateTime"]),
        tenant=event["tenant"],
        user=event["caller"]["id"],
        workflow=request["workflow"]["name"],
        transition=request.get("transition", {}).get("name"),
        parameters=request.get("parameters"),
        call_id=request["requestId"],
    )


def _processed(data: Any) -> dict[str, Any]:
    _check_finite(data)
    return {"payload": {"data": data}}


def _check_finite(value: Any) -> None:
    """The encoder would write null instead."""
    if type(value) is float and not math.isfinite(value):
        raise ValueError(f"{value} cannot be written as JSON")
    for each in value.values() if isinstance(value, dict) else value if isinstance(value, list | tuple) else ():
        _check_finite(each)


def _judged(result: Any) -> dict[str, Any]:
    matches, reason = result if isinstance(result, tuple) else (result, None)
    return {"matches": bool(matches), "reason": reason}


def _scheduled(result: Any) -> dict[str, Any]:
    times = {}
    for name, when in zip(("fire", "expire"), result if isinstance(result, tuple) else [result], strict=False):
        if isinstance(when, timedelta):
            times[f"{name}AfterMs"] = round(when.total_seconds() * 1000)
        elif isinstance(when, datetime) and when.tzinfo:
            times[f"{name}At"] = round(when.timestamp() * 1000)
        else:
            raise TypeError("a schedule returns a timedelta, or a datetime with a time zone")
    return {"resultKind": "Schedule", "result": times}


_ANSWERS = {"processor": _processed, "criteria": _judged, "function": _scheduled}
