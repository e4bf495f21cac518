"""Requests that decide by reading many entities, and the writes that land meanwhile."""

from contextlib import contextmanager
from contextvars import Context

import pytest

from everstate.operations.verify import verify
from everstate.store import keys
from tests.models.client import item
from tests.query.indexing import Collection
from tests.support.tables import before_first_write, intercepted
from tests.timetravel.families import counts, ok
from tests.timetravel.test_rules import revert


@contextmanager
def after_reading(app, partition_matches, *rivals):
    """Runs the next rival, as a request of its own, straight after each query of such a partition."""
    waiting, running = list(rivals), []

    def hook(name, proceed, where, *_):
        if name == "gather":
            return [call() for call in where]  # in turn, so that the rival lands between two of them
        found = proceed()
        if waiting and not running and partition_matches(where.partition):
            running.append(waiting.pop(0))
            Context().run(running[0])
            running.clear()
        return found

    with intercepted(app.table, hook, ["query", "gather"]):
        yield
    assert len(waiting) < len(rivals), "it was never read"


def listing_of(entity):
    return lambda partition: "#live#" in partition and partition.endswith(f"#{keys.shard(entity, 8)}")


def write_all(orders, entities, a):
    ok(orders.api.try_batch([item(entity, {"a": a, "inner": {"b": "b"}}) for entity in entities]))


def by_shard(entities):
    return sorted(entities, key=lambda entity: keys.shard(entity, 8))


def test_an_edit_to_an_entity_that_a_rewind_leaves_alone_counts_as_made_after_it(app, shared):
    changed, left = shared.create_many(["changed", "left"])
    then = shared.commit_of(changed)
    shared.update(changed, a="wrong")

    with before_first_write(app.table, lambda: shared.update(left, a="edited")):
        assert counts(shared.rewind(then)) == (0, 1, 0)
    assert [shared.fields(each)[0] for each in (changed, left)] == ["changed", "edited"]


@pytest.mark.parametrize(("size", "overlaid"), [(20, False), (20, True), (60, False)])
def test_a_rewind_takes_back_all_of_a_batch_that_lands_while_it_reads(app, orders, size, overlaid):
    first, *_, last = entities = by_shard(orders.create_many(["old"] * size))
    at = orders.newest(first)["at"]
    batch = entities if size > 50 else [first, last]  # staged, or one transaction

    def rival():
        write_all(orders, batch, "new")
        if overlaid:
            orders.update(last, a="newer")

    with after_reading(app, listing_of(first), rival):
        assert counts(orders.rewind(at)) == (0, len(batch), 0)
    assert orders.every("diff", **{"from": at}) == []


def test_a_stream_of_writes_that_a_rewind_misses_whole_does_not_hold_it_up(app, orders):
    left, *_, changed = by_shard(orders.create_many(["old"] * 20))
    at = orders.newest(left)["at"]
    orders.update(changed, a="wrong")

    with after_reading(app, listing_of(left), *[lambda: orders.update(left, a="old")] * 10):
        assert counts(orders.rewind(at)) == (0, 1, 0)
    assert orders.newest(left)["version"] == 3  # once after each of the two readings


def test_an_undo_overwrites_all_of_a_batch_that_lands_while_it_reads(app, orders):
    mended, other = entities = sorted(orders.create_many(["old", "old"]))
    write_all(orders, entities, "wrong")
    wrong = orders.commit_of(mended)
    orders.update(mended, a="old")
    orders.update(other, a="still wrong")

    with after_reading(app, lambda partition: partition.endswith(mended), lambda: write_all(orders, entities, "new")):
        assert counts(orders.undo(wrong, on_conflict="overwrite")) == (0, 2, 0)
    assert [orders.fields(each)[0] for each in entities] == ["old", "old"]


@pytest.fixture
def widened(orders):
    """An entity of a model whose schema has had the field `typo` since version 4. No entity uses it now."""
    ok(orders.http.post("/api/model/order/1/changeLevel/STRUCTURAL"))
    entity = orders.api.create({"a": "a", "typo": 1})
    orders.api.update(entity, {"a": "a"})
    return entity


@pytest.mark.parametrize("verb", ["create", "update", "large batch"])
def test_a_field_that_is_written_while_the_schema_goes_back_stays_in_it(app, orders, widened, verb):
    rivals = {
        "create": lambda: orders.api.create({"typo": 2}),
        "update": lambda: orders.api.update(widened, {"typo": 2}),
        "large batch": lambda: orders.api.create_many([{"typo": 2}] * 60),
    }
    with before_first_write(app.table, rivals[verb]):
        assert "does not fit" in revert(orders, 3, 409)["message"]
    assert ".typo" in orders.api.view()["$"]


def test_a_schema_goes_back_past_a_write_that_fits_it_and_the_index_stays(app, orders, widened):
    indexed = Collection(app, orders.http, "order").index()
    with before_first_write(app.table, lambda: orders.api.update(widened, {"a": "fits"})):
        assert ".typo" not in revert(orders, 3)["rules"]["schema"]["$"]
    app.settle()
    assert (indexed.state(), verify(app.runtime.store).differences) == ("ready", [])


def test_a_property_that_is_written_while_it_goes_stays_and_a_repeat_is_judged_afresh(app, wells):
    wells.table.add_properties("phone")
    entity, keyed = wells.create(), {"Idempotency-Key": "k"}

    with before_first_write(app.table, lambda: wells.write(entity, "a", "b", phone="1")):
        revert(wells, 2, 409, keyed)
    assert [each["rules"]["properties"] for each in wells.every("rules")][:2] == [["b", "phone"], ["b"]]
    revert(wells, 2, 409, keyed)

    wells.write(entity, "a", "b", phone="")
    assert revert(wells, 2, headers=keyed) == revert(wells, 2, headers=keyed) == wells.every("rules")[0]
    assert wells.every("rules")[0]["rules"] == {"properties": ["b"]}
