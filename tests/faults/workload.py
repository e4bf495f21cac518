"""Clients, projectors, a sweeper and an operator, all at once. The journal records what each was told, and when."""

import itertools
import math
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from everstate import clock, deadline
from everstate.history import audit, changes, stream
from everstate.history.projection import project
from everstate.problem import Cause, Problem
from everstate.store import Author, Collection, Retry, chores
from everstate.table import OutcomeUnknown
from tests.support.tables import Died

TENANTS = ("acme", "acme#record")
IDS = [f"r{number:02d}" for number in range(13)]
THINGS = Collection("things", "things", shards=2)
GROUP = "all"
BLOB_BYTES = 200

_REQUEST_SECONDS = 27
_HOT_IDS = IDS[:3]


@dataclass
class Write:
    """The outcome is `acknowledged`, `failed`, or `unknown`: the process died, or the store could not tell."""

    name: str
    tenant: str
    verb: str
    ids: list
    padding: int
    start: float
    end: float = math.inf
    outcome: str = "unknown"
    versions: list = field(default_factory=list)


class Read(NamedTuple):
    kind: str
    tenant: str
    subject: str | None
    start: float
    end: float
    answer: object


class Seen(NamedTuple):
    tenant: str
    id: str
    number: int
    actor: str
    change: str
    content: object


def seen(store, version):
    content = None if version.erased else store.versions.content(version)
    return Seen(version.tenant, version.id, version.number, version.actor, version.change, content)


def send_with_a_key(actor, send):
    """Repeats it once if its fate is unknown. Returns the outcome, and the answer or the refusal."""
    author = Author(actor, retry=Retry("key", "fingerprint"))
    for repeated in (False, True):
        try:
            with deadline.within(_REQUEST_SECONDS):
                return "acknowledged", send(author)
        except OutcomeUnknown:
            pass
        except Problem as problem:
            if not repeated:  # else the first try may yet land
                return "failed", problem
    return "unknown", None


class Workload:
    def __init__(self, cloud):
        self.writes, self.reads, self.onlookers = [], [], []
        self.followed = {tenant: [] for tenant in TENANTS}
        self.clients_are_busy = True
        self._cloud, self._random, self._simulator = cloud, cloud.random, cloud.simulator
        self._names = (f"write-{number}" for number in itertools.count())
        self._delivered = set()

    def client(self, requests):
        store = self._cloud.boot()
        for _ in range(requests):
            self._simulator.sleep(self._random.choice([0.02, 0.2, 3]) * self._random.random())
            tenant = store.of(TENANTS[self._random.random() < 0.15])
            try:
                (self._write if self._random.random() < 0.65 else self._read)(tenant)
            except Died:
                store = self._cloud.boot()

    def background(self, step, pause):
        store = self._cloud.boot()
        while self.clients_are_busy:
            self._simulator.sleep(self._random.uniform(0, pause))
            try:
                with deadline.within(60), suppress(Problem):
                    step(store)
            except Died:
                store = self._cloud.boot()

    def deliver(self, store, most=4):
        """Hands the projector records in any order, and some that it has had before."""
        records = self._cloud.dynamodb.stream
        if waiting := [place for place in range(len(records)) if place not in self._delivered]:
            batch = [*self._random.sample(waiting, min(most, len(waiting))), self._random.randrange(len(records))]
            stream.consume(store, self._cloud.bus, [records[place] for place in batch])
            self._delivered.update(batch)
        return bool(waiting)

    @staticmethod
    def sweep(store):
        for chore in chores.due(store.table, chores.ERASE, clock.now()):
            store.of(chore.tenant).cleanup.erase(chore)
        for chore in chores.due(store.table, chores.TIDY, clock.now()):
            store.of(chore.tenant).cleanup.tidy(chore)

    def follow(self, store):
        tenant = self._random.choice(TENANTS)
        so_far = self.followed[tenant]
        so_far += list(
            itertools.islice(changes.read(store.of(tenant), so_far[-1][1] if so_far else changes.Place()), 9)
        )

    def _write(self, store):
        choose = self._random.choices
        (size,) = choose([1, 3, len(IDS)], [7, 2, 1.2])
        ids = self._random.sample(_HOT_IDS if size == 1 else IDS, size)
        (verb,) = choose(["put", "create", "delete", "erase"], [14, 2 * (size == 1), 3, 0.7 * (size < len(IDS))])
        (padding,) = choose([0, BLOB_BYTES], [3, size < len(IDS)])
        write = Write(next(self._names), store.tenant, verb, ids, padding, self._simulator.now)
        self.writes.append(write)
        self.onlookers.append(self._simulator.spawn(self._look_on, write))
        if self._random.random() < 0.6:
            self._attempt(store, write, Author(write.name), "failed")
        else:
            author = Author(write.name, retry=Retry("key", "fingerprint"))
            if self._attempt(store, write, author, "failed") == "unknown":
                self._attempt(store, write, author, "unknown")
        if write.versions and self._random.random() < 0.15:
            self._observe(store, "own audit", write.name, lambda: self._wait_for_consistency(store, write))

    def _look_on(self, write):
        """Reads while the write is under way, which is when there is something to get wrong."""
        store = self._cloud.boot().of(write.tenant)
        self._simulator.sleep(self._random.uniform(0, 0.15))
        self._read(store, self._random.choice(write.ids))

    def _attempt(self, store, write, author, if_refused):
        try:
            with deadline.within(_REQUEST_SECONDS):
                write.versions = store.write(author, lambda commit: self._plan(store, commit, write)).versions
            write.outcome, write.end = "acknowledged", self._simulator.now
        except OutcomeUnknown:
            pass
        except Problem:
            write.outcome = if_refused
        return write.outcome

    @staticmethod
    def _plan(store, commit, write):
        """Each version counts on from the one that it read, so a lost update shows."""
        currents = [None] if write.verb == "create" else store.versions.current_many(write.ids)
        for record_id, current in zip(write.ids, currents, strict=True):
            content = {"by": write.name, "count": 1, "padding": "x" * write.padding}
            if current is None and write.verb in ("put", "create"):
                commit.create(THINGS, record_id, content, state="even", group=GROUP)
            elif current is None or current.erased:
                continue
            elif write.verb == "put":
                content["count"] += store.versions.content(current)["count"] if current.live else 0
                commit.update(current, content, state=["even", "odd"][current.number % 2])
            elif write.verb == "erase":
                commit.erase(current)
            elif current.live:
                commit.delete(current)
        if not commit.versions:
            raise Problem(Cause.NOT_FOUND, "There is nothing to change.")

    @staticmethod
    def _wait_for_consistency(store, write):
        project(store, write.versions)
        at = write.versions[0].at
        return [(entry.id, entry.number) for entry in audit.read(store, audit.Filter(since=at, until=at), None, 20)]

    def _read(self, store, record_id=None):
        record_id = record_id or self._random.choice(_HOT_IDS)

        def get():
            version = store.versions.current(record_id)
            return version and seen(store, version)

        def page():
            return [seen(store, version) for version in store.listings.of(THINGS, expect=4)]

        def history():
            return [(version.number, version.actor) for version in store.versions.history(record_id, expect=2)]

        def total():
            return store.listings.total(THINGS)

        def group():
            return [seen(store, version) for version in store.listings.group(GROUP)]

        (read,) = self._random.choices([get, page, history, total, group], [5, 3, 3, 2, 0.5])
        self._observe(store, read.__name__, record_id, read)

    def _observe(self, store, kind, subject, read):
        start = self._simulator.now
        with deadline.within(_REQUEST_SECONDS), suppress(Problem):
            answer = read()
            self.reads.append(Read(kind, store.tenant, subject, start, self._simulator.now, answer))
