"""Signing in and out, and who is who."""

import secrets

from typing_extensions import TypedDict

from everstate import clock
from everstate.families.datasets import actors
from everstate.families.datasets.actors import Actor
from everstate.problem import Cause, Problem
from everstate.web import Input, Request, Routes
from everstate.web.reply import JSON

from .dialect import JSON_BYTES, access_of
from .wire import SUCCESS, CentralActor, CentralSuccess, show_actor, timestamp, timestamp_or_null

routes = Routes()


class CentralCredentials(Input):
    email: str | None = None
    password: str | None = None


class CentralSession(TypedDict):
    token: str
    createdAt: str
    expiresAt: str
    csrf: str


class CentralUser(CentralActor):
    email: str | None
    lastLoginAt: str | None


@routes.post(
    "/v1/sessions",
    public=True,
    body_limit=JSON_BYTES,
    accepts={JSON: CentralCredentials},
    example={"email": "awa@example.org", "password": "her password"},
)
def start_session(request: Request) -> CentralSession:
    """Sign in for 24 hours, with an API key's id and secret or a Cognito user's name and password."""
    sent = request.body_as(CentralCredentials) if request.body else CentralCredentials()
    if not sent.email or not sent.password:
        details = {"expected": ["email", "password"]}
        raise Problem(Cause.INVALID, "Both email and password are required.", code="400.3", details=details)
    identity = request.runtime.identity
    request.caller = identity.from_password(sent.email, sent.password)
    actors.enrol(request.store, request.caller, signing_in=True)
    token, created_at, expires_at = identity.sessions.start(request.caller, clock.DAY)
    # No cookie is ever set, so nothing checks `csrf`. Clients expect the field.
    csrf = secrets.token_urlsafe(48)
    return {"token": token, "createdAt": timestamp(created_at), "expiresAt": timestamp(expires_at), "csrf": csrf}


@routes.delete("/v1/sessions/current")
def end_session(request: Request) -> CentralSuccess:
    """Sign out. Only a token that came from a sign-in can be ended."""
    request.runtime.identity.sessions.end(request.credentials("bearer") or "")
    return SUCCESS


@routes.get("/v1/users/current")
def get_current_user(request: Request) -> CentralUser:
    """Read who you are, and the actor id that roles are given to."""
    return _show(actors.enrol(request.store, request.caller))


@routes.get("/v1/users")
def list_users(request: Request) -> list[CentralUser]:
    """List everyone who has used this API, for admins."""
    request.caller.require_admin()
    everyone = {actor.id: actor for actor in [access_of(request).actor, *actors.people(request.store)]}
    return [_show(actor) for actor in sorted(everyone.values(), key=lambda actor: actor.display_name.casefold())]


def _show(actor: Actor) -> CentralUser:
    email = (actor.profile.email or actor.user) if actor.profile.project_id is None else None
    return {**show_actor(actor), "email": email, "lastLoginAt": timestamp_or_null(actor.profile.signed_in_at)}
