"""A project's app users. Their tokens are known to this API alone, and only a digest of each is stored."""

import base64
import re
import secrets

from everstate.families.datasets import actors, errors
from everstate.families.datasets.actors import FAMILY_NAME, Actor, Profile
from everstate.identity import derived
from everstate.identity.principal import Principal, is_name, refused
from everstate.runtime import Runtime
from everstate.store import Author, Collection, Commit, TenantStore, Version, keys

TOKEN_PREFIX = "app_"

_TOKEN = re.compile(rf"{TOKEN_PREFIX}([0-9]{{1,10}})_[0-9a-f]{{64}}_([\w-]+)", re.ASCII)


def collection(project_id: int) -> Collection:
    return Collection(FAMILY_NAME, str(project_id), kind="app_user")


def of(store: TenantStore, project_id: int) -> list[Actor]:
    return [Actor.of(record) for record in store.listings.of(collection(project_id))]


def create(store: TenantStore, author: Author, project_id: int, name: str, entropy: str) -> Actor:
    def plan(commit: Commit) -> Version:
        user, salt = f"app-user-{secrets.token_hex(12)}", derived.new_salt()
        number = actors.number_for(store, user)
        digest = keys.digest(_token(store.tenant, number, salt, entropy))
        profile = Profile(name, project_id=project_id, salt=salt, digest=digest)
        return commit.create(collection(project_id), actors.record_id(number), profile, (), owner=user)

    return Actor.of(store.write_one(author, plan))


def token_of(actor: Actor, entropy: str) -> str:
    """Only the credential that made the token can derive it again. Any other gets its beginning.

    Never null, which pyodk takes to mean revoked, so that it would make the app user a second time.
    """
    token = _token(actor.record.tenant, actor.id, actor.profile.salt or "", entropy)
    return token if _matches(actor, token) else f"{TOKEN_PREFIX}{actor.id}_hidden"


def delete(runtime: Runtime, store: TenantStore, author: Author, project_id: int, number: int) -> None:
    def plan(commit: Commit) -> None:
        actor = actors.numbered(store, number)
        if actor is None or not actor.record.live or actor.profile.project_id != project_id:
            raise errors.not_found()
        commit.delete(actor.record, actor.profile)  # their name stays on what they wrote

    store.write(author, plan)
    runtime.leases.wait_out()


def verify(runtime: Runtime, token: str) -> Principal:
    actor = runtime.leases.hold(keys.digest(token), lambda: _bearer_of(runtime, token))
    if actor is None:
        raise refused("the app user is unknown or has been deleted")
    caller = Principal(actor.record.tenant, actor.user)  # a member: a manager let them in
    runtime.identity.accounts.require_active(caller)
    return caller


def _bearer_of(runtime: Runtime, token: str) -> Actor | None:
    if not (match := _TOKEN.fullmatch(token)):
        return None
    try:
        tenant = base64.urlsafe_b64decode(match[2] + "==").decode()
    except ValueError:
        return None
    actor = actors.numbered(runtime.store.of(tenant), int(match[1])) if is_name(tenant) else None
    return actor if actor and actor.record.live and _matches(actor, token) else None


def _token(tenant: str, number: int, salt: str, entropy: str) -> str:
    """It names its tenant and actor, so it is checked with one read."""
    secret = derived.secret(salt, entropy).hex()
    return f"{TOKEN_PREFIX}{number}_{secret}_{base64.urlsafe_b64encode(tenant.encode()).decode().rstrip('=')}"


def _matches(actor: Actor, token: str) -> bool:
    return derived.matches(actor.profile.digest or "", token)
