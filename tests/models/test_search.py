"""Conditions, direct and async search, and conditional delete."""

import pytest

from everstate import clock, deadline
from everstate.families.models import jobs
from everstate.query import ordering
from tests.models.client import EVERYTHING, UNKNOWN, group, lifecycle, ok, refusal, simple
from tests.support.tables import before_first_write

ROWS = {
    "a": {"name": "Apple", "n": 1, "ok": True, "tags": ["x", "y"], "due": "2026-01-01T12:00:00+02:00"},
    "b": {"name": "banana_1", "n": 2.5, "ok": False, "tags": ["y"], "due": "2026-01-01T11:00:00Z"},
    "c": {"name": "Cherry\npie", "n": 30, "rows": [{"q": 1}, {"q": 7}]},
    "d": {"name": None},
}
MATCHES = [
    ("n", "EQUALS", "30", "c"),
    ("n", "EQUALS", "25e-1", "b"),
    ("n", "NOT_EQUAL", 1, "bc"),
    ("n", "GREATER_THAN", 2.5, "c"),
    ("n", "GREATER_THAN", "2.4999999999999999999999999999999999999999", "bc"),
    ("n", "GREATER_OR_EQUAL", 2.5, "bc"),
    ("n", "LESS_THAN", 2.5, "a"),
    ("n", "LESS_THAN", "1e999999999", "abc"),
    ("n", "LESS_OR_EQUAL", 2.5, "ab"),
    ("n", "BETWEEN", [1, 30], "b"),
    ("n", "BETWEEN_INCLUSIVE", [1, 30], "abc"),
    ("name", "IS_NULL", None, "d"),
    ("ok", "IS_NULL", None, "cd"),
    ("ok", "NOT_NULL", None, "ab"),
    ("name", "CONTAINS", "pp", "a"),
    ("name", "NOT_CONTAINS", "pp", "bc"),
    ("name", "STARTS_WITH", "b", "b"),
    ("name", "NOT_STARTS_WITH", "a", "abc"),
    ("name", "ENDS_WITH", "e", "ac"),
    ("name", "NOT_ENDS_WITH", "e", "b"),
    ("name", "IEQUALS", "APPLE", "a"),
    ("name", "INOT_EQUAL", "APPLE", "bc"),
    ("name", "ICONTAINS", "A", "ab"),
    ("name", "INOT_CONTAINS", "A", "c"),
    ("name", "ISTARTS_WITH", "a", "a"),
    ("name", "INOT_STARTS_WITH", "a", "bc"),
    ("name", "IENDS_WITH", "PIE", "c"),
    ("name", "INOT_ENDS_WITH", "PIE", "ab"),
    ("name", "LIKE", "%p_e", "ac"),
    ("name", "LIKE", r"%\__", "b"),
    ("name", "LIKE", "A.*", ""),
    ("name", "MATCHES_PATTERN", "[A-Z][a-z]+", "a"),
    ("n", "NOT_CONTAINS", "9", ""),
    ("ok", "EQUALS", "false", "b"),
    ("due", "LESS_THAN", "2026-01-01T10:30:00Z", "a"),
    ("tags[*]", "EQUALS", "y", "ab"),
    ("tags[1]", "EQUALS", "y", "a"),
    ("rows[*].q", "GREATER_THAN", 5, "c"),
    ("n", "IN", [1, "30"], "ac"),
    ("n", "IN", ["2.50", "1e999999999"], "b"),
    ("ok", "IN", [True], "a"),
    ("due", "IN", ["2026-01-01T10:00:00.000Z"], "a"),
    ("n", "NOT_IN", [1], "bc"),
    ("n", "NOT_EQUALS", 1, "bc"),
    ("n", "GREATER_THAN_OR_EQUAL", 30, "c"),
    ("n", "LESS_THAN_OR_EQUAL", 1, "a"),
]


@pytest.fixture
def fruit(api):
    rows = [row | {"key": key} for key, row in ROWS.items()]
    api.define(*rows)
    api.create_many(rows)
    return api


def keys(envelopes):
    return "".join(envelope["data"]["key"] for envelope in envelopes)


def submit(api, condition=EVERYTHING, **parameters):
    return f"search/async/{ok(api.http.post('/api/search/async/order/1', json=condition, params=parameters))}"


def test_every_operator_finds_what_it_should(fruit):
    for path, operator, value, expected in MATCHES:
        assert keys(fruit.search(simple(f"$.{path}", operator, value), sort="key")) == expected, (path, operator, value)


def test_groups_arrays_and_lifecycle_fields(fruit):
    meta = fruit.search(simple("$.key", "EQUALS", "a"))[0]["meta"]
    small, named = simple("$.n", "LESS_THAN", 3), {"type": "simple", "jsonPath": "$['name']", "operation": "NOT_NULL"}
    for condition, expected in [
        (group("OR"), ""),
        (group("AND", named, group("OR", small, simple("$.ok", "EQUALS", True))), "ab"),
        ({"type": "array", "jsonPath": "$.tags", "values": [None, "y"]}, "a"),
        (lifecycle("id", "EQUALS", meta["id"]), "a"),
        (lifecycle("state", "NOT_EQUAL", "CREATED"), ""),
        (lifecycle("previousTransition", "EQUALS", "loopback"), "abcd"),
        (lifecycle("creationDate", "EQUALS", meta["creationDate"][:23] + "999Z"), "abcd"),
        (lifecycle("lastUpdateTime", "GREATER_THAN", meta["creationDate"]), ""),
    ]:
        assert keys(fruit.search(condition, sort="key")) == expected, condition


def test_a_faulty_condition_says_what_is_wrong(fruit):
    deep = EVERYTHING
    for _ in range(50):
        deep = group("AND", deep)
    for code, conditions in {
        "BAD_REQUEST": ["{", [], {}, {"type": []}, simple("$.n", "ABOUT", 1), group("NOT"), deep],
        "INVALID_FIELD_PATH": [
            *(simple(path, "EQUALS", 1) for path in ("$.other", "$.rows[*]", "$.tags", "$..n", "$", "", None)),
            lifecycle("age", "EQUALS", 1),
        ],
        "CONDITION_TYPE_MISMATCH": [simple("$.n", "EQUALS", "x"), lifecycle("creationDate", "LESS_THAN", "soon")],
        "INVALID_CONDITION": [
            *(simple("$.n", "EQUALS", value) for value in (None, {})),
            simple("$.n", "BETWEEN", {"low": 1}),
            *(simple("$.name", "MATCHES_PATTERN", pattern) for pattern in ("(", r"(a)\1", "(a{999}){999}")),
        ],
    }.items():
        for condition in conditions:
            assert refusal(fruit.try_search(condition)) == (400, code), condition
    assert len(fruit.search(deep["conditions"][0])) == 4


def test_a_pattern_that_would_backtrack_is_answered(fruit):
    fruit.create({"name": "a" * 100_000})
    assert fruit.search(simple("$.name", "MATCHES_PATTERN", "(a+)+b")) == []
    assert fruit.search(simple("$.name", "LIKE", "%a" * 50 + "b")) == []


def test_nulls_sort_last_either_way_and_the_id_breaks_ties(fruit):
    for sort, expected in [
        ("$.n:desc", "cbad"),
        ("n", "abcd"),
        (["ok:desc", "key:desc"], "abdc"),
        (["due", "n"], "abcd"),
    ]:
        assert keys(fruit.search(EVERYTHING, sort=sort)) == expected
    assert fruit.search(EVERYTHING, sort="@state:desc") == fruit.listed()
    for bad in ("other", "n:up", "@age", "tags[*]", ["n"] * 17):
        assert refusal(fruit.try_search(EVERYTHING, sort=bad)) == (400, "INVALID_FIELD_PATH")


def test_a_direct_search_is_whole_or_refused(fruit, monkeypatch):
    assert ok(fruit.http.post("/api/search/order/1", json=EVERYTHING)) == fruit.search(EVERYTHING, limit=4)
    assert refusal(fruit.try_search(EVERYTHING, limit=3)) == (400, "SEARCH_RESULT_LIMIT")
    assert {refusal(fruit.try_search(EVERYTHING, limit=limit)) for limit in (0, 10_001)} == {(400, "BAD_REQUEST")}
    monkeypatch.setattr("functions.models.search_routes._SECONDS_TO_SORT_AND_SEND", 3600)
    late = fruit.try_search(EVERYTHING)
    assert refusal(late) == (400, "SEARCH_TIMEOUT")
    assert "/api/search/async/" in late.json()["detail"]


def test_an_async_search_runs_later_on_the_entities_of_its_submission(app, fruit):
    job = submit(fruit, simple("$.n", "NOT_NULL"), sort="n:desc")
    ok(fruit.http.delete("/api/entity/order/1"))
    assert fruit.get(f"{job}/status")["searchJobStatus"] == "RUNNING"
    assert refusal(fruit.http.get(f"/api/{job}")) == (400, "BAD_REQUEST")
    app.settle()
    status = fruit.get(f"{job}/status")
    assert (status["searchJobStatus"], status["entitiesCount"], "finishTime" in status) == ("SUCCESSFUL", 3, True)
    assert keys(fruit.get(job)["content"]) == "cba"
    last = fruit.get(job, pageSize=2, pageNumber=1)
    assert (keys(last["content"]), last["page"]) == ("a", {"number": 1, "size": 2, "totalElements": 3, "totalPages": 2})
    assert refusal(fruit.http.put(f"/api/{job}/cancel")) == (400, "SEARCH_JOB_ALREADY_TERMINAL")
    assert refusal(app.client(tenant="other").get(f"/api/{job}")) == (404, "SEARCH_JOB_NOT_FOUND")
    assert refusal(fruit.http.get(f"/api/search/async/{UNKNOWN}/status")) == (404, "SEARCH_JOB_NOT_FOUND")
    assert refusal(fruit.http.post("/api/search/async/order/1", json={})) == (400, "BAD_REQUEST")


def test_a_search_that_is_cancelled_as_it_finishes_stays_cancelled(app, fruit):
    job = submit(fruit)
    with before_first_write(app.table, lambda: ok(fruit.http.put(f"/api/{job}/cancel"))):
        jobs.run(app.store(), job.rpartition("/")[2])
    app.settle()
    assert fruit.get(f"{job}/status")["searchJobStatus"] == "CANCELLED"


def test_a_search_that_runs_out_of_time_or_room_fails(app, fruit, monkeypatch):
    late, large = submit(fruit), submit(fruit, sort="name")
    with deadline.within(9):
        jobs.run(app.store(), late.rpartition("/")[2])
    monkeypatch.setattr(ordering, "_SORT_CHARACTERS", 10)
    app.settle()
    assert {fruit.get(f"{job}/status")["searchJobStatus"] for job in (late, large)} == {"FAILED"}
    assert "too much to sort" in fruit.http.get(f"/api/{large}").json()["detail"]


def test_a_job_that_never_ran_fails_and_every_job_is_erased_after_a_day(app, fruit, monkeypatch):
    job, now = submit(fruit), clock.now()
    monkeypatch.setattr(clock, "now", lambda: now + 2 * clock.HOUR)
    assert fruit.get(f"{job}/status")["searchJobStatus"] == "FAILED"
    monkeypatch.setattr(clock, "now", lambda: now + clock.DAY + clock.SECOND)
    assert refusal(fruit.http.get(f"/api/{job}/status")) == (404, "SEARCH_JOB_NOT_FOUND")
    app.sweep()
    assert [version.body for version in app.store().versions.history(f"search:{job[-36:]}")] == [None, None]


def test_a_conditional_delete_removes_only_the_matches(app, fruit):
    def delete(condition, **parameters):
        return fruit.http.request("DELETE", "/api/entity/order/1", json=condition, params=parameters)

    by_key = {entity["data"]["key"]: entity["meta"] for entity in fruit.listed()}
    for malformed in ({}, "text", simple("$.n", "ABOUT", 1)):
        assert refusal(delete(malformed)) == (400, "INVALID_CONDITION")
    with before_first_write(app.table, lambda: fruit.update(by_key["b"]["id"], {"key": "b", "n": 99})):
        answer = ok(delete(simple("$.n", "LESS_THAN", 3), verbose=True))
    assert (answer["ids"], answer["deleteResult"]["numberOfEntititesRemoved"]) == ([by_key["a"]["id"]], 1)
    ok(delete(simple("$.n", "LESS_THAN", 3), pointInTime=by_key["a"]["creationDate"]))
    assert sorted(keys(fruit.listed())) == ["c", "d"]
    assert ok(fruit.http.delete("/api/entity/order/1")) == [
        {
            "deleteResult": {"idToError": {}, "numberOfEntitites": 2, "numberOfEntititesRemoved": 2},
            "entityModelClassId": answer["entityModelClassId"],
        }
    ]
