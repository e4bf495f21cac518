"""A past moment has one answer, and a write is never dated before one that was acknowledged."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from everstate import clock, deadline
from everstate.problem import Problem
from everstate.store import Author, Collection, Store, keys
from tests.robustness.world import populate
from tests.support.tables import Died, before_first_write, intercepted

THINGS = Collection("things", "things")
LARGE = 120


def create(store, *names):
    def plan(commit):
        for name in names:
            commit.create(THINGS, str(name), {})

    return store.write(Author("alice"), plan).versions


def as_of(app, at, tenant="default"):
    store = Store(app.table, app.runtime.store.blobs).of(tenant)
    store.await_moment(at)
    return [version.id for version in store.listings.as_of(THINGS, at)]


def before_the_flip(table, action):
    def hook(name, proceed, actions):
        if actions[0].key[1] == "fate" and actions[0].row.tag == "committed":
            action()
        return proceed()

    return intercepted(table, hook, ["transact"])


def die():
    raise Died


def test_a_read_of_the_past_waits_for_a_large_commit_that_is_dated_before_it(app):
    staged, asked = Event(), Event()

    def hook(name, proceed, key):
        row = proceed()
        if keys.kind(key) == "transaction":
            asked.set()
        return row

    with before_the_flip(app.table, lambda: (staged.set(), asked.wait(30))), ThreadPoolExecutor(1) as pool:
        writing = pool.submit(create, app.store(), *range(LARGE))
        assert staged.wait(30)
        at = clock.now()
        with intercepted(app.table, hook, ["get"]):
            first = as_of(app, at)
        writing.result()
    assert len(first) == LARGE
    assert as_of(app, at) == first


def test_it_is_refused_while_a_dead_commit_is_open_and_aborts_it_once_it_is_overdue(app, monkeypatch):
    (earlier,) = create(app.store(), "earlier")
    with before_the_flip(app.table, die), pytest.raises(Died):
        create(app.store(), *range(LARGE))
    at = clock.now()
    with deadline.within(0.3), pytest.raises(Problem) as refusal:
        as_of(app, at)
    assert refusal.value.retryable
    assert as_of(app, earlier.at) == ["earlier"]
    assert as_of(app, at, tenant="other") == []

    monkeypatch.setattr(clock, "now", lambda: at + 200 * clock.SECOND)
    assert as_of(app, at) == ["earlier"]


@pytest.mark.parametrize("size", [1, LARGE])
def test_a_commit_that_is_overtaken_by_a_reader_takes_a_later_time_and_is_planned_once(app, size):
    app.table.closing_seconds, asked, plans = 0.6, [], []

    def read():
        asked.append(clock.now())
        assert as_of(app, asked[0]) == []

    def plan(commit):
        plans.append([commit.create(THINGS, str(number), {}) for number in range(size)])

    with before_first_write(app.table, read):
        written = app.store().write(Author("alice"), plan)
    assert as_of(app, asked[0]) == []
    assert len(plans) == 1
    assert app.store().versions.current("0").created_at == written.versions[0].at > asked[0]


def test_a_slow_plan_is_dated_when_it_ends(app, monkeypatch):
    later = clock.now() + 30 * clock.SECOND

    def plan(commit):
        monkeypatch.setattr(clock, "now", lambda: later)
        return commit.create(THINGS, "slow", {})

    assert app.store().write_one(Author("alice"), plan).at == later


def test_a_write_follows_the_one_before_though_the_clock_is_set_back(app, monkeypatch):
    (first,) = create(app.store(), "first")
    monkeypatch.setattr(clock, "now", lambda: time.time_ns() // 1000 - 10 * clock.SECOND)
    create(app.store(), "second")
    assert [version.id for version in app.store().listings.as_of(THINGS, first.at)] == ["first"]


def test_a_clock_that_was_far_ahead_is_believed_once_it_is_put_right(app, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(clock, "now", lambda: time.time_ns() // 1000 + 365 * clock.DAY)
        as_of(app, create(app.store(), "first")[0].at)
    assert create(app.store(), "second")[0].at <= clock.now()


def test_a_read_of_the_future_neither_waits_nor_moves_later_writes(app):
    with deadline.within(20):
        assert as_of(app, clock.now() + 60 * clock.SECOND) == []
    assert create(app.store(), "one")[0].at <= clock.now()


def test_no_api_gives_an_answer_that_a_large_commit_is_about_to_change(app):
    def ask():
        at = clock.iso(clock.now())
        for path, parameter in paths.items():
            with deadline.within(0.2):
                statuses[path] = client.get(path, params={parameter: at}).status_code

    client, known = populate(app, "models")
    paths = {
        "/api/entity/order/1": "pointInTime",
        "/api/entity/stats/order/1": "pointInTime",
        f"/api/entity/{known['entity_id']}": "pointInTime",
        f"/api/entity/{known['entity_id']}/changes": "pointInTime",
        f"/api/v1/history/entities/{known['entity_id']}": "at",
    }
    statuses = {}
    with before_the_flip(app.table, ask):
        client.post("/api/entity/JSON/order/1", json=[{}] * LARGE).raise_for_status()
    assert statuses == dict.fromkeys(paths, 503)
