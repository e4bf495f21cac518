"""When a scheduled transition is due: after a delay, or when a worker's function says."""

from functools import cached_property

from msgspec import Struct

from everstate import clock
from everstate.compute import Answer
from everstate.families.models.callouts import Callout
from everstate.families.models.errors import brief
from everstate.jsontext import Json, Number
from everstate.problem import Cause, Problem
from everstate.store import Timer

_RESULT_KIND = "Schedule"
_MOST_MILLISECONDS = 10**14 // 2  # some 1,500 years, so that a time plus a delay is still a date


class Schedule(Struct, dict=True, rename="camel"):
    delay_ms: int | None = None
    timeout_ms: int | None = None
    function: dict[str, Json] | None = None

    @cached_property
    def callout(self) -> Callout | None:
        return None if self.function is None else Callout.read(self.function.get("name"), self.function)

    def flaw(self) -> str | None:
        if (self.delay_ms is None) == (self.function is None):
            return "needs either delayMs or a function"
        if self.delay_ms is not None and self.delay_ms < 1:
            return "has a delayMs below 1"
        if (self.timeout_ms or 0) < 0:
            return "has a timeoutMs below 0"
        function, callout = self.function or {}, self.callout
        if callout and not (callout.name and callout.tags and function.get("resultKind") == _RESULT_KIND):
            return f"needs a function with a name, calculationNodesTags and the resultKind '{_RESULT_KIND}'"
        return None

    def after_delay(self, transition: str) -> Timer:
        return Timer(transition, delay=_microseconds(self.delay_ms or 0), grace=self._grace())

    def as_answered(self, transition: str, answer: Answer) -> Timer | None:
        """None if it would expire before it is due."""
        result = answer.result if answer.result_kind == _RESULT_KIND and isinstance(answer.result, dict) else {}
        given = [result.get(name) for name in ("fireAt", "fireAfterMs", "expireAt", "expireAfterMs")]
        at, delay, expiry, grace = times = list(map(_whole, given))
        if (at is None) == (delay is None) or None not in (expiry, grace) or times.count(None) != given.count(None):
            message = f"The schedule of '{brief(transition)}' needs a result of the kind '{_RESULT_KIND}', with whole "
            message += "numbers for either fireAt or fireAfterMs, and for at most one of expireAt and expireAfterMs."
            raise Problem(Cause.INTERNAL, message, code="SCHEDULE_FUNCTION_INVALID_RESULT")
        if expiry is not None:
            grace = expiry - (clock.now() // 1000 + (delay or 0) if at is None else at)
        if grace is not None and grace <= 0:
            return None
        patience = self._grace() if grace is None else _microseconds(grace)
        return Timer(transition, None if at is None else _microseconds(at), _microseconds(delay or 0), patience)

    def _grace(self) -> int | None:
        return None if self.timeout_ms is None else _microseconds(self.timeout_ms)


def _whole(value: Json) -> int | None:
    if isinstance(value, Number) and (number := float(value.text)).is_integer():
        return int(number)
    return value if type(value) is int else None


def _microseconds(milliseconds: int) -> int:
    return min(max(milliseconds, 0), _MOST_MILLISECONDS) * 1000
