"""Leads each function to the AWS calls that it makes only now and then, so that the recorded run holds them all."""

import gzip
import json

import pytest

from everstate import clock
from everstate.local import template
from tests.assets.team import Team
from tests.datasets.central import EXTENDED, Table, id_in, ok
from tests.models.client import Models, simple
from tests.support.tables import Died, before_first_write, intercepted

HISTORY = "/api/v1/history/entities"
NO_GZIP = {"Accept-Encoding": "identity"}
IN_A_BLOB = "b" * 400_000
PAST_LAMBDA = '"' * 2_500_000  # escaped in the answer, it fits Lambda's 6 MB neither as text nor as base64


@pytest.fixture
def admin(app):
    return app.client("root", NO_GZIP, admin=True)


@pytest.fixture
def orders(admin):
    models = Models(admin)
    models.define({"text": "a"})
    return models


@pytest.fixture
def wells(admin):
    return Table(admin, f"/v1/projects/{ok(admin.post('/v1/projects', json={'name': 'Water'}))['id']}", "wells", "text")


@pytest.fixture
def owner(app):
    user = Team(app).user("olive")
    user.http.headers.update(NO_GZIP)
    return user


def gzipped(client, method, path, body):
    """A body this large gets into Lambda only compressed."""
    headers = {"Content-Type": "application/json", "Content-Encoding": "gzip"}
    return client.request(method, path, content=gzip.compress(json.dumps(body).encode(), 1), headers=headers)


def redirected(response):
    assert [earlier.status_code for earlier in response.history] == [303]
    return ok(response)


def blobs(app):
    return list(app.runtime.store.blobs.names("versions/"))


def days_later(monkeypatch, days):
    now = clock.now
    monkeypatch.setattr(clock, "now", lambda: now() + days * clock.DAY)


@pytest.mark.parametrize("path", ["/api/v1/entities", "/api/v1/items"])
def test_an_update_that_loses_a_race_reads_the_winner(app, admin, path):
    record = f"{path}/{admin.post(path, json={'title': 'One'}).json()['id']}"
    method = "PATCH" if "entities" in path else "PUT"
    with before_first_write(app.table, lambda: admin.request(method, record, json={"description": "Theirs"})):
        changed = ok(admin.request(method, record, json={"title": "Ours"}))
    assert (changed["title"], changed["description"]) == ("Ours", "Theirs")


def test_a_deactivation_that_loses_a_race_stands_once(app, admin):
    with before_first_write(app.table, lambda: admin.post("/api/v1/accounts/bob/deactivate")):
        assert ok(admin.post("/api/v1/accounts/bob/deactivate"))["active"] is False


def test_a_large_model_entity_is_stored_read_searched_and_reverted(app, admin, orders):
    (created,) = ok(gzipped(admin, "POST", "/api/entity/JSON/order/1", {"text": PAST_LAMBDA}))
    (entity,) = created["entityIds"]
    assert redirected(admin.get(f"/api/entity/{entity}"))["data"] == {"text": PAST_LAMBDA}

    job = ok(admin.post("/api/search/async/order/1", json=simple("$.text", "NOT_NULL")))
    app.settle()
    assert orders.get(f"search/async/{job}")["page"]["totalElements"] == 1

    orders.update(entity, {"text": "small"})
    assert redirected(admin.post(f"{HISTORY}/{entity}/revert", json={"version": 1}))["content"] == {"text": PAST_LAMBDA}
    assert len(blobs(app)) == 2


def test_a_large_dataset_entity_is_stored_read_and_purged(app, admin, wells, monkeypatch):
    paths = [wells.add(text=PAST_LAMBDA[:1_250_000]) for _ in range(2)]
    assert len(redirected(wells.feed())["value"]) == len(blobs(app)) == 2

    ok(admin.delete(paths[0]))
    days_later(monkeypatch, template.default("PurgeAfterDays") + 1)
    app.sweep()
    assert len(blobs(app)) == 1


def test_a_large_asset_is_stored_read_and_erased(app, owner):
    created = gzipped(owner.http, "POST", "/entities", {"entity": {"name": "Large", "payload": {"key": PAST_LAMBDA}}})
    asset = redirected(created)["data"]["id"]
    assert len(blobs(app)) == 1
    assert redirected(owner.get(asset))["data"]["attributes"]["payload"] == {"key": PAST_LAMBDA}

    owner.delete(asset)
    assert blobs(app) == []


def test_a_revert_by_an_admin_who_is_new_to_datasets_names_them(app, admin, wells):
    path = wells.add(text="first")
    ok(admin.patch(path, params={"force": "true"}, json={"data": {"text": "second"}}))
    ok(app.client("newcomer", admin=True, name="Nia").post(f"{HISTORY}/{id_in(path)}/revert", json={"version": 1}))
    assert ok(admin.get(path, headers=EXTENDED))["currentVersion"]["creator"]["displayName"] == "Nia"


def test_the_sweeper_removes_the_blob_and_rows_of_a_write_that_died(app, orders, monkeypatch):
    def die_before_the_flip(name, proceed, actions):
        if any(getattr(action, "row", None) and action.row.feed for action in actions):
            raise Died
        return proceed()

    with intercepted(app.table, die_before_the_flip, ["transact"]), pytest.raises(Died):
        orders.create({"text": IN_A_BLOB})
    assert len(blobs(app)) == 1

    days_later(monkeypatch, 1)
    app.sweep()
    assert blobs(app) == orders.listed() == []


def test_a_repeated_write_is_answered_from_its_receipt(admin, wells, owner):
    writes = [
        (admin, wells.entities, {"label": "A well", "data": {}}),
        (admin, f"{HISTORY}/{id_in(wells.add())}/revert", {"version": 1}),
        (owner.http, "/entities", {"entity": {"name": "Licence"}}),
    ]
    for client, path, body in writes:
        first, repeat = (client.post(path, json=body, headers={"Idempotency-Key": path}) for _ in range(2))
        assert first.is_success, first.text
        assert repeat.json() == first.json()


def test_a_large_entity_is_undone_and_shown_in_a_diff(app, admin, orders):
    (created,) = ok(gzipped(admin, "POST", "/api/entity/JSON/order/1", {"text": PAST_LAMBDA}))
    edit = orders.update(created["entityIds"][0], {"text": "small"})
    commits = f"/api/v1/collections/{ok(admin.get('/api/v1/collections?family=models'))['data'][0]['id']}/commits"
    undone = ok(admin.post(f"{commits}/{edit}/undo"))["transaction_id"]
    assert redirected(admin.get(f"{commits}/{undone}"))["data"][0]["fields"][0]["new"] == PAST_LAMBDA
    assert app.store().versions.current(created["entityIds"][0]).blob_name in blobs(app)
