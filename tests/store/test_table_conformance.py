"""What the store may expect of any table driver."""

import pytest
from moto import mock_aws

from everstate.local import dynamodb as local_dynamodb
from everstate.table import (
    ABSENT,
    Add,
    Check,
    ConditionFailed,
    Delete,
    Put,
    Range,
    Row,
    StampIs,
    TagIs,
    TotalIs,
    dynamodb,
    ranges,
)
from everstate.table.sqlite import SqliteTable
from tests.support.app import DYNAMODB, new_table_name


@pytest.fixture(params=["dynamodb-local"] if DYNAMODB else ["sqlite", "moto"])
def table(request, tmp_path):
    if request.param == "sqlite":
        yield SqliteTable(tmp_path / "table.sqlite")
    elif request.param == "moto":
        with mock_aws():
            client = dynamodb.connect()
            local_dynamodb.create_if_missing(client, "conformance")
            yield dynamodb.DynamoTable(client, "conformance")
    else:
        table = local_dynamodb.open_table(DYNAMODB, new_table_name())
        yield table
        table.client.delete_table(TableName=table.name)


def put(table, *rows):
    table.transact([Put(row) for row in rows])


def sort_keys(table, where, expect=None):
    return [row.sk for row in ranges.read(table, where, expect)]


def test_a_row_comes_back_with_every_attribute(table):
    row = Row(
        "p", "s", meta="{}", body='{"n": 1.50, "t": "é\x00😀"}', tag="t", total=-3, group="g", feed="f", expires=2**33
    )
    put(table, row)
    assert table.get(("p", "s")) == row
    assert table.get(("p", "other")) is None
    assert list(table.scan()) == [row]


def test_a_put_replaces_the_whole_row(table):
    put(table, Row("p", "s", meta="old", body="old", group="g"))
    put(table, Row("p", "s", meta="new"))
    assert table.get(("p", "s")) == Row("p", "s", meta="new")
    assert sort_keys(table, Range("g", on_index=True)) == []


def test_get_many_takes_any_number_of_keys_with_repeats_and_gaps(table):
    put(table, *(Row("p", f"{n:03d}") for n in range(0, 180, 2)))
    found = table.get_many([("p", f"{n:03d}") for n in range(180)] + [("p", "000")])
    assert sorted(found) == [("p", f"{n:03d}") for n in range(0, 180, 2)]
    assert table.get_many([]) == {}


def test_keys_sort_by_their_utf8_bytes(table):
    names = ["B", "a", "a#", "é", "\uffee", "😀"]
    put(table, *(Row("p", name) for name in reversed(names)))
    assert sort_keys(table, Range("p")) == names


@pytest.mark.parametrize("on_index", [False, True])
@pytest.mark.parametrize(
    ("low", "high", "expected"),
    [(None, None, "abcde"), ("b", None, "bcde"), (None, "c", "abc"), ("b", "d", "bcd"), ("d", "b", "")],
)
def test_a_range_includes_its_bounds_and_pages_in_both_directions(table, on_index, low, high, expected):
    put(table, *(Row("p", name, group="p") for name in "abcde"), Row("q", "c", group="q"))
    assert "".join(sort_keys(table, Range("p", low, high, False, on_index), expect=1)) == expected
    assert "".join(sort_keys(table, Range("p", low, high, True, on_index), expect=1)) == expected[::-1]


def test_the_index_spans_partitions_and_holds_only_keys(table):
    put(table, Row("p", "2", body="x", group="g"), Row("q", "1", body="x", group="g"), Row("q", "3"))
    assert table.query(Range("g", on_index=True)).rows == [Row("q", "1"), Row("p", "2")]


def test_a_page_ends_at_about_a_megabyte(table):
    put(table, *(Row("p", str(n), body="x" * 300_000) for n in range(6)))
    page = table.query(Range("p"))
    assert 0 < len(page.rows) <= 4
    assert page.resume
    assert sort_keys(table, Range("p")) == list("012345")


def test_add_makes_the_row_and_keeps_a_tag_unless_given_one(table):
    table.transact([Add(("p", "s"), 2, tag="first")])
    table.transact([Add(("p", "s"), -5)])
    assert table.get(("p", "s")) == Row("p", "s", tag="first", total=-3)


@pytest.mark.parametrize(
    ("name", "condition", "holds"),
    [
        ("there", ABSENT, False),
        ("missing", ABSENT, True),
        ("there", TagIs("t"), True),
        ("there", TagIs("u"), False),
        ("missing", TagIs("t"), False),
        ("there", StampIs("t", None), True),
        ("there", StampIs("t", 2**40), False),
        ("stamped", StampIs("t", 2**40), True),
        ("stamped", StampIs("u", 2**40), False),
        ("stamped", StampIs("t", None), False),
        ("missing", StampIs("t", None), False),
        ("there", TotalIs(2), True),
        ("there", TotalIs(0), False),
        ("missing", TotalIs(0), True),
    ],
)
def test_every_action_obeys_every_condition(table, name, condition, holds):
    key = ("p", name)
    for action in (Check(key, condition), Put(Row(*key), condition), Add(key, 1, condition), Delete(key, condition)):
        table.transact([Put(Row("p", "there", tag="t", total=2)), Delete(("p", "missing"))])
        put(table, Row("p", "stamped", tag="t", expires=2**40))
        try:
            table.transact([action])
        except ConditionFailed:
            assert not holds
        else:
            assert holds


def test_a_failed_condition_undoes_everything_and_is_named(table):
    put(table, Row("p", "taken"))
    with pytest.raises(ConditionFailed) as failure:
        table.transact([Put(Row("p", "new")), Put(Row("p", "taken", meta="x"), ABSENT), Add(("p", "count"), 1)])
    assert list(failure.value.positions) == [1]
    assert list(table.scan()) == [Row("p", "taken")]


@pytest.mark.parametrize(
    "actions",
    [
        [Put(Row("p", str(n))) for n in range(101)],
        [Put(Row("p", "s")), Check(("p", "s"), ABSENT)],
        [Put(Row("p", "s", body="é" * 205_000))],
        [Put(Row("p", str(n), body="x" * 390_000)) for n in range(11)],
        [Put(Row("p", ""))],
        [Put(Row("p", "s" * 1025))],
    ],
    ids=["101 actions", "one row twice", "400 KB", "4 MB", "empty key", "long key"],
)
def test_what_dynamodb_refuses_is_refused(table, actions):
    with pytest.raises(ValueError, match=r"transaction|key"):
        table.transact(actions)
    assert list(table.scan()) == []


def test_gather_keeps_order_and_passes_on_a_failure(table):
    assert table.gather([lambda n=n: n for n in range(40)]) == list(range(40))
    with pytest.raises(ZeroDivisionError):
        table.gather([lambda: 1, lambda: 1 / 0])
