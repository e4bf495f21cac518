"""Creating and updating entities. A write is one commit, and one more each time that a processor asks for it."""

import threading
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from itertools import count
from typing import NamedTuple, TypeAlias

from everstate import aws, deadline, jsontext, limits
from everstate.families.models import reading, rulebook, untyped
from everstate.families.models.callouts import NO_WORKERS, Calls, Workers, overtaken
from everstate.families.models.conditions import Subject
from everstate.families.models.draft import Draft, pause_of
from everstate.families.models.fields import LOOPBACK
from everstate.families.models.model import ModelKey
from everstate.families.models.rulebook import Rulebook
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Author, TenantStore, Version, Written

_ENTITIES_AT_ONCE = 32

Plan: TypeAlias = Callable[[Rulebook], Json]


class Create(NamedTuple):
    model: ModelKey
    payload: Json


class Update(NamedTuple):
    entity_id: str
    payload: Json
    transition: str | None = None
    if_match: str | None = None  # the id of the transaction that must have written the entity last
    is_patch: bool = False  # the payload is an RFC 7386 merge patch


def create(store: TenantStore, author: Author, items: Sequence[Create], workers: Workers = NO_WORKERS) -> Written:
    entity_ids = [str(uuid.uuid4()) for _ in items]  # outside the plan, since workers are told them

    def plan(book: Rulebook) -> None:
        def work(index: int, item: Create) -> _Work:
            with naming_item(index, len(items)):
                model = book.model(item.model)
                book.check(model, payload := untyped.typed(item.payload, model.rules.schema))
            at = book.commit.at
            subject = Subject(entity_ids[index], None, None, at, at, LOOPBACK, lambda: payload)
            draft = book.draft(
                model, None, subject, [author.retry, author.actor, index] if author.retry else subject.id
            )
            return _Work(draft, [(index, draft.run.create)])

        _run(book, map(work, count(), items), len(items))

    return write(store, author, workers, len(items), plan)


def update(store: TenantStore, author: Author, item: Update, workers: Workers | None = NO_WORKERS) -> Written:
    def plan(book: Rulebook) -> None:
        (previous,) = _live(book, [item.entity_id])
        if item.is_patch:  # a patch means nothing against a version that its sender has not seen
            check_match(previous, item.if_match)
        # A write that is bound to be refused calls no worker.
        draft = _revising(book, author, previous, [item], partial(check_match, previous, item.if_match))
        _run(book, [_Work(draft, [(0, _step(book, draft, item))])], 1)
        check_match(previous, item.if_match)

    return write(store, author, workers, 1, plan)


def revert(store: TenantStore, author: Author, entity_id: str, payload: Json) -> Written:
    """An update that calls no worker: automated transitions go on until one would."""
    return update(store, author, Update(entity_id, payload), None)


def update_many(store: TenantStore, author: Author, items: Sequence[Update], workers: Workers = NO_WORKERS) -> Written:
    """Items for one entity apply in order. The outcome lists the places of those skipped for their `if_match`."""
    places: dict[str, list[int]] = {}
    for index, item in enumerate(items):
        places.setdefault(item.entity_id, []).append(index)

    def steps(book: Rulebook, draft: Draft, wanted: Sequence[int]) -> Iterator[_Step]:
        for index in wanted:
            with naming_item(index, len(items)):
                step = _step(book, draft, items[index])
            yield index, step

    def plan(book: Rulebook) -> list[int]:
        works, skipped = [], set()
        for previous in _live(book, list(places)):
            skipped |= {index for index in places[previous.id] if _is_stale(previous, items[index].if_match)}
            if wanted := [index for index in places[previous.id] if index not in skipped]:
                draft = _revising(book, author, previous, [items[index] for index in wanted])
                works.append(_Work(draft, list(steps(book, draft, wanted))))
        _run(book, works, len(items))
        return sorted(skipped)

    def rest(book: Rulebook, draft: Draft, after: int, skipped: Json) -> list[_Step]:
        return list(steps(book, draft, [i for i in places[draft.run.subject.id] if i > after and i not in skipped]))

    return write(store, author, workers, len(items), plan, rest)


def check_match(version: Version, if_match: str | None) -> None:
    if _is_stale(version, if_match):
        raise modified(version.id)


def modified(entity_id: str) -> Problem:
    message = "The entity has changed since that transaction. Read it again."
    return Problem(Cause.STALE, message, code="ENTITY_MODIFIED", details={"entityId": entity_id})


@contextmanager
def naming_item(index: int, count: int) -> Iterator[None]:
    """Says which item of a batch was refused."""
    deadline.check()
    try:
        yield
    except Problem as problem:
        if count > 1 and not problem.retryable:
            problem.message = f"Item {index}: {problem.message}"
        raise


_Step: TypeAlias = tuple[int, Callable[[], None]]  # an item's place in its batch, and what it does to the entity
_Rest: TypeAlias = Callable[[Rulebook, Draft, int, Json], list[_Step]]


class _Work(NamedTuple):
    draft: Draft
    steps: list[_Step]

    def do(self, items: int) -> None:
        for index, step in self.steps:
            with naming_item(index, items):
                step()
                if self.draft.run.pause or index == self.steps[-1][0]:
                    self.draft.finish(index)
                    return


def write(
    store: TenantStore, author: Author, workers: Workers | None, size: int, plan: Plan, rest: _Rest = lambda *_: []
) -> Written:
    """Commits the plan, and then resumes the runs that it paused. A repeat goes on from the last commit that stands."""

    def commit(author: Author, plan: Plan) -> Written:
        return rulebook.write(store, author, size, plan, workers and Calls(workers, store.tenant))

    def resume(paused: Sequence[Version], book: Rulebook) -> None:
        works = []
        for version, current in zip(paused, store.versions.current_many([v.id for v in paused]), strict=True):
            if current is None or current.number != version.number:
                raise overtaken(version.id)
            draft, index = book.resuming(version), (version.details or {}).get("item", 0)
            works.append(_Work(draft, [(index, draft.resume), *rest(book, draft, index, first.outcome)]))
        _run(book, works, size)

    first = last = commit(author, plan)
    newest = {version.id: version for version in first.versions}
    for number in count(1):
        if not (paused := [version for version in last.versions if pause_of(version)]):
            break
        try:
            last = commit(author.step(f"resume {number}"), partial(resume, paused))
        except Problem as problem:  # an error usually means that nothing was written
            problem.details = {**problem.details, "committedTransactionId": last.transaction_id}
            raise
        newest |= {version.id: version for version in last.versions}
    return Written(last.transaction_id, list(newest.values()), first.outcome)


def _run(book: Rulebook, works: Iterable[_Work], items: int) -> None:
    """Entities that call code go side by side, once every payload has been checked. All are stored in their order."""
    waiting: list[_Work] = []
    for work in works:
        if waiting or work.draft.calls_code:
            waiting.append(work)
        else:
            work.do(items)
            with naming_item(work.steps[-1][0], items):
                book.store_draft(work.draft)
    if waiting:
        _side_by_side(waiting, items)
    for work in waiting:
        with naming_item(work.steps[-1][0], items):
            book.store_draft(work.draft)


def _side_by_side(works: Sequence[_Work], items: int) -> None:
    """Once one has failed the batch is lost, so no more are begun."""
    failed = threading.Event()

    def do(work: _Work) -> None:
        try:
            if not failed.is_set():
                work.do(items)
        except Exception:
            failed.set()
            raise

    aws.side_by_side([partial(do, work) for work in works], _ENTITIES_AT_ONCE)


def _live(book: Rulebook, entity_ids: Sequence[str]) -> list[Version]:
    versions = book.store.versions.current_many(entity_ids)
    if book.calls:
        for version in versions:
            book.calls.require_unchanged(version)
    return list(map(reading.require_live, entity_ids, versions))


def _revising(
    book: Rulebook,
    author: Author,
    previous: Version,
    items: list[Update],
    before_call: Callable[[], None] = lambda: None,
) -> Draft:
    origin = [author.retry, author.actor, previous.id] if author.retry else [previous.transaction_id, items]
    subject = Subject.stored(book.store, previous)
    return book.draft(book.model(ModelKey.of(previous)), previous, subject, origin, before_call)


def _step(book: Rulebook, draft: Draft, item: Update) -> Callable[[], None]:
    """Checks the payload now. A patch is only ever an entity's sole item."""
    run = draft.run
    sent = untyped.typed(item.payload, draft.model.rules.schema)
    payload = _patched(run.subject.data, sent) if item.is_patch else sent
    book.check(draft.model, payload, may_extend=not item.is_patch)

    def step() -> None:
        run.subject = replace(run.subject, updated_at=book.commit.at, load=lambda: payload)
        run.update(item.transition)

    return step


def _is_stale(version: Version, if_match: str | None) -> bool:
    wanted = (if_match or "").strip().removeprefix("W/").strip('"').lower()
    return wanted not in ("", "*", version.transaction_id)


def _patched(payload: Json, patch: Json) -> Json:
    result = _merge(payload, patch)
    if len(jsontext.encode(result)) > limits.BODY_BYTES:
        raise Problem(Cause.TOO_LARGE, f"The entity would be larger than {limits.BODY_BYTES:,} bytes.")
    return result


def _merge(target: Json, patch: Json) -> Json:
    if not isinstance(patch, dict):
        return patch
    result = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            result.pop(name, None)
        else:
            result[name] = _merge(result.get(name), value)
    return result
