"""What has been added to format 1 since release 1.0 must also go on working as it did on the day it was stored."""

import json
import shutil
from contextlib import closing

import pytest
from msgspec.structs import replace

from everstate import clock
from everstate.store import keys
from everstate.table import Put, quotas
from everstate.table.sqlite import SqliteTable
from tests.models.client import Models, refusal
from tests.models.workers import Time, Worker, changing
from tests.operations.make_format_1 import LARGE, call
from tests.operations.make_second_store import ANSWERS, BACKUP, DATA, PASSWORD, PAUSED, noting_small_files
from tests.operations.stores import rows, run
from tests.operations.test_format_1 import as_far_as
from tests.query.indexing import Collection, from_the_index
from tests.support.app import DYNAMODB, App
from tests.support.people import LocalPeople

MADE = json.loads(ANSWERS.read_text())
ORDERS = MADE["orders"]


def unpack(folder):
    shutil.unpack_archive(DATA, folder)
    return folder


def stored_rows(folder):
    with closing(SqliteTable(folder / "table.sqlite")) as table:
        return list(table.scan())


@pytest.fixture(params=["as stored", "from its backup"])
def app(request, tmp_path, monkeypatch):
    behind, now = clock.now() - MADE["made_at"], clock.now
    monkeypatch.setattr(clock, "now", lambda: now() - behind)
    stored, restoring = unpack(tmp_path / "stored"), request.param == "from its backup"
    with App(tmp_path / "data" if restoring or DYNAMODB else stored) as opened:
        if restoring:
            assert run(opened, "restore", BACKUP).exit_code == 0
        elif DYNAMODB:
            quotas.transact_all(opened.table, [Put(replace(row, feed=None)) for row in stored_rows(stored)])
            shutil.copytree(stored / "blobs", opened.folder.blobs, dirs_exist_ok=True)
        yield opened


@pytest.fixture
def admin(app):
    return app.client("admin", {"AppId": MADE["key"]}, admin=True, name="Admin")


def assert_answers_as_it_did(admin):
    for url, known in MADE["answers"].items():
        assert as_far_as(known, call(admin, "GET", url)) == known, url


def assert_verifies(app):
    app.settle()
    assert run(app, "verify").stdout == "No differences.\n"


def test_it_holds_every_kind_of_row_that_the_first_store_lacks(tmp_path):
    held = stored_rows(unpack(tmp_path))
    assert {keys.kind(row.key) for row in held} >= {
        *("index", "tail", "csv", "claim", "comeback", "tally", "user", "address")
    }
    assert {row.pk.split("#")[2] for row in held if keys.kind(row.key) == "chores"} >= {"timer", "index"}
    assert {row.pk.split("#")[3] for row in held if keys.kind(row.key) == "live"} >= {"timer", "message", "purge"}
    assert list(tmp_path.rglob("*.parquet"))


def test_every_api_answers_as_it_did(app, admin):
    assert_answers_as_it_did(admin)
    assert Models(admin).data(ORDERS["waiting"]) == {"sku": "waiting"} | LARGE
    assert [project["name"] for project in call(app.client("bob"), "GET", "/v1/projects")] == ["Water"]
    with noting_small_files():
        assert admin.get(MADE["csv"], headers={"If-None-Match": MADE["etag"]}).status_code == 304
    assert app.events() == []
    assert_verifies(app)


@pytest.mark.parametrize(
    ("app", "recipe"), [("as stored", None), ("as stored", "0"), ("from its backup", None)], indirect=["app"]
)
def test_its_indexes_are_carried_on_or_built_again(app, admin, recipe):
    for row in rows(app, "index") if recipe else ():
        app.table.transact([Put(replace(row, meta=json.dumps(json.loads(row.meta) | {"recipe": recipe})))])
    assert_answers_as_it_did(admin)
    for name in ("order", "wells"):
        Collection(app, admin, name).index()
    with from_the_index():
        assert_answers_as_it_did(admin)
    assert_verifies(app)


def test_its_unique_values_timers_and_paused_run_still_hold(app, admin, monkeypatch):
    api = Models(admin)
    for taken in ("waiting", "renamed"):
        assert refusal(api.try_create({"sku": taken})) == (409, "UNIQUE_VIOLATION")
    api.create({"sku": "freed"})
    Worker(app)["charge"] = changing(text="charged")
    (resumed,) = call(admin, "POST", **PAUSED)[0]["entityIds"]
    assert (api.data(resumed), api.meta(resumed)["state"]) == ({"sku": "paused", "text": "charged"}, "DONE")

    Time(monkeypatch).fire(after=3600)
    states = {name: call(admin, "GET", f"/api/v1/history/entities/{each}")["state"] for name, each in ORDERS.items()}
    assert states == {"waiting": "DONE", "lapsed": "NEW", "freed": "DONE"}
    assert_verifies(app)


def test_its_rewind_can_be_undone(app, admin):
    wells = Collection(app, admin, "wells")
    call(admin, "POST", f"{wells.path}/commits/{MADE['rewind']}/undo")
    assert [each["data"]["b"] for each in wells.contents(order="label")] == ["wrong", "b"]
    assert_verifies(app)


def test_its_people_can_sign_in(app):
    people = LocalPeople(app)
    assert people.log_in("ada@example.org", PASSWORD).is_client_error
    code = people.next_code(MADE["totp"])
    assert call(people.signed_in("ada@example.org", PASSWORD, code=code), "GET", "/api/v1/users/me")["is_superuser"]
    assert people.reset(MADE["invitation"], PASSWORD).is_success
    assert people.log_in("grace@example.org", PASSWORD).is_success
