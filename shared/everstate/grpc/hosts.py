"""The two places where the service runs. They differ in how calls reach it."""

import asyncio
import time
import uuid
from collections.abc import Callable
from typing import NoReturn

from everstate import telemetry
from everstate.compute.mailbox import Mailbox
from everstate.grpc import service
from everstate.grpc.hub import Hub
from everstate.grpc.service import Address
from everstate.local.switchboard import Switchboard
from everstate.problem import Problem
from everstate.runtime import Runtime
from everstate.table import Key, Row

_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.005, 0.1
_SECONDS_AFTER_FAILURE = 1


def run_in_server(runtime: Runtime, api_url: str, address: Address, switchboard: Switchboard) -> None:
    hub = Hub(runtime, bridge=None)
    service.run(hub, api_url, address, lambda _: switchboard.operate(hub.ask))


def run_as_bridge(runtime: Runtime, api_url: str, address: Address, announce: Callable[[Address], None]) -> None:
    hub = Hub(runtime, bridge := uuid.uuid4().hex)

    async def feed(opened: Address) -> NoReturn:
        announce(opened)
        await _Courier(hub, Mailbox(runtime.store), bridge).run()

    service.run(hub, api_url, address, feed)


class _Courier:
    def __init__(self, hub: Hub, mailbox: Mailbox, bridge: str) -> None:
        self._hub = hub
        self._mailbox = mailbox
        self._bridge = bridge
        self._in_hand: dict[Key, asyncio.Task[None]] = {}

    async def run(self) -> NoReturn:
        """Looks often after a call, since more tend to follow, and not at all while there is no worker."""
        last_call = 0.0
        while True:
            await asyncio.sleep(min(max(_SHORTEST_PAUSE, (time.monotonic() - last_call) / 10), _LONGEST_PAUSE))
            if time.monotonic() < self._hub.listed_until and await self._collect():
                last_call = time.monotonic()

    async def _collect(self) -> bool:
        try:
            rows = await asyncio.to_thread(self._mailbox.waiting, self._bridge)
        except Problem as problem:
            telemetry.log_failure(problem)
            await asyncio.sleep(_SECONDS_AFTER_FAILURE)
            return False
        for row in rows:
            if row.key not in self._in_hand:
                self._in_hand[row.key] = asyncio.create_task(self._deliver(row))
        return bool(rows)

    async def _deliver(self, row: Row) -> None:
        try:
            if taken := await asyncio.to_thread(self._mailbox.take, row):
                box, parcel = taken
                await asyncio.to_thread(self._mailbox.fill, box, await self._hub.ask(parcel))
        except Exception as error:
            telemetry.log_failure(error)
            await asyncio.sleep(_SECONDS_AFTER_FAILURE)
        finally:
            del self._in_hand[row.key]
