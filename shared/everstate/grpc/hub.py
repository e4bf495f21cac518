"""The workers whose streams this process holds, and the calls that are open on each."""

import asyncio
import json
import random
import time
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple, TypeAlias

import msgspec
from grpc import StatusCode
from msgspec import Struct

from everstate import jsontext, telemetry
from everstate.compute import roster
from everstate.compute.parcels import Outcome, Parcel, Return
from everstate.compute.roster import Worker
from everstate.grpc import events
from everstate.grpc.events import Event
from everstate.identity import Principal
from everstate.identity.principal import refused
from everstate.memo import Memo
from everstate.problem import Cause, Problem
from everstate.runtime import Runtime
from everstate.store import keys
from everstate.table.sqlite import SqliteTable

REFUSALS = (Cause.NO_CREDENTIAL, Cause.BAD_CREDENTIAL, Cause.DEACTIVATED)

_GIVEN_UP_REMEMBERED = 10_000
_AnswerKey: TypeAlias = tuple[str, str]  # its type and request id


class Ending(NamedTuple):
    code: StatusCode
    reason: str = ""


@dataclass(eq=False)
class Letter:
    """An event in an outbox. Giving up a call empties its letter, so it is neither sent nor kept."""

    data: bytes | None


class _Addressed(Struct):
    requestId: object = None


@dataclass(eq=False)
class _Question:
    body: bytes
    returned: asyncio.Future[Return] = field(default_factory=asyncio.Future)

    @cached_property
    def digest(self) -> str:
        """Of the entity's data alone: a repeat has a new time and transaction."""
        return keys.digest(jsontext.dumps(jsontext.loads(self.body.decode()).get("payload", {}).get("data")))


@dataclass(eq=False)
class Member:
    """A repeated step has the same request id, and may have other data. One's answer must not pass for the other's."""

    worker: Worker
    caller: Principal
    outbox: asyncio.Queue[Letter] = field(default_factory=asyncio.Queue)
    ended: asyncio.Future[Ending] = field(default_factory=asyncio.Future)
    open: dict[_AnswerKey, list[_Question]] = field(default_factory=dict)
    _given_up: Memo[_AnswerKey, str] = field(default_factory=lambda: Memo(_GIVEN_UP_REMEMBERED))

    async def ask(self, parcel: Parcel) -> Return:
        call, caller, question = parcel.call, parcel.call.caller, _Question(parcel.body)
        key = call.event_type.replace("Request", "Response"), call.id
        while others := [o.returned for o in self._unanswered(key) if o.digest != question.digest]:
            await asyncio.wait(others)
        if self.ended.done():
            return Return(Outcome.DISCONNECTED)
        attributes = {"authtype": caller.kind, "authid": caller.id, "authclaims": ",".join(caller.roles)}
        self.outbox.put_nowait(letter := Letter(events.write(Event(call.id, call.event_type, parcel.body), attributes)))
        self.open.setdefault(key, []).append(question)
        try:
            return await question.returned
        finally:
            letter.data = None
            if question.returned.cancelled():
                self._given_up[key] = question.digest
            self.open[key].remove(question)
            if not self.open[key]:
                del self.open[key]

    def hear(self, event: Event) -> None:
        """Whatever answers no open call is dropped."""
        key = event.type, _request_id(event.body)
        late = self._given_up.pop(key, None)
        if (waiting := self._unanswered(key)) and (late is None or late == waiting[0].digest):
            waiting[0].returned.set_result(Return(Outcome.ANSWERED, event.body))

    def end(self, ending: Ending) -> None:
        if not self.ended.done():
            self.ended.set_result(ending)
        for question in (each for key in self.open for each in self._unanswered(key)):
            question.returned.set_result(Return(Outcome.DISCONNECTED))

    def _unanswered(self, key: _AnswerKey) -> list[_Question]:
        return [question for question in self.open.get(key, ()) if not question.returned.done()]


class Hub:
    def __init__(self, runtime: Runtime, bridge: str | None) -> None:
        self.runtime = runtime
        self.bridge = bridge
        self.listed_until = 0.0  # by the monotonic clock: until when the roster may send callers here
        self._members: defaultdict[str, set[Member]] = defaultdict(set)
        self._listings: set[asyncio.Task[None]] = set()

    async def admit(self, member: Member) -> None:
        """The worker can be called when this returns, and until it ends."""
        listed = asyncio.Event()
        self._members[member.worker.tenant].add(member)
        # A task that nothing cancels, so that a renewal cannot land after the removal.
        self._listings.add(task := asyncio.create_task(self._keep_listed(member, listed)))
        task.add_done_callback(self._listings.discard)
        await listed.wait()

    async def ask(self, parcel: Parcel) -> Return:
        call = parcel.call
        suited = [member for member in self._members.get(call.tenant, ()) if call.suits(member.worker.tags)]
        try:
            async with asyncio.timeout(parcel.seconds):
                for member in sorted(suited, key=lambda each: (len(each.open), random.random())):
                    if await self._still_admitted(member):
                        return await member.ask(parcel)
        except TimeoutError:
            return Return(Outcome.TIMED_OUT)
        return Return(Outcome.NOBODY)

    async def close(self) -> None:
        for member in [member for members in self._members.values() for member in members]:
            member.end(Ending(StatusCode.UNAVAILABLE, "The server is stopping."))
        await asyncio.gather(*self._listings)

    async def _keep_listed(self, member: Member, listed: asyncio.Event) -> None:
        table = self.runtime.store.table
        while not member.ended.done():
            try:
                self.listed_until = time.monotonic() + 2 * roster.LEASE_SECONDS
                await asyncio.to_thread(roster.renew, table, member.worker)
            except Problem as problem:
                telemetry.log_failure(problem)
                if not listed.is_set():
                    member.end(Ending(StatusCode.UNAVAILABLE, problem.message))
            listed.set()
            await asyncio.wait([member.ended], timeout=roster.RENEWAL_SECONDS)
            await self._still_admitted(member)
        listed.set()
        self._members[member.worker.tenant].discard(member)
        with suppress(Problem):  # the row lapses by itself
            await asyncio.to_thread(roster.remove, table, member.worker)

    async def _still_admitted(self, member: Member) -> bool:
        """Asked before each call, so that a revoked key is shown nothing more. A stream may outlive its token."""
        if member.ended.done():
            return False
        try:
            if isinstance(self.runtime.store.table, SqliteTable):  # its reads never wait, and cost less than a thread
                self._require_standing(member.caller)
            else:
                await asyncio.to_thread(self._require_standing, member.caller)
        except Problem as problem:
            if problem.cause not in REFUSALS:
                telemetry.log_failure(problem)
                return False
            member.end(Ending(StatusCode.UNAUTHENTICATED, problem.message))
        return not member.ended.done()

    def _require_standing(self, caller: Principal) -> None:
        if not self.runtime.identity.keys.active(caller.key_id or ""):
            raise refused("the key has been revoked")
        self.runtime.identity.accounts.require_active(caller)


def _request_id(body: bytes) -> str:
    """The second parser takes more, such as NaN. A write then learns what is wrong, and does not just time out."""
    try:
        text = body.decode()
        try:
            found = msgspec.json.decode(text, type=_Addressed).requestId
        except msgspec.DecodeError:
            found = json.loads(text, parse_int=str)["requestId"]
    except (ValueError, LookupError, TypeError, RecursionError):
        return ""
    return found if isinstance(found, str) else ""
