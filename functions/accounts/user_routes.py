"""A user's own account, and an admin's view of their tenant's users."""

from functools import partial
from typing import Annotated, cast
from uuid import UUID

from pydantic import Field, StrictBool
from typing_extensions import TypedDict

from everstate import limits
from everstate.families import items
from everstate.identity.directory import Newcomer, User
from everstate.identity.users import Changes, PublicUser, describe
from everstate.problem import Cause, Problem
from everstate.web import Input, Request, Routes
from everstate.web.validation import clamped

from .user_wire import (
    SMALL_BODY,
    Code,
    Email,
    FullName,
    Note,
    Password,
    TotpOffer,
    author_of,
    bad_request_for,
    own_account,
    show_caller,
    totp_offer,
)

_FIELDS = {
    "email": "email",
    "full_name": "name",
    "password": "password",
    "is_superuser": "admin",
    "is_active": "active",
}
_PASSWORD = {"password": "her long password"}

routes = Routes()


class OwnChanges(Input):
    email: Email | None = None
    full_name: FullName | None = None


class UserChanges(OwnChanges):
    password: Password | None = None
    is_active: StrictBool | None = None
    is_superuser: StrictBool | None = None


class Invitation(Input):
    email: Email
    full_name: FullName | None = None
    is_superuser: StrictBool = False


class NewUser(Invitation):
    password: Password
    is_active: StrictBool = True


class PasswordChange(Input):
    current_password: Password
    new_password: Password


class Proof(Input):
    password: Password


class TotpProof(Proof):
    code: Code


class UserPaging(Input):
    skip: Annotated[int, Field(ge=0)] = 0
    limit: Annotated[int, Field(ge=0), clamped(limits.PAGE_SIZE)] = 100


class UserPage(TypedDict):
    data: list[PublicUser]
    count: int


class Totp(TypedDict):
    enabled: bool


@routes.get("/api/v1/users/me")
def get_own_user(request: Request) -> PublicUser:
    """Read your own account."""
    return show_caller(request)


@routes.patch("/api/v1/users/me", body_limit=SMALL_BODY, example={"full_name": "Ada Lovelace"})
def change_own_user(request: Request, body: OwnChanges) -> PublicUser:
    """Change your name or email address."""
    return _change(request, own_account(request), body)


@routes.delete("/api/v1/users/me")
def delete_own_user(request: Request) -> Note:
    """Delete your account and erase your items. An admin cannot."""
    return _remove(request, own_account(request).id)


@routes.patch(
    "/api/v1/users/me/password",
    body_limit=SMALL_BODY,
    example={"current_password": "her long password", "new_password": "her new long password"},
)
def change_own_password(request: Request, body: PasswordChange) -> Note:
    """Change your password, and end your other sessions."""
    user, author, token = own_account(request), author_of(request, body), request.credentials("bearer")
    with bad_request_for(Cause.BAD_CREDENTIAL):
        request.runtime.identity.users.change_password(
            request.caller, author, user, body.current_password, body.new_password, token
        )
    return {"message": "Password updated successfully"}


@routes.get("/api/v1/users/me/totp")
def get_own_totp(request: Request) -> Totp:
    """Say whether signing in takes a code from an authenticator app."""
    return {"enabled": request.runtime.identity.users.directory.has_totp(own_account(request))}


@routes.post("/api/v1/users/me/totp", body_limit=SMALL_BODY, example=_PASSWORD)
def begin_totp(request: Request, body: Proof) -> TotpOffer:
    """Get a secret for an authenticator app. Nothing changes until one of its codes is confirmed."""
    user = own_account(request)
    with bad_request_for(Cause.BAD_CREDENTIAL):
        return totp_offer(user.email, request.runtime.identity.users.begin_totp(user, body.password))


@routes.post("/api/v1/users/me/totp/confirm", body_limit=SMALL_BODY, example=_PASSWORD | {"code": "123456"})
def confirm_totp(request: Request, body: TotpProof) -> Totp:
    """Confirm the new secret. From now on, signing in takes a code."""
    user, author = own_account(request), author_of(request, body)
    with bad_request_for(Cause.BAD_CREDENTIAL):
        request.runtime.identity.users.confirm_totp(author, user, body.password, body.code)
    return {"enabled": True}


@routes.post("/api/v1/users/me/totp/remove", body_limit=SMALL_BODY, example=_PASSWORD)
def remove_own_totp(request: Request, body: Proof) -> Totp:
    """Go back to signing in with the password alone."""
    users, user = request.runtime.identity.users, own_account(request)
    with bad_request_for(Cause.BAD_CREDENTIAL):
        users.directory.check_password(user, body.password)
    users.drop_totp(author_of(request, body), user)
    return {"enabled": False}


@routes.get("/api/v1/users")
def list_users(request: Request, query: UserPaging) -> UserPage:
    """List your tenant's users, newest first, for admins."""
    request.caller.require_admin()
    users = request.runtime.identity.users.of(request.caller.tenant)
    return {"data": [describe(user) for user in users[query.skip : query.skip + query.limit]], "count": len(users)}


@routes.post("/api/v1/users", body_limit=SMALL_BODY, example={"email": "ada@example.org", **_PASSWORD})
def create_user(request: Request, body: NewUser) -> PublicUser:
    """Make a user in your tenant, with a password that you choose, for admins."""
    return _add(request, body, body.password, active=body.is_active)


@routes.post("/api/v1/users/invite", body_limit=SMALL_BODY, example={"email": "ada@example.org", "full_name": "Ada"})
def invite_user(request: Request, body: Invitation) -> PublicUser:
    """Make a user in your tenant and mail them an invitation, for admins. Inviting them again renews it."""
    return _add(request, body, None)


@routes.get("/api/v1/users/{id}")
def get_user(request: Request, id: UUID) -> PublicUser:
    """Read a user: yourself, or for admins anyone in your tenant."""
    return show_caller(request) if str(id) == request.caller.uuid else describe(_managed(request, id))


@routes.patch("/api/v1/users/{id}", body_limit=SMALL_BODY, example={"is_superuser": True})
def change_user(request: Request, id: UUID, body: UserChanges) -> PublicUser:
    """Change the fields that are sent, for admins. The change holds at once, for tokens already issued too."""
    return _change(request, _managed(request, id), body)


@routes.delete("/api/v1/users/{id}")
def delete_user(request: Request, id: UUID) -> Note:
    """Delete a user and erase their items, for admins."""
    request.caller.require_admin()
    return _remove(request, str(id))


@routes.delete("/api/v1/users/{id}/totp")
def remove_totp(request: Request, id: UUID) -> Totp:
    """Let a user who has lost their authenticator sign in with the password alone, for admins."""
    request.runtime.identity.users.drop_totp(request.author, _managed(request, id))
    return {"enabled": False}


def _managed(request: Request, user_id: UUID) -> User:
    request.caller.require_admin()
    return request.runtime.identity.users.get(request.caller.tenant, str(user_id))


def _add(request: Request, body: Invitation, password: str | None, *, active: bool = True) -> PublicUser:
    request.caller.require_admin()
    newcomer = Newcomer(request.caller.tenant, body.email, body.full_name, body.is_superuser, password)
    with bad_request_for(Cause.EXISTS):
        return describe(request.runtime.identity.users.add(author_of(request, body), newcomer, active=active))


def _change(request: Request, user: User, body: OwnChanges) -> PublicUser:
    """Only a name can be cleared: any other null counts as not sent."""
    sent = body.model_dump(exclude_unset=True)
    wanted = cast(Changes, {_FIELDS[name]: new for name, new in sent.items() if new is not None or name == "full_name"})
    author, token = author_of(request, body), request.credentials("bearer")
    return describe(request.runtime.identity.users.change(request.caller, author, user, wanted, token))


def _remove(request: Request, user_id: str) -> Note:
    caller = request.caller
    if caller.admin and user_id == caller.uuid:
        raise Problem(Cause.FORBIDDEN, "An admin cannot delete their own account.")
    erase_items = partial(items.FAMILY.delete_all, request.store, request.author, user_id)
    request.runtime.identity.users.remove(caller.tenant, request.author, user_id, erase_items)
    return {"message": "User deleted successfully"}
