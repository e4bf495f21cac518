"""everstate on SQLite against the services that it replaces, over HTTP, in turns."""

import random
import statistics
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, TypeVar

from bench import load, stacks
from bench.apis import PAGE, Api, Datasets, Items
from bench.client import Address, Client, SocketClient, expect
from bench.report import Report, milliseconds, raced, verdict
from bench.server import Server, serving

A = TypeVar("A", bound=Api)

_TURNS = 10
_BURSTS = 3
_LOAD_TARGET = 2


class Target(NamedTuple):
    name: str
    times_faster: int
    background: Literal["awaited", "repeated"] | None = None  # how the work that a write leaves is timed
    turns: int = _TURNS
    per_turn: int = 40


class Runner(Generic[A]):
    """One system's side of a race."""

    def __init__(self, new_client: Callable[[], Any], family: type[A]) -> None:
        self.new_client = new_client
        self.client: Client = new_client()
        self.api = family(self.client)
        self.created: list[str] = []

    def create(self) -> None:
        self.created.append(self.api.create())

    def get(self) -> None:
        self.api.get(random.choice(self.created))

    def update(self) -> None:
        self.api.update(random.choice(self.created))

    def page(self) -> None:
        expect("rows in a page", len(self.api.page()), PAGE)


class Race:
    def __init__(self, server: Server, scratch: Path, size: int) -> None:
        self._scratch = scratch
        self._server = server
        self._size = size
        title = f"Embedded, over HTTP, with {size:,} in a collection. The ratio counts background work."
        self._report = Report(title, "Median", "everstate", "Background", "Peer", "Ratio", "Target", "Result")

    def items(self, peer: Address | None) -> None:
        runners = self._runners(Items, peer, admin=False)
        for runner in runners:
            self._fill(runner)
        self._time(Target("Item page of 100", 3, per_turn=20), runners, Runner.page)
        self._time(Target("Item create", 3, "repeated"), runners, Runner.create)
        self._time(Target("Item get", 3), runners, Runner.get)
        self._time(Target("Item update", 3, "repeated"), runners, Runner.update)
        self._load("Items", runners)

    def datasets(self, peer: Address | None) -> None:
        def bulk_create(runner: Runner[Datasets]) -> None:
            runner.api = Datasets(runner.client)
            runner.api.create_many(self._size)

        def export(runner: Runner[Datasets]) -> None:
            expect("rows in the CSV", runner.api.csv_rows(), self._size)

        runners = self._runners(Datasets, peer, admin=True)
        self._time(Target("Bulk create", 1, "awaited", turns=5, per_turn=1), runners, bulk_create)
        self._time(Target("CSV", 2, per_turn=1), runners, export)
        self._time(Target("OData page of 100", 5, per_turn=10), runners, Runner.page)
        self._time(Target("Dataset entity create", 5, "repeated"), runners, Runner.create)
        self._time(Target("Dataset entity get", 5), runners, Runner.get)
        self._time(Target("Dataset entity patch", 5, "repeated"), runners, Runner.update)
        self._load("Datasets", runners)

    def _runners(self, family: type[A], peer: Address | None, *, admin: bool) -> list[Runner[A]]:
        ours = Address(self._server.url, self._server.token(admin=admin))
        return [Runner(address.client, family) for address in (ours, peer) if address]

    def _fill(self, runner: Runner[Items]) -> None:
        def create(how_many: int) -> None:
            with closing(runner.new_client()) as client:
                for _ in range(how_many):
                    runner.api.through(client).create()

        missing = self._size - runner.api.total()
        with ThreadPoolExecutor(4) as pool:
            list(pool.map(create, [len(range(start, missing, 4)) for start in range(4)]))

    def _time(self, target: Target, runners: Sequence[Runner[A]], request: Callable[[Runner[A]], None]) -> None:
        times: list[list[float]] = [[] for _ in runners]
        waits: list[float] = []
        for turn in range(target.turns + 1):
            for runner, own in zip(runners, times, strict=True):
                taken = list(self._turn(runner, request, target.per_turn))
                own += taken if turn else []  # the first turn warms up
                waits += [self._server.settle()] if runner is runners[0] else []
        ours, *peer = map(statistics.median, times)
        theirs, background = peer[0] if peer else None, None
        if target.background == "awaited":
            background = statistics.median(waits[1:])
        elif target.background == "repeated":
            background = self._background(type(runners[0].api), request, target)
        cells = map(milliseconds, (ours, background, theirs))
        self._report.row(target.name, *cells, *raced(ours + (background or 0), theirs, target.times_faster))

    def _turn(self, runner: Runner[A], request: Callable[[Runner[A]], None], requests: int) -> Iterator[float]:
        assert isinstance(runner.client, SocketClient)
        self._server.settle()
        runner.client.connect()
        for _ in range(requests):
            request(runner)
            yield runner.client.seconds
        runner.client.close()

    def _background(self, family: type[A], request: Callable[[Runner[A]], None], target: Target) -> float:
        """The server projects small writes on another core while more arrive, so the same work is timed here."""
        with stacks.opened(self._scratch / target.name) as stack:
            runner, seconds = Runner(partial(stacks.client, stack), family), []
            for _ in range(target.per_turn):
                runner.create()
            stacks.settle(stack)
            for _ in range(target.turns):
                for _ in range(target.per_turn):
                    request(runner)
                seconds.append(stacks.settle(stack) / target.per_turn)
        return statistics.median(seconds)

    def _load(self, family: str, runners: Sequence[Runner[A]]) -> None:
        tallies: list[list[load.Tally]] = [[] for _ in runners]
        for _ in range(_BURSTS):
            for runner, own in zip(runners, tallies, strict=True):
                own.append(load.burst(runner.api, runner.new_client, min(3, self._size / 1000), self._server.settle))
        ours, *peer = map(load.per_second, tallies)
        errors = [str(sum(tally.errors for tally in own)) for own in tallies]
        name, theirs = f"{family}, {load.CLIENTS} clients", f"{peer[0]:,.0f}/s" if peer else ""
        judged = raced(1 / ours, 1 / peer[0] if peer else None, _LOAD_TARGET)
        self._report.row(name, f"{ours:,.0f}/s", "included", theirs, *judged)
        self._report.row("Their errors", errors[0], "", "".join(errors[1:]), "", "0", verdict(errors[0] == "0"))


def run(scratch: Path, size: int, items_peer: Address | None, datasets_peer: Address | None) -> None:
    with serving(scratch) as server:
        race = Race(server, scratch, size)
        race.items(items_peer)
        race.datasets(datasets_peer)
