import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context

import pytest
import uvloop

from everstate.local.turns import Turns, step_aside


def run(scenario):
    turns = Turns(uvloop.new_event_loop())
    turns.run(scenario(turns))


def test_ordinary_work_runs_on_the_loops_own_thread():
    async def scenario(turns):
        threads = await asyncio.gather(*(turns.take(threading.get_ident) for _ in range(20)))
        assert set(threads) == {threading.get_ident()}

    run(scenario)


def test_work_gets_in_however_much_other_work_waits_for_it():
    called_back = threading.Event()

    def wait():
        with ThreadPoolExecutor(2) as batch:
            for _ in range(2):
                batch.submit(copy_context().run, step_aside)
        return called_back.wait(60)

    async def scenario(turns):
        waiting = [turns.take(wait) for _ in range(100)]
        await turns.take(called_back.set)
        assert await asyncio.gather(*waiting) == [True] * 100

    run(scenario)


def test_a_failure_reaches_whoever_asked_and_the_turns_go_on():
    async def scenario(turns):
        with pytest.raises(ZeroDivisionError):
            await turns.take(lambda: 1 / 0)
        assert await turns.take(lambda: 1) == 1

    run(scenario)
