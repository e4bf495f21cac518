"""Makes the scheduled transitions that are due."""

import threading
import time
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import nullcontext
from contextvars import copy_context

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

_AT_ONCE = 32
_SECONDS_EACH = 27  # as for a request, and less than the pause before another attempt
_SECONDS_A_PASS = 55  # the next pass starts after a minute
_SECONDS_BETWEEN_LOOKS = 0.25

_one_large_entity = threading.Lock()  # parsed, a few of them would fill the function's memory


def fire_due(runtime: Runtime) -> int:
    """Goes on looking while any is under way, so that a slow processor holds up no other timer. Counts its attempts."""
    stop = time.monotonic() + min(_SECONDS_A_PASS, deadline.remaining() - _SECONDS_EACH)
    started: set[tuple[str, int]] = set()
    running: set[Future[None]] = set()
    with ThreadPoolExecutor(_AT_ONCE) as pool:
        while True:
            for alarm in timers.due(runtime.store.table):
                if (attempt := (alarm.chore.id, alarm.next_try)) in started:
                    continue
                if len(running) == _AT_ONCE:
                    running = wait(running, return_when=FIRST_COMPLETED).not_done
                if started and time.monotonic() > stop:
                    break
                started.add(attempt)
                running.add(pool.submit(copy_context().run, _attempt, runtime, alarm))
            running = wait(running, _SECONDS_BETWEEN_LOOKS).not_done
            if not running or time.monotonic() > stop:
                return len(started)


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
