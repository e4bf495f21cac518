"""Dates a commit and applies it: in one DynamoDB transaction if it fits, else staged in many and flipped in one."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import chain, islice

from everstate import clock, deadline
from everstate.blobs import Blobs
from everstate.problem import Cause, Problem
from everstate.store import chores, keys
from everstate.store.chores import Chore
from everstate.store.commit import Commit, LostRace
from everstate.store.transactions import LONGEST_OPEN_SECONDS, Fate, Transaction, Transactions
from everstate.store.version import Shelf, Version, from_row
from everstate.table import (
    ABSENT,
    Action,
    ConditionFailed,
    Dated,
    Delete,
    OutcomeUnknown,
    Put,
    Table,
    TagIs,
    TooLate,
    quotas,
)

FEED = "version"

# Together these leave room in a 400 KB row for its keys.
_INLINE_BODY_BYTES = 300 * 1024
_META_BYTES = 90 * 1024

_QUICK_PLAN = clock.SECOND // 4
_REDATING = 3 * clock.SECOND
_OVERTIME_SECONDS = 1
_STAGED_AT_ONCE = 128  # transactions held in memory


class _TailsChanged(Exception):
    """Nothing was written. The plan still holds, but an index has come or gone."""


class Writer:
    def __init__(
        self,
        table: Table,
        blobs: Blobs,
        transactions: Transactions,
        commit: Commit,
        receipt: Callable[[], Put] | None = None,
    ) -> None:
        self._table = table
        self._blobs = blobs
        self._transactions = transactions
        self._commit = commit
        self._receipt = receipt
        self._sent_at = 0

    def apply(self) -> None:
        """A quick plan keeps the time that it saw. A commit that misses its moment gets another, without a new plan."""
        at = self._commit.at if clock.now() - self._commit.at <= _QUICK_PLAN else self._table.now()
        give_up = None
        while True:
            began = clock.now()
            try:
                return self._apply_at(at)
            except _TailsChanged:
                deadline.check()
            except TooLate:
                give_up = give_up or clock.now() + _REDATING
                if clock.now() > give_up:
                    raise
                at = self._table.now() + self._sent_at - began  # it will take as long again to get ready

    def _apply_at(self, at: int) -> None:
        self._commit.seal(at)
        versions = self._commit.versions
        # A blob goes the long way too: the manifest is what lets a sweep find it after a crash.
        if len(versions) <= quotas.TRANSACTION_ACTIONS and not any(map(_needs_blob, versions)):
            actions = [action for version in versions for action in self._rows(version)] + self._closing()
            if quotas.fit(actions):
                if actions:
                    self._apply_small(actions)
                return
        self._apply_large()

    def _closing(self) -> list[Action]:
        return self._commit.closing_actions() + ([self._receipt()] if self._receipt else [])

    def _apply_small(self, actions: list[Action]) -> None:
        try:
            self._transact(self._dated(actions))
        except OutcomeUnknown:
            with deadline.within(_OVERTIME_SECONDS, overtime=True), suppress(Problem):
                row = self._table.get(self._commit.versions[0].key) if self._commit.versions else None
                if row and row.tag == self._commit.transaction_id:
                    return
            raise

    def _apply_large(self) -> None:
        commit = self._commit
        expiry = clock.now() + int(min(deadline.remaining(), LONGEST_OPEN_SECONDS) * clock.SECOND)
        transaction = Transaction(commit.tenant, commit.transaction_id, expiry)
        tidy = Chore(chores.TIDY, commit.tenant, expiry, transaction.id)
        _mark_as_staged(commit.versions)
        flip = self._flip(transaction, tidy)
        first, *rest = self._transactions.opening(transaction, commit.versions, tidy.put(transaction.id))
        staged = False
        try:
            for actions in [self._dated(first), *rest]:  # once it is open, a reader of its time waits for its fate
                self._table.transact(actions)
            self._stage()
            staged = True
            while not self._flipped(flip):
                flip = self._flip(transaction, tidy)
        except TooLate:
            raise  # it was never opened
        except OutcomeUnknown as unknown:
            fate = self._give_up(transaction)
            if staged and fate is None:
                raise
            if fate is not Fate.COMMITTED:  # else the flip only lost its reply
                raise unknown.reason from unknown.reason.__cause__
        except (LostRace, ConditionFailed, Problem) as failure:
            if self._give_up(transaction) is not Fate.COMMITTED:
                raise LostRace() if isinstance(failure, ConditionFailed) else failure from failure.__cause__

    def _flip(self, transaction: Transaction, tidy: Chore) -> list[Action]:
        flip = [transaction.settle(Fate.COMMITTED), *self._closing()]
        if not any(map(_shelf_left, self._commit.versions)):
            flip.append(tidy.done())
        if not quotas.fit(flip):
            raise Problem(Cause.TOO_LARGE, "The request touches too many collections at once. Split it.")
        return flip

    def _flipped(self, flip: list[Action]) -> bool:
        with suppress(_TailsChanged):
            self._transact(flip)
            return True
        return False

    def _rows(self, version: Version) -> list[Action]:
        return _actions(version) + self._commit.attached_to(version)

    def _dated(self, actions: list[Action]) -> Dated:
        self._sent_at = clock.now()
        return Dated(actions, self._commit.at)

    def _stage(self) -> None:
        in_blobs = [version for version in self._commit.versions if version.blob]
        self._table.gather([partial(self._blobs.put, v.blob_name, (v.body or "").encode()) for v in in_blobs])
        # A version and its listing rows always travel together, or a stalled writer could overwrite newer data.
        runs: Iterator[list[list[Action]]] = quotas.pack(map(self._rows, self._commit.versions), lambda group: group)
        while wave := list(islice(runs, _STAGED_AT_ONCE)):
            transactions = [list(chain.from_iterable(run)) for run in wave]
            if not self._table.try_as_one(transactions):
                self._table.gather([partial(self._transact, actions) for actions in transactions])

    def _give_up(self, transaction: Transaction) -> Fate | None:
        with deadline.within(_OVERTIME_SECONDS, overtime=True), suppress(Problem):
            if self._transactions.fate(transaction.id) is Fate.ABORTED:
                # Someone aborted us while we stalled, and may have tidied up before our last rows landed.
                tidy = Chore(chores.TIDY, transaction.tenant, clock.now(), transaction.id)
                self._table.transact([tidy.put(transaction.id)])
            return self._transactions.abort(transaction.id)
        return None

    def _transact(self, actions: Sequence[Action]) -> None:
        """Takes over the version slots that aborted work still occupies."""
        while True:
            try:
                return self._table.transact(actions)
            except ConditionFailed as failure:
                failed = [actions[position] for position in failure.positions]
            slots = [action for action in failed if keys.is_version(action.key)]
            occupants = {key: from_row(row) for key, row in self._table.get_many([s.key for s in slots]).items()}
            if any(occupant.transaction_id == self._commit.transaction_id for occupant in occupants.values()):
                return None  # our own first attempt, whose reply was lost
            if any(keys.kind(action.key) == "count" for action in failed) and self._commit.mistook_tails():
                raise _TailsChanged
            fates = self._fates(list(occupants.values()))
            standing = [occupant for occupant in occupants.values() if fates[occupant.transaction_id] != Fate.ABORTED]
            if standing or len(slots) < len(failed):
                raise LostRace([v.id for v in standing if v.number == 1 and fates[v.transaction_id] is Fate.COMMITTED])
            for slot in slots:
                slot.when = TagIs(occupants[slot.key].transaction_id) if slot.key in occupants else ABSENT

    def _fates(self, versions: Sequence[Version]) -> dict[str, Fate]:
        staged = {version.transaction_id: version.staged for version in versions}
        return {
            transaction_id: self._transactions.abort(transaction_id, only_if_overdue=True) if large else Fate.COMMITTED
            for transaction_id, large in staged.items()
        }


def _needs_blob(version: Version) -> bool:
    return version.body is not None and quotas.text_bytes(version.body) > _INLINE_BODY_BYTES


def _mark_as_staged(versions: Sequence[Version]) -> None:
    for version in versions:
        version.staged, version.blob = True, _needs_blob(version)
        version.checksum = zlib.crc32((version.body or "").encode()) if version.blob else None


def _shelf_left(version: Version) -> Shelf | None:
    if version.previous is None:
        return None
    shelf = Shelf.LIVE if version.previous.live else Shelf.DELETED
    return None if shelf is version.shelf else shelf


def _actions(version: Version) -> list[Action]:
    meta = version.meta()
    if quotas.text_bytes(meta) > _META_BYTES:
        raise Problem(Cause.TOO_LARGE, "The write's description (its note, names and details) is too large.")
    rows = [version.row(meta, feed=None if version.staged else FEED)]
    if version.shelf:
        rows.append(version.listing_row(meta, version.shelf))
    if version.blob:
        for row in rows:
            row.body = None
    actions: list[Action] = [Put(rows[0], when=ABSENT), *map(Put, rows[1:])]
    if left := _shelf_left(version):
        # Until a large commit flips, readers need a row on the old shelf to lead them to the previous version.
        leaving = version.listing_row(meta, left)
        actions.append(Put(leaving) if version.staged else Delete(leaving.key))
    return actions
