"""Workflows, and the audit trail that they leave."""

from itertools import pairwise

from tests.models.client import ORDER, UNKNOWN, WORKFLOW, lifecycle, ok, refusal, simple, step, workflow

FAILED = (400, "WORKFLOW_FAILED")
NO_WORKER = (503, "NO_COMPUTE_MEMBER_FOR_TAG")
LARGE = simple("$.total", "GREATER_THAN", 100)


def test_the_default_workflow_rests_in_created(orders):
    entity_id = orders.create(ORDER)
    assert orders.get(f"entity/{entity_id}/transitions") == ["UPDATE", "DELETE"]
    orders.update(entity_id, ORDER, "DELETE")
    assert (orders.meta(entity_id)["state"], orders.get(f"entity/{entity_id}/transitions")) == ("DELETED", [])
    assert refusal(orders.http.get("/api/model/order/1/workflow/export")) == (404, "WORKFLOW_NOT_FOUND")


def test_a_cascade_sees_the_new_payload_and_stores_one_version(shop):
    assert shop.meta(shop.create({"total": 0, "to": {"zip": 1}}))["state"] == "SHIPPED"
    entity_id = shop.create({"total": 5})
    assert shop.get("platform-api/entity/fetch/transitions", entityId=entity_id, entityClass="a.B") == ["PAY", "FREE"]
    assert refusal(shop.try_update(entity_id, ORDER, "FREE")) == FAILED
    shop.update(entity_id, ORDER, "PAY")
    assert shop.meta(entity_id).items() >= {"state": "SHIPPED", "transitionForLatestSave": "PAY"}.items()
    assert len(shop.get(f"entity/{entity_id}/changes")) == 2


def test_a_transition_without_a_body_keeps_the_payload(shop):
    entity_id = shop.create({"total": 5, "sku": None})
    parameters = {"entityId": entity_id, "entityClass": "order.1", "transitionName": "PAY"}
    assert ok(shop.http.put("/api/platform-api/entity/transition", params=parameters))["entityIds"] == [entity_id]
    assert (shop.data(entity_id), shop.meta(entity_id)["state"]) == ({"total": 5, "sku": None}, "PAID")


def test_create_takes_the_first_active_workflow_that_admits_the_entity(orders):
    orders.workflows(workflow("off", OFF=[]) | {"active": False}, workflow("large", LARGE, REVIEW=[]))
    large, small = orders.create_many([{"total": 101}, {"total": 1}])
    assert [orders.meta(large)["state"], orders.meta(small)["state"]] == ["REVIEW", "CREATED"]
    orders.update(small, {"total": 2}, "UPDATE")


def test_a_state_that_no_workflow_has_allows_only_loopback(orders):
    entity_id = orders.create(ORDER)
    assert ok(orders.try_workflows(WORKFLOW)) == {"success": True, "stranded": {"CREATED": 1}}
    orders.update(entity_id, {})
    assert refusal(orders.try_update(entity_id, {}, "UPDATE")) == FAILED


def test_a_disabled_transition_is_listed_and_never_fires(orders):
    orders.workflows(workflow(A=[step("OFF", "B", disabled=True)], B=[]))
    entity_id = orders.create({})
    assert orders.get(f"entity/{entity_id}/transitions") == ["OFF"]
    assert refusal(orders.try_update(entity_id, {}, "OFF")) == (404, "TRANSITION_NOT_FOUND")


def test_a_cascade_that_does_not_end_stores_nothing(orders):
    def chain(steps):
        names = [f"{index:03d}".ljust(256, "é") for index in range(steps + 1)]
        return workflow(**{a: [step(b, b)] for a, b in pairwise(names)}, **{names[-1]: []})

    loop = workflow(A=[step("GO", "B")], B=[step("BACK", "A")])
    assert refusal(orders.try_workflows(loop)) == (400, "VALIDATION_FAILED")
    for endless in (loop, workflow(A=[step("AGAIN", "A", criterion=lifecycle("state", "EQUALS", "A"))]), chain(100)):
        orders.workflows(endless, allowCycles=True)
        assert refusal(orders.try_create({})) == FAILED
    assert orders.count() == 0
    orders.workflows(chain(99))
    entity_id = orders.create({})
    assert orders.meta(entity_id)["state"].startswith("099")
    assert orders.get(f"audit/entity/{entity_id}")["items"][2]["eventType"] == "TRAIL_TRUNCATED"


def test_import_modes_merge_replace_and_activate(orders):
    def after(mode, *names):
        orders.workflows(*(workflow(name, A=[]) for name in names), importMode=mode)
        return [(each["name"], each["active"]) for each in orders.get("model/order/1/workflow/export")["workflows"]]

    assert after(None, "a", "b") == [("a", True), ("b", True)]
    assert after("activate", "b") == [("a", False), ("b", True)]
    assert after("MERGE", "c", "a") == [("a", True), ("b", True), ("c", True)]
    assert after("Replace", "b") == [("b", True)]


def test_an_export_keeps_what_is_not_interpreted(orders):
    kept = {
        "name": "GO",
        "next": "B",
        "annotations": {"x": [1]},
        "processors": [{"name": "p", "config": {"n": 1, "attachEntity": False}}],
    }
    imported = workflow(A=[kept, step("NO", "B", disabled=False, processors=[], manual=True)], B=[])
    orders.workflows(imported | {"version": "1.0", "desc": "words"})
    states = {"A": {"transitions": [kept | {"manual": False}, step("NO", "B", manual=True)]}, "B": {}}
    assert orders.get("model/order/1/workflow/export") == {
        "entityName": "order",
        "modelVersion": 1,
        "workflows": [imported | {"version": "1.3", "desc": "words", "active": True, "states": states}],
    }


def test_a_faulty_workflow_is_refused(orders):
    for faulty in [
        [workflow(A=[]) | {"initialState": "B"}],
        [workflow(A=[step("GO", "B")])],
        [workflow("", A=[])],
        [workflow("n" * 257, A=[])],
        [workflow(A=[]), workflow(A=[])],
        [workflow(A=[step("GO", "B"), step("GO", "B")], B=[])],
        [workflow(A=[step("GO", "B", criterion=simple("$.total", "ABOUT", 1))], B=[])],
        [workflow(A=[step("GO", "B", schedule={"delayMs": 0})], B=[])],
        [],
    ]:
        assert refusal(orders.try_workflows(*faulty, importMode="REPLACE")) == (400, "VALIDATION_FAILED"), faulty
    assert refusal(orders.try_workflows(WORKFLOW, importMode="APPEND")) == (400, "BAD_REQUEST")
    assert refusal(orders.try_workflows(WORKFLOW | {"states": []})) == (400, "BAD_REQUEST")


def test_what_needs_a_worker_fails_only_when_it_would_run(orders):
    transitions = [
        step("SYNC", "B", manual=True, processors=[{"name": "p", "executionMode": "SYNC"}]),
        step("ASK", "B", manual=True, criterion={"type": "function", "function": {"name": "f"}}),
        step("LATER", "B", manual=True, processors=[{"name": "p", "executionMode": "ASYNC_NEW_TX"}]),
    ]
    orders.workflows(workflow(A=transitions, B=[]))
    entity_id = orders.create({})
    for name in ("SYNC", "ASK"):
        response = orders.try_update(entity_id, ORDER, name)
        assert (refusal(response), response.json()["properties"]["retryable"]) == (NO_WORKER, True)
    assert orders.data(entity_id) == {}
    orders.update(entity_id, ORDER, "LATER")


def test_the_audit_trail_tells_each_step_newest_first(shop):
    def told(**parameters):
        return [event.get("eventType") or event["changeType"] for event in shop.get(audit, **parameters)["items"]]

    entity_id = shop.create({"total": 5})
    audit = f"audit/entity/{entity_id}"
    paid = shop.update(entity_id, ORDER, "PAY")
    at = shop.meta(entity_id)["lastUpdateTime"]
    ok(shop.http.delete(f"/api/entity/{entity_id}"))
    start, finish = "STATE_MACHINE_START", "STATE_MACHINE_FINISH"
    paying = ["UPDATE", finish, "TRANSITION_MAKE", "TRANSITION_MAKE", "WORKFLOW_FOUND", start]
    creating = ["CREATE", finish, "TRANSITION_NOT_MATCH_CRITERION", "WORKFLOW_FOUND", start]
    assert told() == ["DELETE", *paying, *creating]
    assert told(eventType="EntityChange") == ["DELETE", "UPDATE", "CREATE"]
    assert (told(transactionId=paid), told(transactionId=UNKNOWN), told(severity="ERROR")) == (paying, [], [])
    assert (told(fromUtcTime=at), told(toUtcTime=at)) == (["DELETE", *paying], creating)
    assert shop.get(f"{audit}/workflow/{paid}/finished")["state"] == "SHIPPED"
    assert refusal(shop.http.get(f"/api/{audit}/workflow/{UNKNOWN}/finished"))[0] == 404
    for bad in ("limit=0", "cursor=x", "eventType=Other"):
        assert refusal(shop.http.get(f"/api/{audit}?{bad}")) == (400, "BAD_REQUEST")
    pages = [shop.get(audit, limit=3)]
    while pages[-1]["pagination"]["hasNext"]:
        pages.append(shop.get(audit, limit=3, cursor=pages[-1]["pagination"]["nextCursor"]))
    assert [event for page in pages for event in page["items"]] == shop.get(audit)["items"]
    assert pages[0]["items"][0]["actor"] == {"id": "alice", "name": "alice", "legalId": "default"}
