"""The rules of each API's records. A family is a module or package here that has a `FAMILY`."""

import pkgutil
from abc import ABC, abstractmethod
from functools import cache
from importlib import import_module
from typing import TYPE_CHECKING

from everstate.families._view import STATE_PATH, Refusal, Restorer, RuleHistory, View
from everstate.identity import Principal
from everstate.jsontext import Json
from everstate.runtime import Runtime
from everstate.store import Author, TenantStore, Version

if TYPE_CHECKING:
    from everstate.query.layout import Layout

__all__ = ["STATE_PATH", "Family", "Refusal", "Restorer", "RuleHistory", "View", "every", "named", "names"]


class Family(ABC):
    """What the history API, the collections API and the sweeper need from a family."""

    @abstractmethod
    def allow_history(self, runtime: Runtime, caller: Principal, newest: Version) -> None:
        """Raises unless the caller may see the entity's past."""

    @abstractmethod
    def revert(self, runtime: Runtime, caller: Principal, author: Author, past: Version) -> Version:
        """Writes that version's content as a new version, with the rights and checks of any other write.

        It brings a deleted entity back.
        """

    def content(self, store: TenantStore, version: Version) -> Json:
        """The fields that a caller could write."""
        return store.versions.content(version)

    def views(self, runtime: Runtime, caller: Principal) -> list[View]:
        """The collections whose past the caller may see."""
        return []

    def view(self, runtime: Runtime, caller: Principal, key: str) -> View | None:
        """The one with that key, or a later one in its place. Raises if the caller may know of it and not read it."""
        return None

    def layout(self) -> "Layout":
        """How its records look to a query."""
        from everstate.query import records  # an owner's own API makes no queries, and need not load this

        return records.LAYOUT

    def sweep(self, runtime: Runtime) -> None:  # noqa: B027 (most families have no chores)
        """Does the family's chores that are due, for every tenant."""


def named(name: str) -> Family:
    family: Family = import_module(f"{__name__}.{name}").FAMILY
    return family


def every() -> list[Family]:
    return [named(name) for name in names()]


@cache
def names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_"))
