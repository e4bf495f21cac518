"""Reading the past, here and through the history API."""

import pytest

from everstate.families.models import FAMILY
from everstate.identity import Principal
from everstate.problem import Cause, Problem
from tests.models.client import EVERYTHING, ORDER, UNKNOWN, Models, ok, refusal

NOT_FOUND = (404, "ENTITY_NOT_FOUND")
LONG_AGO = "2025-08-01T10:00:00Z"


@pytest.fixture
def life(shop):
    """An order that was created, paid and deleted: its id and its three changes."""
    entity_id = shop.create({"total": 5})
    shop.update(entity_id, {"total": 6}, "PAY")
    ok(shop.http.delete(f"/api/entity/{entity_id}"))
    return entity_id, shop.get(f"entity/{entity_id}/changes")


def test_changes_are_oldest_first_and_outlive_the_entity(shop, life):
    entity_id, changes = life
    assert [(change["changeType"], change["user"], "transactionId" in change) for change in changes] == [
        ("CREATED", "alice", True),
        ("UPDATED", "alice", True),
        ("DELETED", "alice", False),
    ]
    assert shop.get(f"entity/{entity_id}/changes", pointInTime=changes[1]["timeOfChange"]) == changes[:2]
    assert shop.get(f"entity/{entity_id}/changes", transactionId=changes[0]["transactionId"]) == changes[:1]
    assert shop.get(f"entity/{entity_id}/changes", pointInTime=LONG_AGO) == []


def test_a_changes_own_time_or_transaction_gives_that_version(shop, life):
    entity_id, changes = life
    for change, total, transitions in zip(changes, [5, 6], [["PAY", "FREE"], ["SHIP"]], strict=False):
        for moment in ({"pointInTime": change["timeOfChange"]}, {"transactionId": change["transactionId"]}):
            assert shop.data(entity_id, **moment) == {"total": total}
            assert shop.get(f"entity/{entity_id}/transitions", **moment) == transitions
            (listed,) = shop.listed(**moment)
            assert (listed["data"], listed["meta"]["pointInTime"]) == ({"total": total}, change["timeOfChange"])
    for outside in (LONG_AGO, changes[2]["timeOfChange"], "9999-12-31T23:59:59-23:00"):
        assert refusal(shop.http.get(f"/api/entity/{entity_id}", params={"pointInTime": outside})) == NOT_FOUND
        assert shop.listed(pointInTime=outside) == []


def test_statistics_and_search_see_the_past(shop, life):
    then = {"pointInTime": life[1][1]["timeOfChange"]}
    assert (shop.count(**then), shop.states(**then), len(shop.search(EVERYTHING, **then))) == (1, {"PAID": 1}, 1)
    assert (shop.get("entity/stats", **then)[0]["count"], shop.get("entity/stats")[0]["count"]) == (1, 0)


def test_any_transaction_of_the_tenant_is_a_moment_and_no_other_is(app, orders):
    entity_id = orders.create({"total": 1})
    between = orders.meta(orders.create({}))["transactionId"]
    orders.update(entity_id, {"total": 2})
    assert orders.data(entity_id, transactionId=between) == {"total": 1}
    stranger = Models(app.client(tenant="other"))
    stranger.define({})
    url = f"/api/entity/{entity_id}"
    for unknown in (UNKNOWN, stranger.meta(stranger.create({}))["transactionId"]):
        assert refusal(orders.http.get(f"{url}?transactionId={unknown}")) == NOT_FOUND
        assert refusal(orders.http.get(f"{url}/transitions?transactionId={unknown}")) == (400, "BAD_REQUEST")
    for path in (url, f"{url}/transitions"):
        assert refusal(orders.http.get(f"{path}?transactionId={between}&pointInTime={LONG_AGO}")) == (
            400,
            "BAD_REQUEST",
        )
    assert ok(orders.http.get(f"{url}?pointInTime=2999-01-01T00:00:00+01:00"))["data"] == {"total": 2}


def test_revert_is_a_loopback_update(app, shop):
    entity_id = shop.create(ORDER)
    shop.update(entity_id, {"total": 2}, "PAY")
    history = f"/api/v1/history/entities/{entity_id}"
    reverted = ok(app.client("bob").post(f"{history}/revert", json={"version": 1}))
    assert (reverted["version"], reverted["content"], reverted["state"]) == (3, ORDER, "SHIPPED")
    assert shop.meta(entity_id)["transitionForLatestSave"] == "loopback"
    assert app.client(tenant="other").get(history).status_code == 404
    ok(shop.http.delete(f"/api/entity/{entity_id}"))
    assert shop.http.post(f"{history}/revert", json={"version": 1}).json()["change"] == "restored"


def test_someone_who_merely_signed_up_may_not_use_models(app, orders, monkeypatch):
    version, visitor = app.store().versions.current(orders.create(ORDER)), Principal("default", "eve", member=False)
    with pytest.raises(Problem) as refused:
        FAMILY.allow_history(app.runtime, visitor, version)
    assert refused.value.cause is Cause.FORBIDDEN
    monkeypatch.setattr(app.runtime.identity, "from_bearer", lambda token: visitor)
    assert refusal(orders.http.get(f"/api/entity/{version.id}")) == (403, "FORBIDDEN")
