"""An index's life: asked for, kept up, damaged, passed by, erased from, backed up and dropped."""

import subprocess
import sys
from functools import cache
from itertools import count

import duckdb
import pytest

from everstate import clock, deadline
from everstate.families.datasets import purge
from everstate.families.models.model import ModelKey
from everstate.operations.backup import backup
from everstate.operations.rebuild import rebuild
from everstate.operations.restore import restore
from everstate.operations.verify import verify
from everstate.query import choosing
from everstate.query.index import database, indexer, loaded, pointer, standing
from everstate.store import Author, counts, transactions
from everstate.table import Add, ConditionFailed, Put, TagIs
from tests.datasets.central import Table, id_in
from tests.models.client import ORDER, Models, ok, refusal, simple
from tests.query.indexing import Collection, answers, from_the_index, rows_of, segments
from tests.support.app import App
from tests.support.tables import Died, before_first_write, intercepted

LARGE = simple("$.total", "GREATER_THAN", 6)


@pytest.fixture
def ten(orders):
    orders.ids = orders.create_many([ORDER | {"total": total} for total in range(10)])
    return orders


@pytest.fixture
def indexed(app, ten):
    return Collection(app, ten.http, "order").index()


def large(api):
    return sorted(found["data"]["total"] for found in api.search(LARGE))


def later(monkeypatch, days):
    monkeypatch.setattr(clock, "now", lambda real=clock.now: real() + days * clock.DAY)


def test_the_first_long_scan_asks_for_an_index_and_a_short_one_does_not(app, ten, monkeypatch):
    collection = Collection(app, ten.http, "order")
    assert large(ten) == [7, 8, 9]
    app.settle()
    assert (collection.state(), segments(app), rows_of(app, "tail")) == ("none", [], [])

    monkeypatch.setattr(choosing, "WORTH_INDEXING", 5)
    assert large(ten) == [7, 8, 9]
    app.settle()
    assert collection.state() == "ready"
    with from_the_index():
        assert large(ten) == [7, 8, 9]


@pytest.mark.parametrize("batch", [1, 120])
def test_a_query_shows_a_write_as_soon_as_it_returns(app, ten, indexed, batch):
    counts._marked.clear()  # as in a function that has not heard of the index
    with from_the_index():
        ten.create_many([ORDER | {"total": 20}] * batch)
        ten.update(ten.ids[0], ORDER | {"total": 30})
        ten.update(ten.ids[9], ORDER)
        ok(ten.http.delete(f"/api/entity/{ten.ids[8]}"))
        expected = [7, *[20] * batch, 30]
        assert large(ten) == expected
        app.sweep()
        assert (large(ten), rows_of(app, "tail")) == (expected, [])


def test_a_long_tail_is_folded_and_the_segments_stay_few(app, ten, indexed, monkeypatch):
    monkeypatch.setattr(standing, "FOLD_FROM_COMMITS", 2)
    with from_the_index():
        for added in range(1, 13):
            ten.create(ORDER | {"total": 50})
            assert len(large(ten)) == 3 + added
            app.settle()
            assert len(rows_of(app, "tail")) < 2 and len(segments(app)) <= 2


def test_an_index_outlives_a_change_of_rules(app, ten, indexed):
    ok(ten.http.post("/api/model/order/1/changeLevel/STRUCTURAL"))
    ten.create(ORDER | {"total": 11, "gift": True})
    with from_the_index():
        assert large(ten) == [7, 8, 9, 11]
        assert [content["total"] for content in indexed.contents(filter="gift")] == [11]


def test_an_index_that_comes_between_a_plan_and_its_commit_does_not_run_the_plan_again(app, ten):
    collection, plans = Collection(app, ten.http, "order"), []
    store = app.store()
    version = store.versions.current(ten.ids[0])

    def plan(commit):
        plans.append(commit.attempt)
        commit.rely_on(version.collection, counts.Slots.read(app.table, store.tenant, version.collection).revision)
        commit.update(version, ORDER | {"total": 40})

    with before_first_write(app.table, collection.index):
        store.write(Author("alice"), plan)
    with from_the_index():
        assert (plans, large(ten)) == ([0], [7, 8, 9, 40])


@pytest.mark.parametrize("harm", ["unlink", "truncate"])
def test_a_lost_or_damaged_segment_gives_the_right_answer_and_a_new_index(app, ten, indexed, harm):
    (segment,) = segments(app)
    segment.unlink() if harm == "unlink" else segment.write_bytes(segment.read_bytes()[:-9])
    loaded.forget()
    assert [finding.topic for finding in verify(app.runtime.store).differences] == ["index"]
    assert large(ten) == [7, 8, 9]
    app.settle()
    with from_the_index():
        assert large(ten) == [7, 8, 9]
    assert len(segments(app)) == 1 and not verify(app.runtime.store).differences


def test_verify_finds_a_commit_that_the_index_has_missed_and_rebuild_drops_it(app, ten, indexed):
    ten.update(ten.ids[0], ORDER | {"total": 30})
    app.settle()
    assert not verify(app.runtime.store).differences
    app.table.discard([row.key for row in rows_of(app, "tail")])
    (finding,) = verify(app.runtime.store).differences
    assert ten.ids[0] in str(finding)
    assert not rebuild(app.runtime.store).left.differences
    assert large(ten) == [7, 8, 9, 30]
    app.sweep()
    assert (segments(app), rows_of(app, "chores")) == ([], [])


def test_a_large_commit_whose_manifest_has_expired_gives_a_new_index(app, ten, indexed):
    ten.create_many([ORDER | {"total": 20}] * 120)
    app.settle()
    app.table.discard([row.key for row in rows_of(app, "transaction") if row.tag != transactions.Fate.COMMITTED])
    assert len(large(ten)) == 123
    app.settle()
    with from_the_index():
        assert len(large(ten)) == 123


def test_a_writer_that_knows_no_tail_is_shut_out_or_noticed(app, ten, indexed):
    store = app.store()
    version = store.versions.current(ten.ids[9])
    slots = counts.Slots.read(app.table, store.tenant, version.collection)
    with pytest.raises(ConditionFailed):  # how release 1.0 creates and updates
        app.table.transact([Add(slots.rows[0].key, 1, when=TagIs(slots.revision))])

    store.write(Author("old"), lambda commit: commit.delete(version).id)  # and how it deletes
    assert (large(ten), indexed.state()) == ([7, 8], "none")

    indexed.index()
    app.table.transact([Add(row.key, 0, tag=slots.revision) for row in slots.rows])  # and what its `rebuild` does
    ten.update(ten.ids[0], ORDER | {"total": 30})
    assert (large(ten), indexed.state()) == ([7, 8, 30], "none")


def test_an_index_of_another_recipe_is_not_used(app, ten, indexed, monkeypatch):
    monkeypatch.setattr(pointer, "RECIPE", "next")
    with answers() as counted:
        assert large(ten) == [7, 8, 9]
    assert not counted
    (row,) = rows_of(app, "index")
    row.meta = "{"
    app.table.transact([Put(row)])
    monkeypatch.undo()
    assert large(ten) == [7, 8, 9]
    indexed.index()


@pytest.mark.parametrize("last_write", range(1, 7))
def test_an_indexer_may_die_after_any_write(app, ten, monkeypatch, last_write):
    collection, writes = Collection(app, ten.http, "order"), count(1)
    for name, value in {"_LEASE": 0, "_VERSIONS_AT_ONCE": 4}.items():
        monkeypatch.setattr(indexer, name, value)

    def die(name, proceed, *arguments):
        proceed()
        if next(writes) == last_write:
            raise Died

    ten.http.post(f"{collection.path}/index")
    with pytest.raises(Died), intercepted(app.table, die, ["transact"]):
        app.stack.run_invocations()
    ten.create(ORDER | {"total": 50})
    assert large(ten) == [7, 8, 9, 50]
    app.settle()  # Lambda runs it again
    app.sweep()
    with from_the_index():
        assert large(ten) == [7, 8, 9, 50]
    assert len(segments(app)) == len(pointer.read(app.store(), ModelKey("order", 1).entities).segments)


def test_a_build_that_runs_out_of_time_goes_on_in_the_next_round(app, ten, monkeypatch):
    collection = Collection(app, ten.http, "order")
    for name, value in {"_VERSIONS_AT_ONCE": 4, "_SECONDS_FOR_A_STEP": 10**6}.items():
        monkeypatch.setattr(indexer, name, value)
    ten.http.post(f"{collection.path}/index")
    app.settle()
    states = []
    for _ in range(3):
        states.append(collection.state())
        app.sweep()
    assert [*states, collection.state()] == ["building"] * 3 + ["ready"]
    with from_the_index():
        assert large(ten) == [7, 8, 9]


def test_a_scan_that_cannot_finish_says_that_an_index_is_coming(app, ten, monkeypatch):
    def request(self, real=standing.Standing.request):
        coming = real(self)
        monkeypatch.setattr(deadline, "remaining", lambda: 0)
        return coming

    monkeypatch.setattr(choosing, "WORTH_INDEXING", 5)
    monkeypatch.setattr(standing.Standing, "request", request)
    answer = ten.try_search(LARGE)
    assert refusal(answer) == (503, "INDEX_BUILDING") and answer.json()["properties"]["retryable"]


def test_an_index_that_would_not_fit_a_function_is_given_up(app, ten, monkeypatch):
    collection = Collection(app, ten.http, "order")
    monkeypatch.setattr(indexer, "MOST_BYTES", 10)
    for _ in range(2):
        ten.http.post(f"{collection.path}/index")
        app.settle()
        ten.create(ORDER)
        assert (collection.state(), segments(app), rows_of(app, "tail")) == ("too_large", [], [])
    assert large(ten) == [7, 8, 9]


def test_a_small_index_is_built_in_little_memory(app, ten, monkeypatch):
    monkeypatch.setenv("AWS_LAMBDA_FUNCTION_MEMORY_SIZE", "256")
    monkeypatch.setattr(database, "_database", cache(database._database.__wrapped__))
    assert Collection(app, ten.http, "order").index().state() == "ready"


def test_an_index_that_nobody_uses_is_dropped(app, ten, indexed, monkeypatch):
    later(monkeypatch, 20)
    assert large(ten) == [7, 8, 9]
    app.settle()
    later(monkeypatch, 20)
    app.sweep()
    assert indexed.state() == "ready"
    ten.create(ORDER)
    later(monkeypatch, 2)
    app.sweep()
    ten.create(ORDER)
    assert (indexed.state(), segments(app)) == ("none", [])
    assert [rows_of(app, kind) for kind in ("tail", "index", "chores")] == [[], [], []]


@pytest.mark.parametrize("whole", [False, True])
@pytest.mark.parametrize("in_tail", [False, True])
def test_a_purge_reaches_the_files(app, admin, wells, monkeypatch, whole, in_tail):
    collection = Collection(app, admin, "wells")
    wells.add("Kept")
    secret = wells.add("Secret") if not in_tail else None
    collection.index()
    secret = secret or wells.add("Secret")
    then = clock.iso(app.table.now())
    ok(admin.delete(secret))
    with from_the_index():
        assert wells.labels(filter="__system/deletedAt ne null") == ["Secret"]
    if whole:
        ok(admin.delete(wells.path))
    later(monkeypatch, 31)
    monkeypatch.setattr(indexer, "UNUSED_FOR", 99 * clock.DAY)
    purge.sweep(app.runtime)
    if not whole:
        assert ok(wells.feed(filter="__system/deletedAt ne null", count="true"))["@odata.count"] == 0
        assert collection.summary(at=then)[0]["count"] == 1
    app.sweep()
    held = [duckdb.sql("SELECT * FROM read_parquet($1)", params=[str(path)]).fetchall() for path in segments(app)]
    assert "secret" not in str(held).lower() and id_in(secret) not in str(held) and ("Kept" in str(held)) != whole
    if not whole:
        with from_the_index():
            assert collection.summary(at=then)[0]["count"] == 1


def test_a_backup_leaves_the_index_out(app, ten, indexed, tmp_path):
    ten.create(ORDER | {"total": 11})
    app.settle()
    assert not backup(app.runtime.store, tmp_path / "backup").differences
    with App(tmp_path / "restored") as other:
        restore(other.runtime.store, tmp_path / "backup")
        api = Models(other.client())
        api.create(ORDER | {"total": 12})
        assert [segments(other), *(rows_of(other, kind) for kind in ("tail", "index", "chores"))] == [[]] * 4
        Collection(other, api.http, "order").index()
        with from_the_index():
            assert large(api) == [7, 8, 9, 11, 12]


def test_a_warm_function_serves_each_tenant_its_own_index(app, ten, indexed):
    other = Models(app.client(tenant="other"))
    other.define(ORDER)
    other.create(ORDER | {"total": 70})
    Collection(app, other.http, "order").index()
    with from_the_index():
        assert [large(ten), large(other), large(ten)] == [[7, 8, 9], [70], [7, 8, 9]]
    assert other.http.get(f"{indexed.path}/entities").status_code == 404


def test_large_content_and_long_values_are_decided_from_the_table(app, admin, project):
    notes = Table(admin, project, "notes", "text")
    for label, text in [("blob", "z" * 400_000 + " needle"), ("long", "y" * 5000 + " needle"), ("short", "needle")]:
        notes.add(label, text=text)
    Collection(app, admin, "notes").index()
    with from_the_index():
        assert notes.labels(filter="endswith(text,'needle')", orderby="text desc") == ["blob", "long", "short"]
        assert notes.labels(search="needle") == ["short", "long", "blob"]


def test_a_background_search_and_a_conditional_delete_use_the_index(app, ten, indexed):
    with from_the_index():
        job = ok(ten.http.post("/api/search/async/order/1", json=LARGE, params={"sort": "total:desc"}))
        app.settle()
        assert [found["data"]["total"] for found in ten.get(f"search/async/{job}")["content"]] == [9, 8, 7]
        ok(ten.http.request("DELETE", "/api/entity/order/1", json=LARGE))
        assert (large(ten), ten.count()) == ([], 7)


def test_a_background_search_asks_for_an_index_and_the_next_fetches_it(app, ten, monkeypatch):
    monkeypatch.setattr(choosing, "WORTH_INDEXING", 5)
    ok(ten.http.post("/api/search/async/order/1", json=LARGE))
    app.settle()
    assert Collection(app, ten.http, "order").state() == "ready"
    job = ok(ten.http.post("/api/search/async/order/1", json=LARGE))
    app.settle()
    assert len(ten.get(f"search/async/{job}")["content"]) == 3


def test_a_long_feed_asks_for_an_index(app, admin, wells, monkeypatch):
    monkeypatch.setattr(choosing, "WORTH_INDEXING", 2)
    ok(wells.bulk([{"label": label} for label in "abc"]))
    assert wells.labels(search="b") == ["b"]
    app.settle()
    assert Collection(app, admin, "wells").state() == "ready"


def test_duckdb_can_reach_no_other_file(tmp_path):
    (tmp_path / "other.csv").write_text("a\n1\n")
    with (tmp_path / "other.csv").open() as opened, database.connect() as connection:
        for statement in (
            f"SELECT * FROM read_csv('{opened.name}')",
            f"SELECT * FROM read_csv('/proc/self/fd/{opened.fileno()}')",
            f"COPY (SELECT 1) TO '{tmp_path}/new.csv'",
            "SET enable_external_access = true",
        ):
            with pytest.raises(database.Error, match=r"disabled by configuration|locked|Cannot"):
                connection.execute(statement)


def test_no_function_loads_duckdb_before_it_uses_an_index():
    load = "from everstate.local import template; [f.handler() for f in template.functions().values()]"
    subprocess.run([sys.executable, "-c", f"import sys; {load}; assert 'duckdb' not in sys.modules"], check=True)
