"""A user pool as the directory. A user's tenant and role are their groups."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any, Unpack

from everstate import aws, clock
from everstate.identity import directory
from everstate.identity.claims import ADMIN_GROUP, TENANT_GROUP_PREFIX
from everstate.identity.cognito import WEAK_PASSWORD, CognitoPasswords, CognitoService, Refusals
from everstate.identity.directory import Answers, Directory, Newcomer, Profile, User
from everstate.identity.principal import DEFAULT_TENANT, Principal
from everstate.problem import Cause, Problem

SHORTEST_PASSWORD = 12  # as the template's pool has it

_NO_TENANT = ""  # of a user in two tenants' groups, who cannot sign in and whom neither tenant may manage
_REFUSALS: Refusals = {
    **WEAK_PASSWORD,
    "AliasExistsException": directory.email_taken,
    "UsernameExistsException": directory.email_taken,
    "UserNotFoundException": directory.no_such_user,
    "GroupExistsException": lambda: Problem(Cause.EXISTS, "The group exists."),
    "InvalidParameterException": lambda: Problem(Cause.INVALID, "Cognito refuses this address, name or tenant."),
    "LimitExceededException": lambda: Problem(Cause.UNAVAILABLE, "Cognito is at a quota, such as that on daily mail."),
}
_NO_GROUP: Refusals = {"ResourceNotFoundException": lambda: Problem(Cause.NOT_FOUND, "There is no such group.")}


class Pool(CognitoService):
    """The calls that need a role."""

    def __init__(self, pool_id: str, **options: Any) -> None:
        super().__init__(**options)
        self._id = pool_id

    def ask(self, operation: str, refusals: Refusals | None = None, **request: Any) -> dict[str, Any]:
        return self.call(operation, {**_REFUSALS, **(refusals or {})}, UserPoolId=self._id, **request)

    def every(self, operation: str, things: str, refusals: Refusals | None = None, **request: Any) -> Iterator[Any]:
        token = "PaginationToken" if operation == "list_users" else "NextToken"
        while True:
            page = self.ask(operation, refusals, **request)
            yield from page[things]
            if not page.get(token):
                return
            request[token] = page[token]


class CognitoDirectory(Directory):
    name = "cognito"
    shortest_password = SHORTEST_PASSWORD

    def __init__(self, pool: Pool, passwords: CognitoPasswords) -> None:
        self._pool = pool
        self._passwords = passwords

    def sign_in(self, username: str, password: str, **answers: Unpack[Answers]) -> Principal:
        return self._passwords.sign_in(username, password, **answers)

    def find(self, tenant: str, user_id: str) -> User | None:
        user = self._named(user_id)
        return user if user and (user.tenant, user.id) == (tenant, user_id) else None

    def with_email(self, email: str) -> User | None:
        return self._named(email)

    def of(self, tenant: str) -> list[User]:
        admins = {each["Username"] for each in self._members(ADMIN_GROUP)}
        found = self._in_no_other_tenant() if tenant == DEFAULT_TENANT else self._members(TENANT_GROUP_PREFIX + tenant)
        return [_user(each, tenant, admin=each["Username"] in admins) for each in found]

    def add(self, newcomer: Newcomer) -> User:
        groups = [TENANT_GROUP_PREFIX + newcomer.tenant] if newcomer.vouched_for else []
        for group in groups:  # first, so that a tenant whose name Cognito refuses gets nobody a mail
            self._make_group(group)
        delivery: dict[str, Any] = {"DesiredDeliveryMediums": ["EMAIL"]}
        made = self._pool.ask(
            "admin_create_user",
            Username=newcomer.email,
            UserAttributes=_attributes(
                {"email": newcomer.email, "name": newcomer.name}, newcomer.vouched_for, new=True
            ),
            **(delivery if newcomer.password is None else {"MessageAction": "SUPPRESS"}),
        )["User"]
        user = _user(made, newcomer.tenant, admin=newcomer.admin)
        try:
            for group in groups + [ADMIN_GROUP] * newcomer.admin:
                self._pool.ask("admin_add_user_to_group", Username=user.id, GroupName=group)
            if newcomer.password is not None:
                self._set_password(user, newcomer.password)
        except Problem:
            with suppress(Problem):
                self.remove(user)
            raise
        return user

    def invite_again(self, user: User) -> None:
        self._pool.ask(
            "admin_create_user", Username=user.email, MessageAction="RESEND", DesiredDeliveryMediums=["EMAIL"]
        )

    def change(self, user: User, profile: Profile, *, vouched_for: bool) -> None:
        # Cognito has no transaction, so what it may refuse is tried before anything changes.
        if "email" in profile and (holder := self._named(profile["email"])) and holder.id != user.id:
            raise directory.email_taken()
        if "password" in profile:
            self._set_password(user, profile["password"])
        if attributes := _attributes(profile, vouched_for):
            self._pool.ask("admin_update_user_attributes", Username=user.id, UserAttributes=attributes)

    def set_admin(self, user: User, admin: bool) -> None:
        # An admin in no tenant's group would otherwise stop being a member.
        self._pool.ask("admin_add_user_to_group", Username=user.id, GroupName=TENANT_GROUP_PREFIX + user.tenant)
        operation = "admin_add_user_to_group" if admin else "admin_remove_user_from_group"
        self._pool.ask(operation, Username=user.id, GroupName=ADMIN_GROUP)

    def set_active(self, user: User, active: bool) -> None:
        self._pool.ask("admin_enable_user" if active else "admin_disable_user", Username=user.id)

    def remove(self, user: User) -> None:
        self._pool.ask("admin_delete_user", Username=user.id)

    def check_password(self, user: User, password: str) -> None:
        self._passwords.check(user.email, password)

    def mail_reset(self, email: str) -> None:
        self._passwords.mail_code(email)

    def reset(self, token: str, password: str) -> User | None:
        """Cognito mails a bare code, so the token is `address:code`."""
        email, _, code = token.partition(":")
        if not code or not directory.is_email(email):
            raise directory.bad_reset_token()
        self._passwords.reset(email, code, password)
        user = self._named(email)
        return user if user and user.tenant != _NO_TENANT else None

    def has_totp(self, user: User) -> bool:
        return "SOFTWARE_TOKEN_MFA" in self._pool.ask("admin_get_user", Username=user.id).get("UserMFASettingList", ())

    def begin_totp(self, user: User, password: str) -> str:
        return self._passwords.begin_totp(user.email, password)

    def confirm_totp(self, user: User, password: str, code: str) -> None:
        self._passwords.verify_totp(user.email, password, code)
        self._prefer_totp(user, True)

    def drop_totp(self, user: User) -> None:
        self._prefer_totp(user, False)

    def _named(self, username: str) -> User | None:
        try:
            found = self._pool.ask("admin_get_user", Username=username)
            groups = self._pool.every("admin_list_groups_for_user", "Groups", Username=found["Username"])
            names = {group["GroupName"] for group in groups}
        except Problem as problem:
            if problem.cause is Cause.NOT_FOUND:
                return None
            raise
        tenants = [name.removeprefix(TENANT_GROUP_PREFIX) for name in names if name.startswith(TENANT_GROUP_PREFIX)]
        tenant = _NO_TENANT if len(tenants) > 1 else next(iter(tenants), DEFAULT_TENANT)
        return _user(found, tenant, admin=ADMIN_GROUP in names)

    def _members(self, group: str) -> list[dict[str, Any]]:
        try:
            return list(self._pool.every("list_users_in_group", "Users", _NO_GROUP, GroupName=group))
        except Problem as problem:
            if problem.cause in (Cause.NOT_FOUND, Cause.INVALID):
                return []
            raise

    def _in_no_other_tenant(self) -> list[dict[str, Any]]:
        """The default tenant also has everyone who is in no group, and Cognito cannot list those by themselves."""
        everyone = list(self._pool.every("list_users", "Users"))
        names = {group["GroupName"] for group in self._pool.every("list_groups", "Groups")}
        others = {name for name in names if name.startswith(TENANT_GROUP_PREFIX)} - {
            TENANT_GROUP_PREFIX + DEFAULT_TENANT
        }
        groups = aws.side_by_side([partial(self._members, name) for name in others])
        elsewhere = {each["Username"] for members in groups for each in members}
        return [each for each in everyone if each["Username"] not in elsewhere]

    def _make_group(self, name: str) -> None:
        try:
            self._pool.ask("create_group", GroupName=name)
        except Problem as problem:
            if problem.cause is not Cause.EXISTS:
                raise

    def _set_password(self, user: User, password: str) -> None:
        self._pool.ask("admin_set_user_password", Username=user.id, Password=password, Permanent=True)

    def _prefer_totp(self, user: User, wanted: bool) -> None:
        settings = {"Enabled": wanted, "PreferredMfa": wanted}
        self._pool.ask("admin_set_user_mfa_preference", Username=user.id, SoftwareTokenMfaSettings=settings)


def _user(found: dict[str, Any], tenant: str, *, admin: bool) -> User:
    attributes = {each["Name"]: each["Value"] for each in found.get("Attributes") or found["UserAttributes"]}
    return User(
        id=attributes["sub"],
        tenant=tenant,
        email=attributes.get("email", found["Username"]),
        created_at=clock.from_datetime(found["UserCreateDate"]),
        name=attributes.get("name") or None,
        admin=admin,
        active=found["Enabled"],
        invited=found["UserStatus"] == "FORCE_CHANGE_PASSWORD",
    )


def _attributes(profile: Profile, vouched_for: bool, *, new: bool = False) -> list[dict[str, str]]:
    """Cognito mails a reset code only to a verified address. An empty value removes an attribute."""
    values: dict[str, str] = {}
    if "email" in profile:
        values |= {"email": profile["email"], "email_verified": str(vouched_for).lower()}
    if profile.get("name") or ("name" in profile and not new):
        values["name"] = profile["name"] or ""
    return [{"Name": name, "Value": value} for name, value in values.items()]
