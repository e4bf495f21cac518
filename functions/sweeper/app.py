"""Scheduled work: the timers that are due, or else clean-up after aborted or crashed work and each family's chores."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

from everstate import clock, deadline, families, runtime, telemetry
from everstate.compute.mailbox import Mailbox
from everstate.families.models import firing
from everstate.runtime import Runtime
from everstate.store import chores
from everstate.telemetry import Context


def handler(event: Mapping[str, Any], context: Context) -> dict[str, int]:
    """A chore that fails, or that time does not reach, stays for the next run and holds up no other."""
    failures = 0
    with telemetry.invocation(context):
        if event.get("task") == "timers":
            return {"timers": firing.fire_due(runtime.current())}
        for work in _due(runtime.current()):
            try:
                work()
            except Exception as error:
                if deadline.remaining() <= 0:
                    break
                telemetry.log_failure(error)
                failures += 1
    return {"failures": failures}


def _due(parts: Runtime) -> Iterator[Callable[[], None]]:
    for chore in chores.due(parts.store.table, chores.ERASE, clock.now()):
        yield partial(parts.store.of(chore.tenant).cleanup.erase, chore)
    for chore in chores.due(parts.store.table, chores.TIDY, clock.now()):
        yield partial(parts.store.of(chore.tenant).cleanup.tidy, chore)
    mailbox = Mailbox(parts.store)
    for box in mailbox.abandoned():
        yield partial(mailbox.clear, box)
    for family in families.every():
        yield partial(family.sweep, parts)
