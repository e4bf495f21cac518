"""A format-1 store with names that look alike, and with roles and public assets that no tally has counted."""

import json

import pytest

from everstate.store import tallies
from everstate.table import Put, Row
from tests.assets.team import Team
from tests.operations.make_format_1 import FOLDER, call
from tests.operations.make_twins import TWINS
from tests.operations.stores import lose, rows, run
from tests.operations.test_format_1 import as_far_as
from tests.support.tables import before_first_write

ANSWERS = json.loads((FOLDER / "twins.json").read_text())


@pytest.fixture
def team(app):
    assert run(app, "restore", FOLDER / "twins.backup").exit_code == 0
    return Team(app)


def answers_as_it_did(team):
    return all(
        as_far_as(known, call(team.user(user).http, "GET", url)) == known
        for user, lists in ANSWERS.items()
        for url, known in lists.items()
    )


def total(user):
    return call(user.http, "GET", "/entities?records=1")["meta"]["total_count"]


def test_both_twins_are_read_and_written(app, team):
    admin = app.client("root", admin=True)
    for name in TWINS:
        dataset, model = f"/v1/projects/1/datasets/{name}", f"{name}/1"
        call(admin, "POST", f"{dataset}/properties", json={"name": "more"})
        call(admin, "POST", f"{dataset}/entities", json={"label": "New", "data": {TWINS[1]: "x"}})
        new, old = call(admin, "GET", f"{dataset}.svc/Entities")["value"]
        assert (old["label"], old["caf_"], old["cafe_"], new["caf_"], new["cafe_"]) == (name, *TWINS, "", "x")

        call(admin, "POST", f"/api/model/import/JSON/SAMPLE_DATA/{model}", json={"more": 1})
        call(admin, "PUT", f"/api/model/{model}/lock")
        call(admin, "POST", f"/api/entity/JSON/{model}", json={"name": name})
        assert [each["data"] for each in call(admin, "GET", f"/api/entity/{model}")] == [{"name": name}]
    call(admin, "DELETE", f"/v1/projects/1/datasets/{TWINS[1]}")
    assert [each["name"] for each in call(admin, "GET", "/v1/projects/1/datasets")] == [TWINS[0]]


def test_the_lists_and_their_totals_are_as_they_were(app, team):
    assert rows(app, tallies.KIND) == []
    assert answers_as_it_did(team)
    assert rows(app, tallies.KIND)
    assert answers_as_it_did(team)


def test_a_write_may_come_before_any_list(app, team):
    olive, bob, carol = map(team.user, ANSWERS)
    olive.update(ANSWERS["carol"]["/entities"]["data"][0]["id"], access_level="private")
    bob_id = call(bob.http, "GET", "/v1/users/current")["id"]
    call(app.client("root", admin=True), "POST", f"/v1/projects/3/assignments/viewer/{bob_id}")

    assert [total(user) for user in (olive, bob, carol)] == [6, 8, 3]
    assert [each["name"] for each in call(bob.http, "GET", "/v1/projects")] == ["A", "B", "C"]
    app.settle()
    assert run(app, "verify").stdout == "No differences.\n"


def test_a_count_that_a_write_overtakes_is_dropped(app, team):
    olive, carol = team.user("olive"), team.user("carol")
    tally = tallies.Tally(app.table, tallies.partition("default", "public"), lambda: ["assets"] * 99)

    with before_first_write(app.table, lambda: olive.create(access_level="public")):
        assert tally.read() == {"assets": 5}

    assert total(carol) == 5


@pytest.mark.parametrize("base", ['{"assets": 9, "3": 1}', "garbage"])
def test_verify_names_a_wrong_tally_and_rebuild_mends_it(app, team, base):
    assert answers_as_it_did(team)
    app.table.transact([Put(Row(row.pk, row.sk, base)) for row in rows(app, tallies.KIND)])
    app.settle()

    assert "tally: public does not agree" in run(app, "verify").output
    assert run(app, "rebuild").exit_code == 0
    assert answers_as_it_did(team)
    lose(app, tallies.KIND)
    assert run(app, "verify").stdout == "No differences.\n"
