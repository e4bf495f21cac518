"""What only Cognito has, on moto; and what a deployment with Clerk says instead."""

import json
import time
import tomllib

import boto3
import httpx
import pytest
from botocore.exceptions import ClientError
from click.testing import CliRunner

import everstate
from everstate.cli import main
from everstate.identity import cognito_directory, keyset
from everstate.identity.claims import from_clerk
from everstate.local import template
from everstate.problem import Problem
from everstate.telemetry import logger
from tests.support.hosted import HostedPages, challenge_of
from tests.support.issuer import Issuer, private_key
from tests.support.people import PASSWORD, CognitoPeople, totp_code, wire, wrong_code

ADA = "ada@example.org"
USERS = "/api/v1/users/"


def fail(client, operation, code):
    def raising(**_):
        raise ClientError({"Error": {"Code": code}}, operation)

    client.meta.events.register(f"before-parameter-build.*.{operation}", raising)


def clients(people):
    directory = people.app.runtime.identity.users.directory
    return directory._pool.client, directory._passwords.client


@pytest.fixture
def signed(monkeypatch):
    """Makes tokens in any issuer's name, whose keys are then known without a fetch."""
    key = type("Key", (), {"key": private_key("first").public_key()})
    monkeypatch.setattr(keyset.KeySet, "key", lambda *_: key)
    with Issuer() as issuer:
        yield issuer.token


def test_an_invitation_goes_by_email_and_its_password_only_buys_a_new_one(cognito):
    sent = []
    clients(cognito)[0].meta.events.register(
        "before-parameter-build.*.AdminCreateUser", lambda params, **_: sent.append(params)
    )
    cognito.admin().post(USERS + "invite", json={"email": ADA})
    assert (sent[0]["DesiredDeliveryMediums"], "MessageAction" in sent[0]) == (["EMAIL"], False)
    assert {"Name": "email_verified", "Value": "true"} in sent[0]["UserAttributes"]
    mailed = cognito.mailed_password(ADA)
    assert cognito.log_in(ADA, mailed).json()["code"] == "NEW_PASSWORD_REQUIRED"
    assert cognito.log_in(ADA, mailed, new_password="elevenchars").status_code == 422
    assert cognito.log_in(ADA, mailed, new_password=PASSWORD).status_code == 200
    assert (
        template.properties("UserPool")["Policies"]["PasswordPolicy"]["MinimumLength"]
        == cognito_directory.SHORTEST_PASSWORD
    )


def test_where_totp_is_required_the_first_sign_in_sets_it_up(app, mocked):
    people = CognitoPeople(app, RequireTotp="true")
    people.admin().post(USERS + "invite", json={"email": ADA})
    asked = people.log_in(ADA, people.mailed_password(ADA), new_password=PASSWORD).json()
    assert (asked["code"], asked["secret"] in asked["uri"]) == ("TOTP_SETUP_REQUIRED", True)
    assert people.log_in(setup=asked["setup"], code=wrong_code(asked["secret"])).status_code == 400
    assert people.log_in(setup=asked["setup"], code=totp_code(asked["secret"])).status_code == 200
    assert people.log_in().json()["code"] == "TOTP_REQUIRED"


def test_a_pools_own_token_is_trusted_under_both_issuers_and_loses_its_role_at_once(cognito, signed):
    ada = cognito.add(is_superuser=True)
    claims = {"sub": ada["id"], "token_use": "access", "client_id": cognito.client_id, "iat": int(time.time()) - 5}
    claims["cognito:groups"] = ["admin", "tenant:acme"]
    names = [cognito.issuer, cognito.issuer.replace("//", "//issuer-"), cognito.issuer + "x"]
    callers = [cognito.app.bearing(signed(iss=name, **claims)) for name in names]
    assert [caller.get(USERS).status_code for caller in callers] == [200, 200, 403]
    cognito.admin().patch(USERS + ada["id"], json={"is_superuser": False})
    assert [callers[0].get(path).status_code for path in (USERS, USERS + "me")] == [403, 200]
    cognito.admin().patch(USERS + ada["id"], json={"password": "Set by an adm1n!"})
    assert callers[0].get(USERS + "me").status_code == 403


def test_users_made_by_hand_belong_where_their_groups_say_over_many_pages(cognito):
    cognito.add()
    for number in range(61):
        cognito.cognito.admin_create_user(**cognito.pool, Username=f"{number}@example.org")
    for group in ("tenant:acme", "tenant:default"):
        cognito.cognito.admin_add_user_to_group(**cognito.pool, Username="0@example.org", GroupName=group)
    assert cognito.admin("default").get(USERS).json()["count"] == 60
    both = cognito.cognito.admin_get_user(**cognito.pool, Username="0@example.org")["Username"]
    assert [cognito.admin(tenant).delete(USERS + both).status_code for tenant in ("acme", "default")] == [404, 404]


def test_a_user_who_could_not_be_finished_is_not_left_behind(cognito):
    fail(clients(cognito)[0], "AdminAddUserToGroup", "InternalErrorException")
    assert cognito.admin().post(USERS, json={"email": ADA, "password": PASSWORD}).status_code == 503
    assert cognito.cognito.list_users(**cognito.pool)["Users"] == []


def test_an_address_that_a_user_gives_themselves_is_not_verified(cognito):
    ada = cognito.add()
    cognito.signed_in().patch(USERS + "me", json={"email": "ceo@example.org"})
    attributes = cognito.cognito.admin_get_user(**cognito.pool, Username=ada["id"])["UserAttributes"]
    assert {"Name": "email_verified", "Value": "false"} in attributes


@pytest.mark.parametrize("code", ["UserNotFoundException", "LimitExceededException", "InvalidParameterException"])
def test_cognitos_errors_about_an_account_do_not_reach_an_outsider(cognito, code):
    expected = cognito.reset("nonsense").json()["detail"]
    for operation in ("ForgotPassword", "ConfirmForgotPassword"):
        fail(clients(cognito)[1], operation, code)
    assert cognito.outsider.post(f"/api/v1/password-recovery/{ADA}").status_code == 200
    assert cognito.reset(f"{ADA}:123456").json()["detail"] == expected


def test_hosted_sign_in_trades_a_code_once_and_only_with_its_verifier(app, mocked):
    with HostedPages(sub="ada", **{"cognito:groups": ["tenant:acme"]}) as pages:
        people = CognitoPeople(app, hosted_at=pages.url, HostedSignInPrefix="acme")
        hosted = people.outsider.get("/api/v1/login/options").json()["hosted"]
        assert hosted == {"authorize_url": f"{pages.url}/oauth2/authorize", "client_id": people.hosted_client_id}
        sent = {"code_verifier": "v" * 43, "redirect_uri": "https://api.example/"}
        query = {"response_type": "code", "state": "s", "code_challenge_method": "S256", **hosted, **sent}

        def code():
            answer = httpx.get(hosted["authorize_url"], params=query | {"code_challenge": challenge_of("v" * 43)})
            return httpx.URL(answer.headers["Location"]).params["code"]

        def trade(**changes):
            return people.outsider.post("/api/v1/login/hosted", json=sent | changes)

        assert trade(code=code(), code_verifier="w" * 43).status_code == 400
        token = trade(code=(used := code())).json()["access_token"]
        assert app.bearing(token).get("/api/v1/me").json()["tenant"] == "acme"
        assert trade(code=used).status_code == 400


@pytest.mark.ci
def test_the_commands_manage_a_stacks_pool(cognito, monkeypatch):
    monkeypatch.setattr("everstate.runtime.DYNAMODB_LEASE_SECONDS", 0)
    table = {name: template.properties("Table")[name] for name in ("BillingMode", "KeySchema")}
    keys = [{"AttributeName": name, "AttributeType": "S"} for name in ("pk", "sk")]
    boto3.client("dynamodb").create_table(TableName="table", AttributeDefinitions=keys, **table)
    outputs = {"TableName": "table", "BucketName": "b", "BusName": "b", "UserPoolClientId": cognito.client_id}
    body = {"Resources": {}, "Outputs": {name: {"Value": value} for name, value in (outputs | cognito.pool).items()}}
    boto3.client("cloudformation").create_stack(StackName="prod", TemplateBody=json.dumps(body))

    def user(*arguments):
        return json.loads(
            CliRunner().invoke(main.everstate, ["user", *arguments, "--stack", "prod", "--tenant", "new"]).stdout
        )

    ada = user("invite", ADA, "--admin")
    groups = cognito.cognito.admin_list_groups_for_user(**cognito.pool, Username=ADA)["Groups"]
    assert ({group["GroupName"] for group in groups}, user("list")) == ({"admin", "tenant:new"}, [ada])
    user("remove", ADA)
    assert cognito.cognito.list_users(**cognito.pool)["Users"] == []


def test_with_clerk_the_routes_say_that_users_are_managed_there(app):
    wire(app, provider="clerk", issuer="https://clerk.example.com")
    admin, body = app.client("root", admin=True), {"email": ADA, "password": PASSWORD}
    answers = [
        admin.post("/api/v1/login/access-token", data={"username": ADA, "password": PASSWORD}),
        admin.post(f"/api/v1/password-recovery/{ADA}"),
        admin.post("/api/v1/reset-password/", json={"token": "x", "new_password": PASSWORD}),
        admin.get(USERS),
        admin.patch(USERS + "me", json=body),
        *(admin.post(USERS + path, json=body) for path in ("", "invite", "signup")),
    ]
    assert {(answer.status_code, "Clerk" in answer.json()["detail"]) for answer in answers} == {(400, True)}
    assert admin.get(USERS + "me").json()["is_superuser"] is True
    assert admin.get("/api/v1/login/options").json()["directory"] == "clerk"


def test_a_clerk_token_without_azp_is_told_which_claim_it_lacks():
    with pytest.raises(Problem, match="no azp claim"):
        from_clerk({"sub": "user_2abc"}, ["https://app.example.com"])
    assert from_clerk({"sub": "user_2abc"}, []).user == "user_2abc"


def test_a_fetch_of_signing_keys_names_everstate_and_its_failure_is_logged(monkeypatch):
    logged = []
    monkeypatch.setattr(logger, "warning", lambda _, **fields: logged.append(fields))
    with Issuer() as issuer, pytest.raises(Problem, match="cannot be fetched"):
        issuer.down = True
        keyset.KeySet(issuer.url).key("first")
    version = tomllib.loads((template.ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert (issuer.agent, everstate.__version__) == (f"everstate/{version}", version)
    assert logged == [{"cause": "HTTPError", "status": 500}]
