"""Moves one entity through its workflow. It reads and writes nothing: the write stores where it ended, and how."""

from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from everstate import clock
from everstate.compute import Answer, Kind
from everstate.families.models import criteria, trail, workflows
from everstate.families.models.callouts import Callout, Line
from everstate.families.models.conditions import Subject
from everstate.families.models.criteria import Verdict
from everstate.families.models.errors import brief, refusal
from everstate.families.models.fields import LOOPBACK
from everstate.families.models.trail import Trail
from everstate.families.models.workflows import Guarded, Mode, Processor, Transition, Workflow
from everstate.jsontext import Json
from everstate.problem import Cause, Problem
from everstate.store import Timer

_MOST_VISITS = 10
_MOST_STEPS = 100
_WORKER_TEXT_BYTES = 2048


class Code(NamedTuple):
    line: Line
    check: Callable[[Json], None] = lambda payload: None  # raises unless a payload fits the schema


class Pause(NamedTuple):
    """Where a run stopped, so that the entity is committed before a processor is called."""

    workflow: str
    transition: str
    place: int
    processor: str
    visits: dict[str, int]


class _Pausing(Exception):
    pass


class Run:
    """Without `code` it calls nothing: a cascade ends where code would run, and a workflow's function counts as met."""

    def __init__(self, active: Sequence[Workflow], subject: Subject, code: Code | None = None) -> None:
        self.subject = subject
        self.workflow: Workflow | None = None
        self.pause: Pause | None = None
        self.trail = Trail()
        self._active = active
        self._code = code
        self._visits: Counter[str] = Counter()

    def create(self) -> None:
        workflow = self.workflow = self._choose()
        self.subject.state = workflow.initial_state
        self.note(trail.FOUND, workflow.name)
        self._advance(workflow)

    def update(self, name: str | None) -> None:
        self._visits.clear()
        workflow = self.find_workflow()
        transition = None if name is None else self._named(workflow, name)
        if workflow:
            self._advance(workflow, transition, name or LOOPBACK)
        else:
            self.subject.transition = LOOPBACK

    def fire(self, name: str, due: int) -> bool:
        """Makes a scheduled transition. If it does not, the trail's last step says why."""
        workflow = self.find_workflow()
        transition = workflow.find(self.subject.state, name) if workflow else None
        if not (workflow and transition and transition.schedule):
            self.note(trail.CANCELLED, name, scheduledTime=due // 1000)
            return False
        if not self._allows(workflow, transition).met:
            return False
        self.note(trail.FIRED, name, scheduledTime=due // 1000)
        self._advance(workflow, transition, name)
        return True

    def resume(self, pause: Pause) -> None:
        workflow = self.workflow = next((each for each in self._active if each.name == pause.workflow), None)
        transition = workflow.find(self.subject.state, pause.transition) if workflow else None
        names = [processor.name for processor in (transition and transition.processors) or ()]
        if workflow is None or names[pause.place : pause.place + 1] != [pause.processor]:
            raise Problem(Cause.CONTENDED, "The workflow was changed between the write's two commits.")
        self.note(trail.FOUND, workflow.name)
        self._visits.update(pause.visits)
        self._advance(workflow, transition, self.subject.transition, pause.place)

    def available(self) -> list[str]:
        return [transition.name for transition in self._choose().leaving(self.subject.state)]

    def find_workflow(self) -> Workflow | None:
        """The first that has the entity's state and admits it. If only one has the state, an edit cannot leave that."""
        state, self.workflow = self.subject.state, None
        holders = sum(state in workflow.states for workflow in self._active)
        for workflow in self._active:
            if holders and state not in workflow.states:
                self.note(trail.SKIPPED, workflow.name, reason="the workflow does not have the entity's state")
            elif holders and self._admits(workflow, regardless=holders == 1):
                self.workflow = workflow
                break
        # An entity that no workflow took when it was created stays with the default one.
        if not holders and state in workflows.DEFAULT.states and self._choose() is workflows.DEFAULT:
            self.workflow = workflows.DEFAULT
        if self.workflow:
            self.note(trail.FOUND, self.workflow.name)
        return self.workflow

    def timers(self, recall: Callable[[str], Timer | None]) -> list[Timer]:
        """Those of the state that the run ended in. `recall` stands in for a function that may not be called."""
        timers: list[Timer | None] = []
        for transition in self.workflow.leaving(self.subject.state) if self.workflow else ():
            name, schedule = transition.name, transition.schedule
            if schedule is None or transition.disabled:
                continue
            if schedule.callout is None:
                timers.append(schedule.after_delay(name))
            elif self._code and self.workflow:
                timers.append(
                    schedule.as_answered(name, self._ask(Kind.SCHEDULE, schedule.callout, self.workflow, name))
                )
                if timers[-1] is None:
                    self.note(trail.EXPIRED, name, scheduledTime=clock.now() // 1000)
            else:
                timers.append(recall(name))
        return list(filter(None, timers))

    def details(self) -> dict[str, Any]:
        named = {} if self.subject.transition == LOOPBACK else {"transition": self.subject.transition}
        return {"trail": self.trail.steps, **named, **({"pause": self.pause} if self.pause else {})}

    def note(self, event: str, name: str, **facts: Json) -> None:
        self.trail.note(event, name, self.subject.state, **facts)

    def _choose(self) -> Workflow:
        return next((workflow for workflow in self._active if self._admits(workflow)), workflows.DEFAULT)

    def _admits(self, workflow: Workflow, *, regardless: bool = False) -> bool:
        verdict = self._judge(workflow, workflow)
        if not (verdict.met or regardless):
            self.note(trail.SKIPPED, workflow.name, reason=verdict.reason)
        return verdict.met or regardless

    def _allows(self, workflow: Workflow, transition: Transition) -> Verdict:
        verdict = self._judge(workflow, transition)
        if not verdict.met:
            label = brief(criteria.label(transition.criterion))
            self.note(trail.UNMET, transition.name, criterion=label, reason=verdict.reason)
        return verdict

    def _judge(self, workflow: Workflow, guarded: Guarded) -> Verdict:
        def ask(callout: Callout) -> Verdict:
            if self._code is None:
                return criteria.MET
            answer = self._ask(Kind.CRITERION, callout, workflow, None if guarded is workflow else guarded.name)
            return Verdict(answer.matches, _cut(answer.reason))

        return criteria.MET if guarded.test is None else guarded.test(self.subject, ask)

    def _named(self, workflow: Workflow | None, name: str) -> Transition:
        state = self.subject.state
        if workflow is None:
            raise _failed(f"No active workflow has the state '{state}' and admits the entity.")
        transition = workflow.find(state, name)
        if transition is None or transition.schedule:
            message = f"No enabled transition '{brief(name)}' leaves the state '{state}' on request."
            raise Problem(Cause.NOT_FOUND, message, code="TRANSITION_NOT_FOUND")
        verdict = self._allows(workflow, transition)
        if not verdict.met:
            raise _failed(f'transition "{name}" criterion not matched' + (f": {verdict.reason}" * bool(verdict.reason)))
        return transition

    def _advance(
        self, workflow: Workflow, first: Transition | None = None, label: str = LOOPBACK, resume_at: int | None = None
    ) -> None:
        with suppress(_Pausing):
            try:
                if first:
                    self._make(workflow, first, resume_at)
            finally:
                self.subject.transition = label
            self._cascade(workflow)

    def _cascade(self, workflow: Workflow) -> None:
        visits = self._visits = self._visits or Counter([self.subject.state or ""])
        while transition := self._first_due(workflow):
            visits[transition.next] += 1
            if visits[transition.next] > _MOST_VISITS:
                raise _failed(f"Automated transitions visit the state '{transition.next}' over {_MOST_VISITS} times.")
            if visits.total() > _MOST_STEPS:
                raise _failed(f"Automated transitions went on for {_MOST_STEPS} steps.")
            self._make(workflow, transition)

    def _first_due(self, workflow: Workflow) -> Transition | None:
        for transition in workflow.leaving(self.subject.state):
            if not transition.automatic or transition.schedule:
                continue
            if self._allows(workflow, transition).met:
                return transition if self._code or not transition.calls_code else None
        return None

    def _make(self, workflow: Workflow, transition: Transition, resume_at: int | None = None) -> None:
        if transition.processors and resume_at is None:
            self.note(trail.PAUSED, transition.name)
        for place, processor in list(enumerate(transition.processors or ()))[resume_at:]:
            if processor.type == "internalized":
                raise _failed(f"The processor '{brief(processor.name)}' is internalized, which nothing can run.")
            if processor.mode is Mode.COMMIT_BEFORE_DISPATCH and place != resume_at:
                self.pause = Pause(workflow.name, transition.name, place, processor.name, dict(self._visits))
                raise _Pausing
            process = self._try if processor.mode is Mode.ASYNC_NEW_TX else self._process
            success = process(processor, workflow, transition.name)
            self.note(trail.PROCESSED, processor.name, success=success, mode=processor.mode.value)
        self.subject.state = transition.next
        self.note(trail.MADE, transition.name)

    def _process(self, processor: Processor, workflow: Workflow, transition: str) -> bool:
        data = self._ask(Kind.PROCESSOR, processor.callout, workflow, transition).data
        if data is not None and self._code:
            try:
                self._code.check(data)
            except Problem as problem:
                raise _failed(f"What '{brief(processor.name)}' returned does not fit: {problem.message}") from None
            self.subject = replace(self.subject, load=lambda: data)
        return True

    def _try(self, processor: Processor, workflow: Workflow, transition: str) -> bool:
        """The write goes on whatever happens, so the wait must leave it the time to."""
        assert self._code, "only a run with code makes a transition that has any"
        callout = processor.callout._replace(seconds=min(processor.callout.seconds, self._code.line.spare_seconds()))
        try:
            self._ask(Kind.PROCESSOR, callout, workflow, transition)
        except Problem as problem:
            if problem.cause in (Cause.STALE, Cause.OUT_OF_TIME):  # the write's own failures
                raise
            return False
        return True

    def _ask(self, kind: Kind, callout: Callout, workflow: Workflow, transition: str | None) -> Answer:
        assert self._code, "only a run with code makes a transition that has any"
        answer = self._code.line.ask(kind, callout, self.subject, workflow.name, transition)
        if not answer.success:
            raise _failed(f"'{brief(callout.name)}' failed: {_cut(answer.error) or 'its worker gave no reason.'}")
        return answer


def _cut(text: str | None) -> str | None:
    return text and text.encode()[:_WORKER_TEXT_BYTES].decode(errors="ignore")


def _failed(message: str) -> Problem:
    return refusal("WORKFLOW_FAILED", message)
