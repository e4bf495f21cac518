"""The next version of one entity, while its workflow runs."""

from itertools import islice
from typing import Any

from everstate.families.models import lapses, trail
from everstate.families.models.engine import Pause, Run
from everstate.families.models.model import Model
from everstate.store import TenantStore, Timer, Version, timers

_VERSIONS_RECALLED = 1000


class Draft:
    def __init__(self, store: TenantStore, model: Model, previous: Version | None, run: Run, calls_code: bool) -> None:
        self.model = model
        self.previous = previous
        self.run = run
        self.calls_code = calls_code
        self.timers: tuple[Timer, ...] = ()
        self.firing: Timer | None = None  # the timer that caused this write, until its transition is made
        self._store = store
        self._item = 0

    def resume(self) -> None:
        pause = self.previous and pause_of(self.previous)
        assert pause
        self.run.resume(pause)

    def finish(self, item: int = 0) -> None:
        """Sets the timers of the state that the run ended in. `item` is the last of its batch that was applied."""
        self._item = item
        run, previous, firing = self.run, self.previous, self.firing
        if previous and previous.timers and previous.state != run.subject.state:
            spent = {*lapses.of(self._store, previous), *([firing.name] if firing else [])}
            spent |= {pause.transition for pause in [pause_of(previous)] if pause}
            for timer in previous.timers:
                if timer.name not in spent:
                    run.trail.note(
                        trail.CANCELLED, timer.name, previous.state, scheduledTime=previous.due(timer) // 1000
                    )
        self.timers = tuple(run.timers(self._recall))
        if (
            firing
            and previous
            and run.pause
            and (previous.state, firing.name) == (run.subject.state, run.pause.transition)
        ):
            # If the transition is not finished, this timer resumes it.
            others = (timer for timer in self.timers if timer.name != firing.name)
            self.timers = (Timer(firing.name, delay=timers.RETRY), *others)

    def details(self) -> dict[str, Any]:
        return self.run.details() | ({"item": self._item} if self.run.pause and self._item else {})

    def _recall(self, transition: str) -> Timer | None:
        """The time that a function last gave for this transition out of this state."""
        past = self._store.versions.history(self.run.subject.id, newest_first=True, expect=10)
        for version in islice(past, _VERSIONS_RECALLED):
            if version.live and version.state == self.run.subject.state:
                named = (timer for timer in version.timers if timer.name == transition)
                return next((Timer(transition, version.due(timer), grace=timer.grace) for timer in named), None)
        return None


def pause_of(version: Version) -> Pause | None:
    pause = (version.details or {}).get("pause")
    return Pause(*pause) if pause else None
