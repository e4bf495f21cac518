"""A call on its way to the process that holds the gRPC workers' streams, and what comes back. It reads neither body."""

from enum import StrEnum

from msgspec import Struct
from msgspec.structs import replace

from everstate import jsontext
from everstate.compute.calls import Answer, Call
from everstate.compute.dispatch import disconnected, timed_out
from everstate.problem import Problem


class Parcel(Struct, frozen=True):
    call: Call  # without its payload
    seconds: float
    body: bytes = b""

    @classmethod
    def of(cls, call: Call, seconds: float) -> "Parcel":
        return cls(replace(call, payload=None, parameters=None), seconds, jsontext.encode(call.request()))


class Outcome(StrEnum):
    ANSWERED = "answered"
    NOBODY = "nobody"  # no worker has seen the call
    DISCONNECTED = "disconnected"
    TIMED_OUT = "timed out"


class Return(Struct, frozen=True):
    outcome: Outcome
    body: bytes = b""

    def answer_to(self, call: Call) -> Answer | None:
        """As a `Transport` gives it."""
        if self.outcome is Outcome.NOBODY:
            return None
        if self.outcome is not Outcome.ANSWERED:
            raise timed_out(call) if self.outcome is Outcome.TIMED_OUT else disconnected(call)
        try:
            return Answer.read(jsontext.parse(self.body))
        except Problem as problem:
            return Answer(success=False, error=problem.message)
