from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

from everstate import clock
from everstate.identity import api_keys, sessions
from everstate.identity.accounts import Accounts
from everstate.identity.api_keys import ApiKeys
from everstate.identity.directory import Answers, Directory, Passwords
from everstate.identity.issuers import Issuer, peek
from everstate.identity.leases import Leases
from everstate.identity.principal import Principal, refused
from everstate.identity.sessions import Sessions
from everstate.identity.users import Users
from everstate.store import Store

if TYPE_CHECKING:
    from everstate.identity.hosted import HostedSignIn


class Identity:
    def __init__(
        self,
        store: Store,
        leases: Leases,
        issuers: Sequence[Issuer],
        passwords: Passwords | None = None,
        *,
        open_sign_up: bool = False,
        hosted: "HostedSignIn | None" = None,
    ) -> None:
        """If `passwords` is a whole `Directory`, its users can be managed too."""
        self.accounts = Accounts(store, leases)
        self.keys = ApiKeys(store, leases)
        self.sessions = Sessions(store.table, leases)
        directory = passwords if isinstance(passwords, Directory) else None
        self.users = Users(directory, self.accounts, open_sign_up=open_sign_up)
        self.hosted = hosted
        self._issuers = {issuer.name: issuer for issuer in issuers}
        self._passwords = passwords

    def from_bearer(self, token: str) -> Principal:
        """A provider's token, a session's, or a key's secret."""
        if key_id := api_keys.id_in(token):
            return self.accounts.admit(self.keys.verify(key_id, token), clock.now())
        return self.accounts.admit(self._from_token(token), _issued_at(token), token)

    def from_password(self, username: str, password: str, **answers: Unpack[Answers]) -> Principal:
        """A key's id and secret, or a user's own address and password."""
        if api_keys.ID.fullmatch(username) or self._passwords is None:
            caller = self.keys.verify(username, password)
        else:
            caller = self._passwords.sign_in(username, password, **answers)
        return self.accounts.admit(caller, clock.now())

    def _from_token(self, token: str) -> Principal:
        name = str(peek(token)[1].get("iss")).rstrip("/")
        if name in self._issuers:
            return self._issuers[name].verify(token)
        if name != sessions.ISSUER:
            raise refused("its issuer is not trusted here")
        caller = self.sessions.verify(token)
        if caller.key_id and not self.keys.active(caller.key_id):
            raise refused("the key behind the session has been revoked")
        return caller


def _issued_at(token: str) -> int:
    """Of a verified token, at the latest. A local token does not say: like a key, it is the operator's own doing."""
    found = peek(token)[1]
    if found["iss"] == sessions.ISSUER and sessions.STARTED in found:
        return int(found[sessions.STARTED])
    return (int(found["iat"]) + 1) * clock.SECOND if "iat" in found else clock.now()
