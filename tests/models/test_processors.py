"""What the engine asks of workers, and what it makes of their answers."""

import json
import threading
import time
from contextvars import Context

import pytest

from everstate import deadline
from everstate.compute import Answer, timed_out
from tests.models.client import ORDER, Models, group, item, ok, refusal, simple, step, workflow
from tests.models.workers import FAILED, Worker, changing, failing, function, matching, processor, steps

CONFLICT = (409, "CONFLICT")
EARLY = "COMMIT_BEFORE_DISPATCH"
KEYED = {"Idempotency-Key": "once"}


@pytest.fixture
def worker(app):
    return Worker(app)


def on_create(api, *processors):
    api.workflows(workflow(A=[step("GO", "B", processors=processors)], B=[]))


def on_request(api, *processors):
    api.workflows(workflow(A=[step("GO", "B", manual=True, processors=processors)], B=[]))


def meanwhile(request, then=None):
    """A processor that makes a request of its own, with a deadline of its own, before it answers."""

    def answer(call):
        Context().run(request, call)
        return (then or changing())(call)

    return answer


def test_processors_run_in_turn_and_criteria_see_what_they_return(orders, worker):
    worker.update(first=changing(total=7), second=changing(sku="b"), silent=lambda call: Answer(success=True))
    processors = [processor("first"), processor("silent"), processor("second", "ASYNC_SAME_TX")]
    onward = step("ON", "C", criterion=simple("$.total", "EQUALS", 7))
    orders.workflows(workflow(A=[step("GO", "B", processors=processors)], B=[onward], C=[]))
    entity_id = orders.create({"total": 1})
    assert (orders.data(entity_id), orders.meta(entity_id)["state"]) == ({"total": 7, "sku": "b"}, "C")
    assert len(orders.get(f"entity/{entity_id}/changes")) == 1
    assert steps(orders, entity_id)[1:6] == [
        ("PAUSE_FOR_PROCESSING", {"transition": "GO"}),
        *(("STATE_PROCESS_RESULT", {"success": True, "mode": mode}) for mode in ("SYNC", "SYNC", "ASYNC_SAME_TX")),
        ("TRANSITION_MAKE", {"transition": "GO"}),
    ]


def test_a_call_describes_the_step_and_the_entity(orders, worker):
    worker.update(full=changing(), bare=lambda call: Answer(success=True))
    config = {"calculationNodesTags": " a, b ,", "context": "words", "responseTimeoutMs": 1500}
    on_request(orders, processor("full", **config), processor("bare", attachEntity=False, responseTimeoutMs=0))
    entity_id = orders.create({})
    before = orders.meta(entity_id)
    orders.update(entity_id, ORDER, "GO")
    full, bare = worker.calls
    assert (full.tenant, full.tags, full.parameters, full.caller.id) == ("default", ("a", "b"), "words", "alice")
    assert (full.entity_id, full.workflow, full.transition, full.payload["data"]) == (entity_id, "flow", "GO", ORDER)
    shown = {name: before[name] for name in ("id", "modelKey", "state", "creationDate", "transactionId")}
    assert full.payload["meta"].items() >= shown.items()
    assert (bare.tags, bare.payload, worker.waits[0]) == ((), None, 1.5)
    assert 10 < worker.waits[1] < 27, "past the default timeout of a write, and within that of a request"


@pytest.mark.parametrize(
    ("answer", "told"),
    [
        (failing("no stock"), "no stock"),
        (changing(other=1), "other"),
        (lambda _: Answer(success=True, data=[]), "object"),
    ],
)
def test_a_failure_stores_nothing_of_the_batch(orders, worker, answer, told):
    worker["p"] = lambda call: (answer if call.payload["data"]["total"] == 2 else changing())(call)
    on_create(orders, processor("p"))
    response = orders.try_create([{"total": total} for total in range(4)])
    assert (refusal(response), orders.count()) == (FAILED, 0)
    assert "Item 2" in response.json()["detail"] and told in response.json()["detail"]


def test_a_write_that_is_bound_to_be_refused_calls_nobody(orders, worker):
    worker["p"] = changing()
    on_request(orders, processor("p"))
    entity_id = orders.create({})
    assert refusal(orders.try_update(entity_id, {}, "GO", {"If-Match": "old"})) == (412, "ENTITY_MODIFIED")
    batch = [item(entity_id, {}, transition="GO"), item(orders.create({}), {"other": 1})]
    assert (refusal(orders.try_batch(batch)), worker.calls) == ((400, "VALIDATION_FAILED"), [])


def test_returned_data_extends_the_schema_as_a_client_s_would(api, worker):
    worker["p"] = changing(added={"n": 1})
    api.define({}, level="STRUCTURAL")
    on_create(api, processor("p"))
    api.create_many([{}] * 40)
    assert api.view()["$.added"] == {".n": "INTEGER"}


def test_an_internalized_processor_imports_and_fails_the_write(orders, worker):
    on_create(orders, processor("p") | {"type": "internalized"})
    assert refusal(orders.try_create({})) == FAILED


def test_a_processor_in_a_new_transaction_changes_nothing_and_cannot_fail_the_write(orders, worker):
    def hanging(call):
        time.sleep(worker.waits[-1])
        raise timed_out(call)

    worker.update(edits=changing(total=2), fails=failing("no"), hangs=hanging)
    on_create(orders, *(processor(name, "ASYNC_NEW_TX") for name in worker))
    entity_id = orders.create({"total": 1}, transactionTimeoutMillis=3000)
    assert (orders.data(entity_id), orders.meta(entity_id)["state"]) == ({"total": 1}, "B")
    assert [data["success"] for _, data in steps(orders, entity_id) if "mode" in data] == [True, False, False]


def test_an_answer_that_comes_after_the_deadline_is_never_committed(orders, worker):
    worker["late"] = meanwhile(lambda call: time.sleep(0.4))
    on_create(orders, processor("late"))
    assert refusal(orders.try_create({}, transactionTimeoutMillis=300))[0] == 503
    assert orders.count() == 0 and all(wait < 0.3 for wait in worker.waits)


def test_a_write_that_is_overtaken_is_a_conflict_and_calls_once(orders, worker):
    on_request(orders, processor("p"))
    for request in (
        lambda call: orders.update(call.entity_id, {}),
        lambda call: orders.http.delete(f"/api/entity/{call.entity_id}"),
    ):
        worker["p"], worker.calls = meanwhile(request), []
        response = orders.try_update(orders.create({}), {}, "GO")
        assert (refusal(response), response.json()["properties"]["retryable"], worker.names) == (CONFLICT, True, ["p"])


def test_a_plan_that_runs_again_for_another_reason_reuses_the_answer(orders, worker):
    worker["p"] = meanwhile(lambda call: ok(orders.http.post("/api/model/order/1/changeLevel/TYPE")), changing(total=2))
    on_create(orders, processor("p"))
    entity_id = orders.create({})
    assert (orders.data(entity_id), [call.entity_id for call in worker.calls]) == ({"total": 2}, [entity_id])


def test_a_processor_that_was_removed_is_not_called(orders, worker):
    worker["p"] = changing()
    on_create(orders, processor("p"))
    orders.create({})
    on_create(orders)
    orders.create({})
    assert worker.names == ["p"]


def test_a_call_s_id_is_the_same_exactly_when_its_step_is_repeated(app, orders, worker):
    def ids(request):
        worker.calls.clear()
        assert refusal(request()) == FAILED
        return [call.id for call in worker.calls]

    worker.update(p=lambda call: changing(total=len(worker.waits))(call), q=failing("not yet"))
    on_request(orders, processor("p"), processor("p"), processor("q"))
    one, other = orders.create_many([{}, {}])
    first = ids(lambda: orders.try_update(one, {}, "GO"))
    assert ids(lambda: orders.try_update(one, {}, "GO")) == first
    others = ids(lambda: orders.try_update(other, {}, "GO")) + ids(lambda: orders.try_update(one, ORDER, "GO"))
    assert len({*first, *others}) == 9
    keyed = ids(lambda: orders.try_update(one, {}, "GO", KEYED))
    orders.update(one, ORDER)
    assert ids(lambda: orders.try_update(one, {}, "GO", KEYED)) == keyed
    on_create(orders, processor("q"))
    careful = Models(app.client(headers=KEYED))
    assert ids(lambda: careful.try_create({})) == ids(lambda: careful.try_create({}))
    assert ids(lambda: orders.try_create({})) != ids(lambda: orders.try_create({}))


def test_a_repeat_of_a_write_that_succeeded_calls_nobody(app, orders, worker):
    worker["p"] = changing()
    on_create(orders, processor("p"))
    careful = Models(app.client(headers=KEYED))
    assert (careful.create({}) == careful.create({}), worker.names) == (True, ["p"])


def test_a_batch_calls_side_by_side_within_a_bound_and_keeps_its_order(orders, worker):
    together, threads = threading.Barrier(32, timeout=20), set()

    def wait_for_the_others(call):
        threads.add(threading.get_ident())
        together.wait()
        return changing(sku=str(call.payload["data"]["total"]))(call)

    worker["p"] = wait_for_the_others
    on_create(orders, processor("p"))
    entity_ids = orders.create_many([{"total": total} for total in range(96)])
    stored = {each["meta"]["id"]: each["data"]["sku"] for each in orders.listed()}
    assert ([stored[each] for each in entity_ids], len(threads)) == (list(map(str, range(96))), 32)


def test_a_batch_begins_no_more_calls_once_one_has_failed(orders, worker):
    slow = meanwhile(lambda call: time.sleep(0.3))
    worker["p"] = lambda call: (failing("no") if call.payload["data"] else slow)(call)
    on_create(orders, processor("p"))
    assert refusal(orders.try_create([{}, *[ORDER] * 200])) == FAILED
    assert len(worker.calls) <= 32


def test_commit_before_dispatch_shows_the_entity_to_its_processor_and_commits_the_rest_after(orders, worker):
    seen = []
    worker["first"] = changing(total=2)
    worker["early"] = meanwhile(lambda call: seen.append(orders.get(f"entity/{call.entity_id}")), changing(sku="b"))
    going = step("GO", "B", processors=[processor("first"), processor("early", EARLY)])
    orders.workflows(workflow(A=[going], B=[step("ON", "C")], C=[]))
    (answer,) = ok(orders.try_create({"total": 1}))
    (entity_id,) = answer["entityIds"]
    assert [(each["data"], each["meta"]["state"]) for each in seen] == [({"total": 2}, "A")]
    assert orders.data(entity_id) == {"total": 2, "sku": "b"}
    assert orders.meta(entity_id).items() >= {"state": "C", "transactionId": answer["transactionId"]}.items()
    assert len(orders.get(f"entity/{entity_id}/changes")) == 2
    assert [kind for kind, _ in steps(orders, entity_id)].count("PAUSE_FOR_PROCESSING") == 1


def test_the_first_commit_stays_and_a_repeat_goes_on_from_it(app, orders, worker):
    worker.update(first=changing(total=2), early=failing("not yet"))
    on_create(orders, processor("first"), processor("early", EARLY))
    careful = Models(app.client(headers=KEYED))
    assert refusal(careful.try_create({})) == FAILED
    assert [(each["data"], each["meta"]["state"]) for each in orders.listed()] == [({"total": 2}, "A")]
    worker["early"] = changing(sku="b")
    assert careful.create({}) == careful.create({})
    assert [each["meta"]["state"] for each in orders.listed()] == ["B"]
    assert (worker.names, worker.calls[1].id) == (["first", "early", "early"], worker.calls[2].id)


def test_an_entity_that_changes_between_the_two_commits_is_a_conflict(orders, worker):
    worker["early"] = meanwhile(lambda call: orders.update(call.entity_id, {"total": 9}))
    on_request(orders, processor("early", EARLY))
    entity_id = orders.create({})
    assert (refusal(orders.try_update(entity_id, {}, "GO")), orders.data(entity_id)) == (CONFLICT, {"total": 9})


def test_a_batch_s_later_items_for_an_entity_follow_its_early_commit(orders, worker):
    worker["early"] = changing()
    going = step("GO", "B", manual=True, processors=[processor("early", EARLY)])
    orders.workflows(workflow(A=[going], B=[step("ON", "C", manual=True)], C=[]))
    one, other = orders.create_many([{}, {}])
    items = [item(other, ORDER), item(one, {}, transition="GO"), item(one, {"total": 3}, transition="ON")]
    ok(orders.try_batch(items))
    assert (orders.meta(one)["state"], orders.data(one), orders.data(other)) == ("C", {"total": 3}, ORDER)


def test_early_commits_do_not_let_a_cascade_go_on_for_ever(orders, worker):
    worker["early"] = changing()
    orders.workflows(workflow(A=[step("AGAIN", "A", processors=[processor("early", EARLY)])]), allowCycles=True)
    assert (refusal(orders.try_create({})), len(worker.calls)) == (FAILED, 9)


def test_a_function_criterion_decides_and_gives_its_reason(orders, worker):
    worker.update(no=matching(False, "é" * 2000), yes=matching(True), broken=failing("down"))
    transitions = [
        step("NO", "B", criterion=function("no")),
        step("BROKEN", "B", manual=True, criterion=function("broken")),
    ]
    orders.workflows(workflow("other", function("no"), Z=[]), workflow("flow", function("yes"), A=transitions, B=[]))
    entity_id, reason = orders.create({}), "é" * 1024
    assert [call.request()["target"] for call in worker.calls] == ["WORKFLOW", "WORKFLOW", "TRANSITION"]
    assert steps(orders, entity_id)[::2] == [
        ("WORKFLOW_SKIP", {"workflow": "other", "workflowName": "other", "reason": reason}),
        (
            "TRANSITION_NOT_MATCH_CRITERION",
            {"workflowName": "flow", "transition": "NO", "criterion": "no", "reason": reason},
        ),
    ]
    assert orders.try_update(entity_id, {}, "NO").json()["detail"].endswith(f"criterion not matched: {reason}")
    assert "down" in orders.try_update(entity_id, {}, "BROKEN").json()["detail"]
    assert orders.get(f"entity/{entity_id}/transitions") == ["NO", "BROKEN"]


def test_a_function_inside_a_group_is_asked_only_if_it_matters(orders, worker):
    worker.update(no=matching(False), yes=matching(True))
    criterion = group(
        "AND", simple("$.total", "EQUALS", 1), group("OR", function("no"), function("yes"), function("no"))
    )
    orders.workflows(workflow(A=[step("GO", "B", criterion=criterion)], B=[]))
    states = [orders.meta(orders.create({"total": total}))["state"] for total in (0, 1)]
    assert (states, worker.names) == (["A", "B"], ["no", "yes"])
    faulty = group("XOR", function("yes"))
    assert refusal(orders.try_workflows(workflow("x", faulty, A=[]))) == (400, "VALIDATION_FAILED")


def test_a_revert_calls_nobody(orders, worker):
    worker["p"] = changing()
    guarded = step("GO", "B", criterion=simple("$.total", "EQUALS", 1), processors=[processor("p")])
    orders.workflows(workflow(A=[]))
    orders.update(entity_id := orders.create({"total": 1}), {})
    orders.workflows(workflow(A=[guarded], B=[]))
    reverted = ok(orders.http.post(f"/api/v1/history/entities/{entity_id}/revert", content=json.dumps({"version": 1})))
    assert (reverted["content"], reverted["state"], worker.calls) == ({"total": 1}, "A", [])


def test_waits_that_the_write_survives_leave_it_time_however_many_they_are(orders, worker, monkeypatch):
    waited, remaining = [], deadline.remaining
    monkeypatch.setattr(deadline, "remaining", lambda: remaining() - sum(waited))

    def hang(call):
        waited.append(worker.waits[-1])
        raise timed_out(call)

    worker["hang"] = hang
    on_create(orders, *[processor("hang", "ASYNC_NEW_TX")] * 5)
    entity_id = orders.create(ORDER)

    assert worker.names == ["hang"]  # it took all the time that could be spared
    results = [data["success"] for kind, data in steps(orders, entity_id) if kind == "STATE_PROCESS_RESULT"]
    assert results == [False] * 5


def test_an_error_names_the_commit_that_stays(orders, worker):
    worker["charge"] = failing("declined")
    on_create(orders, processor("charge", EARLY))
    answer = orders.try_create(ORDER)
    (kept,) = orders.listed()
    assert refusal(answer) == FAILED
    assert answer.json()["properties"]["committedTransactionId"] == kept["meta"]["transactionId"]
