"""Remembers the tag of a dataset's CSV, so that a client who has the file is told so without a read of its entities."""

from contextlib import suppress
from itertools import islice

import msgspec
from msgspec import Struct

from everstate import clock, jsontext
from everstate.families.datasets.access import Access
from everstate.families.datasets.actors import FAMILY_NAME
from everstate.families.datasets.catalog import Dataset
from everstate.history import changes
from everstate.problem import Problem
from everstate.store import counts, keys
from everstate.table import Put, Row

_WORTH_NOTING = 1000  # entities
_MOST_CREATORS = 200
_MOST_CHANGES = 5000
_CHANGES_BEFORE_RENEWAL = 200
_LIFE = 30 * clock.DAY


class _Note(Struct):
    tag: str
    stamp: str
    creators: dict[int, str]  # the file has their names, which change without any write to the dataset
    at: int
    followed: changes.Place


class CsvTag:
    """One form of the file. Make it before reading the entities, so that its stamp is no newer than they are."""

    def __init__(self, access: Access, dataset: Dataset, form: str) -> None:
        self._access, self._store, self._name = access, access.store, dataset.collection_name
        self._key = dataset.entities.prefix(self._store.tenant, "csv"), form
        self._at = self._store.table.now()
        slots = counts.Slots.read(self._store.table, self._store.tenant, dataset.entities)
        self._stamp = keys.digest(jsontext.dumps([slots.stamp, dataset]))
        self._large = slots.total >= _WORTH_NOTING
        self._followed = changes.Place(changes.last_batch(self._store) + 1 if self._large else 1)

    def current(self) -> str | None:
        """That of the file as it is now, if it is known."""
        row = self._store.table.get(self._key) if self._large else None
        note = msgspec.json.decode(row.meta or "", type=_Note) if row else None
        if note is None or note.stamp != self._stamp:
            return None
        names = {actor.id: actor.display_name for actor in self._access.directory.load(note.creators)}
        # Release 1.0 changes no stamp when it updates. If it was back in service, the change history shows what it did.
        since = list(islice(changes.read(self._store, note.followed), _MOST_CHANGES))
        own = (entry for entry, _ in since if (entry.family, entry.collection) == (FAMILY_NAME, self._name))
        if names != note.creators or any(entry.at > note.at for entry in own):
            return None
        if len(since) >= _CHANGES_BEFORE_RENEWAL:
            self._keep(msgspec.structs.replace(note, followed=since[-1][1]))
        return note.tag if len(since) < _MOST_CHANGES else None

    def remember(self, tag: str) -> None:
        """Once the file has been made, with every name that the request's directory now holds."""
        creators = {number: actor.display_name for number, actor in self._access.directory.items()}
        if self._large and len(creators) <= _MOST_CREATORS:
            self._keep(_Note(tag, self._stamp, creators, self._at, self._followed))

    def _keep(self, note: _Note) -> None:
        row = Row(*self._key, msgspec.json.encode(note).decode(), expires=(clock.now() + _LIFE) // clock.SECOND)
        with suppress(Problem):  # it only saves time
            self._store.table.transact([Put(row)])
