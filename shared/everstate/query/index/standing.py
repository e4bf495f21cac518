"""How a collection's index stands: whether a query may use it, and what to ask of the indexer."""

import time
from collections.abc import Hashable
from functools import partial
from typing import Literal, TypeAlias, cast

import msgspec

from everstate import clock, runtime, telemetry
from everstate.memo import Memo
from everstate.problem import Problem
from everstate.query.index import pointer
from everstate.store import Collection, TenantStore, counts
from everstate.store.tail import Entry

# What a query can see: there is no index to use, its tail is long, it was last used a day ago, or a file is bad.
Reason: TypeAlias = Literal["missing", "behind", "used", "damaged"]

FOLD_FROM_COMMITS = 32
FOLD_FROM_VERSIONS = 200

_MOST_COMMITS = 5000  # of a tail that a query reads; with a longer one it scans
_MOST_VERSIONS = 50_000
_SECONDS_BETWEEN_ASKS = 2

_asked: Memo[Hashable, float] = Memo(1000)


class Standing:
    """The tail is read first and the pointer second, so a commit that has left the one is in the other."""

    def __init__(self, store: TenantStore, collection: Collection) -> None:
        self.store = store
        self.collection = collection
        self.tail = store.tail(collection)
        read_slots = partial(counts.Slots.read, store.table, store.tenant, collection)
        self.entries: list[Entry]
        self.slots, self.entries = store.both(read_slots, partial(self.tail.entries, _MOST_COMMITS))
        self.pointer = pointer.read(store, collection) if self.slots.tailed else None
        self._catching_up = False

    @property
    def sound(self) -> bool:
        """No write has passed the tail by since the index was begun."""
        found = self.pointer
        return found is not None and found.recipe == pointer.RECIPE and found.drift == self.slots.drift

    @property
    def pending(self) -> int:
        """The versions in the tail."""
        return sum(entry.size for entry in self.entries)

    @property
    def worth_folding(self) -> bool:
        return len(self.entries) >= FOLD_FROM_COMMITS or self.pending >= FOLD_FROM_VERSIONS

    def usable(self, *, with_deleted: bool) -> bool:
        """`with_deleted` is for a query that can see the past of deleted records, which may since have been erased."""
        if not (self.pointer and self.pointer.ready and self.sound):
            return False
        log = self.pointer.erasure_log
        erased = with_deleted and log is not None and self.store.listings.total(log) != self.pointer.erasures
        if erased or self.worth_folding:
            self.ask("behind")
        elif clock.now() > self.pointer.used_at + clock.DAY:
            self.ask("used")
        self._catching_up = erased or len(self.entries) > _MOST_COMMITS or self.pending > _MOST_VERSIONS
        return not self._catching_up

    def request(self) -> bool:
        """Asks for an index if there is none to use, and says whether one is on its way."""
        if not self.slots.fenced or (self.pointer and self.pointer.ready and self.sound):
            return self._catching_up
        found = self.pointer or pointer.read(self.store, self.collection)
        if found and found.too_large:
            return False
        if not (found and self.sound and found.leased_until > clock.now()):
            self.ask("missing")
        return True

    def state(self) -> Literal["none", "building", "ready", "too_large"]:
        found = self.pointer or pointer.read(self.store, self.collection)
        if found and found.too_large:
            return "too_large"
        return "none" if not (found and self.sound) else "ready" if found.ready else "building"

    def ask(self, reason: Reason) -> None:
        """A query is right without the indexer, so one that cannot be reached fails nothing."""
        wish = (
            cast(Hashable, self.store.table),
            self.store.tenant,
            self.collection,
            reason,
            self.pointer and self.pointer.tag,
        )
        if time.monotonic() < _asked.get(wish, 0):
            return
        _asked[wish] = time.monotonic() + _SECONDS_BETWEEN_ASKS
        event = {"tenant": self.store.tenant, "collection": msgspec.to_builtins(self.collection), "reason": reason}
        try:
            runtime.current().invoker.start("indexer", event)
        except Problem as problem:
            telemetry.log_failure(problem)
