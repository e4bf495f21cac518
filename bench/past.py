"""Time travel: queries of the past, a diff, an undo, and the memory of the largest one.

The large collection has ten times SIZE entities with five versions each, and the commit that is undone has SIZE.
"""

import statistics
import time
from collections.abc import Callable, Sequence
from gzip import compress
from pathlib import Path
from urllib.parse import quote, urlencode

from bench import memory, stacks
from bench.apis import Datasets, Models
from bench.client import Client, expect
from bench.report import Report, milliseconds, verdict
from everstate import clock, jsontext
from everstate.jsontext import Json
from everstate.local import template
from everstate.local.stack import LocalStack

MOST_RATIO = 2

_VERSIONS = 5
_DIFFERING = 100
_UPDATED_AT_ONCE = 1000  # the most that the models API updates in one commit
_TURNS = 25
_UNDO_TURNS = 3
_LARGEST_NOTE = 900  # characters, with which 200,000 entities come close to the 192 MiB that one commit holds


class _History:
    """A model whose entities have all been written five times, and a hundred of them once more."""

    def __init__(self, stack: LocalStack, total: int, batch: int) -> None:
        self.stack, self.client = stack, stacks.client(stack)
        self._model = Models(self.client).model
        self.path = _path_of(self.client, "models")
        batches = [self.create(batch) for _ in range(total // batch)]
        self.moments = [[self.update(ids, turn) for ids in batches][-1] for turn in range(1, _VERSIONS)]
        _catch_up(stack, self.client, self.path)
        self.update(batches[0][:_DIFFERING], _VERSIONS)
        _catch_up(stack, self.client, self.path)
        self.ids = batches[-1]
        expect("index", self.client.call("GET", self.path)["index"]["state"], "ready")

    def create(self, count: int) -> list[str]:
        (made,) = self.client.call("POST", f"/api/entity/JSON/{self._model}", [_content(n, 0) for n in range(count)])
        return list(made["entityIds"])

    def update(self, ids: Sequence[str], turn: int) -> str:
        changes = [{"id": each, "payload": jsontext.dumps(_content(n, turn))} for n, each in enumerate(ids)]
        for start in range(0, len(changes), _UPDATED_AT_ONCE):
            some = changes[start : start + _UPDATED_AT_ONCE]
            (made,) = self.client.call("PUT", f"/api/entity/JSON?transactionWindow={len(some)}", some)
        return str(made["transactionId"])

    def seconds(self, route: str, query: dict[str, str], rows: int) -> float:
        expect(
            f"rows of {route}", len(self.client.call("GET", f"{self.path}/{route}?{urlencode(query)}")["data"]), rows
        )
        return self.client.seconds


def run(scratch: Path, size: int) -> None:
    title = f"Embedded, {10 * size:,} entities with {_VERSIONS} versions each. Medians."
    report = Report(title, "Request", "Time", "Compared with", "Its time", "Ratio", "Target", "Result")

    def row(name: str, seconds: float, other: str, others: float) -> None:
        times = milliseconds(seconds), other, milliseconds(others), f"{seconds / others:.2f}"
        report.row(name, *times, f"{MOST_RATIO}x", verdict(seconds <= MOST_RATIO * others))

    with stacks.opened(scratch / "small") as small_stack, stacks.opened(scratch / "large") as large_stack:
        small, large = _History(small_stack, size, size), _History(large_stack, 10 * size, size)
        for name, route, query, rows in [
            ("A filtered page at a past time", "entities", {"filter": "depth gt 50", "limit": "20"}, 20),
            ("A summary at a past time", "summary", {"by": "note", "sum": "depth"}, 10),
        ]:
            past, now = _in_turns((large, route, query | {"at": large.moments[1]}, rows), (large, route, query, rows))
            row(name, past, "the same now", now)
        diffs = [(side, "diff", {"from": side.moments[-1]}, _DIFFERING) for side in (large, small)]
        in_large, in_small = _in_turns(*diffs)
        row(f"A diff over {_DIFFERING} changes", in_large, f"at {size:,}", in_small)
        wells = _wells(large.client, 10 * size, size)
        updated = large.ids[:_UPDATED_AT_ONCE]
        for count, what, path, make in [
            (len(updated), "model updates", large.path, lambda: large.update(updated, 9)),
            (size, "model creates", large.path, lambda: large.create(size)),
            (size, "dataset creates", _path_of(large.client, "datasets"), lambda: wells.create_many(size)),
        ]:
            undoing, making = _undoing(large, path, make, count)
            row(f"Undo of {count:,} {what}", undoing[0], "making them", making[0])
            row("The same, with background work", undoing[1], "making them", making[1])
    _largest(scratch / "largest", size)


def _in_turns(*requests: tuple[_History, str, dict[str, str], int]) -> list[float]:
    turns = [[side.seconds(*request) for side, *request in requests] for _ in range(_TURNS + 1)]  # type: ignore[arg-type]
    return _medians(turns[1:])


def _wells(client: Client, total: int, batch: int) -> Datasets:
    wells = Datasets(client)
    for _ in range(total // batch):
        wells.create_many(batch)
    return wells


def _undoing(history: _History, path: str, make: Callable[[], object], size: int) -> tuple[list[float], list[float]]:
    """For each side the request's time, alone and with that of the projector and the indexer."""
    client, made, undone = history.client, [], []

    def times() -> tuple[float, float]:
        seconds, started = client.seconds, time.perf_counter()
        _catch_up(history.stack, client, path)
        return seconds, seconds + time.perf_counter() - started

    _catch_up(history.stack, client, path)
    for _ in range(_UNDO_TURNS):
        make()
        made.append(times())
        answer = client.call("POST", f"{path}/commits/{_newest(client, path)}/undo", {})
        expect("entities undone", answer["updated"] + answer["deleted"], size)
        undone.append(times())
    return _medians(undone), _medians(made)


def _catch_up(stack: LocalStack, client: Client, path: str) -> None:
    """The indexer waits for a query. Without this one, an undo's own would be charged for the commit before it."""
    client.exchange("POST", f"{path}/index", client.headers, b"")
    stacks.settle(stack)
    client.call("GET", f"{path}/diff?from={quote(clock.iso(clock.now()))}")
    stacks.settle(stack)


def _newest(client: Client, path: str) -> str:
    return str(client.call("GET", f"{path}/commits?limit=1")["data"][0]["transaction_id"])


def _largest(path: Path, size: int) -> None:
    total, half = 20 * size, template.functions()["collection"].memory // 2
    report = Report("Peak resident memory of a fresh process.", "Request", "Peak", "Half its setting", "Result")
    with stacks.opened(path) as stack:
        dataset = Datasets(client := stacks.client(stack))
        dataset.text, collection = "x" * _LARGEST_NOTE, _path_of(client, "datasets")
        for _ in range(total // min(size, 5000)):
            dataset.create_many(min(size, 5000))
        _catch_up(stack, client, collection)
        expect("index", client.call("GET", collection)["index"]["state"], "ready")
        route, body = "rewind", b'{"at":"2001-01-01T00:00:00Z"}'
        for what, left in [(f"A rewind that deletes {total:,} of 1 KB", 0), ("Its undo, which restores them", total)]:
            case = memory.Case("collection", what, "POST", f"{collection}/{route}", compress(body))
            status, peak = memory.in_fresh_process(memory.handle, stack.folder.path, case, client.headers)
            expect(what, (status, client.call("GET", collection)["total"]), (200, left))
            report.row(what, f"{peak} MB", f"{half} MB", verdict(peak < half))
            _catch_up(stack, client, collection)
            route, body = f"commits/{_newest(client, collection)}/undo", b"{}"


def _path_of(client: Client, family: str) -> str:
    return f"/api/v1/collections/{client.call('GET', f'/api/v1/collections?family={family}')['data'][0]['id']}"


def _content(number: int, turn: int) -> Json:
    return {
        "name": f"Well {number}, survey {turn}",
        "depth": (number + 7 * turn) % 100,
        "note": f"Region {number % 10}",
    }


def _medians(turns: Sequence[Sequence[float]]) -> list[float]:
    return [statistics.median(column) for column in zip(*turns, strict=True)]
