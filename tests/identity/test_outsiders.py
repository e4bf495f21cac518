"""Someone who merely signed up shares nothing with the tenant, in either direction."""

import pytest

from tests.support.app import App
from tests.support.issuer import Issuer


@pytest.fixture(scope="module")
def issuer():
    with Issuer() as running:
        yield running


@pytest.fixture
def app(tmp_path, issuer):
    with App(tmp_path / "data", issuer.url) as running:
        yield running


@pytest.fixture
def root(app):
    client = app.client("root", admin=True)
    client.headers["AppId"] = client.post("/api/v1/keys").json()["id"]
    return client


@pytest.fixture
def eve(app, issuer, root):
    return app.bearing(issuer.token(sub="eve"), {"AppId": root.headers["AppId"]})


def create(client, **fields):
    return client.post("/entities", json={"entity": {"name": "Licence", **fields}})


def path_of(response):
    return f"/entities/{response.json()['data']['id']}"


def test_the_tenants_assets_do_not_exist_for_her(root, eve):
    public, private = path_of(create(root, access_level="public")), path_of(create(root))
    answers = [eve.get(public), eve.get(private), eve.post(f"{private}/requests/access")]
    assert [answer.status_code for answer in answers] == [404, 404, 404]
    assert eve.get("/entities").json()["meta"]["total_count"] == 0


def test_she_keeps_assets_of_her_own_and_cannot_share_them(root, eve):
    own = path_of(create(eve))
    asked = root.post(f"{own}/requests/access").json()["data"]["id"]
    answers = [
        create(eve, access_level="public"),
        eve.put(own, json={"entity": {"access_level": "public"}}),
        eve.post(f"{own}/access/make_public"),
        eve.put(f"{own}/access/requests/{asked}/approve"),
    ]
    assert [answer.status_code for answer in answers] == [403] * 4
    assert eve.get(f"{own}/access/requests").json()["data"] == root.get("/entities").json()["data"] == []
    assert (eve.get(own).status_code, eve.delete(own).status_code) == (200, 204)


def test_she_does_not_join_the_list_of_users(root, eve):
    assert eve.get("/v1/users/current").json()["displayName"] == "eve"
    assert [user["displayName"] for user in root.get("/v1/users").json()] == ["root"]


def test_a_role_and_a_grant_end_with_her_membership(app, root, eve):
    member = app.client("eve", {"AppId": root.headers["AppId"]})
    project = f"/v1/projects/{root.post('/v1/projects', json={'name': 'Water'}).json()['id']}"
    root.post(f"{project}/assignments/manager/{member.get('/v1/users/current').json()['id']}")
    asset = path_of(create(root))
    root.put(f"{asset}/access/requests/{member.post(f'{asset}/requests/access').json()['data']['id']}/approve")
    assert [client.get(path).status_code for client in (member, eve) for path in (project, asset)] == [
        200,
        200,
        403,
        404,
    ]
    assert eve.get("/v1/projects").json() == eve.get("/entities").json()["data"] == []


def test_a_cognito_group_that_is_no_tenant_makes_no_member(app, issuer):
    token = issuer.token(token_use="access", **{"cognito:groups": ["newsletter"]})
    assert app.bearing(token).delete("/api/entity/order/1").status_code == 403


def test_signing_out_is_refused_for_a_credential_that_would_go_on_working(app, root, eve):
    key = app.bearing(root.post("/api/v1/keys").json()["secret"])
    for path in ("/api/v1/sessions/current", "/v1/sessions/current"):
        assert [client.delete(path).status_code for client in (root, eve, key)] == [403] * 3
