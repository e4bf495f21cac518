from typing import Annotated
from urllib.parse import parse_qsl

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock
from everstate.identity import api_keys
from everstate.problem import Cause, Problem
from everstate.web import Input, Reply, Request, Routes

from .user_wire import SMALL_BODY

Credential = Annotated[str, Field(min_length=1, max_length=1024)]

SESSION_LIFE = 12 * clock.HOUR
_OAUTH_TOKEN_LIFE = clock.HOUR

routes = Routes()


class SignIn(Input):
    username: Credential
    password: Credential


class NewSession(TypedDict):
    token: str
    expires_at: str


class Caller(TypedDict):
    tenant: str
    user: str
    user_uuid: str
    admin: bool
    name: str | None
    email: str | None


class TokenRequest(TypedDict):
    grant_type: str


class OAuthError(TypedDict):
    error: str
    error_description: str


class AccessToken(TypedDict):
    access_token: str
    token_type: str
    expires_in: int


@routes.post(
    "/api/v1/sessions",
    status=201,
    public=True,
    body_limit=SMALL_BODY,
    example={"username": "key_…", "password": "key_…_…"},
)
def start_session(request: Request, body: SignIn) -> NewSession:
    """Sign in with a key's id and secret, or with a user's email address and password."""
    identity = request.runtime.identity
    session = identity.sessions.start(identity.from_password(body.username, body.password), SESSION_LIFE)
    return {"token": session.token, "expires_at": clock.iso(session.expires_at)}


@routes.delete("/api/v1/sessions/current")
def end_session(request: Request) -> None:
    """Sign out. Only a session's token can be ended this way."""
    request.runtime.identity.sessions.end(request.credentials("bearer") or "")


@routes.get("/api/v1/me")
def describe_caller(request: Request) -> Caller:
    """Say who the credential stands for."""
    caller = request.caller
    return {
        "tenant": caller.tenant,
        "user": caller.user,
        "user_uuid": caller.uuid,
        "admin": caller.admin,
        "name": caller.name,
        "email": caller.email,
    }


@routes.post(
    "/api/oauth/token",
    public=True,
    body_limit=SMALL_BODY,
    accepts={"application/x-www-form-urlencoded": TokenRequest},
    returns={"application/json": AccessToken},
    security=(("basic",),),
    errors=OAuthError,
    example={"grant_type": "client_credentials"},
)
def issue_token(request: Request) -> Reply:
    """Trade a key's id and secret, sent as HTTP Basic credentials, for an access token."""
    identity = request.runtime.identity
    form = dict(parse_qsl(request.body.decode(errors="replace")))
    key_id, secret = request.basic_credentials() or (form.get("client_id", ""), form.get("client_secret", ""))
    try:
        caller = identity.from_password(key_id, secret) if api_keys.ID.fullmatch(key_id) else None
    except Problem as problem:
        if problem.cause not in (Cause.BAD_CREDENTIAL, Cause.DEACTIVATED):
            raise
        caller = None
    if caller is None:
        refusal = {"error": "invalid_client", "error_description": "The client id or secret is wrong."}
        return Reply.json(refusal, 401, {"WWW-Authenticate": 'Basic realm="everstate"'})
    if form.get("grant_type") != "client_credentials":
        return Reply.json({"error": "unsupported_grant_type", "error_description": "Use client_credentials."}, 400)
    token = identity.sessions.start(caller, _OAUTH_TOKEN_LIFE).token
    return Reply.json(
        AccessToken(access_token=token, token_type="Bearer", expires_in=_OAUTH_TOKEN_LIFE // clock.SECOND)
    )
