"""What a column index costs in DynamoDB's units. Every answer is also checked against the corpus."""

import pytest

from bench import indexed, library
from bench.apis import PAGE
from bench.questions import QUERIES
from everstate.query.index.standing import FOLD_FROM_COMMITS

pytestmark = [pytest.mark.ci, pytest.mark.parametrize("kind", library.INDEXED)]


def test_a_warm_query_reads_its_page_and_its_tail_and_at_most_15_units_more(stack, meter, kind):
    finder = indexed.loaded(stack, kind, size=1200 if kind == "datasets" else 400)  # too far for `$skip` to read
    for _ in range(PAGE if kind == "datasets" else 0):
        finder.visit()
    indexed.index(stack, finder)

    for question in (each for each in QUERIES if each.family == kind):
        assert 0 < indexed.read_units(meter, question, finder) <= question.rows + 1 + 15, question.name


def test_a_small_write_pays_for_its_tail_row_and_a_share_of_one_pointer(stack, meter, kind):
    finder = indexed.loaded(stack, kind)
    plain = indexed.write_units(meter, stack, finder)
    indexed.index(stack, finder)

    more = indexed.write_units(meter, stack, finder) - plain

    assert 3 <= more <= 3 + 2 / FOLD_FROM_COMMITS


def test_a_small_write_pays_nothing_where_there_is_no_index(stack, meter, kind):
    finder = indexed.loaded(stack, kind)
    finder.count_in("R0")
    finder.visit()

    with meter.measure() as bill:
        finder.visit()

    assert bill.write_units == 6  # its version, its listing row and a count slot
