from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias, TypeVar

from everstate import deadline
from everstate.blobs import Blobs
from everstate.jsontext import Json
from everstate.memo import Memo
from everstate.problem import Cause, Problem
from everstate.store import chores, moments
from everstate.store.cleanup import Cleanup
from everstate.store.commit import Author, Commit, LostRace, Written
from everstate.store.listings import Listings
from everstate.store.receipts import Receipt
from everstate.store.tail import Tail
from everstate.store.transactions import Fate, Transactions
from everstate.store.version import Collection, Version
from everstate.store.versions import Versions
from everstate.store.writer import Writer
from everstate.table import Table

A = TypeVar("A")
B = TypeVar("B")

Plan: TypeAlias = Callable[[Commit], Json]

_PATIENCE_SECONDS = 4
_FATES_REMEMBERED = 50_000
_TENANTS_REMEMBERED = 10_000


class Store:
    def __init__(self, table: Table, blobs: Blobs) -> None:
        self.table = table
        self.blobs = blobs
        self._settled: Memo[tuple[str, str], Fate] = Memo(_FATES_REMEMBERED)
        self._closed: Memo[str, int] = Memo(_TENANTS_REMEMBERED)

    def of(self, tenant: str) -> "TenantStore":
        transactions = Transactions(self.table, tenant, self._settled)
        return TenantStore(self.table, self.blobs, tenant, transactions, self._closed)


class TenantStore:
    """One tenant's records. No method takes a tenant, so none can reach another's."""

    def __init__(
        self, table: Table, blobs: Blobs, tenant: str, transactions: Transactions, closed: dict[str, int] | None = None
    ) -> None:
        self.table = table
        self.blobs = blobs
        self.tenant = tenant
        self.transactions = transactions
        self.versions = Versions(table, blobs, tenant, transactions)
        self.listings = Listings(table, tenant, self.versions)
        self.cleanup = Cleanup(table, blobs, transactions, self.versions)
        self._closed = {} if closed is None else closed

    def await_moment(self, at: int | None) -> None:
        """Call it before reading anything as of `at`, and that read will give the same answer every time.

        It waits while a commit could still land at or before that time, and raises `UNAVAILABLE` if that takes too
        long. The present (None) and the future have no one answer, and do not wait.
        """
        if at is None or at <= self._closed.get(self.tenant, 0) <= self.table.now():
            return
        if moments.close(self.table, self.tenant, self.transactions, at):
            self._closed[self.tenant] = at

    def write(self, author: Author, plan: Plan) -> Written:
        """Runs the plan and applies its commit, all or nothing at any size.

        After a lost race the plan runs again, so it must do its reading and checking inside, and nothing but read.
        """
        receipt = self._receipt(author)
        taken: set[str] = set()
        for attempt in deadline.attempts(_PATIENCE_SECONDS):
            if first := self._replay(receipt):
                return first
            commit = Commit(self.table, self.tenant, self.versions, author, attempt, taken)
            try:
                outcome = plan(commit)
            except LostRace:
                continue
            except Problem:
                # A racing repeat may have committed since, and be the very reason that the plan now refuses.
                if first := self._replay(receipt):
                    return first
                raise
            try:
                return self._apply(commit, outcome, receipt)
            except LostRace as race:
                taken.update(race.taken)
        raise Problem(Cause.CONTENDED, "Other writes to the same records kept getting in first. Try again.")

    def replay(self, author: Author) -> Written | None:
        """What the first request under the author's key wrote. Raises `KEY_REUSED` if that was another request.

        `write` does this itself. Call it before any work that comes ahead of the write and that a repeat must skip.
        """
        return self._replay(self._receipt(author))

    def write_one(self, author: Author, plan: Callable[[Commit], Version]) -> Version:
        """For the common plan that answers with one of its versions."""
        written = self.write(author, lambda commit: plan(commit).id)
        return next(version for version in written.versions if version.id == written.outcome)

    def tail(self, collection: Collection) -> Tail:
        return Tail(self.table, self.tenant, self.transactions, collection)

    def both(self, first: Callable[[], A], second: Callable[[], B]) -> tuple[A, B]:
        """Two independent reads in one round trip."""
        found: list[Any] = self.table.gather([first, second])
        return found[0], found[1]

    def _receipt(self, author: Author) -> Receipt | None:
        return Receipt(self.table, self.tenant, author.actor, author.retry) if author.retry else None

    def _replay(self, receipt: Receipt | None) -> Written | None:
        return receipt.replay(self.versions, self.transactions) if receipt else None

    def _apply(self, commit: Commit, outcome: Json, receipt: Receipt | None) -> Written:
        erased = [version.id for version in commit.versions if version.erased]
        erasing = commit.schedule(chores.ERASE, erased) if erased else None
        put_receipt = partial(receipt.put, commit, outcome) if receipt else None
        Writer(self.table, self.blobs, self.transactions, commit, put_receipt).apply()
        if erasing:
            with suppress(Problem):  # the delete stands and nothing shows the past; the sweeper finishes the chore
                self.cleanup.erase(erasing)
        return Written(commit.transaction_id, commit.answer, outcome)
