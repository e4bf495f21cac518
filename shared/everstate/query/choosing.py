"""Uses a collection's index if it has one, and asks for one when a scan turns out long."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

from everstate.problem import Cause, Problem
from everstate.query.index.standing import Standing
from everstate.store import Collection, TenantStore, Version

T = TypeVar("T")

WORTH_INDEXING = 2000  # records read by one query

_BUILDING = "The collection is too large to read in one request, and its index is being built. Try again soon."


class Watch:
    """A scan passes every record that it reads through this. Without a standing, it never asks for an index."""

    def __init__(self, standing: Standing | None = None) -> None:
        self._standing = standing
        self._building = False

    def __call__(self, versions: Iterable[Version]) -> Iterator[Version]:
        for count, version in enumerate(versions):
            if count == WORTH_INDEXING and self._standing:
                self._building = self._standing.request()
            yield version

    @contextmanager
    def explaining(self) -> Iterator[None]:
        try:
            yield
        except Problem as problem:
            if problem.cause is Cause.OUT_OF_TIME and self._building:
                raise Problem(Cause.UNAVAILABLE, _BUILDING, code="INDEX_BUILDING") from problem
            raise

    def lazily(self, results: Iterable[T]) -> Iterator[T]:
        """For a scan that goes on after it has returned."""
        with self.explaining():
            yield from results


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
    watch = Watch(standing)
    with watch.explaining():
        return by_scan(watch)
