"""Cognito's and Clerk's tokens, really signed, against a key set on loopback."""

import dataclasses
import time

import jwt
import pytest

from everstate import runtime
from everstate.identity.identity import Identity
from everstate.identity.issuers import IdentityProvider
from everstate.problem import Problem
from tests.support.issuer import Issuer

CLIENT = "https://app.example"
USUAL = {"clerk": {"azp": CLIENT}, "cognito": {"token_use": "access", "client_id": CLIENT}}


@pytest.fixture
def issuer():
    with Issuer() as running:
        yield running


@pytest.fixture
def trusting(app, issuer):
    """Configures the provider as a deployment does, and returns a way to ask who a token stands for."""

    def configure(provider):
        identity = Identity(app.runtime.store, app.runtime.leases, [IdentityProvider(issuer.url, provider, [CLIENT])])
        runtime.install(dataclasses.replace(app.runtime, identity=identity))
        return lambda token: app.bearing(token).get("/api/v1/me")

    return configure


@pytest.mark.parametrize(
    ("provider", "claims", "tenant", "admin", "member"),
    [
        ("clerk", {}, "default", False, False),
        ("clerk", {"org_id": "org_1", "org_role": "org:admin"}, "org_1", True, True),
        ("clerk", {"org_id": "org_1", "org_role": "org:member"}, "org_1", False, True),
        ("clerk", {"v": 2, "o": {"id": "org_2", "rol": "admin"}}, "org_2", True, True),
        ("clerk", {"v": 2, "o": {"id": "org_2", "rol": "member"}, "sts": "active"}, "org_2", False, True),
        ("clerk", {"cognito:groups": ["admin"], "admin": True, "tenant": "acme"}, "default", False, False),
        ("cognito", {}, "default", False, False),
        ("cognito", {"cognito:groups": ["tenant:default"]}, "default", False, True),
        ("cognito", {"cognito:groups": ["admin"]}, "default", True, True),
        ("cognito", {"cognito:groups": ["admin", "tenant:acme"]}, "acme", True, True),
        (
            "cognito",
            {"token_use": "id", "aud": CLIENT, "client_id": None, "cognito:groups": ["staff"]},
            "default",
            False,
            False,
        ),
        ("cognito", {"custom:tenant": "acme", "org_id": "acme", "org_role": "org:admin"}, "default", False, False),
    ],
)
def test_claims_become_one_principal(trusting, issuer, provider, claims, tenant, admin, member):
    token = issuer.token(**USUAL[provider] | claims)
    caller = trusting(provider)(token).json()
    assert (caller["user"], caller["tenant"], caller["admin"]) == ("user_2abc", tenant, admin)
    assert runtime.current().identity.from_bearer(token).member is member


@pytest.mark.parametrize("provider", USUAL)
def test_a_bad_token_is_refused(trusting, issuer, provider, app):
    ask, usual, now = trusting(provider), USUAL[provider], int(time.time())
    header = {"kid": "first"}
    bad = {
        "expired": issuer.token(**usual, exp=now - 60),
        "never expiring": issuer.token(**usual, exp=None),
        "not yet valid": issuer.token(**usual, nbf=now + 600),
        "unsigned": jwt.encode(issuer.claims(**usual), None, "none", header),
        "wrong algorithm": jwt.encode(issuer.claims(**usual), "x" * 32, "HS256", header),
        "wrong key": issuer.token(**usual, signed_with="second"),
        "wrong issuer": issuer.token(**usual, iss="https://other.example"),
        "wrong client": issuer.token(**usual | {"azp": "other", "client_id": "other"}),
        "no client": issuer.token(**usual | {"azp": None, "client_id": None}),
        "no subject": issuer.token(**usual, sub=None),
        "empty subject": issuer.token(**usual, sub=""),
        "half a character": issuer.token(**usual, sub="\ud800"),
        "local": app.token(),
        "posing as a session": issuer.token(**usual, iss="everstate:session"),
    }
    assert ask(issuer.token(**usual)).status_code == 200
    assert {name: ask(token).status_code for name, token in bad.items()} == dict.fromkeys(bad, 403)


@pytest.mark.parametrize(
    ("provider", "claims"),
    [
        ("clerk", {"v": 2, "sts": "pending"}),
        ("clerk", {"o": "org_1"}),
        ("clerk", {"org_id": ""}),
        ("cognito", {"token_use": "refresh"}),
        ("cognito", {"token_use": "id", "aud": "other"}),
        ("cognito", {"cognito:groups": "admin"}),
        ("cognito", {"cognito:groups": ["tenant:a", "tenant:b"]}),
    ],
)
def test_doubtful_claims_fail_closed(trusting, issuer, provider, claims):
    assert trusting(provider)(issuer.token(**USUAL[provider] | claims)).status_code == 403


def test_keys_are_cached_and_fetched_again_on_rotation(trusting, issuer):
    ask = trusting("clerk")
    assert [ask(issuer.token(azp=CLIENT)).status_code for _ in range(3)] == [200] * 3
    assert issuer.fetches == 1
    issuer.published = ["second"]
    assert ask(issuer.token("second", azp=CLIENT)).status_code == 200
    assert ask(issuer.token("first", azp=CLIENT)).status_code == 403


def test_unknown_key_ids_cannot_flood_the_issuer(trusting, issuer, monkeypatch):
    ask, now = trusting("clerk"), time.time()
    monkeypatch.setattr(time, "time", lambda: now)
    assert {ask(issuer.token(f"made-up-{n}", signed_with="first")).status_code for n in range(20)} == {403}
    assert issuer.fetches == 3


def test_an_unreachable_key_set_is_503_while_known_keys_still_serve(trusting, issuer):
    ask = trusting("clerk")
    issuer.down = True
    assert ask(issuer.token(azp=CLIENT)).json()["error"] == "SERVICE_UNAVAILABLE"
    issuer.down = False
    assert ask(issuer.token(azp=CLIENT)).status_code == 200
    issuer.down = True
    assert [ask(issuer.token(key, azp=CLIENT)).status_code for key in ("second", "first")] == [503, 200]


def test_plain_http_is_for_loopback_only():
    with pytest.raises(Problem, match="https"):
        IdentityProvider("http://issuer.example", "clerk")
