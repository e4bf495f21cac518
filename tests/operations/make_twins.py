"""Made format_1/twins.backup and twins.json, under the code of commit 31283d0: `python make_twins.py FOLDER`.

That release took names that look alike, and kept no tallies. Later code cannot write such a store.
"""

import json
import sys
from pathlib import Path

import tests.conftest  # noqa: F401 (keeps boto3 away from real credentials)
from everstate.operations.backup import backup
from everstate.operations.scratch import workspace
from tests.assets.team import Team
from tests.datasets.central import Table, ok
from tests.operations.make_format_1 import call
from tests.support.app import App

TWINS = "caf\u00e9", "cafe\u0301"
USERS = "olive", "bob", "carol"
LISTS = "/v1/projects", "/entities", "/entities?records=1", "/entities?records=2&page=2"


def fill(app, team):
    admin = app.client("root", admin=True)
    projects = [f"/v1/projects/{call(admin, 'POST', '/v1/projects', json={'name': name})['id']}" for name in "BAC"]
    for name in TWINS:
        Table(admin, projects[0], name, *TWINS).add(name, **{twin: twin for twin in TWINS})
        call(admin, "POST", f"/api/model/import/JSON/SAMPLE_DATA/{name}/1", json={"name": name})
    bob = ok(app.client("bob").get("/v1/users/current"))["id"]
    for project in projects:
        call(admin, "POST", f"{project}/assignments/viewer/{bob}")
    call(admin, "DELETE", f"{projects[2]}/assignments/viewer/{bob}")

    olive, bob = team.user("olive"), team.user("bob")
    for level in ("public", "private", "public", "private"):
        bob.create(access_level=level)
        olive.share(asset := olive.create(), bob)
        olive.update(asset, access_level=level)
    olive.delete(olive.create(access_level="public"))


def main(folder):
    with workspace() as scratch, App(scratch / "data", dynamodb=None) as app:
        fill(app, team := Team(app))
        app.settle()
        answers = {user: {url: call(team.user(user).http, "GET", url) for url in LISTS} for user in USERS}
        assert not backup(app.runtime.store, folder / "twins.backup").differences
    (folder / "twins.json").write_text(json.dumps(answers, separators=(",", ":")) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
