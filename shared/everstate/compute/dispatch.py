"""Chooses who takes a call, and names the ways in which it can go unanswered."""

from collections.abc import Callable, Sequence
from typing import Protocol

from everstate import deadline
from everstate.compute.calls import Answer, Call
from everstate.problem import Cause, Problem

_SECONDS_TO_ANSWER = 0.05  # kept back from a wait, so that the caller hears why it ended


class Transport(Protocol):
    def call(self, call: Call, seconds: float) -> Answer | None:
        """None, at once, if it has no worker of `call.tenant` that the call `suits`.

        Otherwise it makes one attempt, and within `seconds` answers or raises `timed_out` or `disconnected`.
        Many threads call it at a time.
        """


class Compute:
    def __init__(self, transports: Sequence[Transport] = (), before_waiting: Callable[[], None] = lambda: None) -> None:
        self._transports = transports
        self._before_waiting = before_waiting

    def call(self, call: Call, seconds: float) -> Answer:
        """Asks the first transport that has a worker. The wait never outlasts the request."""
        deadline.check()
        self._before_waiting()
        for transport in self._transports:
            wait = min(seconds, deadline.remaining() - _SECONDS_TO_ANSWER)
            if wait <= 0:
                raise timed_out(call)
            if (answer := transport.call(call, wait)) is not None:
                return answer
        tags = f" with a tag among {', '.join(call.tags)}" if call.tags else ""
        raise _unanswered("NO_COMPUTE_MEMBER_FOR_TAG", f"No worker{tags} is there to run '{call.name}'.")


def timed_out(call: Call) -> Problem:
    return _unanswered("DISPATCH_TIMEOUT", f"'{call.name}' did not answer in time.")


def disconnected(call: Call) -> Problem:
    return _unanswered("COMPUTE_MEMBER_DISCONNECTED", f"The worker went away while it ran '{call.name}'.")


def _unanswered(code: str, message: str) -> Problem:
    return Problem(Cause.UNAVAILABLE, message, code=code)
