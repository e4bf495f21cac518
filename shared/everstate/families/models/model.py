"""A model: its name, and the one record that holds its schema and workflows."""

import uuid
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import msgspec
from msgspec import Struct, field

from everstate.families.models import workflows
from everstate.families.models.schema import Node
from everstate.families.models.unique_keys import UniqueKey
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import SHARED, Collection, Commit, TenantStore, Version

FAMILY_NAME = "models"
CATALOG = Collection(FAMILY_NAME, FAMILY_NAME, kind="model", by_id=True)
LOCKED, UNLOCKED = "LOCKED", "UNLOCKED"

_PREFIX = "model:"


class ModelKey(NamedTuple):
    name: str
    version: int

    @classmethod
    def of(cls, version: Version) -> "ModelKey":
        """Of a model's record, or of one of its entities."""
        label = version.id.removeprefix(_PREFIX) if version.collection == CATALOG else version.collection.name
        name, _, number = label.rpartition(".")
        return cls(name, int(number))

    @property
    def label(self) -> str:
        return f"{self.name}.{self.version}"

    @property
    def id(self) -> str:
        return str(uuid.uuid5(uuid.NAMESPACE_URL, self.label))

    @property
    def record_id(self) -> str:
        return _PREFIX + self.label

    @property
    def entities(self) -> Collection:
        return Collection(FAMILY_NAME, self.label, shards=SHARED, by_id=True)

    def problem(self, cause: Cause, code: str, predicate: str, **details: Any) -> Problem:
        details |= {"entityName": self.name, "entityVersion": self.version}
        return Problem(cause, f"The model {self.name}/{self.version} {predicate}.", code=code, details=details)

    def not_found(self) -> Problem:
        return self.problem(Cause.NOT_FOUND, "MODEL_NOT_FOUND", "does not exist")


class Rules(Struct, omit_defaults=True):
    """The content of a model's record. Whether it is locked is the record's state."""

    schema: Node
    revision: str = ""
    change_level: str | None = None
    workflows: list[Json] = field(default_factory=list)
    unique_keys: list[UniqueKey] = field(default_factory=list)
    first_number: int = 1  # of the record's versions: higher for a model that took a deleted one's name


@dataclass
class Model:
    key: ModelKey
    record: Version
    rules: Rules

    @classmethod
    def read(cls, store: TenantStore, record: Version) -> "Model":
        return cls(ModelKey.of(record), record, msgspec.convert(store.versions.content(record), Rules))

    @property
    def locked(self) -> bool:
        return self.record.state == LOCKED

    @cached_property
    def entities(self) -> Collection:
        return self.key.entities

    @cached_property
    def active_workflows(self) -> list[workflows.Workflow]:
        return [workflow for workflow in workflows.read(self.rules.workflows) if workflow.active]

    @cached_property
    def calls_code(self) -> bool:
        return any(workflow.calls_code for workflow in self.active_workflows)

    def change(self, commit: Commit, action: str, state: str | None = None, **changes: Any) -> None:
        revision = new_revision(commit, self.key, only_if_empty=self.locked and state == UNLOCKED)
        rules = msgspec.structs.replace(self.rules, revision=revision, **changes)
        commit.update(self.record, rules, changes, state=state or self.record.state, action=f"model.{action}")


def new_revision(commit: Commit, key: ModelKey, *, only_if_empty: bool = False) -> str:
    """From this commit on, a write that was checked against the model as it was before cannot land."""
    revision = uuid.uuid4().hex
    try:
        commit.revise(key.entities, revision, only_if_empty=only_if_empty)
    except Problem as problem:
        if problem.cause is not Cause.WRONG_STATE:
            raise
        count = problem.details["total"]
        raise key.problem(Cause.WRONG_STATE, "MODEL_HAS_ENTITIES", "still has entities", entityCount=count) from None
    return revision
