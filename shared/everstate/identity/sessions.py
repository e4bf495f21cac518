"""Tokens that everstate issues itself, after a sign-in. One is valid while the table holds its digest."""

import secrets
from typing import NamedTuple

import msgspec

from everstate import clock
from everstate.identity.leases import Leases
from everstate.identity.principal import Principal, refused
from everstate.problem import Cause, Problem
from everstate.store import keys
from everstate.table import Delete, Put, Row, Table

ISSUER = "everstate:session"
STARTED = "started_us"  # a claim: `iat` is too coarse to order a sign-in and a change of password


class Session(NamedTuple):
    token: str
    created_at: int
    expires_at: int


class Sessions:
    def __init__(self, table: Table, leases: Leases) -> None:
        self._table = table
        self._leases = leases

    def start(self, caller: Principal, lifetime: int) -> Session:
        import jwt

        now = clock.now()
        expires = (now + lifetime) // clock.SECOND
        claims = {
            "iss": ISSUER,
            "sub": caller.user,
            "iat": now // clock.SECOND,
            "exp": expires,
            STARTED: now,
            "jti": secrets.token_urlsafe(16),
            "caas_org_id": caller.tenant,
            "caas_user_id": caller.user,
            "scopes": ["ROLE_M2M", *["ROLE_ADMIN"] * caller.admin],
        }
        # The digest vouches for the claims, so there is no signing key to keep or rotate.
        token = jwt.encode(claims, secrets.token_bytes(32), "HS256")
        self._table.transact([Put(Row(*keys.session(token), msgspec.json.encode(caller).decode(), expires=expires))])
        return Session(token, now, now + lifetime)

    def verify(self, token: str) -> Principal:
        key = keys.session(token)
        row = self._leases.hold(key, lambda: self._table.get(key))
        if row is None or (row.expires or 0) * clock.SECOND <= clock.now():
            raise refused("the session has ended")
        return msgspec.json.decode(row.meta or "", type=Principal)

    def end(self, token: str) -> None:
        """Any other credential is refused: it would go on working."""
        if self._table.get(keys.session(token)) is None:
            raise Problem(Cause.FORBIDDEN, "Only a token that came from a sign-in can be ended.")
        self._table.transact([Delete(keys.session(token))])
        self._leases.wait_out()
