"""What a commit, or a span of commits, did to each record of a collection."""

import uuid
from collections.abc import Iterator
from itertools import islice, pairwise, takewhile
from typing import NamedTuple, TypeAlias

from everstate.history import audit
from everstate.problem import Cause, Problem
from everstate.query import changes
from everstate.store import ENTITY, Collection, TenantStore, Version, ids

Step: TypeAlias = tuple[Version | None, Version]  # a version, behind the one that it followed

_MOST_ERASED = 1000


class Span(NamedTuple):
    """A commit, and with `through` also the later ones up to that time that have its actor and its note.

    That is how an import in batches, or a delete that the models API splits, is one thing with no row to say so.
    """

    transaction_id: str
    at: int
    through: int | None = None

    @classmethod
    def of(cls, store: TenantStore, transaction_id: str) -> "Span":
        known = ids.UUID.fullmatch(transaction_id := transaction_id.lower())
        at = ids.transaction_time(store.tenant, uuid.UUID(transaction_id)) if known else None
        if at is None:
            raise _not_found("There is no such commit.")
        return cls(transaction_id, at)


def of_commit(store: TenantStore, collection: Collection, commit: Span, past: str = "") -> Iterator[Step]:
    """In order of `position`. A record's times rise strictly, so its version before is in force a moment earlier."""
    pairs = changes.between(store, collection, commit.at - 1, commit.at, past)
    return ((before, after) for before, after in pairs if after and after.transaction_id == commit.transaction_id)


def by_record(store: TenantStore, collection: Collection, span: Span) -> Iterator[list[Step]]:
    """Each record's steps, oldest first."""
    own = of_commit(store, collection, span)
    if span.through is None:
        yield from ([step] for step in own)
    elif first := next(own, None):
        sign = first[1].actor, first[1].note
        for before, after in changes.between(store, collection, span.at - 1, span.through):
            if after and (steps := [s for s in between(store, before, after) if (s[1].actor, s[1].note) == sign]):
                yield steps


def require(store: TenantStore, collection: Collection, commit: Span) -> None:
    """Raises unless it is one of the collection's."""
    if next(of_commit(store, collection, commit), None) is None:
        erased_from(store, collection, commit)


def erased_from(store: TenantStore, collection: Collection, commit: Span) -> list[str]:
    """For a commit of which the collection shows nothing: its records, all erased since. Raises if it had none."""
    entries = audit.read(store, audit.Filter(since=commit.at, until=commit.at), None, 10)
    here = commit.transaction_id, collection.family, collection.name, ENTITY
    own = (entry.id for entry in entries if (entry.transaction_id, entry.family, entry.collection, entry.kind) == here)
    if erased := list(islice(own, _MOST_ERASED)):
        return erased
    raise _not_found("That commit changed no entity of this collection, or only some that are now erased.")


def between(store: TenantStore, before: Version | None, after: Version) -> Iterator[Step]:
    """One record's steps from one of its versions to a later one."""
    start, middle = before.number + 1 if before else 1, []
    if start < after.number:
        history = store.versions.history(after.id, start, expect=after.number - start + 1)
        middle = list(takewhile(lambda version: version.number < after.number, history))
    return ((earlier, later) for earlier, later in pairwise([before, *middle, after]) if later)


def _not_found(what: str) -> Problem:
    return Problem(Cause.NOT_FOUND, f"{what} Take an id from the collection's commits.", code="COMMIT_NOT_FOUND")
