"""The embedded driver: the same rows and quotas as DynamoDB, in one file, with a log in place of the stream."""

import math
import sqlite3
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any, TypeVar

import msgspec
from msgspec.structs import astuple

from everstate import deadline
from everstate.problem import Cause, Problem
from everstate.table import dating, quotas
from everstate.table.interface import (
    ABSENT,
    Action,
    Add,
    Condition,
    ConditionFailed,
    Dated,
    Delete,
    Key,
    Page,
    Put,
    Range,
    Row,
    StampIs,
    TagIs,
    TooLate,
)
from everstate.table.lockfile import LockFile, Times

T = TypeVar("T")

_KEYS_AT_ONCE = 50  # few enough that a statement of each length stays prepared
_LONGEST_BUSY_SECONDS = 30
_CHECKPOINT_SECONDS = 0.3  # writers wait meanwhile
_BYTES_AS_ONE = 16 * 1024 * 1024  # and so they do for these

_SCHEMA = """
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS rows (
    pk TEXT NOT NULL, sk TEXT NOT NULL, meta TEXT, body TEXT, tag TEXT, total INTEGER,
    "group" TEXT, feed TEXT, expires INTEGER, PRIMARY KEY (pk, sk)
);
CREATE INDEX IF NOT EXISTS by_group ON rows ("group", sk, pk) WHERE "group" IS NOT NULL;
CREATE INDEX IF NOT EXISTS by_expiry ON rows (expires) WHERE expires IS NOT NULL;
CREATE TABLE IF NOT EXISTS log (sequence INTEGER PRIMARY KEY AUTOINCREMENT, row BLOB NOT NULL);
"""
_INSERT = "INSERT OR IGNORE INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
_REPLACE = "INSERT OR REPLACE INTO rows VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"
_ADD = """
INSERT INTO rows (pk, sk, total, tag, expires) VALUES (?, ?, ?, ?, ?)
ON CONFLICT DO UPDATE SET total = coalesce(total, 0) + excluded.total, tag = coalesce(excluded.tag, tag),
    expires = coalesce(expires + excluded.expires, excluded.expires, expires)
"""


class _Session:
    """A connection and the writers' lock, neither of which may cross a thread or a fork."""

    def __init__(self, path: Path) -> None:
        self.lock = LockFile(path.with_suffix(".lock"))
        self.connection = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        self._patience = 0
        self.heed_deadline()
        self.connection.executescript(
            "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; PRAGMA cache_size = -32000"
        )

    def heed_deadline(self) -> None:
        """For SQLite's own wait, when a program that does not take our lock has the file."""
        patience = 100 * math.ceil(10 * min(deadline.remaining(), _LONGEST_BUSY_SECONDS))
        if patience != self._patience:
            self.connection.execute(f"PRAGMA busy_timeout = {patience}")
            self._patience = patience

    def __del__(self) -> None:
        for name in ("lock", "connection"):
            if opened := getattr(self, name, None):  # either may have failed to open
                opened.close()


class SqliteTable:
    scans_a_snapshot = True

    def __init__(self, path: Path) -> None:
        self._path = path
        self._local = threading.local()
        with self._exclusive() as connection:
            connection.executescript(_SCHEMA)

    def get(self, key: Key) -> Row | None:
        with self._reading() as connection:
            found = connection.execute("SELECT * FROM rows WHERE pk = ? AND sk = ?", key).fetchone()
        return Row(*found) if found else None

    def get_many(self, keys: Sequence[Key]) -> dict[Key, Row]:
        found: list[Any] = []
        with self._reading() as connection:
            for start in range(0, len(keys), _KEYS_AT_ONCE):
                some = keys[start : start + _KEYS_AT_ONCE]
                found += connection.execute(_getting(len(some)), list(chain.from_iterable(some)))
        return {values[:2]: Row(*values) for values in found}

    def query(self, where: Range, limit: int | None = None, resume: Key | None = None) -> Page:
        rows: list[Row] = []
        size = 0
        with self._reading() as connection:
            cursor = connection.execute(*_select(where, resume))
            for values in cursor:
                rows.append(row := Row(*values))
                size += quotas.row_bytes(row)
                if len(rows) == limit or size >= quotas.PAGE_BYTES:
                    cursor.close()
                    return Page(rows, row.key)
        return Page(rows, None)

    def transact(self, actions: Sequence[Action]) -> None:
        quotas.enforce(actions)
        with self._writing() as connection:
            if isinstance(actions, Dated):
                self._admit(actions.at)
            failed = [position for position, action in enumerate(actions) if not _apply(connection, action)]
            if failed:
                raise ConditionFailed(failed)

    def try_as_one(self, transactions: Sequence[Sequence[Action]]) -> bool:
        """One sync in place of many, and a page that they share is written once."""
        if len(transactions) < 2 or sum(map(quotas.enforce, transactions)) > _BYTES_AS_ONE:
            return False
        with suppress(ConditionFailed), self._writing() as connection:
            if not all(_apply(connection, action) for actions in transactions for action in actions):
                raise ConditionFailed([])
            return True
        return False

    def discard(self, keys: Sequence[Key]) -> None:
        if keys:
            with self._writing() as connection:
                connection.executemany("DELETE FROM rows WHERE pk = ? AND sk = ?", keys)

    def now(self) -> int:
        with _failing_as_store():
            return dating.present(self._session().lock.times().latest)

    def close_moment(self, at: int) -> bool:
        if at > self.now():
            return False
        lock = self._session().lock
        if not at <= lock.times().closed < self.now():
            with self._exclusive():  # so a write that was admitted has landed
                lock.record(Times(*(dating.advanced(time, at) for time in lock.times())))
        return True

    def scan(self) -> Iterator[Row]:
        # A connection of its own holds one snapshot, whatever the caller writes meanwhile.
        with _failing_as_store():
            session = _Session(self._path)
            yield from (Row(*values) for values in session.connection.execute("SELECT * FROM rows"))

    def gather(self, calls: Sequence[Callable[[], T]]) -> list[T]:
        return [call() for call in calls]

    def read_log(self, limit: int) -> list[tuple[int, Row]]:
        """The oldest `feed` rows that `trim_log` has not yet removed, as they were written."""
        with self._reading() as connection:
            entries = connection.execute("SELECT sequence, row FROM log ORDER BY sequence LIMIT ?", (limit,)).fetchall()
        return [(sequence, msgspec.json.decode(row, type=Row)) for sequence, row in entries]

    def trim_log(self, through: int) -> None:
        with self._writing() as connection:
            connection.execute("DELETE FROM log WHERE sequence <= ?", (through,))

    def drop_expired(self, epoch_seconds: int) -> None:
        """What DynamoDB's time to live does by itself."""
        with self._writing() as connection:
            connection.execute("DELETE FROM rows WHERE expires < ?", (epoch_seconds,))

    def checkpoint(self) -> bool:
        """Empties the write-ahead log into the main file, which overwrites what was erased in both.

        False if a long reader, such as a backup, still needs the log.
        """
        with deadline.within(_CHECKPOINT_SECONDS), self._exclusive() as connection:
            return not connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").fetchone()[0]

    def close(self) -> None:
        """Closes this thread's connection. Do so before a fork, which SQLite's locks do not survive."""
        self._local.session = None

    def _admit(self, at: int) -> None:
        lock = self._session().lock
        latest, closed = lock.times()
        if at <= closed < dating.present(closed):
            raise TooLate
        lock.record(Times(dating.advanced(latest, at), closed))

    def _session(self) -> _Session:
        session: _Session | None = getattr(self._local, "session", None)
        if session is None:
            session = self._local.session = _Session(self._path)
        return session

    @contextmanager
    def _reading(self) -> Iterator[sqlite3.Connection]:
        deadline.check()
        with _failing_as_store():
            session = self._session()
            session.heed_deadline()
            yield session.connection

    @contextmanager
    def _exclusive(self) -> Iterator[sqlite3.Connection]:
        with _failing_as_store(), self._session().lock.held(), self._reading() as connection:
            yield connection

    @contextmanager
    def _writing(self) -> Iterator[sqlite3.Connection]:
        with self._exclusive() as connection, connection:
            connection.execute("BEGIN IMMEDIATE")
            yield connection


@contextmanager
def _failing_as_store() -> Iterator[None]:
    try:
        yield
    except (sqlite3.DatabaseError, OSError) as error:
        if getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY:
            deadline.check()
            raise Problem(Cause.UNAVAILABLE, "Another program has locked the store. Try again.") from error
        raise Problem(Cause.STORE_FAILED, "The store failed.") from error


def _getting(keys: int) -> str:
    """A CROSS JOIN keeps its order, so each key is one look-up."""
    return (
        f"SELECT rows.* FROM (VALUES {', '.join(['(?, ?)'] * keys)}) CROSS JOIN rows ON pk = column1 AND sk = column2"
    )


def _select(where: Range, resume: Key | None) -> tuple[str, list[Any]]:
    sql = 'SELECT pk, sk FROM rows WHERE "group" = ?' if where.on_index else "SELECT * FROM rows WHERE pk = ?"
    values = [where.partition]
    low, high = (">=", where.low), ("<=", where.high)
    if resume and where.descending:
        high = ("<", resume[1])
    elif resume:
        low = (">", resume[1])
    for operator, bound in (low, high):
        if bound is not None:
            sql += f" AND sk {operator} ?"
            values.append(bound)
    return f"{sql} ORDER BY sk {'DESC' if where.descending else 'ASC'}", values


def _apply(connection: sqlite3.Connection, action: Action) -> bool:
    """Applies the action if its condition holds, and says whether it did."""
    if isinstance(action, Put) and action.when is ABSENT:
        if not connection.execute(_INSERT, astuple(action.row)).rowcount:
            return False
    elif action.when is not None and not _holds(connection, action.key, action.when):
        return False
    elif isinstance(action, Put):
        connection.execute(_REPLACE, astuple(action.row))
    elif isinstance(action, Add):
        connection.execute(_ADD, (*action.key, action.amount, action.tag, action.postpone or None))
    elif isinstance(action, Delete):
        connection.execute("DELETE FROM rows WHERE pk = ? AND sk = ?", action.key)
    if isinstance(action, Put) and action.row.feed:
        connection.execute("INSERT INTO log (row) VALUES (?)", (msgspec.json.encode(action.row),))
    return True


def _holds(connection: sqlite3.Connection, key: Key, condition: Condition) -> bool:
    found = connection.execute("SELECT tag, total, expires FROM rows WHERE pk = ? AND sk = ?", key).fetchone()
    if condition is ABSENT:
        return found is None
    tag, total, expires = found or (None, None, None)
    if isinstance(condition, StampIs):
        return (tag, expires) == (condition.tag, condition.expires)
    return bool(tag == condition.tag if isinstance(condition, TagIs) else (total or 0) == condition.total)
