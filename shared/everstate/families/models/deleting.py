"""Deleting entities. Their past stays readable."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice

from msgspec.structs import replace

from everstate import deadline
from everstate.families.models import reading, rulebook, search, writing
from everstate.families.models.conditions import Condition, Subject
from everstate.families.models.model import ModelKey
from everstate.families.models.rulebook import Rulebook
from everstate.problem import Problem
from everstate.store import Author, TenantStore, Version

_PER_COMMIT = 1000


@dataclass
class Removal:
    found: int
    removed: list[Version] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)  # by id, for a commit that failed


def delete(store: TenantStore, author: Author, entity_id: str, if_match: str | None) -> Version:
    def plan(book: Rulebook) -> None:
        previous = reading.live(store, entity_id)
        writing.check_match(previous, if_match)
        book.remove(previous)

    return rulebook.write(store, author, 1, plan).versions[0]


def delete_all(
    store: TenantStore, author: Author, key: ModelKey, condition: Condition | None, at: int | None
) -> Removal:
    """Commits a thousand at a time. If time runs out or a commit fails, it stops and counts what it has removed."""
    chosen: Iterable[Version] = (replace(v, body=None) for v, _ in search.matches(store, key, condition, at))
    if condition is None and at is None:
        removal = Removal(store.listings.total(key.entities))
    else:
        removal = Removal(len(chosen := list(chosen)))
    author = author._replace(retry=None)  # a repeat goes on where this one stopped
    remaining, slowest = iter(chosen), 0.0
    while deadline.remaining() > 2 * slowest or not removal.removed:
        started, batch = time.monotonic(), []
        try:
            if not (batch := list(islice(remaining, _PER_COMMIT))):
                removal.found = len(removal.removed)  # any others were deleted or changed by someone else meanwhile
                break
            removal.removed += _delete_batch(store, author, batch, condition, at)
        except Problem as problem:
            if not removal.removed:
                raise
            removal.errors = {version.id: problem.message for version in batch}
            break
        slowest = max(slowest, time.monotonic() - started)
    return removal


def _delete_batch(
    store: TenantStore, author: Author, batch: Sequence[Version], condition: Condition | None, at: int | None
) -> list[Version]:
    def still_wanted(version: Version) -> bool:
        return version.live and (condition is None or at is not None or condition(Subject.stored(store, version)))

    def plan(book: Rulebook) -> None:
        versions: Iterable[Version] = batch
        if book.commit.attempt or at is not None:
            versions = filter(still_wanted, filter(None, store.versions.current_many([v.id for v in batch])))
        for version in versions:
            book.remove(version)

    return rulebook.write(store, author, len(batch), plan).versions
