"""A history of a model's entities, which compete for a few unique values while timers move them on."""

import itertools
import math
from collections import Counter, defaultdict
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from types import SimpleNamespace
from unittest.mock import patch

from everstate import deadline
from everstate.compute import Answer, Caller, Compute
from everstate.families.models import catalog, deleting, firing, lapses, writing
from everstate.families.models.callouts import Workers
from everstate.families.models.conditions import Subject
from everstate.families.models.model import ModelKey
from everstate.families.models.unique_keys import UniqueKey
from everstate.problem import Problem
from everstate.store import Author, timers
from everstate.table.items import from_item
from tests.faults.workload import BLOB_BYTES, TENANTS, Workload, send_with_a_key
from tests.models.client import simple, step, workflow
from tests.support.tables import Died

MODEL = ModelKey("thing", 1)

_REQUEST_SECONDS = 27
_VALUES = 12


@contextmanager
def without_locks():
    """A thread that waited for a real one would stop the clock. Python 3.11 has one in each `cached_property`."""
    with (
        patch.object(firing, "_one_large_entity", nullcontext()),
        patch.object(Subject.data, "lock", nullcontext(), create=True),
    ):
        yield


@dataclass
class Request:
    name: str
    start: float
    end: float = math.inf
    outcome: str = "unknown"
    values: tuple = ()


class Flows(Workload):
    def __init__(self, cloud):
        super().__init__(cloud)
        self.requests = {}
        self._names = (f"request-{number}" for number in itertools.count())
        self._entity_ids, self._call_ids = [], defaultdict(set)
        self._runtime = SimpleNamespace(compute=Compute([self]))
        self._setting_up = None

    def client(self, requests):
        self._setting_up = self._setting_up or self._simulator.spawn(self._set_up)
        self._setting_up.result()
        store = self._cloud.boot()
        for _ in range(2 * requests):
            self._simulator.sleep(self._random.choice([0.02, 0.2, 3]) * self._random.random())
            try:
                self.follow(store) if self._random.random() < 0.25 else self._request(store.of(TENANTS[0]))
            except Died:
                store = self._cloud.boot()

    def call(self, call, seconds):
        """The one worker."""
        self._call_ids[call.entity_id, call.payload["meta"]["transactionId"]].add(call.id)
        self._simulator.sleep(min(seconds, self._random.random()))
        return Answer(success=not self.clients_are_busy or self._random.random() < 0.8)

    def follow(self, store):
        """Fires the timers that are due."""
        runtime = SimpleNamespace(store=store, compute=self._runtime.compute)
        with suppress(Problem):
            for alarm in timers.due(store.table):
                with deadline.within(_REQUEST_SECONDS), suppress(Problem):
                    firing.fire(runtime, alarm)

    def sweep(self, store):
        super().sweep(store)
        self.follow(store)

    def _set_up(self):
        store, author = self._cloud.boot(sheltered=True).of(TENANTS[0]), Author("setup")
        late = step("LATE", "DONE", schedule={"delayMs": 500}, criterion=simple("$.wanted", "EQUALS", True))
        late["processors"] = [{"name": "p"}] * (self._random.random() < 0.5)
        flow = workflow(WAITING=[late], DONE=[step("AGAIN", "WAITING", manual=True)])
        weather, self._cloud.weather = self._cloud.weather, 0
        catalog.import_samples(store, author, MODEL, [{"value": 1, "wanted": True, "padding": ""}])
        catalog.set_unique_keys(store, author, MODEL, [UniqueKey("value", ["$.value"])])
        catalog.import_workflows(store, author, MODEL, [flow], "MERGE", allow_cycles=False)
        catalog.lock(store, author, MODEL)
        self._cloud.weather = weather

    def _request(self, store):
        request = Request(next(self._names), self._simulator.now)
        self.requests[request.name] = request
        request.outcome, answer = send_with_a_key(request.name, self._choose(store, request))
        if request.outcome == "acknowledged":
            gone = {version.id for version in answer if not version.live}
            self._entity_ids = sorted({*self._entity_ids, *(version.id for version in answer)} - gone)
        elif request.outcome == "failed" and answer.code == "UNIQUE_VIOLATION":
            request.outcome = "taken"
        request.end = math.inf if request.outcome == "unknown" else self._simulator.now

    def _choose(self, store, request):
        known, workers = self._entity_ids, Workers(self._runtime.compute, Caller("client"))
        (verb,) = self._random.choices(["create", "update", "swap", "delete"], [3, 3, 2, 2] if known else [1, 0, 0, 0])
        size = self._random.choice([1, 1, 5])
        chosen = self._random.sample(known, min(size, len(known)))
        request.values = tuple(self._random.sample(range(_VALUES), size if verb == "create" else len(chosen)))

        def payloads():
            padding = "x" * BLOB_BYTES * (size == 1 and self._random.random() < 0.3)
            return [{"value": v, "wanted": self._random.random() < 0.7, "padding": padding} for v in request.values]

        def send(author):
            if verb == "create":
                return writing.create(store, author, [writing.Create(MODEL, p) for p in payloads()], workers).versions
            if verb == "delete":
                return [deleting.delete(store, author, chosen[0], None)]
            if verb == "swap":
                held = [store.versions.content(v) for v in store.versions.current_many(chosen)]
                request.values = tuple(content["value"] for content in reversed(held) if content)
            transition = "AGAIN" if size == 1 and self._random.random() < 0.3 else None
            items = [writing.Update(*pair, transition) for pair in zip(chosen, payloads(), strict=False)]
            return writing.update_many(store, author, items, workers).versions

        return send

    def violations(self, store):
        store = store.of(TENANTS[0])
        histories = [list(store.versions.history(newest.id)) for newest in store.listings.ever(MODEL.entities)]
        self._fired = sum(map(_by_timer, itertools.chain(*histories)))
        yield from self._keys(store, histories)
        for history in histories:
            yield from self._timers(store, history)
        yield from (("timers", f"one step had the ids {ids}") for ids in self._call_ids.values() if len(ids) > 1)
        written = {version.actor for history in histories for version in history}
        for request in self.requests.values():
            if request.outcome in ("failed", "taken") and request.name in written:
                yield 1, f"{request} wrote"

    def tally(self):
        return Counter(f"{r.outcome} model writes" for r in self.requests.values()) + Counter({"fired": self._fired})

    def _keys(self, store, histories):
        """Replays the commits in the order in which the table applied them."""
        commits, values, tenures = defaultdict(list), {}, defaultdict(list)
        for version in itertools.chain(*histories):
            commits[version.transaction_id].append(version)
        for row in map(from_item, self._cloud.dynamodb.stream):
            for version in commits.pop(row.tag if row.feed == "version" else row.pk.rpartition("#")[2], ()):
                value, request = (store.versions.content(version) or {}).get("value"), self.requests[version.actor]
                if (before := values.pop(version.id, None)) not in (None, value):
                    next(each for each in reversed(tenures[before]) if each[0] == version.id)[2] = request.end
                if value is not None:
                    values[version.id] = value
                    tenures[value] += [[version.id, request.start, math.inf]] * (value != before)
            if len(set(values.values())) < len(values):
                yield "unique keys", f"live entities shared a value: {values}"
                return
        assert not commits, "every commit is on the stream"
        for request in self.requests.values():
            held = (
                since <= request.end and request.start <= until
                for v in request.values
                for _, since, until in tenures[v]
            )
            if request.outcome == "taken" and not any(held) and len(set(request.values)) == len(request.values):
                yield "unique keys", f"{request} was refused values that were free"

    @staticmethod
    def _timers(store, history):
        for version, following in itertools.zip_longest(history, history[1:]):
            lapsed, fired = bool(lapses.of(store, version)), bool(following and _by_timer(following))
            wanted = version.live and store.versions.content(version)["wanted"]
            if fired and not (version.timers and wanted and following.at >= version.due(version.timers[0])):
                yield "timers", f"{following} was fired early, twice or unwanted"
            if lapsed and wanted:
                yield "timers", f"the timer of {version} was spent, and was wanted"
            if version.live and version.state == "WAITING" and not (following or lapsed):
                yield "timers", f"the timer of {version} was lost"


def _by_timer(version):
    return "by_timer" in (version.details or {})
