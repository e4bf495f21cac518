"""The models that one write is checked against. Every write of a model's entities goes through here.

A small write uses the model that this process saw last, which saves a round trip. That is safe both ways: the commit
relies on the model's revision and fails if there is a newer one, and a refusal is checked again against the table.
A write that may call code always asks the table first, since a call cannot be taken back.
"""

import threading
from collections.abc import Callable
from functools import partial

from everstate import deadline
from everstate.families.models import catalog, schema, unique_keys
from everstate.families.models.callouts import Calls, Line
from everstate.families.models.conditions import Subject
from everstate.families.models.draft import Draft
from everstate.families.models.engine import Code, Run
from everstate.families.models.fields import LOOPBACK
from everstate.families.models.model import Model, ModelKey
from everstate.families.models.schema import Level, Node
from everstate.jsontext import Json
from everstate.memo import Memo
from everstate.problem import Cause, Problem
from everstate.store import Author, Commit, TenantStore, Version, Written, claims
from everstate.store.commit import Marks

_MOST_REMEMBERED = 64
_SMALL_WRITE = 25  # a larger one would lose more by starting over than it saves

_remembered: Memo[tuple[str, ModelKey], Model] = Memo(_MOST_REMEMBERED)


class _Doubt(Exception):
    """A remembered model may be the reason for a refusal."""


class Rulebook:
    def __init__(self, store: TenantStore, commit: Commit, *, from_memory: bool, calls: Calls | None = None) -> None:
        self.store = store
        self.commit = commit
        self.calls = calls
        self.used_memory = False
        self._from_memory = from_memory
        self._models: dict[ModelKey, Model] = {}
        self._extended: dict[ModelKey, Node] = {}
        self._checking = threading.Lock()  # processors answer side by side
        self._key_ids: dict[str, str] = {}  # by claim

    def model(self, key: ModelKey) -> Model:
        if key not in self._models:
            model = self._models[key] = self._recall(key) or self._read(key)
            self.commit.rely_on(model.entities, model.rules.revision)
            if self.calls and model.calls_code:
                self.calls.workers.on_need()
        return self._models[key]

    def check(self, model: Model, payload: Json, *, may_extend: bool = True) -> None:
        level = Level[model.rules.change_level or Level.STRICT.name]
        with self._checking:
            if model.key not in self._extended:
                try:
                    return schema.fit(model.rules.schema, payload)
                except Problem:
                    if level is Level.STRICT or not may_extend:
                        raise
                self._extended[model.key] = model.rules.schema.copy()
            return schema.fit(self._extended[model.key], payload, level)

    def draft(
        self,
        model: Model,
        previous: Version | None,
        subject: Subject,
        origin: Json,
        before_call: Callable[[], None] = lambda: None,
    ) -> Draft:
        """For `origin`, see `Line`."""
        code = None
        if self.calls and model.calls_code:
            code = Code(Line(self.calls, model.key, origin, before_call), partial(self.check, model))
        return Draft(self.store, model, previous, Run(model.active_workflows, subject, code), code is not None)

    def resuming(self, paused: Version) -> Draft:
        model, subject = self.model(ModelKey.of(paused)), Subject.stored(self.store, paused)
        return self.draft(model, paused, subject, [paused.transaction_id, paused.id])

    def store_draft(self, draft: Draft) -> Version:
        model, subject = draft.model, draft.run.subject
        held = {claim: key.id for key in model.rules.unique_keys if (claim := key.claim(model.key.label, subject.data))}
        self._key_ids |= held
        details = draft.details() | self._attribution()
        marks = Marks(state=subject.state, details=details, timers=draft.timers, claims=tuple(held))
        if draft.previous:
            return self.commit.update(draft.previous, subject.data, **marks)
        return self.commit.create(model.entities, subject.id, subject.data, **marks)

    def save(self, previous: Version, payload: Json, state: str | None) -> Version:
        """Puts back a payload and a state as they were: no transition is made and no worker is called."""
        model, at = self.model(ModelKey.of(previous)), self.commit.at
        subject = Subject(
            previous.id, state, previous.transaction_id, previous.created_at, at, LOOPBACK, lambda: payload
        )
        draft = Draft(self.store, model, previous, Run(model.active_workflows, subject), calls_code=False)
        draft.run.find_workflow()
        draft.finish()
        return self.store_draft(draft)

    def remove(self, previous: Version) -> Version:
        self.model(ModelKey.of(previous))  # so that the commit relies on it
        return self.commit.delete(previous, details=self._attribution())

    def close(self) -> None:
        """Unique keys are judged on the commit as a whole. A schema grows with the entities that extend it."""
        store = self.store
        if self._key_ids and (clashes := claims.take(store.table, store.versions, store.transactions, self.commit)):
            refused = list(dict.fromkeys(clash.record_id for clash in clashes))
            raise unique_keys.violation(self._key_ids[clashes[0].claim], refused)
        for key, root in self._extended.items():
            schema.check_size(root)
            self._models[key].change(self.commit, "extended", schema=root)
            _remembered.pop((self.store.tenant, key), None)

    def _attribution(self) -> dict[str, Json]:
        by_timer = self.calls and self.calls.workers.caller.kind == "system"
        return {"kind": self.commit.author.kind, **({"by_timer": True} if by_timer else {})}

    def _recall(self, key: ModelKey) -> Model | None:
        model = _remembered.get((self.store.tenant, key)) if self._from_memory else None
        if model is None or (self.calls and model.calls_code):
            return None
        self.used_memory = True
        return model

    def _read(self, key: ModelKey) -> Model:
        model = _remembered.pop((self.store.tenant, key), None)
        record = catalog.record(self.store, key)
        if model is None or model.record.transaction_id != record.transaction_id:
            model = Model.read(self.store, record)
        if not model.locked:
            raise key.problem(Cause.WRONG_STATE, "MODEL_NOT_LOCKED", "must be locked before it takes entities")
        if not model.record.blob:
            _remembered[self.store.tenant, key] = model
        return model


def write(
    store: TenantStore, author: Author, size: int, plan: Callable[[Rulebook], Json], calls: Calls | None = None
) -> Written:
    """`store.write`, for a plan that writes `size` entities under their models' rules."""

    def run(commit: Commit, *, from_memory: bool) -> Json:
        book = Rulebook(store, commit, from_memory=from_memory and commit.attempt == 0, calls=calls)
        try:
            outcome = plan(book)
            book.close()
        except Problem as problem:
            if book.used_memory:
                raise _Doubt from None
            if problem.code == "UNIQUE_VIOLATION":
                problem.details = {}  # the ids of a refused batch are many, and may belong to nothing
            raise
        deadline.check()
        return outcome

    try:
        return store.write(author, partial(run, from_memory=size <= _SMALL_WRITE))
    except _Doubt:
        return store.write(author, partial(run, from_memory=False))
