"""Sixteen clients at once, each sending its next request as soon as the last is answered."""

import random
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from typing import NamedTuple

from bench.apis import Api
from bench.client import Failed, SocketClient

CLIENTS = 16

_MIX = {"get": 5, "create": 2, "update": 2, "page": 1}
_MOST_REQUESTS = 10_000  # per client and burst


class Tally(NamedTuple):
    answered: int
    errors: int
    seconds: float


def burst(api: Api, new_client: Callable[[], SocketClient], seconds: float, settle: Callable[[], object]) -> Tally:
    """It lasts until `settle` has returned, so a backlog counts against the rate."""
    with ExitStack() as stack, ThreadPoolExecutor(CLIENTS) as pool:
        apis = [api.through(stack.enter_context(closing(new_client()))) for _ in range(CLIENTS)]
        own = list(pool.map(lambda each: [each.create()], apis))
        started = time.perf_counter()
        counts = list(pool.map(_work, apis, own, range(CLIENTS), [started + seconds] * CLIENTS))
        settle()
        return Tally(sum(each[0] for each in counts), sum(each[1] for each in counts), time.perf_counter() - started)


def per_second(tallies: Sequence[Tally]) -> float:
    return sum(tally.answered for tally in tallies) / sum(tally.seconds for tally in tallies)


def _work(api: Api, own: list[str], seed: int, until: float) -> tuple[int, int]:
    chance = random.Random(seed)
    requests: dict[str, Callable[[], object]] = {
        "get": lambda: api.get(chance.choice(own)),
        "create": lambda: own.append(api.create()),
        "update": lambda: api.update(chance.choice(own)),
        "page": api.page,
    }
    answered = errors = 0
    while time.perf_counter() < until and answered + errors < _MOST_REQUESTS:
        try:
            requests[chance.choices(list(_MIX), list(_MIX.values()))[0]]()
            answered += 1
        except (Failed, OSError):
            errors += 1
    return answered, errors
