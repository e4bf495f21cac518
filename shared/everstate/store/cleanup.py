"""The store's own chores. Each is safe to run twice, and to stop at any point."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import chain

from everstate import clock
from everstate.blobs import Blobs
from everstate.store import claims, keys, timers
from everstate.store.chores import Chore
from everstate.store.transactions import Fate, Touch, Transactions
from everstate.store.version import Shelf, Version, blob_name, from_row
from everstate.store.versions import Versions
from everstate.table import Action, ConditionFailed, Delete, Put, Row, Table, TagIs
from everstate.table.quotas import transact_all

_STRAGGLERS = 10 * 60 * clock.SECOND  # how long past its deadline a stalled writer's last calls may still land


class Cleanup:
    def __init__(self, table: Table, blobs: Blobs, transactions: Transactions, versions: Versions) -> None:
        self._table = table
        self._blobs = blobs
        self._transactions = transactions
        self._versions = versions

    def erase(self, chore: Chore) -> None:
        """Blanks the past of erased records. The rows stay: a freed slot would let a stale writer bring one back."""
        blanks = (blank for record_id in chore.subject for blank in self._blanks(record_id))
        transact_all(self._table, chain(blanks, [chore.done()]))

    def tidy(self, chore: Chore) -> None:
        """Removes what a large commit left: everything if it aborted, else its rows on shelves that records left."""
        fate = self._transactions.abort(chore.subject, only_if_overdue=True)
        if fate is Fate.OPEN:
            return
        last_time = fate is Fate.COMMITTED or clock.now() > chore.at + _STRAGGLERS
        for touches in self._transactions.touches(chore.subject):
            while not self._try_to_tidy(chore, fate, touches):
                pass  # a writer replaced one of the rows, so there is one fewer to tidy
        if last_time:
            self._table.transact([chore.done()])

    def _blanks(self, record_id: str) -> list[Put]:
        blanks = []
        for version in self._versions.history(record_id):
            if version.blob:
                self._blobs.delete(version.blob_name)
            if not version.erased:
                blank = version.blanked()
                blanks.append(Put(blank.row(blank.meta())))
        return blanks

    def _try_to_tidy(self, chore: Chore, fate: Fate, touches: Sequence[Touch]) -> bool:
        tenant, transaction_id = chore.tenant, chore.subject
        wanted = [t.collection.listing_key(tenant, shelf, t.id, t.position) for t in touches for shelf in Shelf]
        if fate is Fate.ABORTED:
            wanted += [keys.version(tenant, touch.id, touch.number) for touch in touches]
            for touch in touches:
                if touch.blob:
                    self._blobs.delete(blob_name(tenant, touch.id, transaction_id))
        rows = [row for row in self._table.get_many(wanted).values() if row.tag == transaction_id]
        repairs = filter(None, self._table.gather([partial(self._repair, row) for row in rows]))
        aborted = [from_row(row) for row in rows if keys.is_version(row.key)]
        with suppress(ConditionFailed):
            transact_all(self._table, chain(self._detach(aborted, transaction_id), repairs))
            return True
        return False

    def _detach(self, aborted: Sequence[Version], transaction_id: str) -> list[Action]:
        """A claim's row stays if it names an earlier taker too."""
        staged = [keys.claim(version.tenant, claim) for version in aborted for claim in version.claims]
        rows = (row for row in self._table.get_many(staged).values() if row.tag == transaction_id) if staged else ()
        unused = [Delete(row.key, TagIs(transaction_id)) for row in rows if claims.read(row).earlier is None]
        return [*unused, *(timers.chore(version, timer).done() for version in aborted for timer in version.timers)]

    def _repair(self, row: Row) -> Action | None:
        untouched = TagIs(row.tag or "")
        shown = None if keys.is_version(row.key) else self._versions.resolve(from_row(row))
        if shown is None or shown.shelf is None or shown.shelf != keys.kind(row.key):
            return Delete(row.key, when=untouched)
        return None if shown.transaction_id == row.tag else Put(shown.listing_row(shown.meta(), shown.shelf), untouched)
