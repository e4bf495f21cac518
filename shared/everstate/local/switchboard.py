"""Carries calls from the local server's processes to the one that holds the gRPC workers' streams.

It is made before the fork. Each call gets a socket pair of its own, one end of which is handed over, so there is no
address that anything else could reach, and either side's death is the end of file to the other.
"""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NoReturn

import msgspec

from everstate.compute import Answer, Call
from everstate.compute.parcels import Outcome, Parcel, Return

_CHUNK_BYTES = 256 * 1024
_SECONDS_TO_OPEN = 30


class Switchboard:
    def __init__(self) -> None:
        self._near, self._far = socket.socketpair()

    def call(self, call: Call, seconds: float) -> Answer | None:
        try:
            data = self._exchange(msgspec.msgpack.encode(Parcel.of(call, seconds)), seconds)
            returned = msgspec.msgpack.decode(data, type=Return)
        except TimeoutError:
            returned = Return(Outcome.TIMED_OUT)
        except (ConnectionError, msgspec.DecodeError):
            returned = Return(Outcome.DISCONNECTED)
        return returned.answer_to(call)

    def wait_until_open(self) -> None:
        with suppress(OSError):
            self._exchange(b"", _SECONDS_TO_OPEN)

    async def operate(self, ask: Callable[[Parcel], Awaitable[Return]]) -> NoReturn:
        """The far side."""
        loop = asyncio.get_running_loop()
        in_hand = set()  # the loop itself keeps no task alive

        def pick_up() -> None:
            for descriptor in socket.recv_fds(self._far, 1, 1)[1]:
                in_hand.add(task := loop.create_task(_put_through(socket.socket(fileno=descriptor), ask)))
                task.add_done_callback(in_hand.discard)

        loop.add_reader(self._far, pick_up)
        while True:
            await loop.create_future()

    def _exchange(self, request: bytes, seconds: float) -> bytearray:
        expiry, data = time.monotonic() + seconds, bytearray()
        line, other_end = socket.socketpair()
        with line:
            with other_end:
                socket.send_fds(self._near, [b"."], [other_end.fileno()])
            line.settimeout(seconds)
            line.sendall(request)
            line.shutdown(socket.SHUT_WR)
            while (left := expiry - time.monotonic()) > 0:
                line.settimeout(left)
                if not (chunk := line.recv(_CHUNK_BYTES)):
                    return data
                data += chunk
        raise TimeoutError


async def _put_through(line: socket.socket, ask: Callable[[Parcel], Awaitable[Return]]) -> None:
    loop, data = asyncio.get_running_loop(), bytearray()
    with line, suppress(OSError, msgspec.DecodeError):  # the caller has given up, or only asked whether we are here
        line.setblocking(False)
        while chunk := await loop.sock_recv(line, _CHUNK_BYTES):
            data += chunk
        returned = await ask(msgspec.msgpack.decode(data, type=Parcel))
        await loop.sock_sendall(line, msgspec.msgpack.encode(returned))
