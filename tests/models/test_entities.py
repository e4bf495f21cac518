"""The entity routes, with the examples of the API's own reference."""

import json
import re
import uuid

import pytest

from tests.models.client import ORDER, UNKNOWN, Models, item, ok, refusal

PRIZE = {"category": "physics", "year": "2024"}
CHEMISTRY = {"category": "chemistry", "year": "2024"}
MERGE = {"Content-Type": "application/merge-patch+json"}


@pytest.fixture
def prizes(api):
    api.define(PRIZE, model="nobel-prize/1")
    return api


def test_a_created_entity_reads_back_in_the_envelope(prizes):
    (created,) = ok(prizes.try_create(PRIZE, "nobel-prize/1"))
    (entity_id,) = created["entityIds"]
    read = prizes.get(f"entity/{entity_id}")
    time = read["meta"]["creationDate"]
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{9}Z", time)
    assert read == {
        "type": "ENTITY",
        "data": PRIZE,
        "meta": {
            "id": entity_id,
            "modelKey": {"name": "nobel-prize", "version": 1},
            "state": "CREATED",
            "creationDate": time,
            "lastUpdateTime": time,
            "transactionId": created["transactionId"],
            "transitionForLatestSave": "loopback",
        },
    }


def test_a_collection_of_mixed_models_is_one_transaction(prizes, orders):
    items = [
        {"model": {"name": "nobel-prize", "version": 1}, "payload": json.dumps(PRIZE)},
        {"model": {"name": "order", "version": 1}, "payload": json.dumps(ORDER)},
    ]
    (created,) = ok(prizes.http.post("/api/entity/JSON", json=items))
    assert [prizes.data(entity_id) for entity_id in created["entityIds"]] == [PRIZE, ORDER]
    assert {prizes.meta(entity_id)["transactionId"] for entity_id in created["entityIds"]} == {created["transactionId"]}
    assert prizes.get("entity/stats") == [
        {"modelName": "nobel-prize", "modelVersion": 1, "count": 1},
        {"modelName": "order", "modelVersion": 1, "count": 1},
    ]


def test_one_bad_item_fails_the_whole_collection(orders):
    good = {"model": {"name": "order", "version": 1}, "payload": "{}"}
    orders.sample(ORDER, "draft/1")
    for change, expected in [
        ({"payload": {"sku": "a"}}, (400, "BAD_REQUEST")),
        ({"payload": "{"}, (400, "BAD_REQUEST")),
        ({"payload": '{"other": 1}'}, (400, "VALIDATION_FAILED")),
        ({"payload": "[]"}, (400, "VALIDATION_FAILED")),
        ({"model": {"name": "none", "version": 1}}, (404, "MODEL_NOT_FOUND")),
        ({"model": {"name": "draft", "version": 1}}, (409, "MODEL_NOT_LOCKED")),
    ]:
        assert refusal(orders.http.post("/api/entity/JSON", json=[good, good | change])) == expected
    assert orders.count() == 0
    assert orders.create_many([]) == []


def test_a_window_commits_chunks_and_reports_the_one_that_failed(orders):
    first, failed = ok(orders.try_create([{}, {}, {}, {"other": 1}, {}], transactionWindow=2))
    assert len(first["entityIds"]) == orders.count() == 2
    assert (failed["entityIds"], failed["error"]["code"], failed["error"]["chunkIndex"]) == ([], "VALIDATION_FAILED", 1)


def test_updates_replace_the_payload_and_name_their_transition(prizes):
    entity_id = prizes.create(PRIZE, "nobel-prize/1")
    answer = ok(prizes.try_update(entity_id, CHEMISTRY, "UPDATE"))
    assert answer == {"transactionId": prizes.meta(entity_id)["transactionId"], "entityIds": [entity_id]}
    assert (prizes.data(entity_id), prizes.meta(entity_id)["transitionForLatestSave"]) == (CHEMISTRY, "UPDATE")
    prizes.update(entity_id, {"year": "1"})
    assert (prizes.data(entity_id), prizes.meta(entity_id)["transitionForLatestSave"]) == ({"year": "1"}, "loopback")
    assert refusal(prizes.try_update(entity_id, PRIZE, "APPROVE")) == (404, "TRANSITION_NOT_FOUND")


def test_if_match_takes_a_bare_id_a_quoted_one_or_a_star(orders):
    entity_id = orders.create(ORDER)
    first = latest = orders.meta(entity_id)["transactionId"]
    for form in ("{}", '"{}"', "*"):
        latest = orders.update(entity_id, ORDER, headers={"If-Match": form.format(latest)})
    stale = orders.try_update(entity_id, {}, headers={"If-Match": first})
    assert refusal(stale) == (412, "ENTITY_MODIFIED")
    assert stale.json()["properties"] == {"errorCode": "ENTITY_MODIFIED", "entityId": entity_id}
    assert refusal(orders.try_update(entity_id, {"x": 1}, headers={"If-Match": first})) == (400, "VALIDATION_FAILED")
    assert refusal(orders.http.delete(f"/api/entity/{entity_id}", headers={"If-Match": first}))[0] == 412
    assert orders.data(entity_id) == ORDER


def test_a_collection_update_is_all_or_nothing_within_its_window(orders):
    one, two = orders.create_many([{}, {}])
    items = [item(one, {"total": 1}, transition="UPDATE"), item(two, {"total": 2})]
    assert refusal(orders.try_batch([*items, item(UNKNOWN, {})])) == (404, "ENTITY_NOT_FOUND")
    for bad, window in [(items, 1), (items, 0), (items, 1001), ([], 5), ([{"id": one, "payload": {}}], 5)]:
        assert refusal(orders.try_batch(bad, transactionWindow=window)) == (400, "BAD_REQUEST")
    assert refusal(orders.try_batch(items * 51)) == (400, "BAD_REQUEST")
    assert refusal(orders.http.put("/api/entity/XML", json=items)) == (400, "BAD_REQUEST")
    assert orders.data(one) == {}
    assert ok(orders.try_batch(items)) == [
        {"transactionId": orders.meta(two)["transactionId"], "entityIds": [one, two]}
    ]
    assert [orders.data(one), orders.data(two)] == [{"total": 1}, {"total": 2}]


def test_a_stale_item_is_skipped_and_the_rest_commit(orders):
    one, two = orders.create_many([{}, {}])
    seen = orders.meta(one)["transactionId"]
    orders.update(two, {"total": 5})
    (answer,) = ok(orders.try_batch([item(one, {"total": 1}, ifMatch=seen), item(two, {"total": 2}, ifMatch=seen)]))
    (failed,) = answer["failed"]
    assert answer["entityIds"] == [one]
    assert (failed["entityId"], failed["error"]["code"], failed["error"]["itemIndex"]) == (two, "ENTITY_MODIFIED", 1)
    assert [orders.data(one), orders.data(two)] == [{"total": 1}, {"total": 5}]


def test_items_for_one_entity_apply_in_order_as_one_version(shop):
    entity_id = shop.create({"total": 1})
    ok(shop.try_batch([item(entity_id, {"total": 2}, transition="PAY"), item(entity_id, ORDER)]))
    assert (shop.data(entity_id), shop.meta(entity_id)["state"]) == (ORDER, "SHIPPED")
    assert len(shop.get(f"entity/{entity_id}/changes")) == 2


def test_patch_merges_and_never_extends_the_schema(api):
    api.define(ORDER, level="STRUCTURAL")
    entity_id = api.create(ORDER)
    url, seen = f"/api/entity/JSON/{entity_id}", {"If-Match": api.meta(entity_id)["transactionId"]}
    ok(api.http.patch(f"{url}/UPDATE", json={"sku": None, "to": {"zip": 2}, "tags": []}, headers=MERGE | seen))
    assert api.data(entity_id) == {"total": 1, "tags": [], "to": {"zip": 2}}
    for path, headers, expected in [
        (url.replace("JSON", "XML"), MERGE, (415, "UNSUPPORTED_MEDIA_TYPE")),
        (url, {}, (415, "UNSUPPORTED_MEDIA_TYPE")),
        (url, MERGE, (428, "PRECONDITION_REQUIRED")),
        (url, {"Content-Type": "application/json-patch+json"} | seen, (501, "NOT_IMPLEMENTED")),
        (url, MERGE | seen, (412, "ENTITY_MODIFIED")),
        (url, MERGE | {"If-Match": "*"}, (400, "VALIDATION_FAILED")),
    ]:
        assert refusal(api.http.patch(path, json={"other": 1}, headers=headers)) == expected


def test_a_deleted_entity_is_gone_for_reads_and_writes(orders):
    entity_id = orders.create(ORDER)
    answer = ok(orders.http.delete(f"/api/entity/{entity_id}"))
    assert uuid.UUID(answer.pop("transactionId"))
    assert answer == {"id": entity_id, "modelKey": {"name": "order", "version": 1}}
    for method in ("GET", "DELETE"):
        assert refusal(orders.http.request(method, f"/api/entity/{entity_id}")) == (404, "ENTITY_NOT_FOUND")
    assert refusal(orders.try_update(entity_id, ORDER)) == (404, "ENTITY_NOT_FOUND")


def test_a_list_is_paged_by_id_without_the_model_key(orders):
    ids = sorted(orders.create_many([{}] * 25))
    pages = [orders.get("entity/order/1"), *(orders.get("entity/order/1", pageNumber=n) for n in (1, 2))]
    assert [[entity["meta"]["id"] for entity in page] for page in pages] == [ids[:20], ids[20:], []]
    assert "modelKey" not in pages[0][0]["meta"]


def test_statistics_by_state_follow_the_stream_unless_the_write_waits(app, shop):
    shop.create_many([{"total": 1}, {"total": 1}, {"total": 0}])
    assert (shop.count(), shop.states()) == (3, {})
    app.settle()
    entity_id = shop.create({"total": 1})
    shop.update(entity_id, ORDER, "PAY", waitForConsistencyAfter=True)
    assert shop.states() == {"NEW": 2, "PAID": 1, "SHIPPED": 1}
    app.settle()
    assert shop.states(states="NEW,SHIPPED") == shop.states(states=["NEW", "SHIPPED"]) == {"NEW": 2, "SHIPPED": 1}
    assert shop.get("entity/stats/states", states="PAID") == [
        {"modelName": "order", "modelVersion": 1, "state": "PAID", "count": 1}
    ]
    assert refusal(shop.http.get("/api/entity/stats/states", params={"states": "a," * 1001})) == (400, "BAD_REQUEST")


def test_a_repeated_request_gets_the_first_answer(orders):
    def twice(method, path, body):
        headers = {"Idempotency-Key": method + path}
        first, again = (ok(orders.http.request(method, path, json=body, headers=headers)) for _ in range(2))
        assert first == again
        other = orders.http.request(method, path, json=body * 2, headers=headers)
        assert refusal(other) == (409, "IDEMPOTENCY_CONFLICT")
        return first

    ids = twice("POST", "/api/entity/JSON/order/1", [{}] * 101)[0]["entityIds"]
    twice("POST", "/api/entity/JSON/order/1?transactionWindow=2", [{}] * 3)
    twice("PUT", "/api/entity/JSON", [item(ids[0], ORDER), item(ids[1], ORDER, ifMatch=UNKNOWN)])
    assert (orders.count(), len(orders.get(f"entity/{ids[0]}/changes"))) == (104, 2)


def test_a_parameter_that_does_not_parse_is_named(orders):
    for path, parameter in [
        ("entity/nope", "entityId"),
        ("entity/nope/transitions", "entityId"),
        ("entity/order/one", "modelVersion"),
        ("entity/order/2147483648", "modelVersion"),
        ("entity/a%00b/1", "entityName"),
        (f"entity/{'n' * 256}/1", "entityName"),
        ("entity/order/1?pageSize=10001", "pageSize"),
        ("entity/order/1?pageNumber=-1", "pageNumber"),
        (f"entity/{UNKNOWN}?pointInTime=today", "pointInTime"),
        (f"platform-api/entity/fetch/transitions?entityId={UNKNOWN}&entityClass=order", "entityClass"),
    ]:
        response = orders.http.get(f"/api/{path}")
        assert (*refusal(response), response.json()["properties"]["parameter"]) == (400, "BAD_REQUEST", parameter)


def test_an_unknown_model_is_404_everywhere(api):
    for route in [
        "GET entity/x/1",
        "DELETE entity/x/1",
        "POST entity/JSON/x/1",
        "GET entity/stats/x/1",
        "GET entity/stats/states/x/1",
        "GET model/export/JSON_SCHEMA/x/1",
        "PUT model/x/1/lock",
        "PUT model/x/1/unlock",
        "DELETE model/x/1",
        "POST model/validate/x/1",
        "POST model/x/1/changeLevel/TYPE",
        "POST model/x/1/workflow/import",
        "GET model/x/1/workflow/export",
        "POST search/direct/x/1",
        "POST search/async/x/1",
    ]:
        method, path = route.split()
        response = api.http.request(method, f"/api/{path}", json={} if method == "POST" else None)
        assert refusal(response) == (404, "MODEL_NOT_FOUND"), route
        assert response.json()["properties"] == {"errorCode": "MODEL_NOT_FOUND", "entityName": "x", "entityVersion": 1}


def test_a_tenant_shares_its_entities_and_no_one_else_sees_them(app, orders):
    entity_id = orders.create(ORDER)
    assert Models(app.client("bob")).data(entity_id) == ORDER
    stranger = Models(app.client(tenant="other"))
    assert refusal(stranger.try_create(ORDER)) == (404, "MODEL_NOT_FOUND")
    for path in (f"entity/{entity_id}", f"entity/{entity_id}/changes", f"audit/entity/{entity_id}"):
        assert refusal(stranger.http.get(f"/api/{path}")) == (404, "ENTITY_NOT_FOUND")
    assert stranger.get("model/") == []
    for token in (None, "nonsense"):
        assert refusal(app.bearing(token).get("/api/model/")) == (401, "UNAUTHORIZED")


def test_another_familys_entity_is_not_found(orders):
    foreign = orders.http.post("/api/v1/entities", json={"title": "mine"}).json()["id"]
    assert refusal(orders.http.get(f"/api/entity/{foreign}")) == (404, "ENTITY_NOT_FOUND")
    assert refusal(orders.try_batch([item(foreign, {})])) == (404, "ENTITY_NOT_FOUND")
