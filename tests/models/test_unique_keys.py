"""Unique keys. The fault simulation has the races."""

import pytest

from everstate.operations.backup import backup, local_store
from everstate.operations.rebuild import rebuild
from everstate.operations.restore import restore
from everstate.operations.verify import verify
from everstate.store import keys
from everstate.store.writer import Writer
from everstate.table import Delete
from tests.models.client import Models, item, ok, refusal, step, workflow
from tests.models.workers import Time, Worker, changing, processor
from tests.support.tables import Died

TAKEN = (409, "UNIQUE_VIOLATION")
SAMPLES = [{"sku": "a", "n": 1.5, "to": {"zip": 1, "town": "a"}, "tags": ["x"], "rows": [{"n": 1}]}, {"sku": 1.5}]
KEYS = [{"id": "sku", "fields": ["$.sku"]}, {"id": "place", "fields": ["$.to.zip", "$.to.town"]}]


def try_keys(api, definitions, model="order/1"):
    return api.http.put(f"/api/model/{model}/unique-keys", json={"uniqueKeys": definitions})


def define(api, model="order/1"):
    api.sample(SAMPLES, model)
    assert ok(try_keys(api, KEYS, model))["success"]
    api.define(model=model)
    return api


@pytest.fixture
def keyed(api):
    return define(api)


def claims(table):
    return [row for row in table.scan() if keys.kind(row.key) == "claim"]


def test_keys_are_set_on_an_unlocked_model_and_exported(api):
    assert refusal(try_keys(api, KEYS)) == (404, "MODEL_NOT_FOUND")
    api.sample(SAMPLES)
    fields = [[], ["$.other"], ["$.to"], ["$.tags"], ["$.tags[0]"], ["$.rows[*].n"], ["$.sku", "$.sku"], ["$."]]
    for faulty in [KEYS[:1] * 2, [{"fields": ["$.sku"]}], *([{"id": "k", "fields": each}] for each in fields)]:
        assert refusal(try_keys(api, faulty)) == (422, "INVALID_UNIQUE_KEY_DEFINITION"), faulty
    for definitions in (KEYS, []):
        ok(try_keys(api, definitions))
        assert api.get("model/export/SIMPLE_VIEW/order/1").get("uniqueKeys") == (definitions or None)
    api.define()
    assert refusal(try_keys(api, KEYS)) == (409, "MODEL_ALREADY_LOCKED")


def test_strings_compare_byte_for_byte_and_numbers_by_value(keyed):
    keyed.create_many('[{"sku": 10}, {"sku": "10"}, {"sku": "é"}, {"sku": "É"}, {"sku": "e\\u0301"}, {"sku": 0}]')
    for same in ("10", "10.0", "1e1", '"10"', '"\\u00e9"', "-0.0"):
        response = keyed.try_create(f'{{"sku": {same}}}')
        assert (refusal(response), response.json()["properties"]) == (TAKEN, {"errorCode": "UNIQUE_VIOLATION"}), same


def test_a_key_applies_when_all_its_fields_are_filled_and_never_when_some_are(keyed):
    keyed.create_many([{}, {}, {"sku": None, "to": {"zip": None}}, *({"to": {"zip": 1, "town": t}} for t in "ab")])
    assert refusal(keyed.try_create({"to": {"zip": 1}})) == (422, "INVALID_UNIQUE_KEY")
    assert refusal(keyed.try_create({"to": {"zip": 1, "town": "a"}})) == TAKEN


def test_a_key_binds_one_tenant_s_model_version(app, keyed):
    for api, model in [
        (keyed, "order/1"),
        (define(keyed, "order/2"), "order/2"),
        (define(Models(app.client(tenant="b"))), "order/1"),
    ]:
        api.create({"sku": "a"}, model)


def test_changing_deleting_and_deleting_all_free_a_value(keyed):
    first = keyed.create({"sku": "a"})
    keyed.update(first, {"sku": "a", "n": 2})
    keyed.update(first, {"sku": "b"})
    second = keyed.create({"sku": "a"})
    assert refusal(keyed.try_update(first, {"sku": "a"})) == TAKEN
    ok(keyed.http.delete(f"/api/entity/{second}"))
    keyed.update(first, {"sku": "a"})
    ok(keyed.http.delete("/api/entity/order/1"))
    keyed.create_many([{"sku": "a"}, {"sku": "b"}])


@pytest.mark.parametrize("size", [2, 60])
def test_a_batch_is_judged_as_a_whole(keyed, size):
    payloads = [{"sku": number} for number in range(size)]
    assert (refusal(keyed.try_create([*payloads, payloads[0]])), keyed.count()) == (TAKEN, 0)
    entity_ids = keyed.create_many(payloads)
    assert (refusal(keyed.try_create([{"sku": "new"}, payloads[-1]])), keyed.count()) == (TAKEN, size)
    ok(keyed.try_batch(list(map(item, entity_ids, [*payloads[1:], payloads[0]]))))
    assert refusal(keyed.try_batch([item(entity_ids[0], payloads[1]), item(entity_ids[1], payloads[1])])) == TAKEN
    assert refusal(keyed.try_create(payloads[0])) == TAKEN


def test_a_large_batch_that_dies_holds_its_values_no_longer_than_its_deadline(app, keyed, monkeypatch):
    def stage_and_die(writer, real=Writer._stage):
        real(writer)
        raise Died

    time = Time(monkeypatch)
    keyed.workflows(workflow(A=[step("LATE", "B", schedule={"delayMs": 10**9})], B=[]))
    entity_ids = keyed.create_many([{"sku": "a"}, *[{}] * 39])
    moved = [{"sku": "b"}, {"sku": "a"}, *({"sku": number} for number in range(38))]
    with monkeypatch.context() as dying, pytest.raises(Died):
        dying.setattr(Writer, "_stage", stage_and_die)
        keyed.try_batch(list(map(item, entity_ids, moved)))
    time.skip(60)
    assert refusal(keyed.try_create({"sku": "a"})) == TAKEN
    keyed.create({"sku": "b"})
    app.sweep()
    timers = [row for row in app.table.scan() if row.pk.startswith(keys.chores("timer"))]
    assert (len(claims(app.table)), len(timers)) == (2, 41)
    assert refusal(keyed.try_create({"sku": "a"})) == TAKEN


def test_a_key_binds_the_payload_as_processors_left_it(app, keyed):
    Worker(app)["p"] = changing(sku="same")
    keyed.workflows(workflow(A=[step("GO", "B", processors=[processor("p")])], B=[]))
    keyed.create({"sku": "a"})
    assert refusal(keyed.try_create({"sku": "b"})) == TAKEN


def test_revert_and_undo_respect_keys(keyed):
    changed, deleted, free = keyed.create_many([{"sku": "a"}, {"sku": "b"}, {"sku": "c"}])
    before = keyed.meta(free)["transactionId"]
    keyed.update(changed, {})
    for each in (deleted, free):
        ok(keyed.http.delete(f"/api/entity/{each}"))
    keyed.create_many([{"sku": "a"}, {"sku": "b"}])
    revert = "/api/v1/history/entities/{}/revert".format
    statuses = [keyed.http.post(revert(each), json={"version": 1}).status_code for each in (changed, deleted, free)]
    assert (statuses, refusal(keyed.try_create({"sku": "c"}))) == ([409, 409, 200], TAKEN)
    (collection,) = keyed.get("v1/collections", family="models")["data"]
    path = f"/api/v1/collections/{collection['id']}"
    rewound = ok(keyed.http.post(f"{path}/rewind", json={"at": before}))
    assert (rewound["created"], rewound["updated"], rewound["deleted"]) == (1, 1, 2)
    emptied = ok(keyed.try_batch([item(changed, {}), item(deleted, {})]))[0]["transactionId"]
    keyed.create({"sku": "a"})
    undo = f"{path}/commits/{emptied}/undo"
    assert keyed.http.post(undo, json={"on_conflict": "refuse"}).status_code == 409
    undone = ok(keyed.http.post(undo, json={"on_conflict": "skip"}))
    assert [conflict["entity_id"] for conflict in undone["conflicts"]] == [changed]
    assert (keyed.data(changed), keyed.data(deleted)) == ({}, {"sku": "b"})


def test_a_backup_holds_the_claims_and_a_rebuild_brings_them_back(app, keyed, tmp_path):
    keyed.create_many([{"sku": number} for number in range(40)])
    app.settle()
    assert backup(app.runtime.store, tmp_path / "backup").differences == []
    with local_store() as (table, copy):
        restore(copy, tmp_path / "backup")
        assert len(claims(table)) == 40
    app.table.transact([Delete(row.key) for row in claims(app.table)])
    assert [each.topic for each in verify(app.runtime.store).differences] == ["unique key"] * 40
    twin = keyed.create({"sku": 0})
    app.settle()
    (left,) = rebuild(app.runtime.store).left.differences
    assert (twin in left.detail, refusal(keyed.try_create({"sku": 1}))) == (True, TAKEN)
