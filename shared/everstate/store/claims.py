"""Values that one live record at a time may hold. A version lists its claims, and a claim's row names who took it last.

Nothing is written to give a claim up: it is free once that record's newest version lacks it. Whoever takes one
rewrites its row, on the condition that it is unchanged, so of racing takers one wins. In a large commit the row is
staged with its version, and names the earlier taker too, who stays the last one unless the commit goes through.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import msgspec
from msgspec import Struct

from everstate.store import keys
from everstate.store.commit import Commit, LostRace
from everstate.store.transactions import Fate, Transactions
from everstate.store.version import Version
from everstate.store.versions import Versions
from everstate.table import ABSENT, Put, Row, Table, TagIs


class Taker(NamedTuple):
    id: str
    number: int


class Claim(Struct, omit_defaults=True):
    taker: Taker
    staged: bool = False
    earlier: Taker | None = None


class Clash(NamedTuple):
    record_id: str
    claim: str


def read(row: Row) -> Claim:
    return msgspec.json.decode(row.meta or "", type=Claim)


def last_taker(row: Row, transactions: Transactions) -> Taker | None:
    claim = read(row)
    return claim.taker if not claim.staged or transactions.fate(row.tag or "") is Fate.COMMITTED else claim.earlier


def put(version: Version, claim: str, seen: Row | None, earlier: Taker | None = None) -> Put:
    meta = msgspec.json.encode(Claim(Taker(version.id, version.number), version.staged, earlier)).decode()
    row = Row(*keys.claim(version.tenant, claim), meta, tag=version.transaction_id)
    return Put(row, TagIs(seen.tag or "") if seen else ABSENT)


def take(table: Table, versions: Versions, transactions: Transactions, commit: Commit) -> list[Clash]:
    """Call it when the commit has all its versions, so that they may swap claims. With a clash, it must not go on."""
    gained, clashes = _gained(commit)
    rows = table.get_many([keys.claim(commit.tenant, claim) for claim in gained]) if gained else {}
    for tag in sorted({row.tag or "" for row in rows.values() if read(row).staged}):
        if transactions.abort(tag, only_if_overdue=True) is Fate.OPEN:
            raise LostRace
    takers = {key: last_taker(row, transactions) for key, row in rows.items()}
    taker_ids = sorted({taker.id for taker in takers.values() if taker})
    newest = dict(zip(taker_ids, versions.current_many(taker_ids), strict=True))
    rewritten = {version.id for version in commit.versions}
    for claim, version in gained.items():
        key = keys.claim(commit.tenant, claim)
        if (taker := takers.get(key)) and taker.id not in rewritten:
            holder = newest[taker.id]
            if holder is None or holder.number < taker.number:
                raise LostRace  # a read can see half a transaction
            if claim in holder.claims:
                clashes.append(Clash(version.id, claim))
            version.follows = tuple(dict.fromkeys([*version.follows, holder.transaction_id]))
        commit.attach(version, partial(put, version, claim, rows.get(key), taker))
    return clashes


def _gained(commit: Commit) -> tuple[dict[str, Version], list[Clash]]:
    """Who takes which claim anew, and who cannot because another version of this commit has it."""
    wanted = [(claim, version) for version in commit.versions for claim in version.claims]
    kept = {claim: version for claim, version in wanted if claim in _held(commit.replaced.get(version.id))}
    gained: dict[str, Version] = {}
    clashes = []
    for claim, version in wanted:
        if (kept.get(claim) or gained.setdefault(claim, version)) is not version:
            clashes.append(Clash(version.id, claim))
    return gained, clashes


def _held(version: Version | None) -> Sequence[str]:
    return version.claims if version else ()
