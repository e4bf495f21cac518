"""The row that says what a collection's index consists of. Only the indexer writes it."""

import unicodedata
import uuid

import msgspec
from msgspec import Struct

from everstate import blobs
from everstate.store import Collection, TenantStore, keys
from everstate.store.chores import Chore
from everstate.table import ABSENT, Condition, Key, Put, Row, TagIs

CHORE = "index"  # one for each index, for as long as it exists, so that the indexer can visit them all

# Raise the number when the columns or a reading change. Case folding and words change with Unicode.
RECIPE = f"2/{unicodedata.unidata_version}"

EVERY_FIELD = "*"  # among loose fields: a record of which no field is in columns
OTHER_FIELDS = "?"  # in a pointer's: there were too many to list


class Segment(Struct, frozen=True, array_like=True):
    name: str
    checksum: int
    size: int
    rows: int
    fold: int  # the latest whose rows it holds


class Pointer(Struct, frozen=True, kw_only=True):
    generation: str  # within one, rows are only ever added
    used_at: int
    recipe: str = RECIPE
    segments: tuple[Segment, ...] = ()
    fields: frozenset[str] = frozenset()  # the digests of those that have columns
    loose: frozenset[str] = frozenset()  # and of those that have a value which is not in a column
    drift: tuple[int, ...] | None = None  # of the count slots, when the tail was switched on
    erasure_log: Collection | None = None
    erasures: int = 0  # the log's total when erased records were last taken out
    ready: bool = False
    too_large: bool = False
    built_through: str | None = None  # a position
    leased_until: int = 0
    tag: str = ""

    @property
    def fold(self) -> int:
        return self.segments[-1].fold if self.segments else 0


def key(store: TenantStore, collection: Collection) -> Key:
    return collection.prefix(store.tenant, "index"), "pointer"


def read(store: TenantStore, collection: Collection) -> Pointer | None:
    """One that cannot be read is as good as one of another recipe."""
    if (row := store.table.get(key(store, collection))) is None:
        return None
    try:
        return msgspec.structs.replace(_decoder.decode(row.meta or ""), tag=row.tag or "")
    except msgspec.DecodeError:
        return Pointer(generation="", used_at=0, recipe="", tag=row.tag or "")


def unmoved(pointer: Pointer | None) -> Condition:
    return TagIs(pointer.tag) if pointer else ABSENT


def move(store: TenantStore, collection: Collection, old: Pointer | None, new: Pointer) -> tuple[Pointer, Put]:
    moved = msgspec.structs.replace(new, tag=uuid.uuid4().hex)
    return moved, Put(Row(*key(store, collection), msgspec.json.encode(moved).decode(), tag=moved.tag), unmoved(old))


def chore(store: TenantStore, collection: Collection) -> Chore:
    return Chore(CHORE, store.tenant, 0, collection, keys.digest(key(store, collection)[0])[:32])


def folder(store: TenantStore, collection: Collection) -> str:
    """A segment is only ever looked for under the name of the tenant and collection that ask for it."""
    return f"{blobs.INDEXES}/{keys.digest(key(store, collection)[0])[:32]}/"


_decoder = msgspec.json.Decoder(Pointer)
