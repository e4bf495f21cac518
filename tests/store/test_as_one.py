"""Many transactions at one stroke, and many keys in one read."""

import pytest

from everstate.table import ABSENT, Add, Put, Row
from everstate.table.sqlite import SqliteTable


@pytest.fixture
def table(tmp_path):
    return SqliteTable(tmp_path / "table.sqlite")


def test_they_apply_in_order_and_reach_the_log(table):
    first, second = Row("a", "1", feed="version"), Row("a", "2", feed="version")

    assert table.try_as_one([[Put(first, ABSENT), Add(("n", "n"), 2)], [Put(second), Add(("n", "n"), 3)]])
    assert [row for _, row in table.read_log(9)] == [first, second]
    assert table.get(("n", "n")).total == 5


def test_one_failed_condition_leaves_nothing_written(table):
    table.transact([Put(taken := Row("a", "2"))])

    assert not table.try_as_one([[Put(Row("a", "1", feed="version"))], [Put(Row("a", "2", "other"), ABSENT)]])
    assert (list(table.scan()), table.read_log(9)) == ([taken], [])


def test_each_must_still_fit_dynamodb(table):
    with pytest.raises(ValueError, match="1 to 100"):
        table.try_as_one([[Put(Row("a", "a"))], [Put(Row("b", str(number))) for number in range(101)]])


def test_a_read_of_many_keys_takes_repeated_missing_and_numeric_ones(table):
    rows = [Row(f"{number}", "007\0é") for number in range(70)]
    table.transact(list(map(Put, rows)))

    keys = [row.key for row in rows]
    assert table.get_many([*keys, *keys, ("1", "007"), ("01", "007\0é")]) == {row.key: row for row in rows}
