"""The login and user routes, alike over both directories."""

from functools import partial

import pytest

from everstate.store import Author
from tests.support.people import ANOTHER, PASSWORD, totp_code, wrong_code

USERS = "/api/v1/users/"
ME = "/api/v1/users/me"
ADA = "ada@example.org"


def said(answer):
    return answer.status_code, {name: value for name, value in answer.json().items() if name != "request_id"}


def test_a_new_user_signs_in_and_owns_their_items(people):
    ada = people.add(full_name="Ada", confirm_password=PASSWORD)
    assert ada.keys() == {"id", "email", "full_name", "is_active", "is_superuser", "created_at"}
    assert (ada["email"], ada["full_name"], ada["is_active"], ada["is_superuser"]) == (ADA, "Ada", True, False)
    assert people.log_in().json()["token_type"] == "bearer"
    client = people.signed_in()
    assert client.get(ME).json() == client.post("/api/v1/login/test-token").json() == ada
    assert client.get(USERS + ada["id"]).json() == ada
    assert client.post("/api/v1/items/", json={"title": "Tea"}).json()["owner_id"] == ada["id"]
    assert client.get("/api/v1/me").json()["tenant"] == "acme"
    assert people.outsider.post("/v1/sessions", json={"email": ADA, "password": PASSWORD}).status_code == 200


def test_no_answer_tells_an_outsider_who_has_an_account(people):
    people.add()
    people.add("off@example.org", is_active=False)

    def answers(email):
        return [
            said(people.log_in(email, "a wrong password")),
            said(people.outsider.post(f"/api/v1/password-recovery/{email}")),
            said(people.outsider.post(USERS + "signup", json={"email": email, "password": PASSWORD})),
            said(people.outsider.post("/api/v1/sessions", json={"username": email, "password": "a wrong password"})),
        ]

    assert answers(ADA) == answers("nobody@example.org") == answers("off@example.org")
    assert [status for status, _ in answers(ADA)] == [400, 200, 400, 403]


def test_an_admin_reaches_only_their_own_tenant_and_a_user_nobody(people):
    ada, bob = people.add(), people.add("bob@example.org")
    eve = people.add("eve@example.org", tenant="default", is_superuser=True)
    assert people.admin().get(USERS).json() == {"data": [bob, ada], "count": 2}
    assert people.admin().get(USERS, params={"skip": 1, "limit": 1}).json() == {"data": [ada], "count": 2}
    assert people.admin("new").get(USERS).json() == {"data": [], "count": 0}
    other, user = people.signed_in("eve@example.org"), people.signed_in("bob@example.org")
    assert other.get(USERS).json()["data"] == [eve]
    for client, status in ((other, 404), (user, 403), (people.outsider, 401)):
        for method, path in (("GET", ""), ("PATCH", ""), ("DELETE", ""), ("DELETE", "/totp")):
            assert client.request(method, USERS + ada["id"] + path, json={"password": ANOTHER}).status_code == status
    assert user.get(USERS).status_code == 403
    for path in ("", "invite"):
        assert user.post(USERS + path, json={"email": "x@example.org", "password": PASSWORD}).status_code == 403
    assert people.signed_in().get(ME).json() == ada


def test_an_address_belongs_to_one_user(people):
    ada, _ = people.add(), people.add("bob@example.org", tenant="other")
    admin, taken = people.admin(), {"email": "bob@example.org", "password": ANOTHER}
    assert admin.post(USERS, json=taken).status_code == admin.post(USERS + "invite", json=taken).status_code == 400
    assert admin.patch(USERS + ada["id"], json=taken).status_code == 409
    assert people.signed_in().patch(ME, json=taken).status_code == 409
    assert admin.patch(USERS + ada["id"], json={"email": ADA, "full_name": "A"}).json() == ada | {"full_name": "A"}


def test_a_user_changes_their_name_and_address_and_not_their_rights(people):
    ada = people.add(full_name="Ada")
    wanted = {"email": "countess@example.org", "full_name": None}
    assert people.signed_in().patch(ME, json=wanted | {"is_superuser": True}).json() == ada | wanted
    assert people.log_in().status_code == 400
    assert people.signed_in("countess@example.org").get(USERS).status_code == 403
    assert people.add()["id"] != ada["id"]


def test_a_change_of_role_or_state_holds_for_tokens_already_issued(people):
    path = USERS + people.add(is_superuser=True)["id"]
    admin, client = people.admin(), people.signed_in()
    assert client.patch(path, json={"is_active": False}).status_code == 409
    for is_superuser, status in ((False, 403), (True, 200)):
        assert admin.patch(path, json={"is_superuser": is_superuser}).json()["is_superuser"] is is_superuser
        assert client.get(USERS).status_code == people.signed_in().get("/api/v1/keys").status_code == status
    assert admin.get("/api/v1/accounts").json()["data"] == []
    admin.patch(path, json={"is_active": False})
    assert client.get("/api/v1/items").status_code == people.log_in().status_code == 400
    assert admin.get(USERS).json()["data"][0]["is_active"] is False
    admin.patch(path, json={"is_active": True})
    assert client.get(ME).status_code == people.log_in().status_code == 200


def test_deleting_a_user_shuts_them_out_and_erases_their_items(people):
    ada, admin = people.add(), people.admin()
    client = people.signed_in()
    items = [client.post("/api/v1/items", json={"title": "Tea"}).json()["id"] for _ in range(27)]
    kept = admin.post("/api/v1/items", json={"title": "Kept"}).json()
    assert admin.delete(USERS + ada["id"]).json().keys() == {"message"}
    admin.post(f"/api/v1/accounts/{ada['id']}/reactivate")
    assert (client.get("/api/v1/items").status_code, people.log_in().status_code) == (403, 400)
    assert admin.get("/api/v1/items").json()["data"] == [kept]
    assert admin.get(f"/api/v1/history/entities/{items[-1]}").status_code == 404
    assert admin.get(USERS + ada["id"]).status_code == admin.delete(USERS + ada["id"]).status_code == 404


def test_a_user_may_delete_themselves_and_an_admin_may_not(people):
    people.add()
    boss = people.add("boss@example.org", is_superuser=True)
    admin = people.signed_in("boss@example.org")
    assert admin.delete(ME).status_code == admin.delete(USERS + boss["id"]).status_code == 403
    assert people.signed_in().delete(ME).status_code == 200
    assert admin.get(USERS).json()["data"] == [boss]


def test_changing_a_password_ends_the_other_sessions(people):
    people.add()
    here, elsewhere = people.signed_in(), people.signed_in()

    def change(current, new):
        return here.patch(f"{ME}/password", json={"current_password": current, "new_password": new}).status_code

    assert [change("a wrong password", ANOTHER), change(PASSWORD, PASSWORD), change(PASSWORD, "short")] == [
        400,
        400,
        422,
    ]
    assert change(PASSWORD, ANOTHER) == 200
    assert (here.get(ME).status_code, elsewhere.get(ME).status_code) == (200, 403)
    assert people.log_in().status_code == 400
    assert people.signed_in(ADA, ANOTHER).get(ME).status_code == 200


def test_a_forgotten_password_is_reset_once_by_mail(people):
    people.add()
    before = people.signed_in()
    people.outsider.post(f"/api/v1/password-recovery/{ADA}")
    token = people.reset_token(ADA)
    assert [people.reset(bad).status_code for bad in ("", "nonsense", token + "0")] == [400] * 3
    assert people.reset(token).status_code == 200
    assert people.reset(token, PASSWORD).status_code == people.log_in().status_code == 400
    assert (before.get(ME).status_code, people.signed_in(ADA, ANOTHER).get(ME).status_code) == (403, 200)


def test_someone_invited_chooses_their_first_password(people):
    invited = people.admin().post(USERS + "invite", json={"email": ADA, "is_superuser": True}).json()
    assert people.log_in().status_code == people.admin("other").post(USERS + "invite", json=invited).status_code == 400
    assert people.admin().post(USERS + "invite", json={"email": ADA}).json() == invited
    people.accept_invitation(ADA)
    assert people.signed_in().get(USERS).json()["data"] == [invited]
    assert people.admin().post(USERS + "invite", json={"email": ADA}).status_code == 400


@pytest.mark.parametrize("removed_by", ["the user", "an admin"])
def test_an_authenticator_guards_every_way_in_until_it_is_removed(people, removed_by):
    ada, proof = people.add(), {"password": PASSWORD}
    client = people.signed_in()
    assert client.post(f"{ME}/totp", json={"password": ANOTHER}).status_code == 400
    offer = client.post(f"{ME}/totp", json=proof).json()
    secret = offer["secret"]
    assert offer["uri"] == f"otpauth://totp/everstate:ada%40example.org?secret={secret}&issuer=everstate"
    assert client.post(f"{ME}/totp/confirm", json=proof | {"code": wrong_code(secret)}).status_code == 400
    assert (client.get(f"{ME}/totp").json(), people.log_in().status_code) == ({"enabled": False}, 200)

    assert client.post(f"{ME}/totp/confirm", json=proof | {"code": totp_code(secret)}).json() == {"enabled": True}
    assert client.post(f"{ME}/totp", json=proof).status_code == 409
    assert (people.log_in().status_code, people.log_in().json()["code"]) == (400, "TOTP_REQUIRED")
    assert people.log_in(code=wrong_code(secret)).json()["code"] == "BAD_REQUEST"
    assert people.outsider.post("/api/v1/sessions", json={"username": ADA, **proof}).status_code == 403
    assert people.outsider.post("/v1/sessions", json={"email": ADA, **proof}).status_code == 401
    assert people.log_in(code=people.next_code(secret)).status_code == 200

    assert client.post(f"{ME}/totp/remove", json={"password": ANOTHER}).status_code == 400
    if removed_by == "the user":
        client.post(f"{ME}/totp/remove", json=proof)
    else:
        people.admin().delete(f"{USERS}{ada['id']}/totp")
    assert people.log_in().status_code == 200


def test_a_repeat_under_one_idempotency_key_gets_the_first_answer(people):
    def twice(method, path, body=None):
        first, second = (
            people.admin().request(method, path, json=body, headers={"Idempotency-Key": method}) for _ in "12"
        )
        assert (first.status_code, first.json()) == (200, second.json())
        return first.json()

    path = USERS + twice("POST", USERS, {"email": ADA, "password": PASSWORD})["id"]
    other = people.admin().post(USERS + "invite", json={"email": "b@example.org"}, headers={"Idempotency-Key": "POST"})
    assert other.status_code == 409
    twice("PATCH", path, {"password": ANOTHER})
    twice("DELETE", path)
    actions = [event["detail"]["action"] for event in people.app.events()]
    assert actions == ["user.created", "user.updated", "user.removed"]


def test_sign_up_once_opened_makes_neither_an_admin_nor_a_member(people):
    people.app.runtime.identity.users.open_sign_up = True
    body = {"email": ADA, "password": PASSWORD, "is_superuser": True}
    assert people.outsider.post(USERS + "signup", json=body).json()["is_superuser"] is False
    assert people.outsider.post(USERS + "signup", json=body).status_code == 400
    client = people.signed_in()
    assert [client.get(path).status_code for path in ("/api/v1/items", USERS, "/api/model/")] == [200, 403, 403]
    assert people.admin("default").get(USERS).json()["count"] == 1


def test_a_key_that_acts_as_an_admin_without_the_role_cannot_touch_the_account(local):
    ada = local.add(is_superuser=True)
    _, secret = local.app.runtime.identity.keys.create(
        "acme", Author("operator"), admin=False, name=None, user=ada["id"]
    )
    key = local.app.bearing(secret)
    assert key.get(ME).json() == ada | {"is_superuser": False}
    assert key.patch(ME, json={"email": "eve@example.org"}).status_code == key.delete(ME).status_code == 400
    assert local.signed_in().get(ME).json() == ada


def test_a_renewed_invitation_can_add_the_admins_role_and_does_not_take_it_away(people):
    invite = partial(people.admin().post, USERS + "invite")
    answers = [invite(json={"email": ADA, "is_superuser": each}) for each in (False, True, False)]
    assert [answer.json()["is_superuser"] for answer in answers] == [False, True, True]
