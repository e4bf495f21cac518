"""Uses a collection's index if it has one, and asks for one when a scan turns out long."""

from collections.abc import Callable, Iterable, Iterator
from typing import TypeAlias, TypeVar

from everstate.problem import Cause, Problem
from everstate.query.index.standing import Standing
from everstate.store import Collection, TenantStore, Version

T = TypeVar("T")
Watch: TypeAlias = Callable[[Iterable[Version]], Iterator[Version]]  # a scan passes what it reads through this

WORTH_INDEXING = 2000  # records read by one query


def indexed_or_scanned(
    store: TenantStore,
    collection: Collection,
    from_index: Callable[[Standing], T],
    by_scan: Callable[[Watch], T],
    *,
    with_deleted: bool,
) -> T:
    """`from_index` imports what it needs itself, so that only a request that uses an index waits for DuckDB."""
    standing = Standing(store, collection)
    if standing.usable(with_deleted=with_deleted):
        from everstate.query.index import columnar

        if (answer := columnar.attempt(standing, with_deleted, from_index)) is not None:
            return answer
    building = False

    def watch(versions: Iterable[Version]) -> Iterator[Version]:
        nonlocal building
        for count, version in enumerate(versions):
            if count == WORTH_INDEXING:
                building = standing.request()
            yield version

    try:
        return by_scan(watch)
    except Problem as problem:
        if problem.cause is Cause.OUT_OF_TIME and building:
            message = (
                "The collection is too large to read in one request, and its index is being built. Try again soon."
            )
            raise Problem(Cause.UNAVAILABLE, message, code="INDEX_BUILDING") from problem
        raise
