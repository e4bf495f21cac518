"""The rules for managing people, the same over either directory. Nothing here reaches past the given tenant."""

from collections.abc import Callable
from operator import attrgetter
from typing import cast

from msgspec.structs import replace
from typing_extensions import TypedDict

from everstate import clock
from everstate.identity import accounts
from everstate.identity.accounts import Accounts, Effects
from everstate.identity.directory import Directory, Newcomer, Profile, User, email_taken, no_such_user
from everstate.identity.principal import DEFAULT_TENANT, Principal
from everstate.problem import Cause, Problem, invalid
from everstate.store import Author


class PublicUser(TypedDict):
    id: str
    email: str | None
    full_name: str | None
    is_active: bool
    is_superuser: bool
    created_at: str | None


class Changes(Profile, total=False):
    admin: bool
    active: bool


class Users:
    def __init__(self, directory: Directory | None, marks: Accounts, *, open_sign_up: bool = False) -> None:
        self.open_sign_up = open_sign_up and directory is not None
        self.managed_here = directory is not None
        self._directory = directory
        self._accounts = marks

    @property
    def directory(self) -> Directory:
        return self.require_directory()

    def require_directory(self) -> Directory:
        if self._directory is None:
            raise Problem(Cause.UNSUPPORTED, "Users are managed in Clerk, and sign in there.")
        return self._directory

    def behind(self, caller: Principal) -> User | None:
        """A key, a local token and another provider's token may stand for nobody in the directory."""
        return self.find(caller.tenant, caller.user) if self.managed_here and caller.user == caller.uuid else None

    def find(self, tenant: str, user_id: str) -> User | None:
        user = self.directory.find(tenant, user_id)
        return user and replace(user, active=user.active and self._accounts.is_active(tenant, user.id))

    def get(self, tenant: str, user_id: str) -> User:
        if user := self.find(tenant, user_id):
            return user
        raise no_such_user()

    def of(self, tenant: str) -> list[User]:
        """Newest first."""
        users = sorted(self.directory.of(tenant), key=attrgetter("created_at", "id"), reverse=True)
        inactive = {
            each["user"] for each in map(accounts.describe, self._accounts.marked(tenant)) if not each["active"]
        }
        return [replace(user, active=False) if user.id in inactive else user for user in users]

    def add(self, author: Author, newcomer: Newcomer, *, active: bool = True) -> User:
        """Someone with no password is invited. Inviting them again, before they have chosen one, renews the mail."""
        if user_id := self._accounts.recorded(newcomer.tenant, author):
            return self.get(newcomer.tenant, user_id)
        if newcomer.password is not None:
            self.check_strength("password", newcomer.password)
        user = self.directory.with_email(newcomer.email)
        effects: Effects = {}
        if user is None:
            user = self.directory.add(newcomer)
        elif user.tenant == newcomer.tenant and user.invited and newcomer.password is None:
            if newcomer.admin and not user.admin:  # a renewal may add the role, but never takes it away
                self.directory.set_admin(user, True)
                effects["admin"] = True
            self.directory.invite_again(user)
        else:
            raise email_taken()
        if not active:
            self.directory.set_active(user, False)
            effects["state"] = accounts.DEACTIVATED
        action = "user.invited" if newcomer.password is None else "user.created"
        self._accounts.record(user.tenant, author, user.id, action, **effects)
        return self.get(user.tenant, user.id)

    def sign_up(self, email: str, password: str, name: str | None) -> User:
        directory = self.directory
        if not self.open_sign_up:
            raise Problem(Cause.UNSUPPORTED, "Sign-up is closed. Ask an admin for an invitation.")
        self.check_strength("password", password)
        user = directory.add(Newcomer(DEFAULT_TENANT, email, name, password=password, vouched_for=False))
        self._accounts.record(user.tenant, Author(user.id), user.id, "user.signed_up")
        return user

    def change(self, caller: Principal, author: Author, user: User, wanted: Changes, token: str | None = None) -> User:
        """A new password signs the user out everywhere, except at the caller's own `token`."""
        changes = cast(Changes, {name: new for name, new in wanted.items() if new != getattr(user, name, None)})
        if not changes or self._accounts.recorded(user.tenant, author):
            return user
        if changes.get("active") is False and user.id == caller.user:
            raise Problem(Cause.WRONG_STATE, "You cannot deactivate your own account.")
        if "password" in changes:
            self.check_strength("password", changes["password"])
        if profile := {name: new for name, new in changes.items() if name in Profile.__annotations__}:
            self.directory.change(user, cast(Profile, profile), vouched_for=caller.admin)
        effects = _effects(changes, token)
        # The mark comes first: if the directory then fails, the user still differs from what a repeat asks for.
        self._accounts.record(user.tenant, author, user.id, "user.updated", sorted(changes), **effects)
        if "admin" in changes:
            self.directory.set_admin(user, changes["admin"])
        if "active" in changes:
            self.directory.set_active(user, changes["active"])
        return self.get(user.tenant, user.id)

    def change_password(
        self, caller: Principal, author: Author, user: User, current: str, new: str, token: str | None
    ) -> None:
        if self._accounts.recorded(user.tenant, author):
            return
        self.check_strength("new_password", new)
        self.directory.check_password(user, current)
        if new == current:
            raise Problem(Cause.WRONG_STATE, "The new password is the same as the current one.", status=400)
        self.change(caller, author, user, {"password": new}, token)

    def reset_password(self, token: str, password: str) -> None:
        self.check_strength("new_password", password)
        if user := self.directory.reset(token, password):
            self._accounts.record(user.tenant, Author(user.id), user.id, "user.password_reset", sign_out=True)

    def begin_totp(self, user: User, password: str) -> str:
        if self.directory.has_totp(user):
            raise Problem(Cause.WRONG_STATE, "The account has an authenticator already. Remove that first.")
        return self.directory.begin_totp(user, password)

    def confirm_totp(self, author: Author, user: User, password: str, code: str) -> None:
        if not self._accounts.recorded(user.tenant, author):
            self.directory.confirm_totp(user, password, code)
            self._accounts.record(user.tenant, author, user.id, "user.totp_added")

    def drop_totp(self, author: Author, user: User) -> None:
        if not self._accounts.recorded(user.tenant, author):
            self.directory.drop_totp(user)
            self._accounts.record(user.tenant, author, user.id, "user.totp_removed")

    def remove(self, tenant: str, author: Author, user_id: str, erase_belongings: Callable[[], None]) -> None:
        """They are shut out first and leave the directory last, so a removal that was cut short can be repeated."""
        user = self.directory.find(tenant, user_id)
        if user is None:
            if self._accounts.recorded(tenant, author):
                return
            raise no_such_user()
        self._accounts.record(tenant, author, user.id, "user.removed", state=accounts.REMOVED)
        erase_belongings()
        self.directory.remove(user)

    def check_strength(self, field: str, password: str) -> None:
        if len(password) < (shortest := self.directory.shortest_password):
            raise invalid(field, f"A password needs at least {shortest} characters", "string_too_short")


def describe(user: User) -> PublicUser:
    return {
        "id": user.id,
        "email": user.email,
        "full_name": user.name,
        "is_active": user.active,
        "is_superuser": user.admin,
        "created_at": clock.iso(user.created_at),
    }


def _effects(changes: Changes, token: str | None) -> Effects:
    effects: Effects = {}
    if "password" in changes:
        effects |= {"sign_out": True, "sparing": token}
    if "admin" in changes:
        effects["admin"] = changes["admin"]
    if "active" in changes:
        effects["state"] = accounts.ACTIVE if changes["active"] else accounts.DEACTIVATED
    return effects
