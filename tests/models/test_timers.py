"""Scheduled transitions."""

import threading

import pytest

from everstate import clock
from everstate.compute import Answer
from everstate.operations.backup import backup, local_store
from everstate.operations.rebuild import rebuild
from everstate.operations.restore import restore
from everstate.operations.verify import verify
from everstate.store import keys, timers
from everstate.table import Delete, Put, Row
from tests.models.client import Models, ok, refusal, simple, step, workflow
from tests.models.workers import Time, Worker, changing, failing, processor, steps

MINUTE = {"delayMs": 60_000}
ASKED = {"function": {"name": "when", "resultKind": "Schedule", "calculationNodesTags": "t"}}


@pytest.fixture
def time(monkeypatch):
    return Time(monkeypatch)


@pytest.fixture
def worker(app):
    return Worker(app)


@pytest.fixture
def admin(app):
    return Models(app.client("root", admin=True))


def schedule(api, when=MINUTE, **options):
    api.workflows(workflow(A=[step("LATE", "B", schedule=when, **options), step("GO", "C", manual=True)], B=[], C=[]))


def state(api, entity_id):
    return api.meta(entity_id)["state"]


def timer_events(api, entity_id):
    return [kind.rpartition("_")[2] for kind, _ in steps(api, entity_id) if "SCHEDULED" in kind or "NOT_MATCH" in kind]


def answering(**result):
    return lambda call: Answer(success=True, result_kind="Schedule", result=result)


def chores(app):
    return [row for row in app.table.scan() if row.pk.startswith(keys.chores("timer"))]


@pytest.mark.parametrize(
    "options",
    [
        {"schedule": {}},
        {"schedule": MINUTE | ASKED},
        {"schedule": {"delayMs": 0}},
        {"schedule": MINUTE | {"timeoutMs": -1}},
        *({"schedule": {"function": ASKED["function"] | {name: ""}}} for name in ASKED["function"]),
        {"schedule": MINUTE, "manual": True},
        {"schedule": MINUTE, "next": "A"},
    ],
    ids=str,
)
def test_a_faulty_schedule_is_refused(orders, options):
    assert refusal(orders.try_workflows(workflow(A=[step("T", "B") | options], B=[]))) == (400, "VALIDATION_FAILED")


def test_a_timer_fires_once_when_it_is_due_with_its_processors_and_cascade(app, orders, worker, time):
    worker["p"] = changing(total=2)
    orders.workflows(
        workflow(A=[step("LATE", "B", schedule=MINUTE, processors=[processor("p")])], B=[step("ON", "C")], C=[])
    )
    entity_id = orders.create({})
    due = clock.parse(orders.meta(entity_id)["creationDate"]) // 1000 + 60_000
    assert refusal(orders.try_update(entity_id, {}, "LATE")) == (404, "TRANSITION_NOT_FOUND")
    assert [time.fire(after=30), time.fire(after=30), time.fire(after=60)] == [0, 1, 0]
    assert (state(orders, entity_id), orders.data(entity_id), chores(app)) == ("C", {"total": 2}, [])
    assert [(call.caller.kind, call.transition) for call in worker.calls] == [("system", "LATE")]
    _, fired = orders.get(f"entity/{entity_id}/changes")
    assert (fired["user"], fired["attributedKind"]) == ("alice", "user")
    assert fired["executedBy"] == {"id": "system", "kind": "system"}
    data = {"transition": "LATE", "sourceState": "A", "scheduledTime": due}
    assert [each for each in steps(orders, entity_id) if "SCHEDULED" in each[0]] == [
        ("SCHEDULED_TRANSITION_ARM", data),
        ("SCHEDULED_TRANSITION_FIRE", data),
    ]


def test_every_write_sets_the_timer_anew_and_leaving_or_deleting_cancels_it(app, orders, time):
    schedule(orders)
    edited, moved, deleted = orders.create_many([{}, {}, {}])
    time.skip(40)
    orders.update(edited, {})
    orders.update(moved, {}, "GO")
    ok(orders.http.delete(f"/api/entity/{deleted}"))
    assert (len(chores(app)), time.fire(after=40), time.fire(after=20)) == (1, 0, 1)
    assert [timer_events(orders, each) for each in (edited, moved, deleted)] == [
        ["ARM", "ARM", "FIRE"],
        ["ARM", "CANCEL"],
        ["ARM"],
    ]


def test_of_two_timers_that_are_due_one_fires_and_cancels_the_other(orders, time):
    orders.workflows(workflow(A=[step("X", "B", schedule=MINUTE), step("Y", "B", schedule=MINUTE)], B=[]))
    entity_id = orders.create({})
    time.fire(after=60)
    assert timer_events(orders, entity_id) == ["ARM", "ARM", "FIRE", "CANCEL"]


@pytest.mark.parametrize(
    ("options", "event"),
    [({"when": MINUTE | {"timeoutMs": 5000}}, "EXPIRE"), ({"criterion": simple("$.total", "EQUALS", 1)}, "CRITERION")],
)
def test_a_timer_that_is_too_late_or_not_wanted_is_spent_without_a_version(app, orders, time, options, event):
    schedule(orders, **options)
    entity_id = orders.create({})
    assert [time.fire(after=70), time.fire(after=70)] == [1, 0]
    assert (state(orders, entity_id), len(orders.get(f"entity/{entity_id}/changes"))) == ("A", 1)
    orders.update(entity_id, {}, "GO")
    assert timer_events(orders, entity_id) == ["ARM", event]
    pages = [orders.get(f"audit/entity/{entity_id}", limit=1)]
    while cursor := pages[-1]["pagination"]["nextCursor"]:
        pages.append(orders.get(f"audit/entity/{entity_id}", limit=1, cursor=cursor))
    assert [page["items"][0] for page in pages] == orders.get(f"audit/entity/{entity_id}")["items"]
    assert {page["items"][0]["entityId"] for page in pages} == {entity_id}


def test_a_timer_whose_transition_was_removed_is_cancelled(orders, time):
    schedule(orders)
    entity_id = orders.create({})
    orders.workflows(workflow(A=[]))
    time.fire(after=60)
    assert (state(orders, entity_id), timer_events(orders, entity_id)) == ("A", ["ARM", "CANCEL"])


@pytest.mark.parametrize(("mode", "versions"), [("SYNC", 2), ("COMMIT_BEFORE_DISPATCH", 3)])
def test_a_failure_is_tried_again_after_30_seconds_as_the_same_call(orders, worker, time, mode, versions):
    worker["p"] = failing("not yet")
    schedule(orders, processors=[processor("p", mode)])
    entity_id = orders.create({})
    assert [time.fire(after=60), time.fire(after=15), time.fire(after=15)] == [1, 0, 1]
    worker["p"] = changing()
    time.fire(after=30)
    assert (state(orders, entity_id), len(orders.get(f"entity/{entity_id}/changes"))) == ("B", versions)
    assert (len(worker.calls), len({call.id for call in worker.calls})) == (3, 1)


def test_a_second_process_does_not_call_the_processor_of_a_timer_that_is_under_way(orders, worker, time):
    worker["p"] = lambda call: changing(total=time.fire())(call)
    schedule(orders, processors=[processor("p")])
    entity_id = orders.create({})
    time.fire(after=60)
    assert (orders.data(entity_id), worker.names) == ({"total": 0}, ["p"])


def test_a_function_says_when_a_timer_fires_and_expires(orders, worker, time):
    schedule(orders, ASKED)
    now = clock.now() // 1000
    results = [
        ({"fireAfterMs": 60_000}, ["ARM", "FIRE"]),
        ({"fireAt": now - 1, "expireAt": None}, ["ARM", "FIRE"]),
        ({"fireAt": now + 60_000, "expireAfterMs": 1000}, ["ARM", "EXPIRE"]),
        ({"fireAfterMs": 1, "expireAt": now + 600_000}, ["ARM", "FIRE"]),
        ({"fireAt": now + 5, "expireAt": now + 5}, ["EXPIRE"]),
        ({"fireAt": 10**30}, ["ARM"]),
    ]
    entity_ids = []
    for result, _ in results:
        worker["when"] = answering(**result)
        entity_ids.append(orders.create({}))
    time.fire(after=120)
    assert [timer_events(orders, each) for each in entity_ids] == [events for _, events in results]
    for faulty in [
        {},
        {"fireAt": 1, "fireAfterMs": 1},
        {"fireAt": "1"},
        {"fireAt": 1, "expireAt": 2, "expireAfterMs": 1},
    ]:
        worker["when"] = answering(**faulty)
        assert refusal(orders.try_create({})) == (500, "SCHEDULE_FUNCTION_INVALID_RESULT")


def test_a_large_commit_sets_and_replaces_timers(app, orders, admin, time):
    schedule(orders)
    entity_ids = orders.create_many([{}] * 40)
    time.skip(40)
    ok(orders.try_batch([{"id": each, "payload": "{}"} for each in entity_ids]))
    assert len(admin.get("timers")["items"]) == 40
    time.fire(after=30)
    assert ({state(orders, each) for each in entity_ids}, len(chores(app))) == ({"A"}, 40)
    time.fire(after=30)
    assert ({each["meta"]["state"] for each in orders.listed()}, chores(app)) == ({"B"}, [])


def test_a_timer_moves_an_entity_that_is_kept_in_a_blob(orders, time):
    schedule(orders)
    entity_id = orders.create({"sku": "x" * 400_000})
    time.fire(after=60)
    assert (state(orders, entity_id), len(orders.data(entity_id)["sku"])) == ("B", 400_000)


@pytest.mark.parametrize("when", [MINUTE, ASKED])
def test_an_undo_sets_the_timer_of_the_state_that_it_puts_back_and_calls_nobody(orders, worker, time, when):
    worker["when"] = answering(fireAfterMs=60_000)
    schedule(orders, when)
    entity_id = orders.create({})
    moved, worker.calls = orders.update(entity_id, {}, "GO"), []
    (collection,) = orders.get("v1/collections", family="models")["data"]
    ok(orders.http.post(f"/api/v1/collections/{collection['id']}/commits/{moved}/undo", json={}))
    assert (time.fire(after=30), time.fire(after=30), state(orders, entity_id), worker.calls) == (0, 1, "B", [])


def test_an_admin_lists_the_tenant_s_own_timers_soonest_first(app, orders, admin, time):
    schedule(orders, MINUTE | {"timeoutMs": 100_000}, processors=[processor("absent")])
    entity_ids = [orders.create({}) for _ in range(3)]
    first = admin.get("timers", limit=2)
    rest = admin.get("timers", cursor=first["nextCursor"])
    assert ([each["entityId"] for each in first["items"] + rest["items"]], rest["nextCursor"]) == (entity_ids, None)
    shown = {"modelKey": {"name": "order", "version": 1}, "state": "A", "transition": "LATE", "retryTime": None}
    assert first["items"][0].items() >= shown.items()
    time.fire(after=60)
    assert all(each["scheduledTime"] < each["retryTime"] < each["expiryTime"] for each in admin.get("timers")["items"])
    assert Models(app.client(tenant="other", admin=True)).get("timers")["items"] == []
    assert refusal(orders.http.get("/api/timers")) == (403, "FORBIDDEN")
    assert refusal(admin.http.get("/api/timers?cursor=Ingi")) == (400, "BAD_REQUEST")


def test_no_timer_fires_during_a_restore(app, orders, time):
    schedule(orders)
    orders.create({})
    app.table.transact([Put(Row(*keys.RESTORING, tag="digest"))])
    assert time.fire(after=60) == 0
    app.table.transact([Delete(keys.RESTORING)])
    assert time.fire() == 1


def test_a_backup_holds_pending_timers_and_a_rebuild_brings_back_only_those(app, orders, time, tmp_path):
    schedule(orders, criterion=simple("$.total", "EQUALS", 1))
    orders.create({})
    time.fire(after=60)
    waiting = orders.create({"total": 1})
    app.settle()
    time.skip(60)
    assert backup(app.runtime.store, tmp_path / "backup").differences == []
    with local_store() as (table, copy):
        restore(copy, tmp_path / "backup")
        assert [alarm.record_id for alarm in timers.due(table)] == [waiting]
    app.table.transact([Delete(row.key) for row in chores(app)])
    assert [(each.topic, each.tenant) for each in verify(app.runtime.store).differences] == [("timer", "default")]
    assert rebuild(app.runtime.store).left.differences == []
    assert (time.fire(), state(orders, waiting)) == (1, "B")


def test_a_worker_that_hangs_holds_up_no_other_tenants_timer(app, orders, worker, time):
    other, others_turn, waited_for = Models(app.client(tenant="other")), threading.Event(), []
    other.define({"total": 1})
    worker["hang"] = lambda call: waited_for.append(others_turn.wait(20)) or Answer(success=True)
    worker["note"] = lambda call: others_turn.set() or Answer(success=True)
    schedule(orders, processors=[processor("hang")])
    schedule(other, processors=[processor("note")])
    hanging = orders.create_many([{"total": 1}] * 40)
    other.create({"total": 1})

    assert time.fire(after=61) == 41
    assert waited_for == [True] * 40
    assert {state(orders, entity_id) for entity_id in hanging} == {"B"}


def test_timers_that_keep_failing_take_turns_after_the_others(app, orders, time):
    schedule(orders)
    oldest, older = orders.create({"total": 1}), orders.create({"total": 2})
    time.skip(61)
    for alarm in reversed(list(timers.due(app.table))):
        timers.postpone(app.table, alarm)
        time.skip(1)
    new = orders.create({"total": 3})
    time.skip(61)
    assert [alarm.record_id for alarm in timers.due(app.table)] == [new, older, oldest]
