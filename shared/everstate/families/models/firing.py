"""Makes the scheduled transitions that are due."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from contextvars import copy_context
from typing import TypeAlias

from everstate import clock, deadline, telemetry
from everstate.compute import Caller
from everstate.families.models import catalog, lapses, trail, writing
from everstate.families.models.callouts import Workers
from everstate.families.models.conditions import Subject
from everstate.families.models.draft import pause_of
from everstate.families.models.model import ModelKey
from everstate.families.models.rulebook import Rulebook
from everstate.problem import Cause, Problem
from everstate.runtime import Runtime
from everstate.store import Author, TenantStore, Timer, Version, timers
from everstate.store.timers import Alarm
from everstate.telemetry import logger

SECONDS_A_PASS = 55  # the next pass starts after a minute

_AT_ONCE, _AT_ONCE_IN_A_LANE = 128, 32
_SECONDS_EACH = 27  # as for a request, and less than the pause before another attempt
_SECONDS_BETWEEN_LOOKS = 0.25

_one_large_entity = threading.Lock()  # parsed, a few of them would fill the function's memory

_Lane: TypeAlias = tuple[str, bool]  # a tenant's first tries, or its retries


def fire_due(runtime: Runtime) -> int:
    """Goes on looking while any is under way, so that a slow processor holds up no other timer. Counts its attempts."""
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        this_pass = _Pass(runtime, pool)
        while this_pass.look():
            pass
    return len(this_pass.started)


class _Pass:
    """A worker that hangs fills its own lane, and leaves the others free."""

    def __init__(self, runtime: Runtime, pool: ThreadPoolExecutor) -> None:
        self.started: set[tuple[str, int]] = set()
        self._runtime = runtime
        self._pool = pool
        self._stop = time.monotonic() + min(SECONDS_A_PASS, deadline.remaining() - _SECONDS_EACH)
        self._running: dict[Future[None], _Lane] = {}

    def look(self) -> bool:
        """Starts what is due and has room. Says whether to look again."""
        stalled: set[_Lane] = set()
        for alarm in timers.due(self._runtime.store.table):
            attempt, lane = (alarm.chore.id, alarm.next_try), (alarm.chore.tenant, alarm.is_retry)
            if attempt in self.started or lane in stalled:
                continue
            if self.started and time.monotonic() > self._stop:
                return False
            if self._await_room(lane):
                self.started.add(attempt)
                self._running[self._pool.submit(copy_context().run, _attempt, self._runtime, alarm)] = lane
            else:
                stalled.add(lane)
        busy = wait(self._running, _SECONDS_BETWEEN_LOOKS).not_done
        return bool(busy or stalled) and time.monotonic() <= self._stop

    def _await_room(self, lane: _Lane) -> bool:
        self._running = {attempt: its for attempt, its in self._running.items() if not attempt.done()}
        in_the_way = [attempt for attempt, its in self._running.items() if its == lane]
        if len(in_the_way) < _AT_ONCE_IN_A_LANE:
            if len(self._running) < _AT_ONCE:
                return True
            in_the_way = list(self._running)
        return bool(wait(in_the_way, _SECONDS_BETWEEN_LOOKS, FIRST_COMPLETED).done)


def fire(runtime: Runtime, alarm: Alarm) -> None:
    """Any number of processes may try one timer at once: its transition is a new version, which only one can write."""
    store = runtime.store.of(alarm.chore.tenant)
    if (found := timers.confirm(store.table, store.versions, store.transactions, alarm)) is None:
        return
    entity, timer = found
    # Putting it off first keeps a second process from calling the same workers meanwhile.
    calls_code = catalog.get(store, ModelKey.of(entity)).calls_code
    if calls_code and not timers.postpone(store.table, alarm):
        return
    try:
        with _one_large_entity if entity.blob else nullcontext():
            _make(store, Workers(runtime.compute, Caller("system", "system")), entity, timer)
    except Problem:
        if not calls_code:
            timers.postpone(store.table, alarm)
        raise


def _attempt(runtime: Runtime, alarm: Alarm) -> None:
    try:
        with deadline.within(_SECONDS_EACH):
            fire(runtime, alarm)
    except Exception as error:
        if isinstance(error, Problem) and (error.code or error.cause is Cause.CONTENDED):
            # The tenant's own workflow or worker, which is no reason to alarm the operator.
            logger.warning("timer failed", code=error.code or "CONFLICT", entity_id=alarm.record_id)
        else:
            telemetry.log_failure(error)


def _make(store: TenantStore, workers: Workers, entity: Version, timer: Timer) -> None:
    def plan(book: Rulebook) -> None:
        if book.commit.attempt and not timers.stands(store.versions, entity, timer):
            return
        pause, due = pause_of(entity), entity.due(timer)
        if pause and pause.transition == timer.name:
            draft = book.resuming(entity)
            draft.firing = timer
            draft.resume()
        else:
            origin = [entity.transaction_id, entity.id, timer.name]
            draft = book.draft(book.model(ModelKey.of(entity)), entity, Subject.stored(store, entity), origin)
            draft.firing = timer
            if expired := timer.grace is not None and clock.now() > due + timer.grace:
                draft.run.note(trail.EXPIRED, timer.name, scheduledTime=due // 1000)
            if expired or not draft.run.fire(timer.name, due):
                lapses.record(book.commit, entity, timer, draft.run.trail)
                return
        draft.finish()
        book.store_draft(draft)
        book.commit.also(timers.not_lapsed(entity, timer))

    kind = (entity.details or {}).get("kind", "user")
    writing.write(store, Author(entity.actor, kind=kind), workers, 1, plan)
