"""What holds for a user whatever their credential says. An account with no record is active.

The record is also how a change to a user reaches the audit log. It never holds an address or a secret.
"""

from collections.abc import Iterable, Iterator
from typing import Unpack

import msgspec
from msgspec import Struct
from msgspec.structs import replace
from typing_extensions import TypedDict

from everstate import clock
from everstate.identity.leases import Leases
from everstate.identity.principal import Principal, refused
from everstate.problem import Cause, Problem
from everstate.store import Author, Collection, Commit, Store, Version, keys

ACTIVE = "active"
DEACTIVATED = "deactivated"
REMOVED = "removed"

_ACCOUNTS = Collection("accounts", "accounts", kind="account")
_PREFIX = "account:"
_SIGN_INS_UNDER_WAY = 60 * clock.SECOND  # one that began before a change of role may end after it


class Account(TypedDict):
    user: str
    active: bool
    updated_at: str


class _Terms(Struct, frozen=True, omit_defaults=True):
    marked: bool = True  # False until the account is deactivated or reactivated
    admin: bool = False  # overrides what a token says, if it was issued before `role_until`
    role_until: int = 0
    signed_out_at: int = 0  # tokens issued before are refused
    spared: str | None = None  # except the one with this digest


class Effects(TypedDict, total=False):
    state: str
    admin: bool
    sign_out: bool
    sparing: str | None  # a token that `sign_out` leaves working


class Accounts:
    def __init__(self, store: Store, leases: Leases) -> None:
        self._store = store
        self._leases = leases

    def require_active(self, caller: Principal) -> None:
        self._terms(caller)

    def admit(self, caller: Principal, issued_at: int, token: str = "") -> Principal:
        """The caller as they stand now. A key has rights of its own, which no change of role or password touches."""
        terms = self._terms(caller)
        if caller.key_id:
            return caller
        if issued_at < terms.signed_out_at and keys.digest(token) != terms.spared:
            raise refused("the password has changed since it was issued")
        return replace(caller, admin=terms.admin, member=True) if issued_at < terms.role_until else caller

    def mark(self, tenant: str, author: Author, user: str, state: str) -> Version:
        action = "account.reactivated" if state == ACTIVE else "account.deactivated"
        store = self._store.of(tenant)

        def plan(commit: Commit) -> Version:
            previous = store.versions.current(_PREFIX + user)
            if previous and previous.state in (state, REMOVED):
                return commit.keep(previous)
            return _write(commit, previous, user, action, (), {"state": state})

        version = store.write_one(author, plan)
        self._leases.wait_out()
        return version

    def record(
        self,
        tenant: str,
        author: Author,
        user: str,
        action: str,
        fields: Iterable[str] = (),
        **effects: Unpack[Effects],
    ) -> None:
        """Puts a change to a user into the audit log. Its effects hold by the time this returns."""
        store = self._store.of(tenant)
        store.write_one(
            author, lambda commit: _write(commit, store.versions.current(_PREFIX + user), user, action, fields, effects)
        )
        if effects:
            self._leases.wait_out()

    def recorded(self, tenant: str, author: Author) -> str | None:
        """If the request repeats one that was recorded, the user that it was about."""
        first = self._store.of(tenant).replay(author)
        return first.versions[0].id.removeprefix(_PREFIX) if first else None

    def is_active(self, tenant: str, user: str) -> bool:
        return self._load(tenant, user)[0] == ACTIVE

    def marked(self, tenant: str, after: str | None = None) -> Iterator[Version]:
        every = self._store.of(tenant).listings.of(_ACCOUNTS, descending=True, after=after, expect=100)
        return (version for version in every if _terms_in(version).marked)

    def _terms(self, caller: Principal) -> _Terms:
        state, terms = self._leases.hold(
            (_PREFIX, caller.tenant, caller.user), lambda: self._load(caller.tenant, caller.user)
        )
        if state == REMOVED:
            raise refused("its user has been removed")
        if state != ACTIVE:
            raise Problem(Cause.DEACTIVATED, "This account has been deactivated.")
        return terms

    def _load(self, tenant: str, user: str) -> tuple[str | None, _Terms]:
        version = self._store.of(tenant).versions.current(_PREFIX + user)
        return (version.state if version else ACTIVE), _terms_in(version)


def describe(version: Version) -> Account:
    return {
        "user": version.id.removeprefix(_PREFIX),
        "active": version.state == ACTIVE,
        "updated_at": clock.iso(version.at),
    }


def _terms_in(version: Version | None) -> _Terms:
    return msgspec.json.decode(version.body or "", type=_Terms) if version else _Terms(marked=False)


def _write(
    commit: Commit, previous: Version | None, user: str, action: str, fields: Iterable[str], effects: Effects
) -> Version:
    terms, before = _terms_in(previous), previous.state if previous else ACTIVE
    state = REMOVED if before == REMOVED else effects.get("state", before)
    if "state" in effects and state != REMOVED:
        terms = replace(terms, marked=True)
    if "admin" in effects:
        terms = replace(terms, admin=effects["admin"], role_until=commit.at + _SIGN_INS_UNDER_WAY)
    if effects.get("sign_out"):
        token = effects.get("sparing")
        terms = replace(terms, signed_out_at=commit.at, spared=keys.digest(token) if token else None)
    if previous is None:
        return commit.create(_ACCOUNTS, _PREFIX + user, terms, fields, state=state, action=action)
    return commit.update(previous, terms, fields, state=state, action=action)
