"""Plans and writes the commit that takes changes back."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import islice
from typing import Literal, NamedTuple, TypeAlias

import msgspec
from msgspec import Struct

from everstate import clock, deadline, jsontext, limits
from everstate.families import STATE_PATH, Refusal, View
from everstate.history.diff import differences
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Author, Commit, Version
from everstate.undo import reading, steps
from everstate.undo.merge import without_change
from everstate.undo.steps import Span, Step

OnConflict: TypeAlias = Literal["refuse", "skip", "overwrite"]

IN_CONFLICT = "UNDO_CONFLICT"  # the code of a refusal whose details list the conflicts

_WHOLE = ""  # the path of an entity itself
_RECORDS_AT_ONCE = 250
_LISTED_BYTES = 256 * 1024  # of conflicts, which a receipt must hold
_NAMED_IN_MESSAGE = 3

_EDITED = "It was edited later."
_EDITED_AFTER_CREATION = "It was edited later, and undoing the commit would delete the entity."
_DELETED = "The entity was deleted later."
_ERASED = "The entity has been erased, and cannot come back."
_PERMANENT = "A delete is permanent here, so the entity is left. Delete it yourself if it should go."


class Options(NamedTuple):
    dry_run: bool = False
    on_conflict: OnConflict = "refuse"


class Conflict(Struct):
    entity_id: str
    path: str
    reason: str


class Outcome(Struct):
    transaction_id: str | None = None  # None if nothing was written
    created: int = 0
    updated: int = 0
    deleted: int = 0
    conflicts: list[Conflict] = []
    total_conflicts: int = 0  # more than are listed, past a thousand or so
    refused: bool = False  # of a dry run: without it, the conflicts would stop the request


class _Snapshot(NamedTuple):
    """A live entity. Where one may be missing, None stands for deleted or not yet created."""

    content: Json
    state: str | None


class _DryRun(Exception):
    def __init__(self, outcome: Outcome) -> None:
        super().__init__()
        self.outcome = outcome


def undo(view: View, author: Author, span: Span, options: Options) -> Outcome:
    def plan(reversal: "_Reversal") -> None:
        found, records = False, steps.by_record(view.store, view.collection, span)
        while some := list(islice(records, _RECORDS_AT_ONCE)):
            found = True
            newest = view.store.versions.newest_of([own[-1][1] for own in some])
            for own, current in zip(some, newest, strict=True):
                reversal.take_back(own, current)
        reading.require_current(view.store, reversal.spared)
        for entity_id in () if found else steps.erased_from(view.store, view.collection, span):
            reversal.report(entity_id, _WHOLE, _ERASED, stops=False)

    later = "" if span.through is None else f" and its like up to {clock.iso(span.through)}"
    advice = "Undo its commits in several shorter spans, the newest first."
    return _write(view, author, f"Undo of {span.transaction_id}{later}", options, plan, advice)


def rewind(view: View, author: Author, at: int, options: Options) -> Outcome:
    def plan(reversal: "_Reversal") -> None:
        for then, current in reading.changed_since(view.store, view.collection, at):
            reversal.make_like(then, current)

    advice = "Rewind in several steps, to a later time first, or undo commits one by one."
    return _write(view, author, f"Rewind to {clock.iso(at)}", options, plan, advice)


def _write(
    view: View, author: Author, note: str, options: Options, plan: Callable[["_Reversal"], None], advice: str
) -> Outcome:
    view.allow_writing()
    author = author._replace(note=author.note or note, retry=None if options.dry_run else author.retry)
    refused: dict[str, Refusal] = {}

    def run(commit: Commit) -> Json:
        reversal = _Reversal(view, commit, options.on_conflict, refused, advice)
        plan(reversal)
        outcome = reversal.close()
        if options.dry_run:
            raise _DryRun(outcome)
        if outcome.refused:
            raise _in_conflict(outcome)
        commit.answer.clear()  # the outcome says it all, so a repeat need not read the versions
        return msgspec.to_builtins(outcome)

    while True:
        try:
            written = view.store.write(author, run)
        except _DryRun as dry:
            return dry.outcome
        except Refusal as refusal:  # by a rule that only the whole commit can be held to: plan again without those
            if refused.keys() >= set(refusal.entity_ids):
                raise Problem(Cause.WRONG_STATE, refusal.reason) from None
            refused |= dict.fromkeys(refusal.entity_ids, refusal)
        else:
            outcome = msgspec.convert(written.outcome, Outcome)
            if outcome.created or outcome.updated or outcome.deleted:
                outcome.transaction_id = written.transaction_id
            return outcome


class _Reversal:
    """One attempt at the commit. Like any plan's, it is made anew after a lost race."""

    def __init__(
        self, view: View, commit: Commit, on_conflict: OnConflict, refused: Mapping[str, Refusal], advice: str
    ) -> None:
        self.spared: list[Version] = []  # what it looked at and does not write, so the commit does not guard it
        self._view = view
        self._restorer = view.restorer(commit)
        self._on_conflict = on_conflict
        self._refused = refused
        self._advice = advice
        self._outcome = Outcome()
        self._counts: Counter[str] = Counter()
        self._listed_bytes = self._content_bytes = 0

    def take_back(self, own: list[Step], current: Version) -> None:
        """Undoes these steps of one record, and keeps what was done to it besides."""
        (before, first), *others = own
        if current.erased:
            return self.report(current.id, _WHOLE, _ERASED, stops=False)
        if (not others and first.number == current.number) or not (before or self._view.keeps_deleted):
            return self.make_like(before, current)
        wanted = self._snapshot(current)
        for earlier, later in reversed(own):
            wanted = self._without(self._snapshot(earlier), self._snapshot(later), wanted, current)
        return self._make(wanted, current)

    def make_like(self, past: Version | None, current: Version) -> None:
        self._make(self._snapshot(past), current)

    def report(self, entity_id: str, path: str, reason: str, *, stops: bool = True) -> None:
        """What no choice of `on_conflict` could change does not stop the rest."""
        self._outcome.total_conflicts += 1
        self._outcome.refused |= stops and self._on_conflict == "refuse"
        if self._listed_bytes < _LISTED_BYTES:
            self._outcome.conflicts.append(conflict := Conflict(entity_id, path[:2000], reason))
            self._listed_bytes += len(msgspec.json.encode(conflict))

    def close(self) -> Outcome:
        self._restorer.close()
        return msgspec.structs.replace(self._outcome, **self._counts)

    def _without(
        self, old: _Snapshot | None, new: _Snapshot | None, now: _Snapshot | None, current: Version
    ) -> _Snapshot | None:
        overwrite = self._on_conflict == "overwrite"
        if new is None:
            return now or old
        if old is None:
            edited = list(_edited_paths(new, now)) if now else []
            self._report_all(current.id, edited, _EDITED_AFTER_CREATION)
            return now if edited and not overwrite else None
        if now is None:
            if _same(old, new):
                return None
            self.report(current.id, _WHOLE, _DELETED)
            if not overwrite:
                return None
            now = self._snapshot(self._view.store.versions.numbered(current.id, current.number - 1)) or new
        content, clashes = without_change(old.content, new.content, now.content, overwrite=overwrite)
        state, state_clashes = without_change(old.state, new.state, now.state, overwrite=overwrite)
        self._report_all(current.id, clashes + [STATE_PATH] * len(state_clashes), _EDITED)
        return _Snapshot(content, state)

    def _make(self, wanted: _Snapshot | None, current: Version) -> None:
        deadline.check()
        try:
            if current.id in self._refused:
                raise self._refused[current.id]
            change = self._put_back(wanted, current) if wanted else self._delete(current)
        except Refusal as refusal:
            change = None
            self.report(current.id, refusal.path, refusal.reason)
        if change:
            self._counts[change] += 1
        else:
            self.spared.append(reading.lean(current))

    def _delete(self, current: Version) -> str | None:
        if not current.live:
            return None
        if not self._view.keeps_deleted:
            self.report(current.id, _WHOLE, _PERMANENT, stops=False)
            return None
        self._check_room(len(current.body or ""))
        self._restorer.delete(current)
        return "deleted"

    def _put_back(self, wanted: _Snapshot, current: Version) -> str | None:
        now = self._snapshot(current)
        for name, reason in self._view.fixed_fields.items():
            if now and not jsontext.same(wanted.content[name], now.content[name]):
                self.report(current.id, f"/{name}", reason, stops=False)
                wanted.content[name] = now.content[name]
        if now and _same(wanted, now):
            return None
        self._check_room(0)
        written = self._restorer.put_back(current, wanted.content, wanted.state)
        self._content_bytes += len(written.body or "")
        return "updated" if now else "created"

    def _check_room(self, content_bytes: int) -> None:
        self._content_bytes += content_bytes
        if self._counts.total() >= limits.COMMIT_RECORDS or self._content_bytes > limits.ANSWER_BYTES:
            most = f"{limits.COMMIT_RECORDS:,} entities and {limits.ANSWER_BYTES // limits.MIB} MiB"
            raise Problem(Cause.TOO_LARGE, f"That is more than one commit holds, which is {most}. {self._advice}")

    def _snapshot(self, version: Version | None) -> _Snapshot | None:
        if version is None or not version.live:
            return None
        return _Snapshot(self._view.recall(version), version.state if self._view.has_workflow else None)

    def _report_all(self, entity_id: str, paths: Iterable[str], reason: str) -> None:
        for path in paths:
            self.report(entity_id, path, reason)


def _same(left: _Snapshot, right: _Snapshot) -> bool:
    return left.state == right.state and jsontext.same(left.content, right.content)


def _edited_paths(old: _Snapshot, new: _Snapshot) -> Iterator[str]:
    yield from (difference.path for difference in differences(old.content, new.content))
    if old.state != new.state:
        yield STATE_PATH


def _in_conflict(outcome: Outcome) -> Problem:
    named = "; ".join(
        f"{each.entity_id}{each.path and ' at '}{each.path}: {each.reason.removesuffix('.')}"
        for each in outcome.conflicts[:_NAMED_IN_MESSAGE]
    )
    count = f"{outcome.total_conflicts:,} conflict{'s' * (outcome.total_conflicts > 1)}"
    message = f"Nothing was written, because of {count} ({named}). Set on_conflict to skip or overwrite."
    details = {"conflicts": msgspec.to_builtins(outcome.conflicts), "total_conflicts": outcome.total_conflicts}
    return Problem(Cause.WRONG_STATE, message, code=IN_CONFLICT, details=details)
