import uuid

import pytest

from everstate import limits
from tests.models.client import step, workflow
from tests.timetravel.families import Assets, Entities, Items, Orders, Wells, clashes, counts, ok


def test_a_later_edit_to_another_field_stays(anyone):
    entity = anyone.create("right", "old")
    wrong = anyone.update(entity, a="wrong")
    anyone.update(entity, b="new")

    answer = anyone.undo(wrong)

    assert (counts(answer), answer["conflicts"]) == ((0, 1, 0), [])
    assert anyone.fields(entity) == ("right", "new")
    newest = anyone.newest(entity)
    assert (newest["version"], newest["transaction_id"]) == (4, answer["transaction_id"])
    assert newest["note"] == f"Undo of {wrong}"


def test_a_later_edit_to_the_same_field_is_refused_skipped_or_overwritten(anyone):
    entity = anyone.create("a1", "b1")
    wrong = anyone.update(entity, a="a2", b="b2")
    anyone.update(entity, a="a3")
    expected = [(entity, anyone.paths[0])]

    refusal = ok(anyone.try_undo(wrong), 409)
    assert (refusal["code"], clashes(refusal)) == ("UNDO_CONFLICT", expected)
    assert entity in refusal["message"]
    dry = anyone.undo(wrong, dry_run=True)
    assert (dry["refused"], dry["transaction_id"], clashes(dry)) == (True, None, expected)
    assert anyone.newest(entity)["version"] == 3

    assert clashes(anyone.undo(wrong, on_conflict="skip")) == expected
    assert anyone.fields(entity) == ("a3", "b1")
    assert clashes(anyone.undo(wrong, on_conflict="overwrite")) == expected
    assert anyone.fields(entity) == ("a1", "b1")
    again = anyone.undo(wrong)
    assert (again["transaction_id"], counts(again), again["conflicts"]) == (None, (0, 0, 0), [])


def test_an_upload_and_a_delete_are_undone_and_so_is_the_undo(app, shared):
    kept = shared.create()
    uploaded = shared.create_many([f"row {n}" for n in range(60)])
    upload = shared.commit_of(uploaded[0])
    assert counts(shared.undo(upload, dry_run=True)) == (0, 0, 60)
    assert shared.get("")["total"] == 61

    undone = shared.undo(upload)
    assert (counts(undone), shared.get("")["total"], shared.fields(kept)) == ((0, 0, 60), 1, ("a", "b"))
    assert counts(shared.undo(undone["transaction_id"])) == (60, 0, 0)
    assert (shared.get("")["total"], shared.fields(uploaded[7])) == (61, ("row 7", "b"))
    app.settle()
    assert ok(app.client(admin=True).get("/api/v1/history/stats"))["total"] == 61


def test_undoing_a_create_does_not_silently_delete_later_work(shared):
    edited, untouched = shared.create_many(["one", "two"])
    upload = shared.commit_of(edited)
    shared.update(edited, b="measured")

    assert clashes(ok(shared.try_undo(upload), 409)) == [(edited, shared.paths[1])]
    assert shared.fields(untouched)
    assert counts(shared.undo(upload, on_conflict="skip")) == (0, 0, 1)
    assert (shared.fields(edited), shared.fields(untouched)) == (("one", "measured"), None)
    assert counts(shared.undo(upload, on_conflict="overwrite")) == (0, 0, 1)


def test_a_later_delete_is_a_conflict_that_overwrite_takes_back(shared):
    entity = shared.create("a1", "b1")
    wrong = shared.update(entity, a="a2")
    shared.update(entity, b="b2")
    shared.delete(entity)

    assert clashes(ok(shared.try_undo(wrong), 409)) == [(entity, "")]
    assert counts(shared.undo(wrong, on_conflict="overwrite")) == (1, 0, 0)
    assert shared.fields(entity) == ("a1", "b2")


def test_where_a_delete_is_permanent_a_create_is_reported_and_left(owned):
    first = owned.create("first")
    moment = owned.commit_of(first)
    second = owned.create("second")
    creation = owned.commit_of(second)
    owned.update(first, a="changed")
    owned.update(second, a="changed")

    for choice in ("refuse", "overwrite"):
        answer = owned.undo(creation, on_conflict=choice)
        assert (counts(answer), clashes(answer)) == ((0, 0, 0), [(second, "")])
    answer = owned.rewind(moment)
    assert (counts(answer), clashes(answer)) == ((0, 1, 0), [(second, "")])
    assert (owned.fields(first)[0], owned.fields(second)[0]) == ("first", "changed")


def test_what_was_erased_is_reported_and_never_comes_back(app, owned):
    entity = owned.create("secret")
    created = owned.commit_of(entity)
    edit = owned.update(entity, a="secret too")
    owned.delete(entity)
    app.settle()

    answer = owned.undo(edit, on_conflict="overwrite")
    assert (counts(answer), clashes(answer)) == ((0, 0, 0), [(entity, "")])
    assert counts(owned.rewind(created)) == (0, 0, 0)
    assert (owned.get("")["total"], owned.every("commits"), owned.every(f"commits/{edit}")) == (0, [], [])


def test_a_purged_entity_never_comes_back(app, wells):
    entity = wells.create()
    wells.delete(entity)
    deletion = wells.commit_of(entity)
    object.__setattr__(app.runtime, "purge_after_days", 0)
    app.sweep()
    app.settle()

    assert clashes(wells.undo(deletion, on_conflict="overwrite")) == [(entity, "")]
    assert wells.get("")["total"] == 0


def test_what_an_undo_deletes_from_a_dataset_is_purged_in_its_time(app, wells):
    entities = wells.create_many(["one", "two"])
    wells.undo(wells.commit_of(entities[0]))
    assert len(ok(wells.http.get(wells.table.entities, params={"deleted": True}))) == 2
    object.__setattr__(app.runtime, "purge_after_days", 0)
    app.sweep()
    assert ok(wells.http.get(wells.table.entities, params={"deleted": True})) == []


def test_a_rewind_makes_the_collection_what_it_was(shared):
    changed, deleted, flipped = shared.create_many(["changed", "deleted", "flipped"])
    then = shared.newest(changed)["at"]
    shared.update(changed, a="other")
    shared.update(deleted, b="last words")
    shared.delete(deleted)
    shared.update(flipped, a="x")
    shared.update(flipped, a="flipped")
    added = shared.create()
    shared.delete(shared.create())

    assert counts(shared.rewind(then, dry_run=True)) == counts(shared.rewind(then)) == (1, 1, 1)
    assert [shared.fields(each) for each in (changed, deleted, added)] == [("changed", "b"), ("deleted", "b"), None]
    assert shared.newest(flipped)["version"] == 3
    assert shared.every("diff", **{"from": then}) == []


def test_central_sees_an_entity_that_comes_back_with_other_content_as_a_new_version(wells):
    entity = wells.create("first")
    then = wells.commit_of(entity)
    wells.update(entity, a="second")
    wells.delete(entity)
    wells.undo(wells.commit_of(entity))
    path = f"{wells.table.entities}/{entity}"
    assert ok(wells.http.get(path))["currentVersion"]["version"] == 2
    wells.delete(entity)
    wells.rewind(then)

    versions = ok(wells.http.get(f"{path}/versions"))
    assert [(each["version"], each["label"]) for each in versions] == [(1, "first"), (2, "second"), (3, "first")]
    assert ok(wells.http.get(path))["updatedAt"] == versions[-1]["createdAt"]
    assert ok(wells.http.get(f"{path}/audits"))[0]["action"] == "entity.restore"


def test_a_span_takes_the_commits_with_one_actor_and_note_and_no_other(app, orders):
    old = orders.create("old")
    bob = Orders.__new__(Orders)
    bob.__dict__ = orders.__dict__ | {"api": type(orders.api)(app.client("bob", {"X-Action-Notes": "import"}))}
    orders.http.headers["X-Action-Notes"] = "import"
    (first,) = orders.create_many(["one"])
    start = orders.commit_of(first)
    orders.update(old, a="imported")
    others = bob.create("by bob")
    bob.update(old, b="by bob")
    orders.update(first, a="one, again")
    end = orders.update(old, a="imported again")
    late = orders.create("after the end")
    del orders.http.headers["X-Action-Notes"]
    unrelated = orders.create("no note")

    assert counts(orders.undo(start, through="now", dry_run=True)) == (0, 1, 2)
    assert counts(orders.undo(start, through=end)) == (0, 1, 1)
    assert (orders.fields(old), orders.fields(first)) == (("old", "by bob"), None)
    assert all(orders.fields(each) for each in (others, late, unrelated))
    assert "earliest commit first" in ok(orders.try_undo(end, through=start), 422)["message"]


def test_a_state_is_put_back_as_it_was_and_no_transition_runs(orders):
    entity = orders.create()
    paid = orders.move(entity, "PAY")
    automatic = step("PAY", "PAID", processors=[{"name": "charge", "executionMode": "SYNC"}])
    orders.api.workflows(workflow("flow", NEW=[automatic], PAID=[step("SHIP", "SENT", manual=True)], SENT=[]))
    orders.move(entity, "SHIP")

    assert clashes(ok(orders.try_undo(paid), 409)) == [(entity, "__system/state")]
    orders.undo(paid, on_conflict="overwrite")
    assert orders.api.meta(entity)["state"] == "NEW"


def test_nothing_overrides_a_workflow_that_has_lost_the_state(orders):
    moved, edited = orders.create_many(["moved", "edited"])
    then = orders.commit_of(moved)
    orders.move(moved, "PAY")
    orders.update(edited, a="other")
    orders.api.try_workflows(workflow("flow", PAID=[]))

    assert clashes(ok(orders.try_rewind(then), 409)) == [(moved, "__system/state")]
    answer = orders.rewind(then, on_conflict="overwrite")
    assert (counts(answer), clashes(answer)) == ((0, 1, 0), [(moved, "__system/state")])
    assert (orders.api.meta(moved)["state"], orders.fields(edited)[0]) == ("PAID", "edited")


def test_nothing_overrides_a_schema_that_has_lost_the_field(orders):
    entity = orders.create()
    orders.delete(entity)
    old_path, deletion = orders.path, orders.commit_of(entity)
    ok(orders.http.put("/api/model/order/1/unlock"))
    assert ok(orders.try_undo(deletion), 409)["code"] == "MODEL_NOT_LOCKED"
    ok(orders.http.delete("/api/model/order/1"))
    orders.api.define({"a": "a", "inner": {"c": 1}})
    orders.api.workflows(workflow("flow", NEW=[]))
    super(Orders, orders).__init__(orders.http)

    assert orders.http.get(old_path).status_code == 404
    assert clashes(orders.undo(deletion, on_conflict="overwrite")) == [(entity, "/inner/b")]
    assert orders.fields(entity) is None
    ok(orders.http.post("/api/model/order/1/changeLevel/STRUCTURAL"))
    assert counts(orders.undo(deletion)) == (1, 0, 0)
    orders.write(entity, "a", "still fits")


def test_a_deleted_property_is_a_conflict_and_its_value_never_reaches_a_namesake(wells):
    wells.table.add_properties("phone")
    entity = wells.create(phone="555")
    wells.delete(entity)
    deletion = wells.commit_of(entity)
    ok(wells.http.delete(f"{wells.table.path}/properties/phone"))

    assert clashes(ok(wells.try_undo(deletion), 409)) == [(entity, "/data/phone")]
    wells.table.add_properties("phone")
    assert counts(wells.undo(deletion)) == (1, 0, 0)
    assert wells.newest(entity)["content"]["data"] == {"b": "b"}


def test_an_array_is_one_field_and_numbers_keep_their_digits(orders):
    entity = orders.api.create('{"n": 1.10, "tags": ["x", "y"]}')
    wrong = orders.api.update(entity, '{"n": 2, "tags": ["x", "z"], "a": null}')
    orders.api.update(entity, '{"n": 2, "tags": ["w", "x", "z"], "a": null}')

    assert clashes(orders.undo(wrong, on_conflict="skip")) == [(entity, "/tags")]
    assert '{"n":1.10,"tags":["w","x","z"]}' in orders.http.get(f"/api/entity/{entity}").text


def test_going_back_never_changes_who_has_access(app):
    assets = Assets(app)
    asset = assets.user.create(name="old", access_level="public", status="active")
    then = assets.commit_of(asset)
    assets.user.update(asset, name="new", access_level="private", status="archived")

    assert clashes(assets.rewind(then)) == [(asset, "/access_level")]
    (listed,) = ok(assets.http.get("/entities", params={"status": "active"}))["data"]
    assert (listed["attributes"]["name"], listed["attributes"]["access_level"]) == ("old", "private")


def test_a_repeat_under_one_key_gets_the_first_answer_and_a_dry_run_uses_up_none(shared):
    entities = shared.create_many([str(n) for n in range(60)])
    upload, headers = shared.commit_of(entities[0]), {"Idempotency-Key": "k", "X-Action-Notes": "Wrong%20file"}
    shared.undo(upload, headers, dry_run=True)
    first = shared.undo(upload, headers)
    shared.undo(first["transaction_id"])

    assert shared.undo(upload, headers) == first
    assert shared.get("")["total"] == 60
    assert shared.every("commits")[1]["note"] == "Wrong file"
    assert shared.try_undo(upload, headers, on_conflict="skip").status_code == 409


def test_large_content_comes_back_whole(shared):
    entity = shared.create(b="é" * 400_000)
    shared.undo(shared.undo(shared.commit_of(entity))["transaction_id"])
    shared.undo(shared.update(entity, b="small"))
    assert shared.fields(entity) == ("a", "é" * 400_000)


def test_an_edit_that_lands_while_an_undo_is_planned_is_kept(monkeypatch, app, shared):
    entity = shared.create("a1", "b1")
    wrong = shared.update(entity, a="a2")
    transact = app.table.transact

    def after_a_rival(actions):
        monkeypatch.setattr(app.table, "transact", transact)
        shared.update(entity, b="b2")
        transact(actions)

    monkeypatch.setattr(app.table, "transact", after_a_rival)
    shared.undo(wrong)
    assert shared.fields(entity) == ("a1", "b2")


def test_each_wrong_request_says_what_to_do_and_writes_nothing(monkeypatch, app, orders):
    entities = orders.create_many(["1", "2", "3"])
    commit, wells = orders.commit_of(entities[0]), Wells(app)
    foreign = Orders(app, tenant="other")
    elsewhere, abroad = wells.commit_of(wells.create()), foreign.commit_of(foreign.create())
    app.settle()
    monkeypatch.setattr(limits, "COMMIT_RECORDS", 2)
    undo = f"{orders.path}/commits/{commit}/undo"
    for response, status, advice in [
        (orders.try_rewind("yesterday"), 422, "RFC 3339"),
        (orders.try_rewind("2026-02-30T00:00:00Z"), 422, "RFC 3339"),
        (orders.try_rewind("2999-01-01T00:00:00Z"), 422, "in the future"),
        (orders.try_rewind(abroad), 422, "collection's commits"),
        (orders.try_rewind(elsewhere), 404, "collection's commits"),
        (orders.try_rewind("2001-01-01T00:00:00Z"), 413, "several steps"),
        (orders.try_rewind("0001-01-01T00:00:00+23:00", dry_run=True), 413, "several steps"),
        *((orders.try_undo(each), 404, "collection's commits") for each in ("x", uuid.uuid4(), elsewhere, abroad)),
        (orders.try_undo(commit, on_conflict="merge"), 422, "overwrite"),
        (orders.try_undo(commit, dryRun=True), 422, "dryRun"),
        (orders.http.post(undo, params={"dry_run": True}), 422, "JSON body"),
        (orders.http.post(undo), 413, "shorter spans"),
    ]:
        assert advice in ok(response, status)["message"]
    assert len(orders.every("commits")) == 1


@pytest.mark.parametrize(
    ("role", "reading", "writing"), [("formfill", 403, 403), ("viewer", 200, 403), ("manager", 200, 200)]
)
def test_a_project_s_roles_decide(app, wells, role, reading, writing):
    commit, bob = wells.commit_of(wells.create()), app.client("bob")
    ok(wells.http.post(f"{wells.project}/assignments/{role}/{ok(bob.get('/v1/users/current'))['id']}"))
    wells.http = bob

    assert len(ok(bob.get("/api/v1/collections?family=datasets"))["data"]) == (reading == 200)
    assert bob.get(f"{wells.path}/commits/{commit}").status_code == reading
    assert wells.try_undo(commit, dry_run=True).status_code == wells.try_rewind(commit).status_code == writing
    assert wells.try_undo(commit).status_code == writing


@pytest.mark.parametrize(
    ("kind", "other", "admin"), [(Entities, 404, 404), (Items, 403, 200), (Assets, 403, 403), (Orders, 200, 200)]
)
def test_whoever_may_write_an_entity_may_undo_and_no_one_else(app, kind, other, admin):
    own = kind(app)
    commit = own.update(own.create(), a="changed")
    for client, status in [
        (app.client("bob"), other),
        (app.client("root", admin=True), admin),
        (app.client("alice", tenant="other", admin=True), 404),
        (app.bearing(), 401),
    ]:
        listed = [
            f"/api/v1/collections/{each['id']}" for each in client.get("/api/v1/collections").json().get("data", [])
        ]
        assert (own.path in listed) == (status == 200)
        assert client.get(f"{own.path}/diff", params={"from": commit}).status_code == status
        assert client.post(f"{own.path}/commits/{commit}/undo").status_code == status


def test_revert_brings_a_deleted_entity_back(shared):
    entity = shared.create("first")
    shared.update(entity, a="second")
    shared.delete(entity)
    for _ in range(2):
        path, headers = f"/api/v1/history/entities/{entity}/revert", {"Idempotency-Key": "k"}
        back = ok(shared.http.post(path, json={"version": 1}, headers=headers))
        assert (back["version"], back["change"]) == (4, "restored")
    assert (shared.fields(entity), shared.get("")["total"]) == (("first", "b"), 1)


def test_revert_says_why_a_deleted_entity_cannot_come_back(orders):
    entity = orders.create()
    orders.delete(entity)
    orders.api.workflows(workflow("flow", OPEN=[]))
    refusal = ok(orders.http.post(f"/api/v1/history/entities/{entity}/revert", json={"version": 1}), 422)
    assert "deleted entity cannot come back" in refusal["message"]
    assert "NEW" in refusal["message"]


def test_unique_keys_are_judged_on_the_whole_commit_and_nothing_overrides_them(orders):
    ok(orders.http.put("/api/model/order/1/unlock"))
    ok(orders.http.put("/api/model/order/1/unique-keys", json={"uniqueKeys": [{"id": "a", "fields": ["$.a"]}]}))
    ok(orders.http.put("/api/model/order/1/lock"))
    left, right, gone = orders.create_many(["left", "right", "gone"])
    start = orders.commit_of(left)
    for entity, value in [(left, "spare"), (right, "left"), (left, "right")]:
        orders.update(entity, a=value)
    orders.delete(gone)
    deletion, usurper = orders.commit_of(gone), orders.create("gone")

    assert clashes(ok(orders.try_undo(deletion), 409)) == [(gone, "")]
    assert counts(orders.undo(deletion, on_conflict="overwrite")) == (0, 0, 0)
    assert orders.http.post(f"/api/v1/history/entities/{gone}/revert", json={"version": 1}).status_code == 409
    assert counts(orders.rewind(start)) == (1, 2, 1)
    assert [orders.fields(each)[0] for each in (left, right, gone)] == ["left", "right", "gone"]
    assert (orders.fields(usurper), orders.api.try_create({"a": "gone"}).status_code) == (None, 409)


def test_an_entity_that_is_restored_while_the_shelves_are_read_is_not_missed(monkeypatch, app, shared):
    entity, _ = shared.create_many(["one", "two"])
    upload = shared.commit_of(entity)
    shared.delete(entity)
    query = app.table.query

    def after_a_restore(where, *rest):
        if "#deleted#" in where.partition:
            monkeypatch.setattr(app.table, "query", query)
            ok(shared.http.post(f"/api/v1/history/entities/{entity}/revert", json={"version": 1}))
        return query(where, *rest)

    monkeypatch.setattr(app.table, "query", after_a_restore)
    monkeypatch.setattr(app.table, "gather", lambda calls: [call() for call in calls])
    assert counts(shared.get(f"commits/{upload}")) == (2, 0, 0)
    assert shared.fields(entity)
