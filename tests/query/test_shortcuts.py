"""An index compares the heads of text, and finds a page by leads before it sorts. Neither may change an answer."""

import operator
from functools import partial
from itertools import product

import pytest

from everstate.query.index import sorting
from tests.datasets.central import Table, ok
from tests.query.indexing import Collection, agree, from_the_index

pytestmark = pytest.mark.embedded  # the table's driver has no part in this

# They part just before, at and just after the last byte of a lead and of a head, some inside a character.
STEMS = ["", "1234567", "12345678901234"]
TEXTS = [stem + end for stem, end in product(STEMS, ["", "\0", "\0\0", "b", "c", "ba", "bb", "é", "ê", "😀"])]


@pytest.fixture(autouse=True)
def every_collection_is_large(monkeypatch):
    monkeypatch.setattr(sorting, "MANY", 1)


@pytest.fixture
def wells(app, admin, project):
    table = Table(admin, project, "wells", "code", "depth", "rank")
    for start in range(3):
        rows = [{"code": text, "depth": str(n % 4) * (n % 3 > 0), "rank": str(n % 2)} for n, text in enumerate(TEXTS)]
        ok(table.bulk([{"label": "w", "data": data} for data in rows[start::3]]))
    return Collection(app, admin, "wells").index()


@pytest.fixture
def things(app, api):
    api.define({"code": "", "depth": 1, "rank": 1})
    api.create_many([{"code": t, "rank": n % 2} | ({"depth": n % 4} if n % 3 else {}) for n, t in enumerate(TEXTS)])
    return Collection(app, api.http, "order").index()


@pytest.fixture(params=["wells", "things"])
def collection(request):
    return request.getfixturevalue(request.param)


def test_a_range_of_text_is_decided_by_every_byte(collection):
    with from_the_index():
        for text, name in product(TEXTS, ["lt", "le"]):
            below = sum(getattr(operator, name)(other, text) for other in TEXTS)
            assert collection.summary(filter=f"code {name} '{text}'")[0]["count"] == below
        for text in TEXTS[::4]:
            above = sum(other > text for other in TEXTS)
            assert collection.summary(filter=f"'{text}' lt code")[0]["count"] == above


@pytest.mark.parametrize(
    "order", ["code {}", "number(depth) {}", "number(depth) {},code", "number(depth) {},rank,code"]
)
def test_a_page_may_end_among_values_ties_or_nulls(collection, order):
    with from_the_index():
        for way, limit in product(["asc", "desc"], [1, 8, 9, 10, 13, 18, 19, 20, 24, 29]):
            page = ok(agree(partial(collection.get, "entities", order=order.format(way), limit=limit)))
            assert (len(page["data"]), page["total"]) == (limit, len(TEXTS))
