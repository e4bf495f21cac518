"""An issuer's public keys: cached, and fetched again when they rotate, at a bounded rate."""

import json
import math
import time
import urllib.request
from http.client import HTTPException
from ipaddress import ip_address
from typing import TYPE_CHECKING
from urllib.error import HTTPError, URLError
from urllib.parse import urlsplit

import everstate
from everstate.identity.principal import refused
from everstate.problem import Cause, Problem

if TYPE_CHECKING:
    import jwt

_FRESH_SECONDS = 600  # also how long a withdrawn key stays trusted
_TIMEOUT_SECONDS = 3
_LONGEST_DOCUMENT = 256 * 1024
# Anyone can send a token with an unknown key id, so fetches draw on a small allowance.
_FETCHES_IN_A_BURST = 3
_SECONDS_PER_FETCH = 5


class KeySet:
    def __init__(self, issuer: str) -> None:
        _check_address(issuer)
        self._url = f"{issuer.rstrip('/')}/.well-known/jwks.json"
        self._keys: dict[str, jwt.PyJWK] = {}
        self._reachable = True
        self._fresh_until = -math.inf
        self._allowance_spent_until = -math.inf

    def key(self, key_id: str) -> "jwt.PyJWK":
        """Known keys go on serving while the issuer is down."""
        if key_id not in self._keys or time.time() > self._fresh_until:
            self._refresh()
        if key_id in self._keys:
            return self._keys[key_id]
        if self._reachable:
            raise refused("its signing key is unknown")
        raise Problem(Cause.UNAVAILABLE, "The identity provider's keys cannot be fetched. Try again shortly.")

    def _refresh(self) -> None:
        import jwt

        now = time.time()
        if self._allowance_spent_until > now + (_FETCHES_IN_A_BURST - 1) * _SECONDS_PER_FETCH:
            return
        self._allowance_spent_until = max(self._allowance_spent_until, now) + _SECONDS_PER_FETCH
        request = urllib.request.Request(self._url, headers=own_headers())
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as reply:
                keys = jwt.PyJWKSet(json.loads(reply.read(_LONGEST_DOCUMENT))["keys"]).keys
        except (OSError, HTTPException, ValueError, LookupError, TypeError, AttributeError, jwt.PyJWTError) as error:
            _log_unreachable(error)
            self._reachable = False
            self._fresh_until = now + _FRESH_SECONDS / 10
            return
        self._keys = {key.key_id: key for key in keys if key.key_id and key.algorithm_name == "RS256"}
        self._reachable = True
        self._fresh_until = now + _FRESH_SECONDS


def own_headers() -> dict[str, str]:
    """Some networks in front of providers refuse urllib's own agent."""
    return {"User-Agent": f"everstate/{everstate.__version__}"}


def _log_unreachable(error: Exception) -> None:
    from everstate.telemetry import logger  # Powertools is slow to import, and the command line seldom gets here

    cause = error.reason if isinstance(error, URLError) and isinstance(error.reason, Exception) else error
    status = error.code if isinstance(error, HTTPError) else None
    logger.warning("signing keys not fetched", cause=type(cause).__name__, status=status)


def _check_address(issuer: str) -> None:
    address = urlsplit(issuer)
    if not address.hostname or not (
        address.scheme == "https" or (address.scheme == "http" and is_loopback(address.hostname))
    ):
        raise Problem(Cause.INVALID, "The issuer must be an https URL; plain http is allowed on loopback only.")


def is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
