"""One request at a time in each process, except for those that wait for a processor, which may call back.

Handing every request to a thread would slow them all. Instead the thread that runs the event loop pauses the loop and
does the work itself. Only when that work is about to wait does another thread take the loop over.
"""

import asyncio
import sys
import threading
from collections import deque
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from contextvars import Context, ContextVar
from functools import partial
from typing import Any, TypeVar

T = TypeVar("T")

_step_aside: ContextVar[Callable[[], None] | None] = ContextVar("step_aside", default=None)


def step_aside() -> None:
    """Lets other requests in while this one goes on. Outside a turn it does nothing."""
    if hand_over := _step_aside.get():
        hand_over()


class Turns:
    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._waiting: deque[tuple[Callable[[], Any], asyncio.Future[Any]]] = deque()
        self._threads = ThreadPoolExecutor(sys.maxsize)  # any bound could be filled by writes that await callbacks
        self._ended = threading.Event()

    def run(self, main: Coroutine[Any, Any, None]) -> None:
        """Runs the loop, on other threads than the caller's, until `main` ends."""
        task = self._loop.create_task(main)
        task.add_done_callback(self._end)
        self._threads.submit(self._lead)
        self._ended.wait()
        task.result()

    def take(self, work: Callable[[], T]) -> "asyncio.Future[T]":
        """Call it on the loop, which stands still during the work: a busy process accepts no connection."""
        outcome = self._loop.create_future()
        self._waiting.append((work, outcome))
        self._loop.stop()
        return outcome

    def _end(self, _: object) -> None:
        self._loop.stop()
        self._ended.set()

    def _lead(self) -> None:
        while not self._ended.is_set():
            if self._waiting:
                self._loop.stop()  # one round only, which sends the last answer
            self._loop.run_forever()
            if self._waiting and not Context().run(self._work, *self._waiting.popleft()):
                return

    def _work(self, work: Callable[[], Any], outcome: "asyncio.Future[Any]") -> bool:
        """Says whether this thread still has the loop."""
        parting = threading.Lock()  # taken once: by the first of a batch's calls to wait, or else by the work's end

        def hand_over() -> None:
            if parting.acquire(blocking=False):
                self._threads.submit(self._lead)

        _step_aside.set(hand_over)
        try:
            settle = partial(outcome.set_result, work())
        except BaseException as error:
            settle = partial(outcome.set_exception, error)

        def deliver() -> None:
            if not outcome.cancelled():
                settle()

        if kept := parting.acquire(blocking=False):
            deliver()
        else:
            self._loop.call_soon_threadsafe(deliver)
        return kept
