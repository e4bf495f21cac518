"""A worker inside the test's process, and the words for workflows that call it."""

from dataclasses import replace

from everstate import clock, runtime
from everstate.compute import Answer, Compute
from everstate.local import template
from everstate.local.invocation import invoke

FAILED = (400, "WORKFLOW_FAILED")


def processor(name, mode=None, **config):
    return {"type": "externalized", "name": name, "config": config} | ({"executionMode": mode} if mode else {})


def function(name, **config):
    return {"type": "function", "function": {"name": name, "config": config}}


def changing(**fields):
    return lambda call: Answer(success=True, data=call.payload["data"] | fields)


def failing(message):
    return lambda call: Answer(success=False, error=message)


def matching(matches, reason=None):
    return lambda call: Answer(success=True, matches=matches, reason=reason)


class Worker(dict):
    """Functions of a call, by name."""

    def __init__(self, app):
        self.calls, self.waits = [], []
        runtime.install(replace(app.runtime, compute=Compute([self])))

    def call(self, call, seconds):
        if call.name not in self:
            return None
        self.calls.append(call)
        self.waits.append(seconds)
        return self[call.name](call)

    @property
    def names(self):
        return [call.name for call in self.calls]


class Time:
    """Puts the clock forward, and runs what the stack's schedule would."""

    def __init__(self, monkeypatch):
        self._ahead, now = 0, clock.now
        monkeypatch.setattr(clock, "now", lambda: now() + self._ahead)

    def skip(self, seconds):
        self._ahead += int(seconds * clock.SECOND)

    def fire(self, after=0):
        self.skip(after)
        return invoke(template.functions()["sweeper"], {"task": "timers"})["timers"]


def steps(api, entity_id, **parameters):
    """The workflow's events between each start and finish, oldest first, as pairs of type and data."""
    events = api.get(f"audit/entity/{entity_id}", eventType="StateMachine", limit=1000, **parameters)["items"]
    return [(e["eventType"], e["data"]) for e in reversed(events) if not e["eventType"].startswith("STATE_MACHINE")]
