"""`startStreaming`: one worker's stream, from its join to its end."""

import asyncio
import uuid
from typing import Annotated, Any, TypeAlias

import grpc.aio
import msgspec
from grpc import StatusCode
from msgspec import Meta, Struct

from everstate import clock
from everstate.compute.roster import Worker
from everstate.grpc import events
from everstate.grpc.hub import REFUSALS, Ending, Hub, Letter, Member
from everstate.identity import Principal
from everstate.problem import Cause, Problem

Context: TypeAlias = "grpc.aio.ServicerContext[Any, bytes]"

KEEP_ALIVE_SECONDS = 10.0
SILENCE_SECONDS = 30.0

_JOIN = "CalculationMemberJoinEvent"
_SILENT = Ending(StatusCode.DEADLINE_EXCEEDED, "The worker has been silent for too long.")


class _Join(Struct):
    tags: Annotated[list[Annotated[str, Meta(max_length=256)]], Meta(max_length=200)] | None = None
    joinedLegalEntityId: str | None = None


def metadata(context: Context) -> dict[str, str]:
    return {name: value for name, value in context.invocation_metadata() or () if isinstance(value, str)}


async def attend(hub: Hub, _: object, context: Context) -> None:
    caller = await _authenticate(hub, context)
    tags = await _read_join(context, caller)
    worker = Worker(str(uuid.uuid4()), caller.tenant, tags, caller.user, caller.key_id or "", clock.now(), hub.bridge)
    member = Member(worker, caller)
    tasks: list[asyncio.Future[Any]] = []
    greeting = {"memberId": worker.id, "joinedLegalEntityId": worker.tenant}
    member.outbox.put_nowait(Letter(events.new("CalculationMemberGreetEvent", greeting)))
    try:
        await hub.admit(member)
        for part in () if member.ended.done() else (_listen, _speak, _keep_alive):
            tasks.append(asyncio.create_task(part(member, context)))
        await asyncio.wait([member.ended, *tasks], return_when=asyncio.FIRST_COMPLETED)
    finally:
        member.end(Ending(StatusCode.UNAVAILABLE, "The stream broke."))
        for task in tasks:
            if not task.cancel() and not task.cancelled():
                task.exception()  # a write to a broken stream, which the ending has told
    if (ending := member.ended.result()).code is not StatusCode.OK:
        await context.abort(*ending)


async def _authenticate(hub: Hub, context: Context) -> Principal:
    scheme, _, token = metadata(context).get("authorization", "").strip().partition(" ")
    try:
        if scheme.lower() != "bearer":
            raise Problem(Cause.NO_CREDENTIAL, "Send the metadata 'authorization: Bearer <token>'.")
        caller = await asyncio.to_thread(hub.runtime.identity.from_bearer, token.strip())
    except Problem as problem:
        code = StatusCode.UNAUTHENTICATED if problem.cause in REFUSALS else StatusCode.UNAVAILABLE
        await context.abort(code, problem.message)
    if caller.key_id is None:
        await context.abort(StatusCode.PERMISSION_DENIED, "A worker needs ROLE_M2M: use an API key, or its token.")
    return caller


async def _read_join(context: Context, caller: Principal) -> tuple[str, ...]:
    first = await _read(context)
    if first is _SILENT:
        await context.abort(*_SILENT)
    if isinstance(first, Ending) or first.type != _JOIN:
        await context.abort(StatusCode.INVALID_ARGUMENT, f"The first event must be a {_JOIN}.")
    try:
        join = msgspec.json.decode(first.body, type=_Join)
    except (ValueError, RecursionError) as error:
        await context.abort(StatusCode.INVALID_ARGUMENT, f"The {_JOIN} cannot be read: {error}")
    if join.joinedLegalEntityId and join.joinedLegalEntityId != caller.tenant:
        await context.abort(StatusCode.PERMISSION_DENIED, "joinedLegalEntityId is not the token's tenant.")
    return tuple(dict.fromkeys(filter(None, map(str.strip, join.tags or ()))))


async def _read(context: Context) -> events.Event | Ending:
    try:
        async with asyncio.timeout(SILENCE_SECONDS):
            data = await context.read()
    except TimeoutError:
        return _SILENT
    return events.read(data) if isinstance(data, bytes) else Ending(StatusCode.OK)


async def _listen(member: Member, context: Context) -> None:
    while not isinstance(heard := await _read(context), Ending):
        member.hear(heard)
        del heard  # not kept while the worker is idle
    member.end(heard)


async def _speak(member: Member, context: Context) -> None:
    while True:
        letter = await member.outbox.get()
        if letter.data:
            await context.write(letter.data)


async def _keep_alive(member: Member, _: Context) -> None:
    while True:
        await asyncio.sleep(KEEP_ALIVE_SECONDS)
        member.outbox.put_nowait(Letter(events.new("CalculationMemberKeepAliveEvent", {"memberId": member.worker.id})))
