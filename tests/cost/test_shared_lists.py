"""The lists that cut across collections cost what their answer does, and have exact totals."""

import random
from unittest.mock import patch

import pytest

from bench import stacks
from everstate.families.datasets import projects
from everstate.store import Author
from tests.assets.team import Team
from tests.datasets.central import ok
from tests.operations.stores import lose
from tests.support.tables import intercepted


def reads(app, client, url):
    """The answer, and the calls plus the rows that it took."""
    counted = []

    def count(name, proceed, *_):
        found = proceed()
        counted.append(1 + (1 if name == "get" else len(found if name == "get_many" else found.rows)))
        return found

    no_leases = patch.object(app.runtime.leases, "_seconds", 0)  # or the count would depend on the clock
    with no_leases, intercepted(app.table, count, ["get", "get_many", "query"]):
        return ok(client.get(url)), sum(counted)


def count_afresh(app, clients, url):
    """As in a store from before there were tallies, whose first lists count them."""
    lose(app, "tally")
    for client in clients:
        ok(client.get(url))


@pytest.mark.ci
@pytest.mark.parametrize("inherited", [False, True])
def test_a_page_of_assets_costs_the_same_among_ten_times_the_public_ones(app, inherited):
    team = Team(app)
    owner, url = team.user("olive"), "/entities?records=1"
    users = owner.http, team.user("bob").http
    first, costs = owner.create(access_level="public"), []
    for before, size in ((1, 100), (100, 1000)):
        stacks.multiply(app.stack, first, size - before)
        if inherited:
            count_afresh(app, users, url)
        answers, cost = zip(*(reads(app, user, url) for user in users), strict=True)
        assert {(len(answer["data"]), answer["meta"]["total_count"]) for answer in answers} == {(1, size)}
        costs.append(cost)
    assert all(large <= 1.2 * small for small, large in zip(*costs, strict=True))


@pytest.mark.parametrize("inherited", [False, True])
def test_a_members_projects_cost_the_same_among_ten_times_the_projects(app, inherited):
    admin, users = app.client("root", admin=True), [app.client(name) for name in ("bob", "carol", "dan")]
    bob, _ = (ok(user.get("/v1/users/current"))["id"] for user in users[:2])
    costs = []
    for more in (4, 36):
        made = [projects.create(app.store(), Author("root"), "Water") for _ in range(more)]
        if not costs:
            ok(admin.post(f"/v1/projects/{made[1].id}/assignments/viewer/{bob}"))
        if inherited:
            count_afresh(app, users, "/v1/projects")
        answers, cost = zip(*(reads(app, user, "/v1/projects") for user in users), strict=True)
        assert [[each["id"] for each in answer] for answer in answers] == [[2], [], []]
        costs.append(cost)
    assert all(large <= 1.2 * small for small, large in zip(*costs, strict=True))


def test_a_project_is_listed_until_its_last_role_is_gone(app):
    admin, bob = app.client("root", admin=True), app.client("bob")
    actor = ok(bob.get("/v1/users/current"))["id"]
    ok(admin.post("/v1/projects", json={"name": "Water"}))
    steps = [("POST", "app-user", 0), ("POST", "viewer", 1), ("DELETE", "app-user", 1), ("DELETE", "viewer", 0)]
    for method, role, listed in [*steps, ("POST", "formfill", 1)]:
        ok(admin.request(method, f"/v1/projects/1/assignments/{role}/{actor}"))
        assert len(ok(bob.get("/v1/projects"))) == listed


def test_pages_and_totals_of_assets_follow_every_kind_of_change(app):
    team, chance = Team(app), random.Random(7)
    users = [team.user(name) for name in ("olive", "bob", "carol")]
    assets = {}  # oldest first: the owner, the level and the grantees
    for _ in range(45):
        asset, level = chance.choice([None, None, *list(assets)[-4:]]), chance.choice(["public", "private"])
        user, roll = chance.choice(users), chance.random()
        if asset is None:
            assets[user.create(access_level=level)] = [user, level, []]
        elif roll < 0.15:
            assets.pop(asset)[0].delete(asset)
        elif roll < 0.6 and assets[asset][1] == "private" and user not in (assets[asset][0], *assets[asset][2]):
            assets[asset][0].share(asset, user)
            assets[asset][2].append(user)
        else:
            assets[asset][1] = assets[asset][0].update(asset, access_level=level)["access_level"]
        seen = [each for each, (by, now, to) in reversed(assets.items()) if now == "public" or user in (by, *to)]
        page = chance.choice([1, 1, 2, 9])
        answer = ok(user.http.get(f"/entities?records=2&page={page}"))
        assert [row["id"] for row in answer["data"]] == seen[2 * page - 2 : 2 * page]
        assert answer["meta"]["total_count"] == len(seen)
