"""Deleting entities. Their past stays readable."""

import time
import uuid
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import count, islice
from typing import NamedTuple

from msgspec.structs import replace

from everstate import deadline
from everstate.families.models import fields, reading, rulebook, writing
from everstate.families.models.conditions import Subject
from everstate.families.models.model import ModelKey
from everstate.families.models.rulebook import Rulebook
from everstate.problem import Problem
from everstate.query import engine, scan
from everstate.query.tree import Expression, Query
from everstate.store import Author, TenantStore, Version

_PER_COMMIT = 1000


@dataclass
class Removal:
    found: int
    removed: list[Version] = field(default_factory=list)
    errors: dict[str, str] = field(default_factory=dict)  # by id, for a commit that failed


class _Step(NamedTuple):
    """What each commit of a `delete_all` leaves in its receipt."""

    began: int
    attempt: str
    is_last: bool


def delete(store: TenantStore, author: Author, entity_id: str, if_match: str | None) -> Version:
    def plan(book: Rulebook) -> None:
        previous = reading.live(store, entity_id)
        writing.check_match(previous, if_match)
        book.remove(previous)

    return rulebook.write(store, author, 1, plan).versions[0]


def finished(store: TenantStore, author: Author) -> Removal | None:
    """The result of a `delete_all` that ran to its end under this key, whatever has become of the model since."""
    removed, steps = _so_far(store, author)
    return Removal(len(removed), removed) if steps and steps[-1].is_last else None


def delete_all(
    store: TenantStore, author: Author, key: ModelKey, condition: Expression | None, at: int | None
) -> Removal:
    """Commits a thousand at a time. If time runs out or a commit fails, it stops and counts what it has removed.

    A repeat under the same key goes on from there, with only those entities that the first try would have chosen.
    """
    removed, steps = _so_far(store, author)
    if steps and steps[-1].is_last:
        return Removal(len(removed), removed)
    began = steps[0].began if steps else store.table.now()
    chosen_at = (began if at is None else min(at, began)) if steps else at
    found, remaining = _choose(store, key, condition, chosen_at, {version.id for version in removed})
    removal, attempt, slowest = Removal(len(removed) + found, removed), uuid.uuid4().hex, 0.0
    for number in count(len(steps)):
        if removal.removed and deadline.remaining() <= 2 * slowest:
            break
        started, batch = time.monotonic(), []
        try:
            batch = list(islice(remaining, _PER_COMMIT))
            step = _Step(began, attempt, is_last=not batch)
            plan = partial(_remove, store, batch, condition if at is None else None, chosen_at is not None, step)
            written = rulebook.write(store, _author_of(author, number), len(batch), plan)
        except Problem as problem:
            if not removal.removed:
                raise
            removal.errors = {version.id: problem.message for version in batch}
            break
        if _Step(*written.outcome) != step:  # a racing repeat took this step, perhaps with other entities
            return delete_all(store, author, key, condition, at)
        removal.removed += written.versions
        if step.is_last:
            removal.found = len(removal.removed)  # any others were deleted or changed by someone else meanwhile
            break
        slowest = max(slowest, time.monotonic() - started)
    return removal


def _author_of(author: Author, step: int) -> Author:
    return author.step(str(step)) if step else author


def _so_far(store: TenantStore, author: Author) -> tuple[list[Version], list[_Step]]:
    removed: list[Version] = []
    steps: list[_Step] = []
    while written := store.replay(_author_of(author, len(steps))):
        removed += written.versions
        steps.append(_Step(*written.outcome))
    return removed, steps


def _choose(
    store: TenantStore, key: ModelKey, condition: Expression | None, at: int | None, removed: set[str]
) -> tuple[int, Iterator[Version]]:
    matches = engine.page(fields.source(store, key.entities), Query(condition, at=at)).versions()
    chosen = (replace(version, body=None) for version in matches if version.id not in removed)
    if condition is None and at is None:
        return store.listings.total(key.entities), chosen
    listed = list(chosen)
    return len(listed), iter(listed)


def _remove(
    store: TenantStore,
    batch: Sequence[Version],
    condition: Expression | None,
    from_the_past: bool,
    step: _Step,
    book: Rulebook,
) -> _Step:
    holds = scan.test(condition)

    def still_wanted(version: Version) -> bool:
        return version.live and holds(Subject.stored(store, version))

    versions: Iterable[Version] = batch
    if book.commit.attempt or from_the_past:
        versions = filter(still_wanted, filter(None, store.versions.current_many([v.id for v in batch])))
    for version in versions:
        book.remove(version)
    return step
