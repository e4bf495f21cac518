"""What differs in a collection between two times."""

from collections.abc import Iterator

from everstate.store import Collection, TenantStore, Version


def between(
    store: TenantStore, collection: Collection, since: int, until: int
) -> Iterator[tuple[Version | None, Version | None]]:
    """Each record's version in force at `since` and at `until`, if they differ, in order of `position`.

    None means that the record did not exist yet. Erased records are left out.
    """
    for newest in store.listings.ever(collection):
        if newest.at > min(since, until) and not newest.erased:
            before, after = store.versions.as_of(newest, since), store.versions.as_of(newest, until)
            if (before and before.number) != (after and after.number):
                yield before, after
