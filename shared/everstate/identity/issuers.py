"""Verifies signed tokens."""

import time
from collections.abc import Callable, Collection
from functools import lru_cache
from typing import Any, Protocol

from everstate.identity import claims
from everstate.identity.claims import Claims
from everstate.identity.keyset import KeySet
from everstate.identity.principal import Principal, refused
from everstate.memo import Memo

_CLOCK_SKEW_SECONDS = 5
_TOKENS_REMEMBERED = 256
_READERS: dict[str, Callable[[Claims, Collection[str]], Principal]] = {
    "cognito": claims.from_cognito,
    "clerk": claims.from_clerk,
    "either": claims.from_either,
}


class Issuer(Protocol):
    name: str

    def verify(self, token: str) -> Principal: ...


class IdentityProvider:
    def __init__(self, issuer: str, provider: str, clients: Collection[str] = ()) -> None:
        self.name = issuer.rstrip("/")
        self._read = _READERS[provider]
        self._clients = clients
        self._keys = KeySet(issuer)

    def verify(self, token: str) -> Principal:
        header, _ = peek(token)
        if header.get("alg") != "RS256" or not isinstance(header.get("kid"), str):
            raise refused("it is not signed with RS256 and a named key")
        return self._read(verified(token, self._keys.key(header["kid"]).key, "RS256", self.name), self._clients)


@lru_cache(_TOKENS_REMEMBERED)
def peek(token: str) -> tuple[Claims, Claims]:
    """Header and claims, unverified: good only for choosing among the issuers and keys that we already trust."""
    import jwt

    try:
        parts = jwt.decode_complete(token, options={"verify_signature": False})
    except (jwt.PyJWTError, ValueError, RecursionError):
        raise refused("it is not a token or an API key's secret") from None
    return parts["header"], parts["payload"]


_verified: Memo[tuple[str, str, str], tuple[Any, Claims]] = Memo(_TOKENS_REMEMBERED)


def verified(token: str, key: Any, algorithm: str, issuer: str) -> Claims:
    """A token that passed is checked again only once it has expired or the key is another: nothing else can change."""
    name = token, algorithm, issuer
    signer, found = _verified.get(name, (None, {}))
    if signer is not key or time.time() >= int(found["exp"]):
        _verified[name] = key, (found := _check(token, key, algorithm, issuer))
    return found


def _check(token: str, key: Any, algorithm: str, issuer: str) -> Claims:
    import jwt

    try:
        return jwt.decode(
            token,
            key,
            [algorithm],
            issuer=[issuer, f"{issuer}/"],
            leeway=_CLOCK_SKEW_SECONDS,
            options={"require": ["exp", "sub"], "verify_aud": False},  # each provider names the client its own way
        )
    except jwt.ExpiredSignatureError:
        raise refused("it has expired") from None
    except (jwt.PyJWTError, TypeError, OverflowError):
        raise refused("its signature or its claims do not hold") from None
