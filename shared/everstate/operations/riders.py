"""Checks the rows that are written with a version and found without it: its timers' chores, and its claims."""

from collections.abc import Iterator

import msgspec
from msgspec.structs import replace

from everstate.operations.finding import Finding
from everstate.store import TenantStore, Version, claims, keys, timers
from everstate.table import Action, Check, Row


def check(copy: TenantStore, newest: Version, unchanged: Check) -> Iterator[Finding]:
    """Rows that no newest version calls for are no damage: readers see through them."""
    yield from _timers(copy, newest, unchanged)
    yield from _claims(copy, newest, unchanged)


def _timers(copy: TenantStore, newest: Version, unchanged: Check) -> Iterator[Finding]:
    for timer in newest.timers:
        wanted, lapse = timers.put(newest, timer), timers.not_lapsed(newest, timer)
        row = copy.table.get(wanted.key)
        is_sound = row and row.total and replace(row, total=wanted.row.total) == wanted.row  # a retry moves the total
        if not (is_sound or copy.table.get(lapse.key)):
            detail = f"the timer '{timer.name}' of {newest.id} would never fire"
            seen = {wanted.key: row, lapse.key: None}
            # Under the version's key, since a chore's names no tenant.
            key = newest.key[0], wanted.key[1]
            yield Finding(key=key, topic="timer", detail=detail, seen=seen, repair=[wanted, unchanged, lapse])


def _claims(copy: TenantStore, newest: Version, unchanged: Check) -> Iterator[Finding]:
    for claim in newest.claims:
        key = keys.claim(newest.tenant, claim)
        row = copy.table.get(key)
        taker = _last_taker(copy, row)
        if taker and taker.id == newest.id and taker.number <= newest.number:
            continue
        if taker and taker.id != newest.id and (other := _newest(copy, taker.id)) and claim in other.claims:
            detail = f"{newest.id} and {other.id} have the same value: change or delete one"
            yield Finding(key=key, topic="unique key", detail=detail, seen={key: row})
        else:
            repair: list[Action] = [claims.put(replace(newest, staged=False), claim, row), unchanged]
            detail = f"a value of {newest.id} is not reserved"
            yield Finding(key=key, topic="unique key", detail=detail, seen={key: row}, repair=repair)


def _last_taker(copy: TenantStore, row: Row | None) -> claims.Taker | None:
    try:
        return claims.last_taker(row, copy.transactions) if row else None
    except msgspec.DecodeError:
        return None


def _newest(copy: TenantStore, record_id: str) -> Version | None:
    try:
        return copy.versions.current(record_id)
    except (KeyError, msgspec.DecodeError):  # the check of that record's own versions says what is wrong
        return None
