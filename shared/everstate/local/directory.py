"""Local accounts. They are plain rows, not versioned records, so no secret has a past or reaches the stream."""

import secrets
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Unpack

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from everstate import clock, deadline
from everstate.identity import derived, directory
from everstate.identity.directory import Answers, Challenge, Directory, Newcomer, Profile, User
from everstate.identity.principal import Principal
from everstate.local import factors
from everstate.local.factors import Failures
from everstate.local.mail import FileMail
from everstate.problem import Cause, Problem
from everstate.store import keys
from everstate.table import (
    ABSENT,
    Action,
    Condition,
    ConditionFailed,
    Delete,
    Key,
    Put,
    Range,
    Row,
    Table,
    TagIs,
    ranges,
)

_INVITATION_LIFE = 7 * clock.DAY
_RESET_LIFE = clock.HOUR
_RECOVERY_SECONDS = 0.1  # more than mailing takes, so that the time of the answer tells nothing
_PATIENCE_SECONDS = 4


class _Account(Struct, frozen=True, omit_defaults=True):
    user: User
    member: bool = True
    password: str | None = None  # its hash
    reset: str | None = None  # the digest of the one token that can set a password
    reset_until: int = 0
    totp: str | None = None
    totp_step: int = 0  # of the last code that was accepted
    totp_offered: str | None = None
    revision: str = ""


class LocalDirectory(Directory):
    name = "local"
    shortest_password = 8

    def __init__(self, table: Table, mail: FileMail) -> None:
        self._table = table
        self.mail = mail

    def sign_in(self, username: str, password: str, **answers: Unpack[Answers]) -> Principal:
        failures = Failures(self._table, username)
        account = self._proven(self._at(keys.address(username)), password, failures)
        user = account.user
        if account.totp:
            if "code" not in answers:
                raise Challenge("TOTP_REQUIRED")
            self._edit(user, lambda now: replace(now, totp_step=_step(now, now.totp, answers["code"], failures)))
        failures.clear()
        return Principal(user.tenant, user.id, user.admin, account.member, user.name, user.email)

    def find(self, tenant: str, user_id: str) -> User | None:
        account = self._read(tenant, user_id)
        return account.user if account else None

    def with_email(self, email: str) -> User | None:
        account = self._at(keys.address(email))
        return account.user if account else None

    def of(self, tenant: str) -> list[User]:
        return [_decoded(row).user for row in ranges.read(self._table, Range(keys.users(tenant)))]

    def add(self, newcomer: Newcomer) -> User:
        tenant, email, name, admin, password, vouched_for = newcomer
        user = User(str(uuid.uuid4()), tenant, email, clock.now(), name, admin, invited=password is None)
        account = _Account(user, vouched_for, None if password is None else factors.hashed(password))
        try:
            self._table.transact([_put(account, ABSENT), self._claim(user)])
        except ConditionFailed:
            raise directory.email_taken() from None
        if user.invited:
            self.invite_again(user)
        return user

    def invite_again(self, user: User) -> None:
        self.mail.invite(user.email, self._new_token(user, _INVITATION_LIFE))

    def change(self, user: User, profile: Profile, *, vouched_for: bool) -> None:
        password = factors.hashed(profile["password"]) if "password" in profile else None
        shown = {name: value for name, value in profile.items() if name != "password"}

        def edit(account: _Account) -> _Account:
            account = replace(account, user=replace(account.user, **shown))
            if "email" in profile:
                account = replace(account, reset=None)
            return _with_password(account, password) if password else account

        changed = self._edit(user, edit)
        if password:
            Failures(self._table, changed.user.email).clear()

    def set_admin(self, user: User, admin: bool) -> None:
        self._edit(user, lambda account: replace(account, user=replace(account.user, admin=admin), member=True))

    def remove(self, user: User) -> None:
        self._edit(user, lambda account: account, removing=True)

    def check_password(self, user: User, password: str) -> None:
        self._proven(self._read(user.tenant, user.id), password, Failures(self._table, user.email))

    def mail_reset(self, email: str) -> None:
        done_at = time.monotonic() + _RECOVERY_SECONDS
        if user := self.with_email(email):
            self.mail.offer_reset(user.email, self._new_token(user, _RESET_LIFE))
        time.sleep(max(0, done_at - time.monotonic()))

    def reset(self, token: str, password: str) -> User:
        hashed = factors.hashed(password)

        def edit(account: _Account) -> _Account:
            if not account.reset or account.reset_until <= clock.now() or not derived.matches(account.reset, token):
                raise directory.bad_reset_token()
            return _with_password(account, hashed)

        account = self._at(keys.address_by_digest(token.partition("-")[0]))
        if account is None:
            raise directory.bad_reset_token()
        user = self._edit(account.user, edit).user
        Failures(self._table, user.email).clear()
        return user

    def has_totp(self, user: User) -> bool:
        account = self._read(user.tenant, user.id)
        return bool(account and account.totp)

    def begin_totp(self, user: User, password: str) -> str:
        self.check_password(user, password)
        secret = factors.new_totp_secret()
        self._edit(user, lambda account: replace(account, totp_offered=secret, totp_step=0))
        return secret

    def confirm_totp(self, user: User, password: str, code: str) -> None:
        self.check_password(user, password)

        def edit(account: _Account) -> _Account:
            step = _step(account, account.totp_offered, code, Failures(self._table, user.email))
            return replace(account, totp=account.totp_offered, totp_offered=None, totp_step=step)

        self._edit(user, edit)

    def drop_totp(self, user: User) -> None:
        self._edit(user, lambda account: replace(account, totp=None, totp_offered=None))

    def _proven(self, account: _Account | None, password: str, failures: Failures) -> _Account:
        failures.check()
        if not factors.matches(account.password if account else None, password) or account is None:
            failures.count()
            raise directory.wrong_password()
        return account

    def _new_token(self, user: User, life: int) -> str:
        """It starts with the digest of the address, by which the account is found again."""
        token = f"{keys.address_digest(user.email)}-{secrets.token_hex(24)}"
        self._edit(user, lambda account: replace(account, reset=keys.digest(token), reset_until=clock.now() + life))
        return token

    def _read(self, tenant: str, user_id: str) -> _Account | None:
        row = self._table.get((keys.users(tenant), user_id))
        return _decoded(row) if row else None

    def _at(self, address: Key) -> _Account | None:
        return self._named_by(self._table.get(address))

    def _named_by(self, claim: Row | None) -> _Account | None:
        """A backup that ran beside a change of address can hold a claim that its account no longer makes."""
        account = self._read(claim.meta or "", claim.tag or "") if claim else None
        return account if account and claim and keys.address(account.user.email) == claim.key else None

    def _claim(self, user: User) -> Put:
        held = self._table.get(keys.address(user.email))
        if self._named_by(held):
            raise directory.email_taken()
        return Put(Row(*keys.address(user.email), user.tenant, tag=user.id), TagIs(held.tag or "") if held else ABSENT)

    def _edit(self, user: User, edit: Callable[[_Account], _Account], *, removing: bool = False) -> _Account:
        """After a lost race it reads the account and calls `edit` again."""
        for _ in deadline.attempts(_PATIENCE_SECONDS):
            before = self._read(user.tenant, user.id)
            if before is None:
                raise directory.no_such_user()
            after, address = edit(before), keys.address(before.user.email)
            put = _put(after, TagIs(before.revision))
            actions: list[Action] = [Delete(put.key, put.when), Delete(address)] if removing else [put]
            if keys.address(after.user.email) != address:
                actions += [Delete(address), self._claim(after.user)]
            with suppress(ConditionFailed):
                self._table.transact(actions)
                return after
        raise Problem(Cause.CONTENDED, "Other changes to this user kept getting in first. Try again.")


def _with_password(account: _Account, hashed: str) -> _Account:
    return replace(account, user=replace(account.user, invited=False), password=hashed, reset=None, reset_until=0)


def _step(account: _Account, secret: str | None, code: str, failures: Failures) -> int:
    step = factors.totp_step(secret, code, after=account.totp_step) if secret else None
    if step is None:
        failures.count()
        raise directory.wrong_code()
    return step


def _put(account: _Account, when: Condition) -> Put:
    meta = msgspec.json.encode(replace(account, revision="")).decode()
    return Put(Row(keys.users(account.user.tenant), account.user.id, meta, tag=secrets.token_hex(8)), when)


def _decoded(row: Row) -> _Account:
    return replace(msgspec.json.decode(row.meta or "", type=_Account), revision=row.tag or "")
