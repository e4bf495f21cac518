"""What only local accounts have: hashes, a limit on guesses, mail in a file, and a place in backups."""

import hashlib
import io
import json
import re
import time

import httpx
import pytest
from click.testing import CliRunner

from everstate import runtime
from everstate.cli.main import everstate
from everstate.local import factors
from everstate.operations.backup import backup
from everstate.operations.restore import restore
from everstate.store import keys
from everstate.table import Put, Row
from everstate.telemetry import logger
from tests.support.app import App
from tests.support.people import ANOTHER, PASSWORD, LocalPeople, mailed_link, totp_code
from tests.support.server import Server

ADA = "ada@example.org"
ME = "/api/v1/users/me"


@pytest.fixture
def later(monkeypatch):
    def move(seconds):
        now, now_ns = time.time, time.time_ns
        monkeypatch.setattr(time, "time", lambda: now() + seconds)
        monkeypatch.setattr(time, "time_ns", lambda: now_ns() + seconds * 10**9)

    return move


@pytest.fixture
def log(monkeypatch):
    monkeypatch.setattr(logger.registered_handler, "stream", stream := io.StringIO())
    level = logger.log_level
    logger.setLevel("INFO")
    yield stream
    logger.setLevel(level)


def enrol(client):
    secret = client.post(f"{ME}/totp", json={"password": PASSWORD}).json()["secret"]
    client.post(f"{ME}/totp/confirm", json={"password": PASSWORD, "code": totp_code(secret)}).raise_for_status()
    return secret


def test_guessing_is_limited_alike_for_every_address_until_time_passes(local, later):
    local.add()
    for email in (ADA, "nobody@example.org"):
        for _ in range(factors.MOST_FAILURES):
            assert "wrong" in local.log_in(email, "a wrong password").json()["detail"]
        locked = local.log_in(email.upper())
        assert (locked.status_code, "too many" in locked.json()["detail"]) == (400, True)
    later(factors.FAILURE_WINDOW_SECONDS + 1)
    assert local.log_in().status_code == 200


def test_wrong_codes_count_too_and_a_reset_lifts_the_limit_but_not_the_second_factor(local, monkeypatch):
    monkeypatch.setattr(factors, "MOST_FAILURES", 2)
    local.add()
    secret = enrol(local.signed_in())
    code = totp_code(secret, 1)
    assert local.log_in(code=code).status_code == 200
    for _ in range(2):
        assert local.log_in().json()["code"] == "TOTP_REQUIRED"
        assert "has been used" in local.log_in(code=code).json()["detail"]
    assert "too many" in local.log_in().json()["detail"]
    local.outsider.post(f"/api/v1/password-recovery/{ADA}")
    local.reset(local.reset_token(ADA))
    assert local.log_in(ADA, ANOTHER).json()["code"] == "TOTP_REQUIRED"


def test_an_address_has_no_case_and_a_password_has_one_spelling(local):
    ada = local.add("Ada@Example.org", password="caf\u00e9 au lait")
    assert local.signed_in(ADA, "cafe\u0301 au lait").get(ME).json() == ada
    assert local.admin().post("/api/v1/users", json={"email": ADA, "password": PASSWORD}).status_code == 400
    assert local.admin().patch(f"/api/v1/users/{ada['id']}", json={"email": ADA}).json()["email"] == ADA


def test_a_link_expires_and_dies_with_the_address_that_it_went_to(local, later):
    ada = local.add()
    local.admin().post("/api/v1/users/invite", json={"email": "bob@example.org"})
    local.outsider.post(f"/api/v1/password-recovery/{ADA}", headers={"Origin": "https://elsewhere.example"})
    assert mailed_link(local.app.folder.path, ADA).startswith("http://127.0.0.1:8000/reset-password?token=")
    for email in ("moved@example.org", ADA):
        local.admin().patch(f"/api/v1/users/{ada['id']}", json={"email": email})
    assert local.reset(local.reset_token(ADA)).status_code == 400
    local.outsider.post(f"/api/v1/password-recovery/{ADA}")
    later(3601)
    assert [local.reset(local.reset_token(email)).status_code for email in (ADA, "bob@example.org")] == [400, 200]


def test_secrets_are_in_the_accounts_own_row_and_nowhere_else(local, log):
    body = json.dumps({"email": ADA, "password": PASSWORD}).encode()
    ada = local.admin().post("/api/v1/users", content=body, headers={"Idempotency-Key": "once"}).json()
    secret = enrol(local.signed_in())
    local.outsider.post(f"/api/v1/password-recovery/{ADA}")
    token, events = local.reset_token(ADA), json.dumps(local.app.events())
    rows = {row.key: str(row) for row in local.app.table.scan()}
    own = rows.pop((keys.users("acme"), ada["id"]))
    assert ("$argon2id$" in own, secret in own, PASSWORD in own, token in own) == (True, True, False, False)
    audit = local.admin().get("/api/v1/history/audit").text
    assert ("user.totp_added" in audit, "/api/v1/users/me/totp" in log.getvalue()) == (True, True)
    request = hashlib.sha256(b'["POST","/api/v1/users",[]]' + body).hexdigest()
    elsewhere = "".join([*rows.values(), events, audit, log.getvalue()])
    assert [
        each for each in ("argon2", PASSWORD, secret, token, keys.digest(token), request) if each in elsewhere
    ] == []
    assert local.app.folder.mail.stat().st_mode & 0o077 == 0


def test_a_backup_keeps_accounts_with_their_passwords_and_authenticators(local, tmp_path):
    ada = local.add()
    secret = enrol(local.signed_in())
    assert backup(local.app.runtime.store, tmp_path / "backup").differences == []
    with App(tmp_path / "restored") as app:
        restore(app.runtime.store, tmp_path / "backup")
        assert LocalPeople(app).signed_in(code=totp_code(secret, 1)).get(ME).json() == ada


def test_a_claim_on_an_address_that_no_account_makes_is_free(local):
    bob = local.add("bob@example.org")
    local.app.table.transact([Put(Row(*keys.address(ADA), "acme", tag=bob["id"]))])
    assert local.log_in().status_code == 400
    assert local.add()["email"] == ADA


def test_a_token_with_no_account_is_described_and_has_nothing_to_change(local):
    client = local.app.client("alice", name="Alice")
    assert client.get(ME).json()["id"] == client.post("/api/v1/items", json={"title": "Tea"}).json()["owner_id"]
    assert client.patch(ME, json={"full_name": "A"}).status_code == client.delete(ME).status_code == 400


def test_errors_carry_detail_where_the_front_end_looks_and_nowhere_else(local):
    admin = local.admin()
    refused = admin.post("/api/v1/users/", json={"email": "a@b\n.org", "password": "short"}).json()
    assert [(each["loc"], each["type"]) for each in refused["detail"]] == [
        (["body", "email"], "value_error"),
        (["body", "password"], "string_too_short"),
    ]
    assert [each["msg"] for each in refused["detail"]] == [each["message"] for each in refused["details"]]
    assert admin.get("/api/v1/items/?skip=x").json()["detail"][0]["loc"] == ["query", "skip"]
    assert admin.get("/api/v1/items/x").json()["detail"][0]["loc"] == ["path", "id"]
    assert local.outsider.post("/api/v1/login/access-token", data={"username": ADA}).status_code == 422
    missing = local.outsider.get("/api/v1/items/").json()
    assert missing["detail"] == missing["message"]
    assert all("detail" not in local.outsider.get(f"/api/v1/{path}").json() for path in ("entities", "keys"))
    assert local.outsider.get("/api/v1/utils/health-check/").json() is True


def test_the_commands_invite_list_and_remove(local):
    def user(*arguments):
        result = CliRunner().invoke(everstate, ["user", *arguments, "--data", str(local.app.folder.path)])
        runtime.install(local.app.runtime)
        return json.loads(result.stdout) if result.exit_code == 0 else result.stderr

    ada = user("invite", ADA, "--admin", "--tenant", "acme", "--name", "Ada")
    assert (user("list", "--tenant", "acme"), user("list"), ada["invited"]) == ([ada], [], True)
    assert "already exists" in user("invite", ADA)
    assert "expected an email address" in user("invite", "ada")
    local.accept_invitation(ADA)
    client = local.signed_in()
    assert client.get(ME).json().items() <= ada.items()
    assert "no user ada@example.org in the tenant default" in user("remove", ADA)
    assert user("remove", ADA, "--tenant", "acme")["removed"]
    assert (client.get(ME).status_code, user("list", "--tenant", "acme")) == (403, [])


@pytest.mark.ci
def test_the_server_opens_sign_up_and_links_to_another_front_end_when_asked(tmp_path):
    with Server(
        tmp_path / "data", "--open-sign-up", "--front-end", "http://localhost:5173/", "--workers", "1"
    ) as server:
        httpx.post(f"{server.url}/api/v1/users/signup", json={"email": ADA, "password": PASSWORD}).raise_for_status()
        httpx.post(f"{server.url}/api/v1/password-recovery/{ADA}").raise_for_status()
    assert re.fullmatch(r"http://localhost:5173/reset-password\?token=[\w-]+", mailed_link(server.data, ADA))
