"""Passwords and authenticator codes of local accounts, and the limit on guessing them."""

import base64
import hmac
import secrets
import time
import unicodedata
from contextlib import suppress

from cryptography.exceptions import InvalidKey
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.kdf.argon2 import Argon2id
from cryptography.hazmat.primitives.twofactor.hotp import HOTP

from everstate.identity.principal import refused
from everstate.store import keys
from everstate.table import ABSENT, Add, ConditionFailed, Delete, Put, Row, Table, TagIs

MOST_FAILURES = 10
FAILURE_WINDOW_SECONDS = 15 * 60

_TOTP_STEP_SECONDS = 30


def hashed(password: str) -> str:
    """The cost is in the text, so it can rise without shutting anyone out."""
    argon2 = Argon2id(salt=secrets.token_bytes(16), length=32, iterations=2, lanes=1, memory_cost=19 * 1024)
    return argon2.derive_phc_encoded(_normal(password))


def matches(stored: str | None, password: str) -> bool:
    if stored is None:
        hashed(password)  # so that the time taken does not tell whether there is an account
        return False
    try:
        Argon2id.verify_phc_encoded(_normal(password), stored)
    except InvalidKey:
        return False
    return True


def new_totp_secret() -> str:
    return base64.b32encode(secrets.token_bytes(20)).decode()


def totp_step(secret: str, code: str, after: int = 0) -> int | None:
    """The time step that the code belongs to, if that is now or next to it and is later than `after`."""
    generator, now = HOTP(base64.b32decode(secret), 6, SHA1()), int(time.time()) // _TOTP_STEP_SECONDS
    steps = range(max(now - 1, after + 1), now + 2)
    return next((step for step in steps if hmac.compare_digest(generator.generate(step), code.encode())), None)


class Failures:
    """Counted for every address, with or without an account, so that the limit does not tell them apart."""

    def __init__(self, table: Table, email: str) -> None:
        self._table = table
        self._key = keys.failed_sign_ins(email)
        self._row = table.get(self._key)
        self._current = self._row if self._row and (self._row.expires or 0) > time.time() else None

    def check(self) -> None:
        if self._current and (self._current.total or 0) >= MOST_FAILURES:
            raise refused("there were too many failed attempts. Wait 15 minutes, or reset the password")

    def count(self) -> None:
        seen = TagIs(self._row.tag or "") if self._row else ABSENT
        first = Row(*self._key, tag=secrets.token_hex(8), total=1, expires=int(time.time()) + FAILURE_WINDOW_SECONDS)
        try:
            self._table.transact([Add(self._key, 1, seen) if self._current else Put(first, seen)])
        except ConditionFailed:  # a racing failure began the count, or a success cleared it
            if row := self._table.get(self._key):
                with suppress(ConditionFailed):
                    self._table.transact([Add(self._key, 1, TagIs(row.tag or ""))])

    def clear(self) -> None:
        if self._row:
            self._table.transact([Delete(self._key)])


def _normal(password: str) -> bytes:
    """Keyboards differ in how they compose the same letter."""
    return unicodedata.normalize("NFKC", password).encode()
