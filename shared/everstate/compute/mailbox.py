"""Calls to the workers behind a bridge. Neither side can connect to the other, so they meet in the table.

The caller puts two rows: the call, in the bridge's partition, and an empty slot. The bridge takes the call by deleting
it, so it is made at most once and never after it was withdrawn. It fills the slot only if that is still there. The
caller then removes everything, and the sweeper does so for a caller that died.
"""

import random
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from everstate import blobs, clock, deadline
from everstate.compute import roster
from everstate.compute.calls import Answer, Call
from everstate.compute.dispatch import timed_out
from everstate.compute.parcels import Outcome, Parcel, Return
from everstate.problem import Cause, Problem
from everstate.store import Store, keys
from everstate.table import Action, ConditionFailed, Delete, Key, OutcomeUnknown, Put, Range, Row, TagIs, ranges

_OPEN = "open"
_ROW_BODY_BYTES = 300 * 1024
_SHORTEST_PAUSE, _LONGEST_PAUSE = 0.005, 0.1
_SECONDS_TO_CLEAR = 1
_ABANDONED_AFTER = 60 * clock.SECOND


class Box(Struct, frozen=True):
    """Where one call and its answer lie."""

    bridge: str
    id: str
    until: int

    @property
    def call_key(self) -> Key:
        return keys.bridge_calls(self.bridge), f"{keys.time(self.until)}#{self.id}"

    @property
    def slot_key(self) -> Key:
        return keys.sharded(keys.BRIDGE_SLOTS, self.id), self.call_key[1]

    def blob(self, side: str) -> str:
        return f"{blobs.TEMPORARY}/calls/{self.id}-{side}"

    def row(self, key: Key, meta: object, body: bytes, tag: str) -> Row:
        """A body too large for a row is left out: it is in a blob."""
        text = None if _is_large(body) else body.decode()
        expires = (self.until + _ABANDONED_AFTER) // clock.SECOND + 3600  # the sweeper finds the blobs by the rows
        return Row(*key, msgspec.json.encode(meta).decode(), text, tag, expires=expires)


class Mailbox:
    def __init__(self, store: Store) -> None:
        self._table = store.table
        self._blobs = store.blobs

    # The caller's side

    def call(self, call: Call, seconds: float) -> Answer | None:
        expiry = time.monotonic() + seconds
        bridges = [w.bridge for w in roster.connected(self._table, call.tenant) if w.bridge and call.suits(w.tags)]
        random.shuffle(bridges)
        for bridge in dict.fromkeys(bridges):
            try:
                returned = self._exchange(bridge, Parcel.of(call, expiry - time.monotonic()), expiry)
            except Problem as problem:
                reason = problem.reason if isinstance(problem, OutcomeUnknown) else problem  # not the write's outcome
                raise (timed_out(call) if reason.cause is Cause.OUT_OF_TIME else reason) from None
            if answer := returned.answer_to(call):
                return answer
        return None

    def _exchange(self, bridge: str, parcel: Parcel, expiry: float) -> Return:
        box = Box(bridge, uuid.uuid4().hex, clock.now() + int(parcel.seconds * clock.SECOND))
        returned = None
        try:
            if _is_large(parcel.body):
                self._blobs.put(box.blob("call"), parcel.body)
            call = box.row(box.call_key, (box, replace(parcel, body=b"")), parcel.body, _OPEN)
            self._table.transact([Put(call), Put(box.row(box.slot_key, box, b"", _OPEN))])
            return (returned := self._await(box, parcel.call.tenant, expiry))
        finally:
            small = returned and returned.outcome is Outcome.ANSWERED and not _is_large(parcel.body, returned.body)
            with suppress(Problem), deadline.within(_SECONDS_TO_CLEAR, overtime=True):
                self.clear(box, with_blobs=not small)

    def _await(self, box: Box, tenant: str, expiry: float) -> Return:
        started = checked = time.monotonic()
        while (now := time.monotonic()) < expiry:
            time.sleep(min(max(_SHORTEST_PAUSE, (now - started) / 5), _LONGEST_PAUSE, expiry - now))
            slot = self._table.get(box.slot_key)
            if slot and slot.tag != _OPEN:
                body = self._body(slot, box.blob("answer"))
                return Return(Outcome.DISCONNECTED) if body is None else Return(Outcome(slot.tag or ""), body)
            if now - checked > roster.RENEWAL_SECONDS:
                checked = now
                if all(worker.bridge != box.bridge for worker in roster.connected(self._table, tenant)):
                    withdrawn = self._applies(Delete(box.call_key, TagIs(_OPEN)))
                    return Return(Outcome.NOBODY if withdrawn else Outcome.DISCONNECTED)
        return Return(Outcome.TIMED_OUT)

    # The bridge's side

    def waiting(self, bridge: str) -> list[Row]:
        return list(ranges.read(self._table, Range(keys.bridge_calls(bridge))))

    def take(self, row: Row) -> tuple[Box, Parcel] | None:
        """None if the caller has withdrawn it."""
        box, parcel = msgspec.json.decode(row.meta or "", type=tuple[Box, Parcel])
        body = self._body(row, box.blob("call"))
        if body is None or not self._applies(Delete(box.call_key, TagIs(_OPEN))):
            return None
        return box, replace(parcel, body=body)

    def fill(self, box: Box, returned: Return) -> None:
        if large := _is_large(returned.body):
            self._blobs.put(box.blob("answer"), returned.body)
        slot = box.row(box.slot_key, box, returned.body, returned.outcome.value)
        if not self._applies(Put(slot, TagIs(_OPEN))) and large:
            self._blobs.delete(box.blob("answer"))

    # The sweeper's side

    def abandoned(self) -> Iterator[Box]:
        before = keys.time(clock.now() - _ABANDONED_AFTER)
        rows = ranges.merge(self._table, [Range(shard, high=before) for shard in keys.all_shards(keys.BRIDGE_SLOTS)])
        return (msgspec.json.decode(row.meta or "", type=Box) for row in rows)

    def clear(self, box: Box, *, with_blobs: bool = True) -> None:
        """The rows go first: a bridge that finds the slot gone removes its own blob."""
        self._table.transact([Delete(box.call_key), Delete(box.slot_key)])
        for side in ("call", "answer") if with_blobs else ():
            self._blobs.delete(box.blob(side))

    def _body(self, row: Row, blob: str) -> bytes | None:
        return self._blobs.get(blob) if row.body is None else row.body.encode()

    def _applies(self, action: Action) -> bool:
        try:
            self._table.transact([action])
        except ConditionFailed:
            return False
        return True


def _is_large(*bodies: bytes) -> bool:
    return any(len(body) > _ROW_BODY_BYTES for body in bodies)
