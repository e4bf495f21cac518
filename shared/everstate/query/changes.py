"""What differs in a collection between two times."""

from collections.abc import Iterator
from functools import partial
from itertools import islice
from typing import TypeAlias

from everstate.query.choosing import Watch, indexed_or_scanned
from everstate.query.index.standing import Standing
from everstate.store import Collection, TenantStore, Version

Pair: TypeAlias = tuple[Version | None, Version | None]

_RECORDS_AT_ONCE = 250


def between(store: TenantStore, collection: Collection, since: int, until: int, after: str = "") -> Iterator[Pair]:
    """Each record's version in force at `since` and at `until`, if they differ, in order of `position`, past `after`.

    None means that the record did not exist yet. Erased records are left out.
    """

    def from_index(standing: Standing) -> Iterator[Pair]:
        from everstate.query.index import timeline

        pairs = _fetched(store, timeline.changed(standing, min(since, until), max(since, until), after))
        return pairs if since <= until else ((later, earlier) for earlier, later in pairs)

    def by_scan(watch: Watch) -> Iterator[Pair]:
        newest = watch(store.listings.ever(collection, after or None))
        changed = (version for version in newest if version.at > min(since, until) and not version.erased)
        while some := list(islice(changed, _RECORDS_AT_ONCE)):
            found = store.table.gather([partial(store.versions.as_of, v, at) for v in some for at in (since, until)])
            yield from (p for p in zip(found[::2], found[1::2], strict=True) if _number(p[0]) != _number(p[1]))

    return indexed_or_scanned(store, collection, from_index, lambda w: w.lazily(by_scan(w)), with_deleted=True)


def _fetched(store: TenantStore, spans: list[tuple[str, int, int]]) -> Iterator[Pair]:
    """`spans` hold each record's id and its two version numbers, of which 0 is none."""
    for start in range(0, len(spans), _RECORDS_AT_ONCE):
        some = spans[start : start + _RECORDS_AT_ONCE]
        found = iter(
            store.versions.numbered_many([(span[0], number) for span in some for number in span[1:] if number])
        )
        for _, earlier, _ in some:
            before, after = next(found) if earlier else None, next(found)
            if not after.erased:
                yield before, after


def _number(version: Version | None) -> int:
    return version.number if version else 0
