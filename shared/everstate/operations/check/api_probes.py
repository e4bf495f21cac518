"""Each API's function, and the table, the index, the bucket and the stream behind it."""

import secrets

from everstate import limits
from everstate.operations.check.visit import SKIPPED, Probes, Refused, Verdict, Visit

PROBES = Probes()

_TABLE = "Its role may not use the table, or the table is throttling."
_TOO_LARGE_TO_ANSWER = limits.LAMBDA_PAYLOAD_BYTES + 1


def new_entity(visit: Visit) -> str:
    entity_id: str = visit.call("POST", "/api/v1/entities", {"title": visit.name})["id"]
    visit.later("DELETE", f"/api/v1/entities/{entity_id}")
    return entity_id


def _new_key(visit: Visit) -> dict[str, str]:
    key: dict[str, str] = visit.call("POST", "/api/v1/keys", {"name": visit.name})
    visit.later("DELETE", f"/api/v1/keys/{key['id']}")
    return key


def _new_asset(visit: Visit, payload: dict[str, str]) -> tuple[str, dict[str, str]]:
    """Deleting an asset erases it, so even a large one leaves nothing in the bucket."""
    headers = {"AppId": _new_key(visit)["id"]}
    body = {"entity": {"name": visit.name, "payload": payload}}
    asset_id = visit.call("POST", "/entities", body, headers=headers)["data"]["id"]
    visit.later("DELETE", f"/entities/{asset_id}", headers=headers)
    return asset_id, headers


@PROBES.add("console", "the gateway, the health check and the pages", "The address is not everstate's.", essential=True)
def _console(visit: Visit) -> None:
    visit.expect(visit.call("GET", "/health")["status"] == "ok", "The health check does not say ok.")
    for path in ("/", "/openapi.json"):
        visit.send("GET", path)


@PROBES.add(
    "accounts",
    "the credential; a key made, used and revoked",
    "After a 401 or 403, the token is wrong or expired. Otherwise the function's role may not use the table.",
    essential=True,
)
def _accounts(visit: Visit) -> None:
    if not visit.call("GET", "/api/v1/me")["admin"]:
        raise Verdict("The token is not an admin's.", "Make one with `everstate key create --admin`.")
    visit.send("GET", "/api/v1/me", headers={"Authorization": f"Bearer {_new_key(visit)['secret']}"})


@PROBES.add(
    "users",
    "a user made, signed in and removed",
    "The accounts function's role may not use the user pool, or after a 503 the pool's keys cannot be fetched.",
)
def _users(visit: Visit) -> None:
    """The user has a password from the start, so no mail is sent."""
    if visit.call("GET", "/api/v1/login/options")["directory"] == "clerk":
        raise Verdict("they are managed in Clerk", status=SKIPPED)
    email, password = f"{visit.name}@example.com", f"Aa1-{secrets.token_urlsafe()}"
    user = visit.call("POST", "/api/v1/users", {"email": email, "password": password})
    visit.later("DELETE", f"/api/v1/users/{user['id']}")
    try:
        session = visit.call("POST", "/api/v1/login/access-token", data={"username": email, "password": password})
    except Refused as refusal:
        if "TOTP_SETUP_REQUIRED" in refusal.response.text:
            raise Verdict("the password was accepted, but signing in takes an authenticator", status=SKIPPED) from None
        raise
    found = visit.call("GET", "/api/v1/users/me", headers={"Authorization": f"Bearer {session['access_token']}"})
    visit.expect(found["id"] == user["id"], "The new user's token names someone else.")


@PROBES.add(
    "user token",
    "a token from the identity provider",
    "It has expired, its issuer or azp is not the stack's, or after a 503 the issuer's keys cannot be fetched.",
)
def _user_token(visit: Visit) -> None:
    if not visit.user_token:
        raise Verdict("give --user-token to try one that your own front end got", status=SKIPPED)
    visit.send("GET", "/api/v1/me", headers={"Authorization": f"Bearer {visit.user_token}"})


@PROBES.add("entities", "a write to the table, read back", _TABLE)
def _entities(visit: Visit) -> None:
    path = f"/api/v1/entities/{new_entity(visit)}"
    visit.send("PATCH", path, {"description": "Changed"})
    visit.expect(visit.call("GET", path)["description"] == "Changed", "A read did not show the write before it.")


@PROBES.add(
    "items", "a write, found through the table's index", "Its role may not use the table or the index by-group."
)
def _items(visit: Visit) -> None:
    item_id = visit.call("POST", "/api/v1/items", {"title": visit.name})["id"]
    visit.later("DELETE", f"/api/v1/items/{item_id}")
    visit.wait_for("the item in an admin's list", lambda: item_id in visit.send("GET", "/api/v1/items").text)


@PROBES.add("datasets", "a sign-in, the projects and a sign-out", _TABLE)
def _datasets(visit: Visit) -> None:
    """It makes no project, because none can be deleted."""
    key = _new_key(visit)
    token = visit.call("POST", "/v1/sessions", {"email": key["id"], "password": key["secret"]})["token"]
    headers = {"Authorization": f"Bearer {token}"}
    visit.later("DELETE", "/v1/sessions/current", headers=headers)
    visit.send("GET", "/v1/projects", headers=headers)


@PROBES.add("assets", "a large payload, to the bucket and back", "Its role may not use the table or versions/ in S3.")
def _assets(visit: Visit) -> None:
    payload = {"text": "x" * limits.MIB}
    asset_id, headers = _new_asset(visit, payload)
    found = visit.call("GET", f"/entities/{asset_id}", headers=headers)["data"]["attributes"]["payload"]
    visit.expect(found == payload, "The payload came back changed.")


@PROBES.add(
    "history",
    "an entity's past, too large for Lambda, by a signed link",
    "Its role may not use the table, or versions/ and temporary/answers/ in S3.",
)
def _history(visit: Visit) -> None:
    first, second = ({"text": letter * (_TOO_LARGE_TO_ANSWER // 2)} for letter in "ab")
    asset_id, headers = _new_asset(visit, first)
    visit.send("PUT", f"/entities/{asset_id}", {"entity": {"payload": second}}, headers=headers)
    path = f"/api/v1/history/entities/{asset_id}/diff"
    answer = visit.send("GET", path, params={"from": 1, "to": 2}, headers={"Accept-Encoding": "identity"})
    visit.expect(bool(answer.history) and second["text"] in answer.text, "The answer did not come whole by a link.")


@PROBES.add(
    "projector",
    "a change, through the stream to the audit log",
    "Its event source mapping is disabled or behind, or its role may not read the stream or write to the table.",
)
def _projector(visit: Visit) -> None:
    query = {"actor": visit.call("GET", "/api/v1/me")["user"], "limit": limits.PAGE_SIZE}
    entity_id = new_entity(visit)
    path = "/api/v1/history/audit"  # by actor: an entity's own entries come from its versions, without the stream
    visit.wait_for("the change in the audit log", lambda: entity_id in visit.send("GET", path, params=query).text)
