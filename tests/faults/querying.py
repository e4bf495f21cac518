"""A history of queries, beside writers and two indexers that crash, stall and lose their files."""

import itertools
import math
from collections import Counter, deque
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from types import SimpleNamespace
from unittest.mock import patch

from everstate import deadline, runtime
from everstate.memo import Memo
from everstate.operations import indexes
from everstate.problem import Problem
from everstate.query import changes, choosing, engine, records
from everstate.query.index import columnar, indexer, loaded, sorting, standing
from everstate.query.layout import Source
from everstate.query.readings import NUMERAL
from everstate.query.tree import Compare, Constant, Path, Query, Read, SortKey
from everstate.store import Author, Collection, counts
from everstate.table import OutcomeUnknown
from tests.faults.workload import BLOB_BYTES, TENANTS
from tests.support.tables import Died

THINGS = Collection("things", "things", by_id=True)
RULES = Collection("things", "rules", kind="rules")

_IDS = [f"thing-{number}" for number in range(9)]
_VALUE = Read(Path(("n",)), NUMERAL)
_LARGE = Query(Compare("ge", _VALUE, Constant(NUMERAL.of(3))), [SortKey(_VALUE)])
_SECONDS = 27


@dataclass
class Request:
    start: float
    end: float = math.inf
    answer: object = None


class Queries:
    """Both tenants have the same collection and ids. The second one's is written once, and must never show."""

    def __init__(self, cloud):
        self._cloud, self._random, self._simulator = cloud, cloud.random, cloud.simulator
        self._writes, self._queries, self._asks = {}, [], deque()
        self._names = (f"write-{number}" for number in itertools.count())
        self._busy = True
        self.tally = Counter()

    @contextmanager
    def scaled_down(self):
        def attempt(*arguments, real=columnar.attempt):
            answer = real(*arguments)
            self.tally["queries that an index answered"] += answer is not None
            return answer

        invoker = SimpleNamespace(start=lambda _, event: self._asks.append(event["reason"]))
        with (
            patch.object(choosing, "WORTH_INDEXING", 2),
            patch.multiple(standing, FOLD_FROM_COMMITS=3, time=self._simulator.time, _asked=Memo(100)),
            patch.object(indexer, "_LEASE", 20_000_000),
            patch.object(sorting, "MANY", 5),
            patch.object(counts, "_marked", Memo(100)),
            patch.object(columnar, "attempt", attempt),
            patch.object(runtime, "_installed", SimpleNamespace(invoker=invoker)),
            patch.object(records.Record.data, "lock", nullcontext(), create=True),  # a real one would stop the clock
        ):
            yield
        loaded.forget()

    def play(self):
        """Returns the errors that are not everstate's own."""
        spawn, weather, self._cloud.weather = self._simulator.spawn, self._cloud.weather, 0
        spawn(self._set_up, self._random.random() < 0.7).result()
        self._cloud.weather = weather
        clients = [spawn(self._repeat, work, pauses) for work, pauses in ((self._write, 5),) * 2 + ((self._query, 9),)]
        indexers = [spawn(self._index) for _ in range(2)]
        for task in clients:
            self._simulator.join(task)
        self._busy = False
        self._simulator.drain()
        self._cloud.weather = 0
        self._simulator.sleep(600)
        return [task.error for task in clients + indexers if task.error]

    def violations(self):
        """In calm weather."""
        everyone = self._cloud.boot(sheltered=True)
        store = everyone.of(TENANTS[0])
        histories = {name: list(store.versions.history(name)) for name in _IDS}
        values = {(v.id, v.number): store.versions.content(v) for own in histories.values() for v in own if v.live}
        for query in self._queries:
            yield from self._judge(query, histories, values)
        with patch.object(choosing, "WORTH_INDEXING", math.inf):
            times = sorted(version.at for own in histories.values() for version in own)
            since, until = sorted(self._random.choices(times, k=2))
            indexed = self._glance(store, since, until)
            with patch.object(standing.Standing, "usable", return_value=False):
                if indexed != self._glance(store, since, until):
                    yield "queries", f"the index and the scan differ on {since} to {until}"
        if not self.tally["lost segments"]:
            yield from (("queries", str(finding)) for finding in indexes.check(everyone, everyone))

    def _set_up(self, indexed):
        def plan(commit):
            commit.revise(THINGS, "0")
            commit.create(RULES, "rules", {})
            for name in _IDS[:4]:
                commit.create(THINGS, name, {"n": self._random.randrange(6)})

        everyone = self._cloud.boot(sheltered=True)
        self._writes["setup"] = Request(0, 0)
        for tenant in TENANTS:
            everyone.of(tenant).write(Author("setup"), plan)
        if indexed:
            indexer.tend(_source(everyone.of(TENANTS[0])), "missing")

    def _repeat(self, work, times):
        store = self._cloud.boot().of(TENANTS[0])
        for _ in range(times):
            self._simulator.sleep(self._random.choice([0.05, 0.5, 6]) * self._random.random())
            try:
                with deadline.within(_SECONDS), suppress(Problem):
                    work(store)
            except Died:
                store = self._cloud.boot().of(TENANTS[0])

    def _write(self, store):
        name, chosen = next(self._names), self._random.sample(_IDS, self._random.choice([1, 1, 2, 9]))
        (kind,) = self._random.choices(["write", "revise", "delete as release 1.0 did"], [16, 2, 1])
        request = self._writes[name] = Request(self._simulator.now)

        def plan(commit):
            rules, *current = store.versions.current_many(["rules", *chosen])
            if kind == "revise":
                commit.update(rules, {})
                return commit.revise(THINGS, str(rules.number))
            if kind == "write":
                commit.rely_on(THINGS, str(rules.number - 1))
            for record_id, version in zip(chosen, current, strict=True):
                content = {"n": self._random.randrange(6), "padding": "x" * BLOB_BYTES * (self._random.random() < 0.05)}
                if version and version.live and (kind != "write" or self._random.random() < 0.2):
                    commit.delete(version)
                elif kind == "write":
                    commit.update(version, content, ()) if version else commit.create(THINGS, record_id, content)
            return None

        with suppress(OutcomeUnknown):
            store.write(Author(name), plan)
            request.end = self._simulator.now

    def _query(self, store):
        if self._random.random() < 0.02 and (files := [name for name in self._cloud.objects if "indexes/" in name]):
            self._cloud.objects[self._random.choice(files)] = b"damaged"
            self.tally["lost segments"] += 1
        if self._random.random() < 0.1:
            loaded.forget()
        request = Request(self._simulator.now)
        page = engine.page(_source(store), _LARGE, limit=20, count=True)
        request.answer, request.end = (list(page.versions()), page.total), self._simulator.now
        self._queries.append(request)

    def _index(self):
        store = self._cloud.boot().of(TENANTS[0])
        while self._busy:
            self._simulator.sleep(self._random.random())
            reason = self._asks.popleft() if self._asks else None
            try:
                if reason or self._random.random() < 0.02:
                    with deadline.within(900), suppress(Problem):
                        indexer.tend(_source(store), reason)
            except Died:
                self.tally["indexer crashes"] += 1
                store = self._cloud.boot().of(TENANTS[0])

    def _judge(self, query, histories, values):
        """Each record shows, or does not, as some version that was current during the query would."""
        versions, total = query.answer
        shown = {version.id: version.number for version in versions}
        order = [(values.get((version.id, version.number), {}).get("n", -1), version.id) for version in versions]
        if order != sorted(order) or not total == len(versions) == len(shown):
            yield "queries", f"{query} is out of order, miscounted or has a record twice"
        if any(version.tenant != TENANTS[0] for version in versions):
            yield 6, f"{query} shows another tenant's record"
        for record_id, history in histories.items():
            writes = [self._writes[version.actor] for version in history]
            first = max((n for n, write in enumerate(writes, 1) if write.end <= query.start), default=0)
            last = sum(write.start <= query.end for write in writes)
            possible = {n if values.get((record_id, n), {}).get("n", 0) >= 3 else None for n in range(first, last + 1)}
            if shown.get(record_id) not in possible:
                yield "queries", f"{query} shows {record_id} as {shown.get(record_id)}, not as one of {possible}"

    @staticmethod
    def _glance(store, since, until):
        page = engine.page(_source(store), Query(_LARGE.condition, _LARGE.order, at=since))
        first = engine.page(_source(store), Query(_LARGE.condition, _LARGE.order, at=until), limit=2)
        pairs = changes.between(store, THINGS, since, until)
        return [hit[:2] for hit in (*page.hits, *first.hits)], [
            [v and (v.id, v.number) for v in pair] for pair in pairs
        ]


def _source(store):
    return Source(store, THINGS, records.LAYOUT._replace(facts=()))
