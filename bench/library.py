"""A data folder that holds the corpus as a model and as a dataset, both indexed. A later run can use it again."""

import time
from pathlib import Path
from typing import NamedTuple

from bench import corpus, memory, stacks
from bench.client import Client, expect
from bench.finders import DatasetFinder, Finder, ModelFinder
from everstate import families
from everstate.identity import DEFAULT_TENANT
from everstate.local.stack import LocalStack
from everstate.query.index import pointer
from everstate.query.layout import Source
from everstate.store import Collection, chores
from everstate.table.sqlite import SqliteTable

INDEXED = ("models", "datasets")


class Build(NamedTuple):
    seconds: float
    peak: int


def finder(client: Client, size: int, family: str) -> Finder:
    return (ModelFinder if family == "models" else DatasetFinder)(client, size, family)


def fill(finder: Finder, stack: LocalStack | None = None) -> None:
    """Adds what is missing. On `stack` it stays out of the change history, which takes as long again to write."""
    for numbers in corpus.batches(finder.total(), finder.size):
        finder.add(numbers)
        if stack and isinstance(stack.table, SqliteTable) and (log := stack.table.read_log(len(numbers) + 100)):
            stack.table.trim_log(log[-1][0])
    expect(f"records in {finder.name}", finder.total(), finder.size)


def ask_for_index(finder: Finder) -> None:
    expect("status", finder.client.timed("POST", f"{finder.collection}/index", finder.client.headers)[0], 202)


def index_state(finder: Finder) -> str:
    return str(finder.client.call("GET", finder.collection)["index"]["state"])


def prepare(path: Path, size: int, kinds: tuple[str, ...], *, afresh: bool) -> dict[str, Build]:
    """Returns what it took to build each index that was built: all of them if `afresh`."""
    builds = {}
    with stacks.opened(path) as stack, stacks.patient():
        client = stacks.client(stack)
        stacks.settle(stack)
        if afresh:
            _drop_indexes(stack)
        for kind in kinds:
            fill(each := finder(client, size, kind), stack)
            if kind in INDEXED and index_state(each) != "ready":
                ask_for_index(each)
                builds[kind] = Build(*memory.in_fresh_process(_build, path))
            expect(f"index of {each.name}", index_state(each), "ready" if kind in INDEXED else "none")
    return builds


def _build(path: Path) -> float:
    with stacks.opened(path) as stack:
        started = time.perf_counter()
        stack.run_invocations()
        return time.perf_counter() - started


def _drop_indexes(stack: LocalStack) -> None:
    from everstate.query.index import indexer  # a new instance must still have DuckDB to import

    for chore in chores.due(stack.table, pointer.CHORE, chores.EVER):
        collection = Collection(**chore.subject)
        layout = families.named(collection.family).layout()
        indexer.drop(Source(stack.runtime.store.of(DEFAULT_TENANT), collection, layout))
