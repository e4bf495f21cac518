"""What the store keeps: versions of records, in collections. These fields are storage format 1."""

from enum import StrEnum
from typing import Any, Literal, TypeAlias

import msgspec
from msgspec import Struct

from everstate import blobs
from everstate.store import keys
from everstate.table import Key, Row

ENTITY = "entity"
SHARED = 8  # shards of a collection that a whole team writes to: a partition takes 1,000 write units a second

Change: TypeAlias = Literal["created", "updated", "deleted", "restored"]


class Shelf(StrEnum):
    """Deleted records are listed apart, so that they do not slow the list of live ones."""

    LIVE = "live"
    DELETED = "deleted"


class Collection(Struct, frozen=True, omit_defaults=True, gc=False):
    """Records that are listed and counted together. Every field is fixed for good by the first write."""

    family: str
    name: str
    kind: str = ENTITY  # users' data; other kinds (a key, a model, a grant) are what manages it
    shards: int = 1
    by_id: bool = False  # listed by id instead of by creation

    def prefix(self, tenant: str, purpose: str) -> str:
        return keys.partition(tenant, purpose, self.family, self.kind, self.name)

    def comeback_key(self, tenant: str) -> Key:
        """Of the row that names the last commit to restore one of its records."""
        return self.prefix(tenant, "comeback"), "last"

    def listing_key(self, tenant: str, shelf: Shelf, record_id: str, position: str) -> Key:
        return keys.sharded(self.prefix(tenant, shelf), record_id, self.shards), position


class Previous(Struct, frozen=True, omit_defaults=True, gc=False):
    """Enough of the version before to project this one without reading it."""

    at: int
    state: str | None = None
    live: bool = True


class Timer(Struct, frozen=True, omit_defaults=True, gc=False):
    """Work that falls due if the version that sets it is then still the record's newest."""

    name: str
    at: int | None = None  # else `delay` after the version's own time
    delay: int = 0
    grace: int | None = None  # how late it may be done


class Version(Struct, omit_defaults=True, kw_only=True):
    """An immutable snapshot. The newest committed one is the record's current state."""

    tenant: str
    id: str
    number: int
    change: Change
    collection: Collection
    actor: str
    at: int = 0
    created_at: int = 0
    ordinal: int = 0  # place among the records created in the same commit
    previous: Previous | None = None
    owner: str | None = None
    state: str | None = None
    group: str | None = None  # lists the record across collections, through the index
    parent: str | None = None  # the entity in whose audit log this record's changes appear
    action: str | None = None  # names the change in the audit log and in events; `kind.change` by default
    changed: tuple[str, ...] = ()
    note: str | None = None
    details: dict[str, Any] | None = None  # the family's own facts about this one write
    staged: bool = False  # part of a large commit: true only if that transaction committed
    blob: bool = False
    checksum: int | None = None  # CRC-32 of the blob
    erased: bool = False
    revises: tuple[tuple[Collection, str], ...] = ()  # the fences that this commit set, so that they can be rebuilt
    timers: tuple[Timer, ...] = ()
    claims: tuple[str, ...] = ()  # no other live record has any of these
    follows: tuple[str, ...] = ()  # the transactions by which they had been given up: a backup must hold those too
    # These two are attributes of the row, not part of its `meta`.
    transaction_id: str = ""
    body: str | None = None

    @property
    def live(self) -> bool:
        return self.change != "deleted"

    @property
    def shelf(self) -> Shelf | None:
        if self.live:
            return Shelf.LIVE
        return None if self.erased else Shelf.DELETED

    @property
    def key(self) -> Key:
        return keys.version(self.tenant, self.id, self.number)

    @property
    def position(self) -> str:
        """Its sort key in listings, which no update moves."""
        if self.collection.by_id:
            return keys.part(self.id)
        return f"{keys.time(self.created_at)}#{self.ordinal:06d}#{keys.part(self.id)}"

    @property
    def blob_name(self) -> str:
        return blob_name(self.tenant, self.id, self.transaction_id)

    def due(self, timer: Timer) -> int:
        return self.at + timer.delay if timer.at is None else timer.at

    def is_of(self, family: str, kind: str = ENTITY) -> bool:
        return self.collection.family == family and self.collection.kind == kind

    def blanked(self) -> "Version":
        """What erasing leaves of it."""
        return msgspec.structs.replace(self, erased=True, blob=False, checksum=None, body=None, note=None, details=None)

    def meta(self) -> str:
        return _encoder.encode(msgspec.structs.replace(self, transaction_id="", body=None)).decode()

    def row(self, meta: str, feed: str | None = None) -> Row:
        return Row(*self.key, meta, self.body, self.transaction_id, feed=feed)

    def listing_row(self, meta: str, shelf: Shelf) -> Row:
        """On a shelf that the record is leaving, the row holds no content."""
        key = self.collection.listing_key(self.tenant, shelf, self.id, self.position)
        group = keys.sharded(keys.group(self.tenant, self.group), self.id) if self.group else None
        body = self.body if shelf is self.shelf else None
        return Row(*key, meta, body, self.transaction_id, group=group if shelf is Shelf.LIVE else None)


def from_row(row: Row) -> Version:
    """Reads a version row or a listing row."""
    version = _decoder.decode(row.meta or "")
    version.transaction_id = row.tag or ""
    version.body = row.body
    return version


def blob_name(tenant: str, record_id: str, transaction_id: str) -> str:
    """Named for the transaction, so that racing writers of one version cannot overwrite each other."""
    return f"{blobs.VERSIONS}/{keys.digest(tenant)[:16]}/{transaction_id}-{keys.digest(record_id)[:32]}"


_encoder = msgspec.json.Encoder()
_decoder = msgspec.json.Decoder(Version)
