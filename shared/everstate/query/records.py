"""The subject and the facts of a family whose content is plain JSON."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import attrgetter
from typing import Self

from everstate.jsontext import Json
from everstate.query import readings, words
from everstate.query.layout import Layout
from everstate.query.readings import FOLDED, MICROSECONDS, RANK, TEXT
from everstate.query.tree import Fact
from everstate.store import TenantStore, Version


class _Creators:
    """Who created each of some records. Only a first version says so, and those are read together if at all."""

    def __init__(self, store: TenantStore, versions: Sequence[Version]) -> None:
        self._store = store
        self._versions = versions

    def of(self, version: Version) -> str:
        return version.actor if version.number == 1 else self._firsts[version.id]

    @cached_property
    def _firsts(self) -> dict[str, str]:
        wanted = list({(version.id, 1) for version in self._versions if version.number > 1})
        return {first.id: first.actor for first in self._store.versions.numbered_many(wanted)}


class Record:
    """Its content is parsed, or fetched from a blob, only if a query looks at it."""

    def __init__(self, store: TenantStore, version: Version, creators: _Creators) -> None:
        self.version = version
        self.id, self.state = version.id, version.state
        self.created_at, self.updated_at = version.created_at, version.at
        self._store = store
        self._creators = creators

    @classmethod
    def of_each(cls, store: TenantStore, versions: Sequence[Version]) -> Iterator[Self]:
        creators = _Creators(store, versions)
        return (cls(store, version, creators) for version in versions)

    @cached_property
    def data(self) -> Json:
        return self._store.versions.content(self.version)

    @property
    def creator(self) -> str:
        return self._creators.of(self.version)


ID = Fact("id", attrgetter("id"), (TEXT, RANK))
STATE = Fact("state", attrgetter("state"), (TEXT, FOLDED, RANK, readings.LITERAL))
CREATED_AT = Fact("created_at", attrgetter("created_at"), (MICROSECONDS,))
UPDATED_AT = Fact("updated_at", attrgetter("updated_at"), (MICROSECONDS,))
CREATOR = Fact("creator", attrgetter("creator"), (TEXT,))
WORDS = Fact("words", lambda record: words.of(record.data), (TEXT,))

LAYOUT = Layout(Record.of_each, ID, (ID, STATE, CREATED_AT, UPDATED_AT, CREATOR, WORDS), readings.OF_JSON)
