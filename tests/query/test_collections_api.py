"""Entities and summaries of any collection."""

import json
from decimal import Decimal

import pytest

from everstate import clock
from everstate.query import totals
from tests.datasets.central import id_in
from tests.models.client import ok
from tests.query.indexing import Collection

ORDERS = """[
    {"region": "N", "total": 0.1, "rush": true, "to": {"city": "Kati Nord"}, "due": "2026-03-04T01:00:00+02:00"},
    {"region": "N", "total": 0.2, "rush": false, "to": {"city": "Bamako"}, "due": "2026-03-04"},
    {"region": "S", "total": 9007199254740993, "to": {"city": "Katiola"}},
    {"region": null, "total": 10}
]"""


@pytest.fixture(params=["scanned", "indexed"])
def sales(request, app, api):
    api.define(ORDERS.splitlines()[1].rstrip(","), '{"total": 9007199254740993}')
    api.ids = api.create_many(ORDERS)
    collection = Collection(app, api.http, "order")
    return collection.index() if request.param == "indexed" else collection


def exact(response):
    assert response.status_code == 200, response.text
    return response.json(parse_float=Decimal)["data"]


def totals_of(collection, **parameters):
    return [str(row["content"]["total"]) for row in exact(collection.get("entities", order="total", **parameters))]


def flaw(response):
    assert response.status_code == 422, response.text
    return response.json()["details"][0]["field"]


def test_filters_and_searches(sales):
    for parameters, expected in [
        ({"filter": "region eq 'N' and total gt 0.1"}, ["0.2"]),
        ({"filter": "total gt 9007199254740992"}, ["9007199254740993"]),
        ({"filter": "region eq null"}, ["10"]),
        ({"filter": "to ne null and not rush"}, ["0.2", "9007199254740993"]),
        ({"filter": "rush eq false"}, ["0.2"]),
        ({"filter": "startswith(to/city,'Kati')"}, ["0.1", "9007199254740993"]),
        ({"filter": "contains(casefold(to/city),casefold('MAK'))"}, ["0.2"]),
        ({"filter": "due lt 2026-03-04T00:00:00Z"}, ["0.1"]),
        ({"filter": "__system/state eq 'CREATED' and __system/creatorId eq 'alice' and total eq 10"}, ["10"]),
        ({"search": "kati"}, ["0.1"]),
        ({"search": "kati* -nord"}, ["9007199254740993"]),
    ]:
        assert totals_of(sales, **parameters) == expected, parameters


def test_a_cursor_walks_any_order_and_every_page_has_the_total(sales):
    seen, cursor = [], {}
    while cursor is not None:
        page = ok(sales.get("entities", order="region desc,total desc", limit=1, **cursor))
        seen += [(row["content"]["total"], page["total"]) for row in page["data"]]
        cursor = page["next_cursor"] and {"cursor": page["next_cursor"]}
    assert seen == [(9007199254740993, 4), (0.2, 4), (0.1, 4), (10, 4)]


def test_sums_are_exact(sales):
    north, nowhere, south = exact(sales.get("summary", by="region", sum="total", avg="total", max="total,region"))
    figures = {"sum": {"total": Decimal("0.3")}, "avg": {"total": Decimal("0.15")}}
    assert north == {"key": {"region": "N"}, "count": 2, **figures, "max": {"total": Decimal("0.2"), "region": None}}
    assert (nowhere["key"], south["sum"]) == ({"region": None}, {"total": 9007199254740993})
    assert exact(sales.get("summary", sum="total"))[0]["sum"]["total"] == Decimal("9007199254741003.3")
    assert exact(sales.get("summary", filter="total lt 0", sum="total")) == [
        {"key": {}, "count": 0, "sum": {"total": None}}
    ]


def test_the_past_is_read_by_a_time_or_a_transaction(app, api, sales):
    created, then = ok(sales.get("entities"))["data"][0]["transaction_id"], clock.iso(app.table.now())
    ok(app.client("bob").put(f"/api/entity/JSON/{api.ids[0]}", json={"total": 5}))
    ok(api.http.delete(f"/api/entity/{api.ids[3]}"))
    assert totals_of(sales, filter="total lt 11 and __system/creatorId eq 'alice'") == ["0.2", "5"]
    for at in (created, then):
        assert totals_of(sales, filter="total lt 11", at=at) == ["0.1", "0.2", "10"]
        assert totals_of(sales, filter=f"__id eq '{api.ids[3]}'", at=at) == ["10"]
        assert sales.summary(by="__system/state", at=at) == [{"key": {"__system/state": "CREATED"}, "count": 4}]
    assert totals_of(sales, at="2020-01-01T00:00:00Z") == []
    assert sales.contents(deleted="true") == [{"region": None, "total": 10}]


def test_a_refusal_names_the_parameter(sales, monkeypatch):
    for below, name, value in [
        ("entities", "filter", "total gt"),
        ("entities", "filter", "colour eq 'red'"),
        ("entities", "filter", "total add 1 eq 2"),
        ("entities", "order", "colour"),
        ("entities", "cursor", "x"),
        ("entities", "at", "soon"),
        ("summary", "by", "colour"),
        ("summary", "sum", "__system/createdAt"),
        ("summary", "avg", "__system/createdAt"),
    ]:
        assert flaw(sales.get(below, **{name: value})) == name, value
    assert "ends too soon" in sales.get("entities", filter="total gt").text
    assert "there is no field $filter;" in sales.get("entities", filter="$filter eq 1").text
    monkeypatch.setattr(totals, "MOST_GROUPS", 2)
    assert "more than 2 groups" in sales.get("summary", by="total").json()["message"]


def test_a_collection_lists_its_fields(sales):
    listed = {field["name"]: (field["type"], field["path"]) for field in ok(sales.get(""))["fields"]}
    assert listed.items() >= {("to/city", ("text", "/to/city")), ("total", ("number", "/total"))}
    assert (listed["rush"][0], listed["to"][0], listed["__system/createdAt"]) == ("boolean", "object", ("time", None))


def test_a_dataset_s_text_counts_as_numbers_where_it_is_asked_to(app, admin, wells, member):
    for depth in ("420", "90", "dry"):
        wells.add(depth=depth)
    collection = Collection(app, admin, "wells")

    def depths(**parameters):
        return [content["data"]["depth"] for content in collection.contents(**parameters)]

    assert depths() == ["dry", "90", "420"] and depths(order="depth") == ["420", "90", "dry"]
    assert depths(order="number(depth)", filter="data/depth gt 0") == ["90", "420"]
    assert collection.summary(by="village", sum="depth") == [
        {"key": {"village": ""}, "count": 3, "sum": {"depth": 510}}
    ]
    viewer = member("vera", "viewer")
    assert [
        viewer.get(f"{collection.path}/summary").status_code,
        viewer.post(f"{collection.path}/index").status_code,
    ] == [200, 403]
    assert member("otto").get(f"{collection.path}/entities").status_code == 403


@pytest.mark.parametrize("indexed", [False, True])
def test_every_listed_name_finds_its_field(app, api, admin, wells, indexed):
    keys = ["first name", "a/b", "km,h", "2024", "-1", "null", "not", "eq", 'say "a"', "it's", "f(x)", "__id"]
    flat = {key: key for key in keys}
    api.define(json.dumps(flat | {"to be": flat}))
    api.create_many(json.dumps([flat | {"to be": {key: f"in {key}" for key in keys}}, {}]))
    wells.add_properties("null", "or")
    wells.add(**{"null": "null", "or": "or"})
    wells.add()
    for collection, count in ((Collection(app, api.http, "order"), 24), (Collection(app, admin, "wells"), 2)):
        fields = ok((collection.index() if indexed else collection).get(""))["fields"]
        own = [f for f in fields if f["type"] == "text" and f["path"] and ('"' in f["name"] or f["name"] == "eq")]
        assert len(own) == count
        for field in own:
            name, key = field["name"], field["path"].rpartition("/")[2].replace("~1", "/")
            value = f"in {key}" if field["path"].startswith("/to be/") else key
            quoted = value.replace("'", "''")
            (found,) = collection.contents(filter=f"{name} eq '{quoted}'")
            assert collection.contents(order=f"{name} desc")[0] == found
            assert value in [row["key"][name] for row in collection.summary(by=f"{name},__id")]


@pytest.mark.parametrize("indexed", [False, True])
def test_a_dataset_s_rows_are_found_by_what_they_show(app, admin, wells, indexed):
    for label, data in {"unset": {}, "empty": {"village": ""}, "set": {"village": "Kati"}}.items():
        wells.add(label, **data)
    collection = Collection(app, admin, "wells")
    newest = ok((collection.index() if indexed else collection).get("entities"))["data"][0]
    for condition, expected in [
        ("casefold(village) eq ''", ["empty", "unset"]),
        ("casefold(village) ne ''", ["set"]),
        ("casefold(village) lt 'z' and casefold(label) ne null", ["set", "empty", "unset"]),
        (f"__system/createdAt eq {newest['created_at']}", ["set"]),
        (f"__system/updatedAt ge {newest['at']}", ["set"]),
        (f"__system/updatedAt lt {newest['at']}", ["empty", "unset"]),
    ]:
        assert [content["label"] for content in collection.contents(filter=condition)] == expected, condition
    assert wells.labels(filter="casefold(village) eq '' and __system/updatedAt eq null") == ["empty", "unset"]


def test_an_owner_s_records_can_be_queried_and_are_never_indexed(app):
    alice = app.client()
    for title in ("Green tea", "Coffee"):
        alice.post("/api/v1/items", json={"title": title})
    items = Collection(app, alice, "items")
    assert [content["title"] for content in items.contents(search="gre*")] == ["Green tea"]
    assert [row["key"]["title"] for row in items.summary(by="title")] == ["Coffee", "Green tea"]
    assert alice.post(f"{items.path}/index").status_code == 400
    assert app.client("bob").get(f"{items.path}/entities").status_code == 403


def test_an_id_of_another_collection_finds_nothing(app, admin, wells, orders):
    elsewhere = orders.create({"total": 1})
    assert wells.labels(filter=f"__id eq '{elsewhere}'") == []
    assert wells.labels(filter=f"__id eq '{id_in(wells.add('Kati'))}' and label eq 'Kati'") == ["Kati"]
