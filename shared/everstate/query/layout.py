"""How a family's records look to a query."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, NamedTuple

from everstate import deadline
from everstate.query.readings import Reading
from everstate.query.tree import Fact
from everstate.store import Collection, TenantStore, Version

_AT_ONCE = 256


class Layout(NamedTuple):
    """A *subject* is what a condition looks at: any object that has `data`, and whatever the facts read."""

    subjects: Callable[[TenantStore, Sequence[Version]], Iterable[Any]]  # lazily: each may come to hold a blob
    identity: Fact  # the record's id
    facts: Sequence[Fact]
    readings: tuple[Reading, ...]  # of each value in the data
    erasure_log: Callable[[Collection], Collection] | None = None  # gains a record with each commit that erases


class Source(NamedTuple):
    store: TenantStore
    collection: Collection
    layout: Layout

    def subjects(self, versions: Iterable[Version], at_once: int = _AT_ONCE) -> Iterator[tuple[Version, Any]]:
        """Lazily: it reads no further ahead than `at_once`."""
        unread = iter(versions)
        while some := list(islice(unread, min(at_once, _AT_ONCE))):
            deadline.check()
            yield from zip(some, self.layout.subjects(self.store, some), strict=True)
