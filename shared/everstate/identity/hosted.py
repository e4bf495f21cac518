"""Signing in on Cognito's own pages: the authorization code flow with PKCE.

The code is traded here and not in the browser, so the console talks to no other origin and no other function needs to
trust this app client.
"""

import json
import urllib.request
from functools import cached_property
from http.client import HTTPException
from urllib.error import HTTPError
from urllib.parse import urlencode

from everstate.identity import cognito, keyset
from everstate.identity.cognito_directory import Pool
from everstate.identity.principal import Principal, refused
from everstate.problem import Cause, Problem

CLIENT_NAME = "hosted-sign-in"

_TIMEOUT_SECONDS = 5


class HostedSignIn:
    def __init__(self, url: str, pool: Pool) -> None:
        self.authorize_url = f"{url}/oauth2/authorize"
        self._token_url = f"{url}/oauth2/token"
        self._pool = pool

    @cached_property
    def client_id(self) -> str:
        """Found by name: the client refers to the API, and that to the functions, so none of them can refer to it."""
        for client in self._pool.every("list_user_pool_clients", "UserPoolClients", MaxResults=60):
            if client["ClientName"] == CLIENT_NAME:
                return str(client["ClientId"])
        raise Problem(Cause.UNAVAILABLE, "The app client for hosted sign-in does not exist yet.")

    def redeem(self, code: str, verifier: str, redirect_uri: str) -> Principal:
        form = {
            "grant_type": "authorization_code",
            "client_id": self.client_id,
            "redirect_uri": redirect_uri,
            "code": code,
            "code_verifier": verifier,
        }
        request = urllib.request.Request(self._token_url, urlencode(form).encode(), keyset.own_headers())
        try:
            with urllib.request.urlopen(request, timeout=_TIMEOUT_SECONDS) as reply:
                token = json.load(reply)["id_token"]
        except (OSError, HTTPException, ValueError, LookupError, TypeError) as error:
            if isinstance(error, HTTPError) and error.code == 400:
                raise refused("the sign-in has expired or was not begun here") from None
            raise Problem(Cause.UNAVAILABLE, "The identity provider cannot be reached. Try again shortly.") from error
        return cognito.principal_in(token, self.client_id)
