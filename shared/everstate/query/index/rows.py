"""Turns versions into the index's rows. A column is named by a digest, so no user's name ever stands in SQL."""

import hashlib
import zlib
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, NamedTuple, TypeAlias

from everstate import jsontext
from everstate.jsontext import Json
from everstate.query import readings
from everstate.query.index.pointer import EVERY_FIELD, OTHER_FIELDS
from everstate.query.layout import Layout
from everstate.query.readings import Reading
from everstate.query.tree import Fact, Field, Path, Step
from everstate.store import Version

Row: TypeAlias = dict[str, Any]

FOREVER = 2**62  # the `until` of a version that has no successor

# Every row has these, and `until`, which is worked out from its neighbours.
OWN_COLUMNS = {
    "id": "VARCHAR",
    "bucket": "UINTEGER",  # a hash of the id, which is quicker to look for
    "number": "INTEGER",
    "position": "VARCHAR",
    "since": "BIGINT",
    "live": "BOOLEAN",
    "erased": "BOOLEAN",
    "change": "VARCHAR",
    "transaction_id": "VARCHAR",
    "fold": "INTEGER",  # the run of the indexer that added it
    "loose": "VARCHAR",  # the fields whose values are not in columns; Python decides such a row
}
ITEMS = Reading("items", f"STRUCT({', '.join(f'{r.name} {r.sql_type}' for r in readings.OF_ITEMS)})[]", lambda _: None)

MOST_FIELDS = 200
MOST_CHARACTERS = 4096  # of a value
_MOST_FACT_CHARACTERS = 65_536  # one of them is all of a record's words
_MOST_ITEMS = 1000
_MOST_LOOSE_LISTED = 32


class Column(NamedTuple):
    """One that a function holds in memory."""

    stored: str  # the segments' column that it is made from
    sql_type: str
    formula: str = "{0}"


def own(names: Iterable[str]) -> dict[str, Column]:
    return {name: Column(name, OWN_COLUMNS[name]) for name in names}


@lru_cache(maxsize=4096)
def _digest(name: str | tuple[Step, ...]) -> str:
    spelled = name if isinstance(name, str) else [step if isinstance(step, str) else None for step in name]
    return hashlib.sha256(jsontext.encode(spelled)).hexdigest()[:16]


def digest(field: Field) -> str:
    """A position in an array counts as every item."""
    return _digest(field.name if isinstance(field, Fact) else field.steps)


def column(field_digest: str, reading: Reading) -> str:
    return f"f{field_digest}_{reading.name}"


def bucket(record_id: str) -> int:
    return zlib.crc32(record_id.encode())


class Encoder:
    """Makes the rows of one fold. Fields get columns in the order in which they first appear, up to a cap."""

    def __init__(self, layout: Layout, fields: Iterable[str], loose: Iterable[str], fold: int) -> None:
        self.fields = set(fields)
        self.columns = dict(OWN_COLUMNS)
        self._loose = set(loose)
        self._layout = layout
        self._fold = fold
        self._facts = [(digest(fact), fact) for fact in layout.facts]
        self._known: dict[tuple[str, type, Json], Row] = {}

    @property
    def loose(self) -> frozenset[str]:
        return frozenset(self._loose if len(self._loose) <= _MOST_LOOSE_LISTED else [OTHER_FIELDS])

    def row(self, version: Version, subject: Any) -> Row:
        row = {
            "id": version.id,
            "bucket": bucket(version.id),
            "number": version.number,
            "position": version.position,
            "since": version.at,
            "live": version.live and not version.erased,
            "erased": version.erased,
            "change": version.change,
            "transaction_id": version.transaction_id,
            "fold": self._fold,
        }
        # So the indexer never opens a blob, and no row is large.
        loose = [EVERY_FIELD] if version.blob else self._fill(row, subject) if version.body is not None else None
        if loose:
            row["loose"] = " ".join(loose)
            self._loose.update(loose)
        return row

    def _fill(self, row: Row, subject: Any) -> list[str]:
        loose = []
        for name, fact in self._facts:
            if type(value := fact.read(subject)) is str and len(value) > _MOST_FACT_CHARACTERS:
                loose.append(name)
            elif value is not None:
                row.update(self._cells(name, fact.readings, value))
        found: defaultdict[tuple[Step, ...], list[Json]] = defaultdict(list)
        _flatten(subject.data, (), found)
        for steps, values in found.items():
            if not self._has_room(name := _digest(steps), values):
                loose.append(name)
            elif Path(steps).enters_array:
                self.columns[items := column(name, ITEMS)] = ITEMS.sql_type
                row[items] = [{each.name: each.of(value) for each in readings.OF_ITEMS} for value in values]
            else:
                row.update(self._cells(name, self._layout.readings, values[0]))
        return loose

    def _has_room(self, name: str, values: list[Json]) -> bool:
        if len(self.fields) < MOST_FIELDS:
            self.fields.add(name)
        if name not in self.fields or len(values) > _MOST_ITEMS:
            return False
        return all(type(value) in (dict, list) or len(str(value)) <= MOST_CHARACTERS for value in values)

    def _cells(self, name: str, wanted: Sequence[Reading], value: Json) -> Row:
        key = name, type(value), None if type(value) in (dict, list) else value
        if (cells := self._known.get(key)) is None:
            cells = self._known[key] = {}
            for reading in wanted:
                if (cell := reading.of(value)) is not None:
                    cells[label := column(name, reading)] = cell
                    self.columns[label] = reading.sql_type
        return cells


def _flatten(container: Json, steps: tuple[Step, ...], found: defaultdict[tuple[Step, ...], list[Json]]) -> None:
    """What `Path.values` gives for each path that leads anywhere, without the nulls."""
    children = container.items() if type(container) is dict else ((..., item) for item in container)
    for step, value in children:
        if value is not None:
            found[path := (*steps, step)].append(value)
            if type(value) in (dict, list):
                _flatten(value, path, found)
