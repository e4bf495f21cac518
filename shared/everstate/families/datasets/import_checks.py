"""The checks that compare a file with the dataset that it goes into. Those of the file alone are with the reader."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

from everstate import deadline, spelling
from everstate.families.datasets.import_columns import Columns
from everstate.families.datasets.import_plan import Fields, Plan, comparable
from everstate.spreadsheets.faults import quoted
from everstate.spreadsheets.findings import Finding, Verdict
from everstate.spreadsheets.grid import Row, folded
from everstate.spreadsheets.reading import LABEL, Options, Sheet

_LEADING_ZEROS = re.compile(r"(?<![0-9.,:])0+(?=[0-9])")
_NAMED_AS_KEY = re.compile(r"(?:^|[_.-])(?:u?u?id|code|código|codigo|kod|код|key|ref|serial|name)(?:$|[_.-])")
_SAMPLED_ROWS = 200


@dataclass
class Draft:
    """An import that is planned, and has yet to be judged."""

    sheet: Sheet
    options: Options
    columns: Columns
    plan: Plan
    entities: Mapping[str, Fields]

    @cached_property
    def new_rows(self) -> list[Row]:
        """Those that would be created under an id of our own."""
        id_column, pairs = self.columns.id, zip(self.plan.changes, self.plan.rows, strict=True)
        return [row for change, row in pairs if change.new and (id_column is None or not row.cells[id_column].strip())]

    @cached_property
    def missing(self) -> list[Fields]:
        return [self.entities[each] for each in self.plan.missing]

    @cached_property
    def likely_key(self) -> tuple[int, list[int]] | None:
        """A column by which new rows would be existing entities, and those rows."""
        if self.columns.key or not (self.missing and self.new_rows):
            return None
        found = [
            (len(rows), bool(_NAMED_AS_KEY.search(folded(name))), name == LABEL, -index, rows)
            for name, index in self.columns.fields.items()
            if name not in self.columns.new_properties and (rows := self._matched_by(name, index))
        ]
        return (-max(found)[3], max(found)[4]) if found else None

    def is_most(self, rows: list[int]) -> bool:
        return 2 * len(rows) >= min(len(self.new_rows), len(self.missing))

    def _matched_by(self, name: str, index: int) -> list[int]:
        deadline.check()
        for rows in (self.sheet.rows[:_SAMPLED_ROWS], self.sheet.rows):
            if len({comparable(row.cells[index]) for row in rows} - {""}) < len(rows):
                return []
        holders = Counter(comparable(fields.get(name, "")) for fields in self.entities.values())
        by_key = {key: fields for fields in self.missing if holders[key := comparable(fields.get(name, ""))] == 1}
        pairs = ((row, by_key.get(comparable(row.cells[index]))) for row in self.new_rows)
        return [row.number for row, fields in pairs if fields and self._resembles(row, fields, name)]

    def _resembles(self, row: Row, fields: Fields, key: str) -> bool:
        """Two wells can be equally deep by chance, so a column that is not named as a key needs a second witness."""
        if key == LABEL or _NAMED_AS_KEY.search(folded(key)):
            return True
        column = self.columns.fields.get(LABEL)
        return column is not None and _loosely(row.cells[column]) == _loosely(fields[LABEL])


def already_there(draft: Draft) -> Iterator[Finding]:
    if draft.columns.key or not (draft.missing and draft.new_rows) or LABEL not in draft.columns.fields:
        return
    labels, column = {_loosely(fields[LABEL]) for fields in draft.missing}, draft.columns.fields[LABEL]
    rows = [row.number for row in draft.new_rows if _loosely(row.cells[column]) in labels]
    message = "entities with the same labels exist already, and would be there twice."
    if draft.likely_key:
        advice = f"--key {quoted(draft.sheet.columns[draft.likely_key[0]])} would update them."
        yield Finding(Verdict.DOUBT if draft.is_most(rows) else Verdict.NOTE, rows, f"{message} {advice}")
        if not rows and draft.is_most(draft.likely_key[1]):
            message = f"existing entities have the same values here, under other labels. {advice}"
            yield Finding(Verdict.NOTE, draft.likely_key[1], message, draft.likely_key[0])
    else:
        yield Finding(Verdict.NOTE, rows, f"{message} To update them, name a column that tells them apart with --key.")


def lost_zeros(draft: Draft) -> Iterator[Finding]:
    """A spreadsheet program that opens a CSV makes 7 of 007."""
    if (key := draft.columns.key) and draft.new_rows:
        known, column = {_without_zeros(fields.get(key, "")) for fields in draft.missing}, draft.columns.fields[key]
        rows = [row.number for row in draft.new_rows if _without_zeros(row.cells[column]) in known] if known else []
        message = "the keys differ from existing ones only by leading zeros, so the entities would be there twice."
        yield Finding(Verdict.DOUBT, rows, f"{message} Format the column as text, and type the zeros again.", column)
    stripped = defaultdict[str, list[int]](list)
    for change, row in zip(draft.plan.changes, draft.plan.rows, strict=True):
        for name, value in () if change.new else change.fields.items():
            if value.isdecimal() and (old := draft.entities[change.id].get(name, ""))[:1] == "0":
                stripped[name] += [row.number] if old.lstrip("0") == value else []
    for name, rows in stripped.items():
        message = "the values would only lose their leading zeros. Format the column as text, and type them again."
        yield Finding(Verdict.DOUBT, rows, message, draft.columns.fields[name])


def deletes_all(draft: Draft) -> Iterator[Finding]:
    if draft.options.delete_missing and draft.entities and len(draft.plan.missing) == len(draft.entities):
        message = f"no row below is an existing entity, so all {len(draft.entities):,} would be deleted. Check the key."
        yield Finding(Verdict.DOUBT, [draft.sheet.header_row], message)


CHECKS: dict[str, Callable[[Draft], Iterable[Finding]]] = {
    "already-there": already_there,
    "lost-zeros": lost_zeros,
    "deletes-all": deletes_all,
}


def _loosely(label: str) -> str:
    return " ".join(spelling.caseless(label).split())


def _without_zeros(key: str) -> str:
    return _LEADING_ZEROS.sub("", comparable(key))
