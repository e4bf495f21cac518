"""OData and entities.csv."""

import csv
import io
from xml.etree import ElementTree

import pytest
from hypothesis import given
from hypothesis import strategies as st

from everstate.families.datasets import catalog, entities, fields
from everstate.problem import Problem
from everstate.query import odata, scan
from tests.datasets.central import code, id_in, ok
from tests.support.tables import intercepted


@pytest.fixture
def four(admin, wells):
    """Oldest first: A, B (updated), C, and D (deleted)."""
    paths = [
        wells.add("A", depth="9", village="Kati Nord"),
        wells.add("B", depth="10", village="N'Gabacoro"),
        wells.add("C", depth="dry"),
        wells.add("D", depth="9"),
    ]
    ok(admin.patch(paths[1], json={"data": {}}))
    ok(admin.delete(paths[3]))
    return paths


def follow(client, answer):
    while True:
        page = ok(answer)
        yield from (row["label"] for row in page["value"])
        if "@odata.nextLink" not in page:
            return
        answer = client.get(page["@odata.nextLink"])


def test_the_service_describes_every_field_of_its_rows(admin, wells):
    wells.add(depth="12")
    service = admin.get(f"{wells.path}.svc/")
    assert service.headers["OData-Version"] == "4.0"
    assert ok(service)["value"] == [{"name": "Entities", "kind": "EntitySet", "url": "Entities"}]
    metadata = admin.get(service.json()["@odata.context"])
    assert metadata.headers["Content-Type"] == "application/xml"
    document = ElementTree.fromstring(metadata.content)
    (row,) = ok(wells.feed())["value"]
    assert {each.get("Name") for each in document.iterfind(".//{*}EntityType/{*}Property")} == row.keys()
    assert {each.get("Name") for each in document.iterfind(".//{*}ComplexType/{*}Property")} == row["__system"].keys()
    assert (row["village"], row["__system"]["creatorName"], type(row["__system"]["creatorId"])) == ("", "Awa", str)


def test_filters_follow_odata(admin, wells, four):
    first = ok(admin.get(four[0]))
    cases = [
        (f"__id eq '{id_in(four[0])}'", "A"),
        ("label ne 'A'", "CB"),
        ("depth gt 9", "B"),
        ("depth gt '9'", "C"),
        ("9.0 eq depth", "A"),
        ("village eq ''", "C"),
        ("village eq 'N''Gabacoro'", "B"),
        ("__system/updatedAt eq null", "CA"),
        ("__system/updatedAt ne null", "B"),
        ("__system/updatedAt lt now()", "B"),
        ("__system/updatedAt gt null", ""),
        (f"__system/createdAt le {first['createdAt']}", "A"),
        ("__system/createdAt gt 2020-01-01 and year(__system/createdAt) ge 2020", "CBA"),
        ("__system/createdAt gt 2020-01-01T00:00+02:00", "CBA"),
        (f"__system/creatorId eq {first['creatorId']} and __system/creatorId eq '{first['creatorId']}'", "CBA"),
        ("__system/conflict eq 'unheard of'", ""),
        ("__system/deletedAt ne null", "D"),
        ("depth eq 9 and (__system/deletedAt eq null or true)", "DA"),
        ("label ne '__system/deletedAt'", "CBA"),
        ("not (label eq 'A') and label eq 'B'", "B"),
        ("label eq 'A' or label eq 'B' and depth eq 0", "A"),
    ]
    assert [(where, "".join(wells.labels(filter=where))) for where, _ in cases] == cases


def test_a_property_may_be_called_like_an_operator(wells):
    wells.add_properties("desc", "year", "in", "order", "notes")
    wells.add("A", desc="x", year="1990", order="1", notes="n")
    where = "desc eq 'x' and year eq 1990 and in eq '' and order eq 1 and notes eq 'n'"
    assert wells.labels(filter=where, orderby="desc desc,in") == ["A"]


def test_a_bad_option_gets_centrals_code(wells, four):
    cases = [
        ({"filter": "label eq"}, "400.18"),
        ({"filter": "label"}, "400.18"),
        ({"filter": "__system/createdAt gt 5"}, "400.18"),
        ({"filter": "__system/createdAt gt 2026-13-01"}, "400.18"),
        ({"filter": "year() eq 1"}, "400.18"),
        ({"filter": "not " * 1500 + "true"}, "400.18"),
        ({"filter": "length(label) eq 1"}, "501.4"),
        ({"filter": "depth add 1 eq 2"}, "501.4"),
        ({"filter": "colour eq 'red'"}, "501.5"),
        ({"orderby": "colour"}, "501.5"),
        ({"orderby": "label up"}, "400.18"),
        ({"select": "colour"}, "400.23"),
        ({"skiptoken": "garbage"}, "400.35"),
        ({"top": -1}, "400.11"),
        ({"skip": "x"}, "400.11"),
        ({"apply": "groupby((label))"}, "501.1"),
        ({"expand": "creator"}, "501.6"),
        ({"format": "xml"}, "406.1"),
    ]
    assert [(options, code(wells.feed(**options))) for options, _ in cases] == cases
    assert wells.labels(top=10**30, skip=10**30) == []


def test_any_filter_is_refused_or_runs(app, four):
    dataset = catalog.find(app.store(), 1, "wells")
    rows = list(entities.of(app.store(), dataset))
    operand = st.sampled_from(
        [
            "depth",
            "label",
            "null",
            "true",
            "9",
            "1e9999",
            "'x'",
            "0001-01-01T00:00+23:00",
            "now()",
            "__system/updatedAt",
            "__system/conflict",
        ]
    )
    operator = st.sampled_from(["eq", "lt", "ge", "and", "or", ","])
    expression = st.recursive(
        operand,
        lambda inner: (
            st.builds("({} {} {})".format, inner, operator, inner)
            | st.builds("{}({})".format, st.sampled_from(["not", "year"]), inner)
        ),
    )

    @given(st.builds("{} {} {}".format, expression, operator, expression))
    def check(text):
        try:
            test = scan.test(odata.parse_filter(fields.vocabulary_of(dataset), text)[0])
        except Problem as problem:
            assert problem.code in ("400.18", "501.4")
        else:
            assert {test(row) for row in rows} <= {True, False}

    check()


def test_search_matches_whole_words(wells, four):
    cases = [("KATI", "A"), ("kat", ""), ("village", ""), ('"kati nord"', "A"), ('"nord kati"', ""), ('"9 kati"', "")]
    cases += [("nord 9", "A"), ("dry or kati", "CA"), ("-dry", "BA"), ("n'gabacoro", "B"), ('"', "")]
    assert [(words, "".join(wells.labels(search=words))) for words, _ in cases] == cases


def test_select_returns_only_what_it_names(wells):
    wells.add("A", depth="9")
    assert ok(wells.feed(select="depth, __system/version"))["value"] == [{"depth": "9", "__system": {"version": 1}}]


def test_next_links_keep_to_every_order(admin, wells, four):
    cases = [("", "CBA"), ("__system/createdAt", "ABC"), ("depth", "BAC"), ("village desc", "BAC")]
    cases += [
        ("__system/updatedAt", "ACB"),
        ("__system/updatedAt DESC", "BCA"),
        ("__system/creatorId,label desc", "CBA"),
    ]
    assert [(order, "".join(follow(admin, wells.feed(orderby=order, top=1)))) for order, _ in cases] == cases
    assert list(follow(admin, wells.feed(top=1, skip=1))) == ["B", "A"]


@pytest.mark.parametrize("order", ["", "label desc"])
def test_a_next_link_survives_changes_to_the_table(admin, wells, four, order):
    first = wells.feed(top=1, orderby=order)
    ok(admin.patch(four[2], json={"label": "0"}))
    ok(admin.delete(four[2]))
    wells.add("E")
    assert list(follow(admin, first)) == ["C", "B", "A"]


def test_the_count_ignores_paging(admin, wells, four):
    assert ok(wells.feed(count="True", top=0))["@odata.count"] == 3
    first = ok(wells.feed(count="true", top=1, filter="label ne 'A'"))
    second = ok(admin.get(first["@odata.nextLink"]))
    assert (first["@odata.count"], second["@odata.count"], second["value"][0]["label"]) == (2, 2, "B")


def test_a_first_page_and_its_count_read_a_bounded_number_of_rows(app, wells):
    ok(wells.bulk([{"label": "A"}] * 300))
    read = []

    def hook(name, proceed, *arguments):
        page = proceed()
        read.extend(page.rows)
        return page

    with intercepted(app.table, hook, ["query"]):
        assert ok(wells.feed(top=5, count="true"))["@odata.count"] == 300
    assert len(read) < 100


def test_the_csv_has_centrals_columns_and_runs_no_formula(admin, member, wells):
    path = f"{wells.path}/entities.csv"
    header = "__id,label,depth,village,__createdAt,__creatorId,__creatorName,__updates,__updatedAt,__version\n"
    assert admin.get(path).content == header.encode()
    sent = {"label": "=1+1", "data": {"depth": "-12.5", "village": 'a\rb,"c"\0'}}
    made = ok(member("bob", "manager", name="@bob").post(wells.entities, json=sent))
    wells.add("Newer", depth="1\r2")

    def rows(**params):
        return list(csv.reader(io.StringIO(admin.get(path, params=params).text, newline="")))[1:]

    newer, raw = rows(raw="true")
    system = [made["createdAt"], str(made["creatorId"]), "@bob", "0", "", "1"]
    assert (newer[1:4], raw) == (["Newer", "1\r2", ""], [made["uuid"], "=1+1", "-12.5", 'a\rb,"c"\0', *system])
    (safe,) = rows(**{"$filter": "depth lt 0"})
    assert (safe[1], safe[2], safe[6]) == ("'=1+1", "-12.5", "'@bob")
    assert rows(**{"$search": "newer"}) == [newer]


def test_the_etag_changes_with_the_content(admin, wells):
    path, well = f"{wells.path}/entities.csv", wells.add()
    tag = admin.get(path).headers["ETag"]
    assert {admin.get(path, headers={"If-None-Match": sent}).status_code for sent in (tag, f'"x", W/{tag}')} == {304}
    assert "ETag" not in admin.get(path, params={"$filter": "true"}).headers
    for change in (lambda: admin.patch(well, json={"data": {}}), lambda: wells.add_properties("age")):
        change()
        answer = admin.get(path, headers={"If-None-Match": tag})
        assert answer.status_code == 200
        tag = answer.headers["ETag"]


def test_a_table_past_six_megabytes_arrives_whole(admin, wells):
    for _ in range(2):
        ok(wells.bulk([{"label": "A", "data": {"village": "x" * 200_000}}] * 17))
    for encoding in ("gzip", "identity"):
        answer = admin.get(f"{wells.path}.svc/Entities", headers={"Accept-Encoding": encoding})
        assert (len(ok(answer)["value"]), bool(answer.history)) == (34, encoding == "identity")
