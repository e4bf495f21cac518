"""Matches a whole file against a dataset and works out the changes. It reads and writes nothing itself.

A row finds its entity by `__id`, else by the key column, else by holding the same values. A new entity's id is derived
from its row, so that two runs of one import, even at the same moment, cannot both create it.
"""

import hashlib
from collections import Counter, defaultdict
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from everstate import deadline, jsontext, spelling
from everstate.families.datasets import names
from everstate.families.datasets.import_columns import Columns
from everstate.spreadsheets.faults import Fault, quoted
from everstate.spreadsheets.formulas import defuse
from everstate.spreadsheets.grid import Row
from everstate.spreadsheets.reading import LABEL, Sheet

Fields = Mapping[str, str]  # an entity's label and properties, side by side

MOST_ROW_BYTES = 4_000_000  # what one request can carry through Lambda

_IDS_TRIED = 4  # to predict the counts; the write itself goes on until it finds a free id


class Change(NamedTuple):
    id: str
    new: bool
    fields: dict[str, str]  # of an update, only those that differ


class Plan(NamedTuple):
    changes: list[Change]
    rows: list[Row]  # each change's
    unchanged: int
    missing: list[str]  # the entities that no row stands for
    faults: list[Fault]


class Target(NamedTuple):
    """The dataset as it is now."""

    project_id: int
    name: str
    entities: Mapping[str, Fields]
    deleted_ids: Callable[[], Container[str]]  # called only if the file names an id that is not live


def make(sheet: Sheet, columns: Columns, target: Target) -> Plan:
    planner = _Planner(sheet, columns, target)
    changes, rows = [], []
    for row, change in zip(sheet.rows, planner.changes(), strict=True):
        if change:
            changes.append(change)
            rows.append(row)
    return Plan(changes, rows, len(sheet.rows) - len(changes), list(planner.unclaimed), planner.faults)


def derived_id(project_id: int, name: str, seed: str) -> str:
    """Shaped as a version 4 UUID, the only kind that Central accepts. Seeded with an id, it gives the next to try."""
    digits = hashlib.sha256(f"{project_id}/{name}/{seed}".encode()).hexdigest()
    return f"{digits[:8]}-{digits[8:12]}-4{digits[12:15]}-a{digits[15:18]}-{digits[18:30]}"


def comparable(key: str) -> str:
    """Keys that look alike in a cell are the same key."""
    return spelling.composed(key.strip())


class _Match(NamedTuple):
    row: Row
    first_id: str  # to create it under
    named: bool  # the id is the file's, not derived
    found: str | None


class _Planner:
    def __init__(self, sheet: Sheet, columns: Columns, target: Target) -> None:
        self.faults: list[Fault] = []
        self._sheet = sheet
        self._columns = columns
        self._target = target
        self.unclaimed = dict(target.entities)
        self._occurrences: Counter[str] = Counter()

    def changes(self) -> Iterator[Change | None]:
        """One for each row. Ids are matched first, so that no row takes an entity that a later row names."""
        given = self._given_ids()
        self._check_keys(given)
        matches = [self._match_id(row, given.get(row.number)) for row in self._sheet.rows]
        self._check_not_deleted([match for match in matches if match.named and not match.found])
        alike = self._index()
        return (self._change(match, alike) for match in matches)

    def _match_id(self, row: Row, given: str | None) -> _Match:
        first_id = given or self._own_id(row)
        # An id derived from a key proves nothing: the entity may have been given another key since.
        return _Match(row, first_id, bool(given), self._claim(first_id) if given or not self._columns.key else None)

    def _change(self, match: _Match, alike: dict[Sequence[str], list[str]]) -> Change | None:
        row, first_id, named, found = match
        if not row.number % 1024:
            deadline.check()
        fields, keyed = self._fields(row), self._columns.key is not None
        if found is None and alike and (keyed or not named):
            found = self._take_alike(row, alike.get(self._likeness(fields), []))
        if found is None:
            return self._checked(row, Change(first_id, True, {name: value for name, value in fields.items() if value}))
        if not (named or keyed):
            return None  # imported before; whatever differs was edited since, and the edit stands
        differing = _differences(self._target.entities[found], fields)
        return self._checked(row, Change(found, False, differing)) if differing else None

    def _fields(self, row: Row) -> dict[str, str]:
        return {name: row.cells[index] for name, index in self._columns.fields.items()}

    def _given_ids(self) -> dict[int, str]:
        """By row number."""
        if (column := self._columns.id) is None:
            return {}
        given = {}
        for number, cells in self._sheet.rows:
            if bare := names.bare_uuid(typed := cells[column].strip()):
                given[number] = bare
            elif typed:
                self._fault(number, column, f"{quoted(typed)} is not a UUID. For a new entity, leave the cell empty.")
        self._check_distinct(column, given.items())
        return given

    def _check_keys(self, given: Container[int]) -> None:
        if self._columns.key is None:
            return
        column = self._columns.fields[self._columns.key]
        keys = [(number, comparable(cells[column])) for number, cells in self._sheet.rows]
        self._check_distinct(column, (pair for pair in keys if pair[1]))
        for number, key in keys:
            if not key and number not in given:
                self._fault(number, column, "the key is empty.")

    def _check_distinct(self, column: int, values: Iterable[tuple[int, str]]) -> None:
        first: dict[str, int] = {}
        for number, value in values:
            if (twin := first.setdefault(value, number)) != number:
                self._fault(number, column, f"{quoted(value)} is a duplicate of row {twin}.")

    def _check_not_deleted(self, unmatched: list[_Match]) -> None:
        deleted = self._target.deleted_ids() if unmatched else ()
        for match in unmatched:
            if match.first_id in deleted:
                message = "this entity has been deleted. Restore it, remove the row, or empty the cell for a new one."
                self._fault(match.row.number, self._columns.id, message)

    def _own_id(self, row: Row) -> str:
        if key := self._columns.key:
            seed = jsontext.dumps([key, comparable(row.cells[self._columns.fields[key]])])
        else:
            seed = jsontext.dumps(sorted(pair for pair in self._fields(row).items() if pair[1]))
        first = self._derived(seed)
        self._occurrences[first] += 1  # equal rows are separate entities
        return first if self._occurrences[first] == 1 else self._derived(f"{seed}{self._occurrences[first]}")

    def _derived(self, seed: str) -> str:
        return derived_id(self._target.project_id, self._target.name, seed)

    def _claim(self, entity_id: str) -> str | None:
        """The entity with this id, or with one that an earlier import used because this id was taken."""
        for _ in range(_IDS_TRIED if self.unclaimed else 0):
            if self.unclaimed.pop(entity_id, None) is not None:
                return entity_id
            entity_id = self._derived(entity_id)
        return None

    def _likeness(self, fields: Fields) -> Sequence[str]:
        if key := self._columns.key:
            return comparable(fields.get(key, ""))
        return tuple(fields.get(name, "") for name in self._columns.fields)

    def _index(self) -> dict[Sequence[str], list[str]]:
        alike = defaultdict(list)
        for entity_id, fields in self.unclaimed.items():
            if likeness := self._likeness(fields):
                alike[likeness].append(entity_id)
        return alike

    def _take_alike(self, row: Row, ids: list[str]) -> str | None:
        if (key := self._columns.key) and len(ids) > 1:
            message = (
                f"{len(ids)} entities have this key, among them {ids[0]} and {ids[1]}. Name one in an __id column."
            )
            self._fault(row.number, self._columns.fields[key], message)
        if not ids:
            return None
        del self.unclaimed[ids[-1]]
        return ids.pop()

    def _checked(self, row: Row, change: Change) -> Change:
        label_column = self._columns.fields.get(LABEL)
        if (change.new or LABEL in change.fields) and not change.fields.get(LABEL, "").strip():
            absent = "a new entity needs a label. Add a 'label' column, or name the column to use with --label."
            self._fault(row.number, label_column, absent if label_column is None else "the label is empty.")
        if len(jsontext.encode(change.fields)) > MOST_ROW_BYTES:
            self._fault(row.number, None, f"the row is larger than {MOST_ROW_BYTES:,} bytes.")
        return change

    def _fault(self, number: int, column: int | None, message: str) -> None:
        self.faults.append(Fault(number, None if column is None else self._sheet.places[column], message))


def _differences(old: Fields, new: Fields) -> dict[str, str]:
    """Empty is the same as unset, and a value is the same as its exported form."""
    return {name: value for name, value in new.items() if value != (was := old.get(name, "")) and value != defuse(was)}
