"""Reads that are too long for one request or for memory: each asks for its index, and holds or repeats little."""

import pytest

from everstate import deadline
from everstate.query import choosing
from everstate.query.index import indexer, standing
from everstate.store.versions import Versions
from tests.models.client import ORDER, ok
from tests.query.indexing import Collection, from_the_index

LONG_AGO = "2020-01-01T00:00:00Z"


@pytest.fixture
def ten(app, orders, monkeypatch):
    monkeypatch.setattr(choosing, "WORTH_INDEXING", 5)
    orders.create_many([ORDER | {"total": total} for total in range(10)])
    return Collection(app, orders.http, "order")


@pytest.fixture
def slow(monkeypatch):
    """Time runs out just after a scan has asked for an index."""

    def request(self, real=standing.Standing.request):
        coming = real(self)
        monkeypatch.setattr(deadline, "remaining", lambda: 0)
        return coming

    return lambda: monkeypatch.setattr(standing.Standing, "request", request)


@pytest.mark.parametrize("route", ["entities", "summary"])
def test_a_long_scan_of_the_past_asks_for_an_index_however_little_there_was_then(app, ten, route):
    ok(ten.get(route, at=LONG_AGO))
    app.settle()
    assert ten.state() == "ready"


def test_a_rewind_that_cannot_finish_says_that_an_index_is_coming(ten, slow, monkeypatch):
    monkeypatch.setattr(Versions, "as_of", lambda *_: deadline.check())
    slow()
    answer = ten.client.post(f"{ten.path}/rewind", json={"at": LONG_AGO})
    assert (answer.status_code, answer.json()["code"]) == (503, "INDEX_BUILDING")


def test_so_does_a_whole_feed(wells, slow, monkeypatch):
    monkeypatch.setattr(choosing, "WORTH_INDEXING", 2)
    ok(wells.bulk([{"label": label} for label in "abc"]))
    slow()
    answer = wells.feed(search="b")
    assert (answer.status_code, answer.json()["code"]) == (503, "503.1") and "index is being built" in answer.text


def test_so_does_a_query_whose_index_is_far_behind(orders, ten, slow, monkeypatch):
    ten.index()
    orders.create_many([ORDER] * 3)
    monkeypatch.setattr(standing, "_MOST_VERSIONS", 2)
    slow()
    answer = ten.get("summary", by="sku")
    assert (answer.status_code, answer.json()["code"]) == (503, "INDEX_BUILDING")


def test_a_later_page_of_a_commit_does_not_read_the_earlier_ones(ten, monkeypatch):
    (commit,) = ok(ten.index().get("commits"))["data"]
    route, read, real = f"commits/{commit['transaction_id']}", [], Versions.numbered_many
    first = ok(ten.get(route, limit=8))
    monkeypatch.setattr(Versions, "numbered_many", lambda self, wanted: read.extend(wanted) or real(self, wanted))
    last = ok(ten.get(route, cursor=first["next_cursor"]))
    assert (len(last["data"]), last["created"], len(read)) == (2, 10, 2)


def test_a_long_history_is_indexed_in_parts_and_a_build_may_stop_inside_one(app, orders, monkeypatch):
    moments = []
    for entity_id in orders.create_many([ORDER] * 2):
        moments += [orders.update(entity_id, ORDER | {"total": total}) for total in range(2, 7)]
    collection, sizes, real = Collection(app, orders.http, "order"), [], indexer._Indexer._add

    def history():
        return [collection.contents(at=at) for at in moments], ok(collection.get("commits"))

    def add(self, current, versions, merged):
        sizes.append(len(versions))
        return real(self, current, versions, merged)

    expected = history()
    monkeypatch.setattr(indexer._Indexer, "_add", add)
    monkeypatch.setattr(indexer, "_VERSIONS_AT_ONCE", 4)
    monkeypatch.setattr(indexer, "_SECONDS_FOR_A_STEP", 10**6)
    orders.http.post(f"{collection.path}/index")
    app.settle()
    for _ in range(2):
        assert collection.state() == "building"
        app.sweep()
    with from_the_index():
        assert (history(), max(sizes)) == (expected, 4)
