"""Workflow definitions. They are stored as they were imported, so that an export gives back all that it was given."""

from collections.abc import Iterable
from enum import StrEnum
from functools import cached_property
from graphlib import CycleError, TopologicalSorter

import msgspec
from msgspec import Struct

from everstate.families.models import criteria
from everstate.families.models.callouts import Callout
from everstate.families.models.criteria import Criterion
from everstate.families.models.errors import brief, refusal
from everstate.families.models.schedules import Schedule
from everstate.jsontext import Json
from everstate.problem import Cause, Problem

_EXPORTED_VERSION = "1.3"
_NAME_CHARACTERS = 256
_MOST_SCHEDULED = 25  # out of one state: a version, its timers and those that they replace share a transaction


class Mode(StrEnum):
    SYNC = "SYNC"
    ASYNC_SAME_TX = "ASYNC_SAME_TX"
    ASYNC_NEW_TX = "ASYNC_NEW_TX"
    COMMIT_BEFORE_DISPATCH = "COMMIT_BEFORE_DISPATCH"


class Guarded(Struct, dict=True, kw_only=True, rename="camel"):
    name: str = ""
    criterion: Json = None

    @cached_property
    def test(self) -> Criterion | None:
        return None if self.criterion is None else criteria.parse(self.criterion)


class Processor(Struct, dict=True, rename="camel"):
    name: str = ""
    type: Json = None
    execution_mode: str | None = None
    config: Json = None

    @property
    def mode(self) -> Mode:
        """A stored workflow may name one that an import would now refuse."""
        return Mode.__members__.get(self.execution_mode or "", Mode.SYNC)

    @cached_property
    def callout(self) -> Callout:
        return Callout.read(self.name, self.config)

    def flaw(self) -> str | None:
        config = {} if self.config is None else self.config
        if not isinstance(config, dict):
            return "has a config that is not an object"
        if self.execution_mode and self.execution_mode not in Mode.__members__:
            return f"has an executionMode that is not one of {', '.join(Mode)}"
        if config.get("retryPolicy") not in (None, "", "FIXED", "NONE"):
            return "has a retryPolicy that is neither FIXED nor NONE"
        if config.get("startNewTxOnDispatch") is True and self.mode is not Mode.COMMIT_BEFORE_DISPATCH:
            return f"has startNewTxOnDispatch, which needs the executionMode {Mode.COMMIT_BEFORE_DISPATCH}"
        if config.get("asyncResult") is True or config.get("crossoverToAsyncMs") is not None:
            return "has asyncResult or crossoverToAsyncMs, which are not supported"
        return None


class Transition(Guarded, kw_only=True):
    next: str = ""
    manual: bool | None = None
    disabled: bool | None = None
    processors: list[Processor] | None = None
    schedule: Schedule | None = None

    @property
    def automatic(self) -> bool:
        return not self.manual and not self.disabled

    @property
    def calls_code(self) -> bool:
        return bool(self.processors or (self.schedule and self.schedule.callout)) or criteria.calls_code(self.criterion)


class State(Struct):
    transitions: list[Transition] | None = None


class Workflow(Guarded, kw_only=True):
    initial_state: str = ""
    active: bool | None = None
    states: dict[str, State | None] = {}

    def leaving(self, name: str | None) -> list[Transition]:
        state = self.states.get(name or "")
        return (state and state.transitions) or []

    def find(self, state: str | None, name: str) -> Transition | None:
        return next((each for each in self.leaving(state) if each.name == name and not each.disabled), None)

    @property
    def calls_code(self) -> bool:
        transitions = (transition for state in self.states for transition in self.leaving(state))
        return criteria.calls_code(self.criterion) or any(transition.calls_code for transition in transitions)


DEFAULT = Workflow(
    name="default",
    initial_state="NONE",
    states={
        "NONE": State([Transition(name="NEW", next="CREATED")]),
        "CREATED": State(
            [
                Transition(name="UPDATE", next="CREATED", manual=True),
                Transition(name="DELETE", next="DELETED", manual=True),
            ]
        ),
        "DELETED": State(),
    },
)


def read(definitions: list[Json]) -> list[Workflow]:
    try:
        return msgspec.convert(definitions, list[Workflow])
    except msgspec.ValidationError as error:
        raise Problem(Cause.MALFORMED, f"workflows: {brief(error)}") from None


def merged(stored: list[Json], imported: list[Json], mode: str, *, allow_cycles: bool) -> list[Json]:
    """The model's definitions after an import."""
    if not imported and mode != "MERGE":
        raise _invalid(f"{mode} needs at least one workflow")
    workflows = read(imported)
    _check_names("workflow", (workflow.name for workflow in workflows))
    for workflow in workflows:
        _check(workflow)
        if not allow_cycles:
            _check_for_cycles(workflow)
    kept = {"REPLACE": [], "ACTIVATE": [definition | {"active": False} for definition in stored]}.get(mode, stored)
    return list({definition["name"]: definition for definition in [*kept, *map(_tidied, imported)]}.values())


def _check(workflow: Workflow) -> None:
    _check_names("state", workflow.states)
    _check_criterion(workflow)
    if workflow.initial_state not in workflow.states:
        raise _invalid(f"the initialState '{brief(workflow.initial_state)}' of '{workflow.name}' is not declared")
    for state in workflow.states:
        _check_names("transition", (transition.name for transition in workflow.leaving(state)))
        for transition in workflow.leaving(state):
            _check_criterion(transition)
            if transition.next not in workflow.states:
                raise _invalid(f"'{transition.name}' leads to '{brief(transition.next)}', which is not declared")
            _check_code(transition)
        if sum(transition.schedule is not None for transition in workflow.leaving(state)) > _MOST_SCHEDULED:
            raise _invalid(f"over {_MOST_SCHEDULED} scheduled transitions leave '{state}'")


def _check_code(transition: Transition) -> None:
    for processor in transition.processors or ():
        _check_names("processor", [processor.name])
        if flaw := processor.flaw():
            raise _invalid(f"the processor '{processor.name}' {flaw}")
    if transition.schedule and (
        flaw := "is on a manual transition" if transition.manual else transition.schedule.flaw()
    ):
        raise _invalid(f"the schedule of '{transition.name}' {flaw}")


def _check_names(what: str, names: Iterable[str]) -> None:
    seen = set()
    for name in names:
        if not 0 < len(name) <= _NAME_CHARACTERS:
            raise _invalid(f"a {what} needs a name of 1 to {_NAME_CHARACTERS} characters")
        if name in seen:
            raise _invalid(f"the {what} name '{name}' is repeated")
        seen.add(name)


def _check_criterion(guarded: Guarded) -> None:
    try:
        if guarded.criterion is not None:
            criteria.check(guarded.criterion)
    except Problem as problem:
        if problem.cause is not Cause.INVALID:
            raise
        raise _invalid(f"in the criterion of '{guarded.name}': {problem.message.removesuffix('.')}") from None


def _check_for_cycles(workflow: Workflow) -> None:
    certain = {
        state: [t.next for t in workflow.leaving(state) if t.automatic and t.criterion is None]
        for state in workflow.states
    }
    try:
        TopologicalSorter(certain).prepare()
    except CycleError as error:
        loop = brief(" to ".join(reversed(error.args[1])))
        raise _invalid(f"automated transitions without criteria form a cycle from {loop}") from None


def _tidied(workflow: Json) -> Json:
    states = {name: _without_empty(state or {}, "transitions") for name, state in workflow["states"].items()}
    for state in states.values():
        if "transitions" in state:
            state["transitions"] = list(map(_tidied_transition, state["transitions"]))
    return workflow | {"version": _EXPORTED_VERSION, "active": workflow.get("active") is not False, "states": states}


def _tidied_transition(transition: Json) -> Json:
    processors = [
        processor | {"config": (processor.get("config") or {}) | {"attachEntity": _attaches(processor)}}
        for processor in transition.get("processors") or ()
    ]
    filled = transition | {"manual": bool(transition.get("manual")), "processors": processors}
    return _without_empty(filled, "disabled", "processors")


def _attaches(processor: Json) -> bool:
    return Callout.read(processor["name"], processor.get("config")).attach_entity


def _without_empty(fields: dict[str, Json], *names: str) -> dict[str, Json]:
    return {name: value for name, value in fields.items() if value or name not in names}


def _invalid(reason: str) -> Problem:
    return refusal("VALIDATION_FAILED", f"The workflows cannot be imported: {reason}.")
