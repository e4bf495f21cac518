"""Versioned records in one table. docs/architecture.md describes the rows and why they are safe."""

from everstate.store.commit import SYSTEM, Author, Commit, Retry, Written
from everstate.store.store import Store, TenantStore
from everstate.store.version import ENTITY, SHARED, Collection, Shelf, Timer, Version

__all__ = [
    "ENTITY",
    "SHARED",
    "SYSTEM",
    "Author",
    "Collection",
    "Commit",
    "Retry",
    "Shelf",
    "Store",
    "TenantStore",
    "Timer",
    "Version",
    "Written",
]
