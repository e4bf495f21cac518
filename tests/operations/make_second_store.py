"""Makes the files in second_store/: `python -m tests.operations.make_second_store`.

They hold what has been added to format 1 since release 1.0. A backup leaves out the column index, so the data folder
itself is kept too. As with format_1/, never make them again to get a failing test to pass.
"""

import json
import time
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch
from zipfile import ZIP_DEFLATED, ZipFile

import tests.conftest  # noqa: F401 (keeps boto3 away from real credentials)
from everstate import clock, runtime
from everstate.families.datasets import csv_tags
from everstate.local import template
from everstate.local.folder import SETTINGS
from everstate.local.invocation import invoke
from everstate.operations.backup import backup
from everstate.operations.scratch import workspace
from tests.assets.team import Team
from tests.models.client import Models, refusal, simple, step, workflow
from tests.models.workers import FAILED, Worker, failing, processor
from tests.operations.make_format_1 import LARGE, call
from tests.query.indexing import Collection
from tests.support.app import App
from tests.support.people import LocalPeople, totp_code
from tests.timetravel.families import Wells

FOLDER = Path(__file__).with_name("second_store")
DATA, BACKUP, ANSWERS = FOLDER / "data.zip", FOLDER / "store.backup", FOLDER / "answers.json"
PASSWORD = "Opens only this test's store"
PAUSED = {"url": "/api/entity/JSON/order/1", "json": {"sku": "paused"}, "headers": {"Idempotency-Key": "once"}}


def noting_small_files():
    return patch.object(csv_tags, "_WORTH_NOTING", 1)


def add_orders(app, admin):
    """Unique values, timers at each stage, a paused run, a message, and an index with a large commit in its tail."""
    api, sku = Models(admin), lambda value: simple("$.sku", "EQUALS", value)
    api.sample({"sku": "a", "text": "a"})
    call(admin, "PUT", "/api/model/order/1/unique-keys", json={"uniqueKeys": [{"id": "sku", "fields": ["$.sku"]}]})
    api.define()
    early = processor("charge", "COMMIT_BEFORE_DISPATCH")
    transitions = [
        step("CHARGE", "DONE", criterion=sku("paused"), processors=[early]),
        step("SOON", "WAITING", criterion=simple("$.sku", "NOT_EQUAL", "lapsed"), schedule={"delayMs": 1}),
    ]
    late = step("LATE", "DONE", schedule={"delayMs": 3_600_000, "timeoutMs": 3_600_000})
    api.workflows(workflow(NEW=transitions, WAITING=[late], DONE=[]))
    orders = {name: api.create({"sku": name}) for name in ("waiting", "lapsed", "freed")}
    time.sleep(0.01)
    invoke(template.functions()["sweeper"], {"task": "timers"})
    Collection(app, admin, "order").index()

    api.update(orders["freed"], {"sku": "renamed"})
    api.update(orders["waiting"], {"sku": "waiting"} | LARGE)
    Worker(app)["charge"] = failing("Not yet")
    assert refusal(admin.post(**PAUSED)) == FAILED
    (posted,) = call(admin, "POST", "/api/message/new/orders", json={"payload": {"n": 1}})
    return {"orders": orders, "message": posted["entityIds"][0]}


def add_wells(app):
    """A purge, an undo that restores, a rewind, a revert of rules, a role, and a remembered CSV tag."""
    wells = Wells(app, user="admin", name="Admin")
    north, south, purged = wells.create_many(["North", "South", "Purged"])
    wells.delete(purged)
    runtime.install(replace(app.runtime, purge_after_days=0))
    app.sweep()
    runtime.install(app.runtime)
    Collection(app, wells.http, "wells").index()

    wells.delete(south)
    undo = wells.undo(wells.commit_of(south))["transaction_id"]
    wells.update(north, b="wrong")
    rewind = wells.rewind(undo)["transaction_id"]
    wells.table.add_properties("typo")
    call(wells.http, "POST", f"{wells.path}/rules/revert", json={"version": 2})
    bob = call(app.client("bob"), "GET", "/v1/users/current")["id"]
    call(wells.http, "POST", f"{wells.project}/assignments/viewer/{bob}")
    csv = f"{wells.table.entities}.csv"
    with noting_small_files():
        return {"rewind": rewind, "csv": csv, "etag": wells.http.get(csv).headers["ETag"]}


def add_people(app, admin):
    """One with an authenticator and a later role, an invitation, a failed sign-in, and a public asset."""
    people = LocalPeople(app)
    ada = people.add(tenant="default", password=PASSWORD)["id"]
    own = people.signed_in("ada@example.org", PASSWORD)
    secret = call(own, "POST", "/api/v1/users/me/totp", json={"password": PASSWORD})["secret"]
    call(own, "POST", "/api/v1/users/me/totp/confirm", json={"password": PASSWORD, "code": totp_code(secret)})
    call(admin, "PATCH", f"/api/v1/users/{ada}", json={"is_superuser": True})
    call(admin, "POST", "/api/v1/users/invite", json={"email": "grace@example.org"})
    assert people.log_in(password="wrong").is_client_error
    team = Team(app)
    team.user("olive").create(access_level="public")
    return {"totp": secret, "invitation": people.reset_token("grace@example.org"), "key": team.key()}


def questions(admin, facts):
    yield from ("/api/timers", "/api/model/export/SIMPLE_VIEW/order/1", "/api/model/order/1/workflow/export")
    yield from (f"/api/audit/entity/{facts['orders'][name]}?eventType=StateMachine" for name in ("freed", "lapsed"))
    yield from (f"/api/message/{facts['message']}", "/api/v1/users", "/entities", "/api/v1/history/stats", facts["csv"])
    for name, field in (("order", "sku"), ("wells", "label")):
        path = Collection(None, admin, name).path
        yield from (f"{path}/{route}" for route in ("commits", "rules"))
        yield f"{path}/entities?filter={field} ne 'waiting'&order={field}"
        first = call(admin, "GET", f"{path}/commits")["data"][-1]["transaction_id"]
        yield f"{path}/entities?at={first}&order={field}"
    yield from (f"{path}/versions", f"{path}/commits/{facts['rewind']}")


def main():
    FOLDER.mkdir(exist_ok=True)
    with workspace() as folder:
        with App(folder / "data", dynamodb=None) as app:
            admin = app.client("admin", admin=True, name="Admin")
            facts = add_people(app, admin) | add_wells(app) | add_orders(app, admin)
            while app.stack.project():  # and no indexer, which would fold the tails
                pass
        with ZipFile(DATA, "w", ZIP_DEFLATED) as archive:
            for path in (app.folder.path / SETTINGS, app.folder.sqlite, *app.folder.blobs.rglob("*")):
                archive.write(path, path.relative_to(app.folder.path))
        with App(folder / "data", dynamodb=None) as app:
            admin = app.client("admin", {"AppId": facts["key"]}, admin=True, name="Admin")
            answers = {url: call(admin, "GET", url) for url in questions(admin, facts)}
            assert not backup(app.runtime.store, BACKUP).differences
    ANSWERS.write_text(json.dumps(facts | {"made_at": clock.now(), "answers": answers}, indent=1) + "\n")


if __name__ == "__main__":
    main()
