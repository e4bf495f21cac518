"""Puts entities back as they were, state included, if today's schema, keys and workflows take them."""

import re

from everstate.families import STATE_PATH, Refusal, Restorer
from everstate.families.models import reading, schema, stranding
from everstate.families.models.errors import refusal
from everstate.families.models.model import ModelKey
from everstate.families.models.rulebook import Rulebook
from everstate.families.models.schema import Level
from everstate.jsontext import Json
from everstate.problem import Problem
from everstate.store import Author, Commit, TenantStore, Version


class ModelRestorer(Restorer):
    def __init__(self, store: TenantStore, commit: Commit, key: ModelKey) -> None:
        super().__init__(store, commit)
        self._book = Rulebook(store, commit, from_memory=False)
        self._model = self._book.model(key)

    def put_back(self, current: Version, content: Json, state: str | None) -> Version:
        if (not current.live or state != current.state) and not stranding.holds(self._model.active_workflows, state):
            raise Refusal(STATE_PATH, f"No active workflow has the state '{state}'.")
        self._check_content(content)
        try:
            return self._book.save(current, content, state)
        except Problem as problem:
            if problem.code != "INVALID_UNIQUE_KEY":
                raise
            raise Refusal("", problem.message) from problem

    def delete(self, current: Version) -> None:
        self._book.remove(current)

    def close(self) -> None:
        try:
            self._book.close()
        except Problem as problem:
            if problem.code != "UNIQUE_VIOLATION":
                raise
            raise Refusal("", problem.message, problem.details["entityIds"]) from problem

    def _check_content(self, content: Json) -> None:
        rules = self._model.rules
        try:
            schema.fit(rules.schema, content)
        except Problem:
            try:  # on a copy first, so that content that is refused and skipped extends nothing
                schema.fit(rules.schema.copy(), content, Level[rules.change_level or Level.STRICT.name])
                self._book.check(self._model, content)
            except Problem as problem:
                steps = re.findall(r"[^.\[\]]+", problem.details.get("fieldPath", ""))
                raise Refusal("".join(f"/{step}" for step in steps), problem.message) from None


def bring_back(store: TenantStore, author: Author, past: Version) -> Version:
    """A deleted entity, with that version's content and state."""

    def plan(commit: Commit) -> Version:
        restorer = ModelRestorer(store, commit, ModelKey.of(past))
        try:
            version = restorer.put_back(reading.newest(store, past.id), store.versions.content(past), past.state)
            restorer.close()
        except Refusal as refused:
            if isinstance(refused.__cause__, Problem):  # a unique key, which has a code and a status of its own
                raise refused.__cause__ from None
            code = "WORKFLOW_FAILED" if refused.path == STATE_PATH else "VALIDATION_FAILED"
            raise refusal(code, f"The deleted entity cannot come back. {refused.reason}") from None
        return version

    return store.write_one(author, plan)
