"""Folds versions into the audit log, the change history and the statistics, each exactly once."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence

from everstate import deadline
from everstate.history import audit, changes, stats
from everstate.history.entry import Entry, audit_key
from everstate.problem import Cause, Problem
from everstate.store import ENTITY, TenantStore, Version
from everstate.table import Action, ConditionFailed, quotas

_PATIENCE_SECONDS = 10
_BATCH_BYTES = 256 * 1024  # of audit rows, so that their copy in the change history fits one row


def project(store: TenantStore, versions: Sequence[Version]) -> None:
    """Takes committed versions in any order, any number of times.

    A version's unprojected forerunners go in before it, so followers see each record's changes in order.
    """
    for _ in deadline.attempts(_PATIENCE_SECONDS, first_pause=0.02):
        try:
            pending = _pending(store, versions)
            batch = changes.last_batch(store) + 1 if pending else 0
            transactions = list(_transactions(store.tenant, pending, batch))
            if not store.table.try_as_one(transactions):
                for actions in transactions:
                    store.table.transact(actions)
        except ConditionFailed:
            continue  # another projector got to a version, or to the batch number, first
        return
    raise Problem(Cause.CONTENDED, "Other projectors kept getting in first.")


def _pending(store: TenantStore, versions: Iterable[Version]) -> list[Version]:
    pending: dict[tuple[str, int], Version] = {}
    wave = list(versions)
    while wave:
        marks = {(v.id, v.at): audit_key(store.tenant, v.id, v.at) for v in wave}
        marks |= {(v.id, v.previous.at): audit_key(store.tenant, v.id, v.previous.at) for v in wave if v.previous}
        done = store.table.get_many(list(marks.values()))
        fresh = [version for version in wave if marks[version.id, version.at] not in done]
        pending |= {(version.id, version.number): version for version in fresh}
        behind = {(v.id, v.number - 1) for v in fresh if v.previous and marks[v.id, v.previous.at] not in done}
        wave = store.versions.numbered_many(sorted(behind - pending.keys()))
    return sorted(pending.values(), key=lambda version: version.at)


def _transactions(tenant: str, versions: Iterable[Version], batch: int) -> Iterator[list[Action]]:
    """As many versions as fit each. `batch` is the first number that the change history has not used."""
    entries: list[Entry] = []
    rows: list[Action] = []
    figures: Counter[stats.Figure] = Counter()
    size = 0

    def transaction() -> list[Action]:
        appended = [changes.append(tenant, batch, entries)] if entries else []
        return [*rows, *(figure.add(amount) for figure, amount in figures.items() if amount), *appended]

    for version in versions:
        entry = Entry.of(version)
        writes, deltas = audit.actions(tenant, entry), list(stats.deltas(version))
        weight = quotas.action_bytes(writes[0])
        count = len(rows) + len(figures) + len(writes) + len(deltas)
        if count >= quotas.TRANSACTION_ACTIONS or size + weight > _BATCH_BYTES:
            yield transaction()
            batch += bool(entries)
            entries, rows, figures, size = [], [], Counter(), 0
        if entry.kind == ENTITY:
            writes[0].row.total = changes.serial(batch, len(entries))
            entries.append(entry)
        rows += writes
        size += weight
        for figure, amount in deltas:
            figures[figure] += amount
    if rows:
        yield transaction()
