"""Queries over HTTP, in turns: against Kinto and ODK Central, between single writes, and at ten times the size."""

import statistics
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from typing import NamedTuple

from bench import instances, library, stacks
from bench.apis import PAGE
from bench.client import Address, SocketClient
from bench.finders import DatasetFinder, Finder, KintoFinder
from bench.questions import DOWNLOADS, QUERIES, Question
from bench.report import Report, milliseconds, raced, verdict
from bench.server import Server, serving

MOST_BETWEEN_WRITES = 1.5
MOST_GROWTH = 6

_TURNS = 7
_PER_TURN = 10
_SECONDS_PER_TURN = 0.5  # after which a slow system is let off the rest

_serial = count()


class Times(NamedTuple):
    quiet: list[float]
    between_writes: list[float]
    large: list[float]
    peer: list[float]


def run(scratch: Path, size: int, kept: Path | None, kinto: Address | None, central: Address | None) -> None:
    kinds = {size: (*library.INDEXED, "unindexed"), 10 * size: ("datasets",)}
    paths = {each: (kept or scratch) / str(each) for each in kinds}
    builds = {each: library.prepare(paths[each], each, kinds[each], afresh=each == size) for each in kinds}
    small, large = (_ours(paths[each], each, kinds[each]) for each in kinds)
    peers = _peers(size, kinto, central)
    with ExitStack() as stack:
        servers = [stack.enter_context(serving(scratch, data=path)) for path in paths.values()]
        for server, finders in zip(servers, (small, large), strict=True):
            for finder in finders.values():
                finder.client = SocketClient(server.url, server.token(admin=True))

        def race(question: Question) -> Times:
            sides = small[question.family], large.get(question.family), peers.get(question.peer)
            return _race(question, servers, *sides)

        downloads = {question: race(question) for question in DOWNLOADS}
        for finder in [*(small[family] for family in library.INDEXED), *large.values(), *peers.values()]:
            _reconnect(finder)
            for _ in range(PAGE):
                finder.visit()
        times = {question: race(question) for question in QUERIES} | downloads
    _report_race(size, times)
    _report_between_writes(times, instances.background(paths[size], small))
    _report_growth(size, times)
    instances.report([(paths[size], small), (paths[10 * size], large)], builds)


def _ours(path: Path, size: int, kinds: Sequence[str]) -> dict[str, Finder]:
    """The whole CSV is fetched here, where no time limit stands in the way of the largest."""
    with stacks.opened(path) as stack, stacks.patient():
        finders = {kind: library.finder(stacks.client(stack), size, kind) for kind in kinds}
        for finder in finders.values():
            if isinstance(finder, DatasetFinder):
                finder.download()
    return finders


def _peers(size: int, kinto: Address | None, central: Address | None) -> dict[str, Finder]:
    peers: dict[str, Finder] = {}
    if kinto:
        library.fill(peers.setdefault("Kinto", KintoFinder(kinto.client(), size)))
    if central:
        peers["Central"] = dataset = DatasetFinder(central.client(), size)
        library.fill(dataset)
        dataset.download()
    return peers


def _race(
    question: Question, servers: Sequence[Server], ours: Finder, large: Finder | None, peer: Finder | None
) -> Times:
    times = Times([], [], [], [])
    for _ in range(_TURNS):
        for finder, own in zip((ours, ours if question in QUERIES else None, large, peer), times, strict=True):
            if finder:
                for server in servers:
                    server.settle()
                own += _turn(question, finder, writing=own is times.between_writes)
    return times


def _turn(question: Question, finder: Finder, *, writing: bool) -> Iterator[float]:
    _reconnect(finder)
    question.ask(finder, next(_serial))  # warms whichever worker took the connection
    enough = time.perf_counter() + _SECONDS_PER_TURN
    for asked in range(_PER_TURN):
        if asked > 1 and time.perf_counter() > enough:
            return
        if writing:
            finder.visit()
        yield question.ask(finder, next(_serial))


def _reconnect(finder: Finder) -> None:
    assert isinstance(finder.client, SocketClient)
    finder.client.connect()


def _report_race(size: int, times: Mapping[Question, Times]) -> None:
    report = Report(f"Queries of {size:,} records.", "Median", "everstate", "Peer", "Ratio", "Target", "Result")
    for question, taken in times.items():
        ours, theirs = statistics.median(taken.quiet), statistics.median(taken.peer) if taken.peer else None
        peer = f"{question.peer} {milliseconds(theirs)}" if theirs else ""
        report.row(question.name, milliseconds(ours), peer, *raced(ours, theirs, question.times_faster))


def _report_between_writes(times: Mapping[Question, Times], background: Mapping[str, float]) -> None:
    title = f"Each query after a single write. The target is {MOST_BETWEEN_WRITES}x its quiet median."
    report = Report(title, "Between writes", "Median", "Against quiet", "Result", "Mean", "Background, per write")
    for question in QUERIES:
        taken = times[question].between_writes
        ratio = statistics.median(taken) / statistics.median(times[question].quiet)
        judged = milliseconds(statistics.median(taken)), f"{ratio:.2f}x", verdict(ratio <= MOST_BETWEEN_WRITES)
        report.row(question.name, *judged, *map(milliseconds, (statistics.mean(taken), background[question.family])))


def _report_growth(size: int, times: Mapping[Question, Times]) -> None:
    title = f"Queries of {10 * size:,} records. The target is {MOST_GROWTH}x the time at {size:,}."
    report = Report(title, f"At {10 * size:,}", "Median", "Growth", "Result")
    for question, taken in times.items():
        if taken.large:
            growth = statistics.median(taken.large) / statistics.median(taken.quiet)
            median = milliseconds(statistics.median(taken.large))
            report.row(question.name, median, f"{growth:.1f}x", verdict(growth <= MOST_GROWTH))
