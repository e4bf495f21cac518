"""Plans an import and judges it, in the same way for the command, the upload and a dry run of either."""

from collections.abc import Iterator
from itertools import chain, islice, zip_longest
from typing import Literal, NamedTuple

from typing_extensions import TypedDict

from everstate.families.datasets import import_checks, import_plan
from everstate.families.datasets.import_checks import Draft
from everstate.families.datasets.import_columns import Columns
from everstate.families.datasets.import_plan import Change, Fields, Target
from everstate.spreadsheets import checks, findings
from everstate.spreadsheets.faults import listed, quoted, unreadable
from everstate.spreadsheets.findings import Doubt, Finding, Verdict
from everstate.spreadsheets.reading import LABEL, Options, Sheet

ACCEPTABLE = [*checks.OF_ROWS, *checks.OF_VALUES, *import_checks.CHECKS, findings.ALL]
SKIPPABLE = ["units", "footnotes", "totals", "extra-cells", "broken-rows"]

_SAMPLED_CHANGES = 10
_SAMPLED_FIELDS = 20
_SAMPLED_CHARACTERS = 200


class SampledField(TypedDict):
    path: str
    old: str | None
    new: str | None


class SampledChange(TypedDict):
    change: Literal["created", "updated", "deleted"]
    row: int | None
    label: str
    fields: list[SampledField]


class Preview(TypedDict):
    sample: list[SampledChange]
    suggestedKey: str | None


class Review(NamedTuple):
    changes: list[Change]
    deletions: list[str]
    unchanged: int
    notes: list[str]
    doubts: list[Doubt]  # all accepted
    preview: Preview


def check_options(options: Options) -> None:
    for option, given, known in (("accept", options.accept, ACCEPTABLE), ("skip", options.skip, SKIPPABLE)):
        if unknown := [name for name in given if name not in known]:
            raise unreadable(f"Cannot {option} {quoted(unknown[0])}. Give --{option} one of {listed(known)}.")
    if options.delete_missing and not options.key:
        raise unreadable("--delete-missing needs --key, to tell which entities the file leaves out.", "key")


def review(sheet: Sheet, options: Options, columns: Columns, target: Target) -> Review:
    """Raises for a fault, or for a doubt that the caller has not accepted."""
    plan = import_plan.make(sheet, columns, target)
    draft = Draft(sheet, options, columns, plan, target.entities)
    against = (each._replace(check=name) for name, check in import_checks.CHECKS.items() for each in check(draft))
    found = [each for each in chain(_as_they_matter(draft), against) if each.rows]
    told = findings.report(found, sheet.places, options.accept, SKIPPABLE)
    told.notes[:0] = [*sheet.notes, *columns.notes]
    deletions = plan.missing if options.delete_missing else []
    key = sheet.columns[draft.likely_key[0]] if draft.likely_key and draft.is_most(draft.likely_key[1]) else None
    preview = Preview(sample=_sample(draft, deletions), suggestedKey=key)
    told.stop_for(plan.faults, {"columns": sheet.columns, **preview})
    return Review(plan.changes, deletions, plan.unchanged, told.notes, told.doubts, preview)


def _as_they_matter(draft: Draft) -> Iterator[Finding]:
    """What is stored already is not in doubt again, so an export imports back whatever it holds."""
    if not draft.sheet.findings:
        return
    written = {row.number: change.fields for change, row in zip(draft.plan.changes, draft.plan.rows, strict=True)}
    names = {index: name for name, index in draft.columns.fields.items()}
    for each in draft.sheet.findings:
        rows = each.rows
        if each.verdict is Verdict.DOUBT:
            rows = [number for number in rows if number in written]
            if each.column is not None:
                rows = [number for number in rows if names.get(each.column) in written[number]]
        yield each._replace(rows=rows)


def _sample(draft: Draft, deletions: list[str]) -> list[SampledChange]:
    """The first few of each kind."""
    plan, entities = draft.plan, draft.entities

    def written(*, new: bool) -> Iterator[SampledChange]:
        for change, row in zip(plan.changes, plan.rows, strict=True):
            if change.new is new:
                yield _sampled(row.number, None if new else entities[change.id], change.fields)

    kinds = (written(new=False), written(new=True), (_sampled(None, entities[each], None) for each in deletions))
    sample = islice(filter(None, chain.from_iterable(zip_longest(*kinds))), _SAMPLED_CHANGES)
    return sorted(sample, key=lambda each: (each["row"] is None, each["row"]))


def _sampled(row: int | None, old: Fields | None, new: Fields | None) -> SampledChange:
    def shown(fields: Fields | None, name: str) -> str | None:
        value = None if fields is None else fields.get(name, "")
        return f"{value[:_SAMPLED_CHARACTERS]}…" if value and len(value) > _SAMPLED_CHARACTERS else value

    names = [name for name in (old if new is None else new) or () if shown(old, name) or shown(new, name)]
    return {
        "change": "created" if old is None else "deleted" if new is None else "updated",
        "row": row,
        "label": shown(old, LABEL) or shown(new, LABEL) or "",
        "fields": [
            {"path": name, "old": shown(old, name), "new": shown(new, name)} for name in names[:_SAMPLED_FIELDS]
        ],
    }
