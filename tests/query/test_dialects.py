"""What the engine adds to OData and to Cyoda's API."""

import pytest

from everstate.families.datasets import csv_tags
from everstate.query import totals
from everstate.store import Author
from tests.datasets.central import code, id_in
from tests.models.client import ok, refusal, simple
from tests.support.tables import intercepted

STATS = "/api/entity/stats/order/1/query"


@pytest.mark.parametrize(
    ("labels", "sought"),
    [
        (["दिन", "दान", "दीन"], "दिन"),
        (["กิน", "กัน", "กน"], "กิน"),
        (["كَتَب", "كُتُب", "ك ت ب"], "كَتَب"),
        (["می\u200cروم", "می روم"], "می\u200cروم"),
        (["❤\ufe0fcafe\u0301", "cafe"], "CAFÉ"),
    ],
)
def test_a_mark_is_part_of_its_word(wells, labels, sought):
    ok(wells.bulk([{"label": label} for label in labels]))
    assert wells.labels(search=sought) == labels[:1]


def test_text_functions_mind_the_case_and_count_gives_the_number_alone(admin, wells):
    ok(wells.bulk([{"label": label, "data": {"village": label[::-1]}} for label in ("Old well", "well 2", "Well")]))
    assert wells.labels(filter="contains(label,'well')") == ["well 2", "Old well"]
    assert wells.labels(filter="startswith(label,'well') or endswith(village,'W')") == ["Well", "well 2"]
    assert wells.labels(filter="contains(label,'well') eq false") == ["Well"]
    assert code(wells.feed(filter="contains(label,1)")) == "400.18"
    for options, count in [({}, "3"), ({"$filter": "contains(label,'well')", "$search": "old"}, "1")]:
        answer = admin.get(f"{wells.path}.svc/Entities/$count", params=options)
        assert (answer.text, answer.headers["content-type"]) == (count, "text/plain")


def test_a_deleted_property_s_value_is_not_found_in_a_deleted_entity(admin, wells):
    ok(admin.delete(wells.add("Kati", depth="12")))
    ok(admin.delete(f"{wells.path}/properties/depth"))
    wells.add_properties("depth")
    deleted = "__system/deletedAt ne null"
    assert wells.labels(filter=deleted, search="kati") == ["Kati"]
    assert wells.labels(filter=deleted, search="12") == wells.labels(filter=f"{deleted} and depth eq 12") == []


def test_an_unchanged_csv_is_answered_without_reading_it(app, admin, wells, monkeypatch):
    monkeypatch.setattr(csv_tags, "_WORTH_NOTING", 1)
    entity = wells.add()

    def refresh(tag):
        listings = []

        def note(name, proceed, where, *_):
            listings.append("#live#" in where.partition)
            return proceed()

        with intercepted(app.table, note, ["query"]):
            answer = admin.get(f"{wells.path}/entities.csv", headers={"If-None-Match": tag})
        return answer.status_code, any(listings), answer.headers["ETag"]

    def as_release_1_updates():
        version = app.store().versions.current(id_in(entity))
        app.store().write(Author("old"), lambda commit: commit.update(version, {"label": "Old", "data": {}}).id)
        app.settle()

    *_, tag = refresh('"none"')
    for change in (
        lambda: ok(wells.client.patch(f"{entity}?force=true", json={"label": "Renamed"})),
        lambda: wells.add_properties("phone"),
        lambda: ok(app.client("root", admin=True, name="Awa Keita").get("/v1/users/current")),
        as_release_1_updates,
    ):
        assert refresh(tag) == (304, False, tag)
        change()
        app.runtime.leases.wait_out()
        status, _, tag = refresh(tag)
        assert status == 200
        admin = app.client("root", admin=True)


def test_between_takes_a_pair(orders):
    for value, expected in [(1, "BAD_REQUEST"), ([1], "BAD_REQUEST"), (None, "BAD_REQUEST"), ({}, "INVALID_CONDITION")]:
        assert refusal(orders.try_search(simple("$.total", "BETWEEN", value))) == (400, expected)


def test_grouped_statistics(api):
    api.define({"k": "", "n": 1.5}, {"k": 1, "n": ""}, {"k": True}, {"k": {}})
    rows = [("b", 1), ("b", 2.5), ("b", "7"), (42, 4), ("42", None), (True, 5), ({}, 6), ("a", None)]
    api.create_many([{"k": k, "n": n} for k, n in rows])
    wanted = [{"op": op, "field": "$.n"} for op in ("sum", "avg", "min", "stdev")] + [
        {"op": "max", "field": "n", "as": "top"}
    ]
    groups = ok(api.http.post(STATS, json={"groupBy": ["$.k", "state"], "aggregations": wanted}))
    keys = [(group["groupKey"][0]["value"], group["count"]) for group in groups]
    assert keys == [("b", 3), ("42", 2), (None, 1), ("a", 1), ("true", 1)]
    assert groups[0]["groupKey"] == [{"path": "$.k", "value": "b"}, {"path": "state", "value": "CREATED"}]
    assert groups[0]["aggregations"] == {
        "sum_n": 3.5,
        "avg_n": 1.75,
        "min_n": 1,
        "stdev_n": pytest.approx(1.06066017),
        "top": 2.5,
    }
    assert (groups[1]["aggregations"]["stdev_n"], set(groups[3]["aggregations"].values())) == (None, {None})
    body = {"groupBy": ["state"], "condition": simple("$.k", "EQUALS", "b"), "limit": 1}
    assert ok(api.http.post(STATS, json=body)) == [{"groupKey": [{"path": "state", "value": "CREATED"}], "count": 3}]
    assert ok(api.http.post(STATS, json=body | {"pointInTime": "2020-01-01T00:00:00Z"})) == []


def test_faulty_grouped_statistics_say_what_is_wrong(orders, monkeypatch):
    def adding(*aggregations):
        return {"groupBy": ["state"], "aggregations": aggregations}

    total = {"op": "sum", "field": "$.total"}
    for body, expected in [
        ([], "MALFORMED_REQUEST"),
        ({"groupBy": "state"}, "MALFORMED_REQUEST"),
        ({"groupBy": ["state"], "pointInTime": 5}, "MALFORMED_REQUEST"),
        ({}, "MISSING_GROUP_BY"),
        ({"groupBy": ["$.sku", "sku"]}, "DUPLICATE_GROUP_BY"),
        *(({"groupBy": [path]}, "INVALID_GROUP_BY_PATH") for path in ("", "$.tags[*]", "$.tags[0]")),
        *((adding(total | {"field": path}), "INVALID_AGGREGATION_FIELD") for path in ("", "$.tags[*]")),
        (adding(total | {"op": "median"}), "INVALID_AGGREGATION_OP"),
        (adding(total, total | {"op": "avg", "as": "sum_total"}), "DUPLICATE_AGGREGATION_ALIAS"),
        *(({"groupBy": ["state"], "limit": limit}, "INVALID_LIMIT") for limit in (0, 10_001)),
        ({"groupBy": ["state"], "condition": simple("$.other", "EQUALS", 1)}, "INVALID_FIELD_PATH"),
    ]:
        assert refusal(orders.http.post(STATS, json=body)) == (400, expected), body
    orders.create_many([{"total": 1}, {"total": 2}])
    monkeypatch.setattr(totals, "MOST_GROUPS", 1)
    assert refusal(orders.http.post(STATS, json={"groupBy": ["$.total"]})) == (422, "GROUP_CARDINALITY_EXCEEDED")
