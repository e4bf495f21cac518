"""Central knows people by number. An actor is the record that gives one of our users theirs."""

from collections.abc import Iterable
from functools import partial

from msgspec import Struct, json
from msgspec.structs import replace

from everstate import clock
from everstate.identity import Principal
from everstate.identity.leases import Leases
from everstate.store import Author, Collection, Commit, TenantStore, Version, keys, tallies

FAMILY_NAME = "datasets"

_PEOPLE = Collection(FAMILY_NAME, "actors", kind="actor")
_NUMBERS = 10**9  # they fit a client's 32-bit integer


class Profile(Struct, frozen=True, omit_defaults=True):
    """An actor record's content. The last three fields are an app user's."""

    name: str | None = None
    email: str | None = None
    updated_at: int | None = None
    signed_in_at: int | None = None
    project_id: int | None = None
    salt: str | None = None
    digest: str | None = None


class Actor(Struct, frozen=True):
    id: int
    user: str
    profile: Profile
    record: Version

    @classmethod
    def of(cls, record: Version) -> "Actor":
        return cls(int(record.id.partition(":")[2]), record.owner or "", _decoder.decode(record.body or ""), record)

    @property
    def display_name(self) -> str:
        return self.profile.name or self.profile.email or self.user


class Directory(dict[int, Actor]):
    """Actors by number, each read once however many rows name it."""

    def __init__(self, store: TenantStore, leases: Leases) -> None:
        self._store = store
        self._leases = leases

    def __missing__(self, number: int) -> Actor:
        actor = self._leases.hold(("actor", self._store.tenant, number), partial(numbered, self._store, number))
        if actor is None:
            raise KeyError(number)
        self[number] = actor
        return actor

    def load(self, numbers: Iterable[int]) -> list[Actor]:
        """Reads them side by side."""
        return self._store.table.gather([partial(self.__getitem__, number) for number in set(numbers)])


def numbered(store: TenantStore, number: int) -> Actor | None:
    record = store.versions.current(record_id(number))
    return Actor.of(record) if record else None


def of_user(store: TenantStore, user: str) -> Actor | None:
    return _seat(store, user)[1]


def of_users(store: TenantStore, users: Iterable[str]) -> dict[str, Actor]:
    found = store.table.gather([partial(of_user, store, user) for user in users])
    return {actor.user: actor for actor in found if actor}


def people(store: TenantStore) -> list[Actor]:
    return [Actor.of(record) for record in store.listings.of(_PEOPLE)]


def number_for(store: TenantStore, user: str) -> int:
    return _seat(store, user)[0]


def record_id(number: int) -> str:
    return f"actor:{number}"


def projects_tally(tenant: str, user: str) -> str:
    """Counts 1 for each project in which the user has a role."""
    return tallies.partition(tenant, "projects", user)


def is_up_to_date(actor: Actor, caller: Principal) -> bool:
    return _refreshed(actor.profile, caller) == actor.profile


def enrol(store: TenantStore, caller: Principal, *, signing_in: bool = False) -> Actor:
    """Makes the caller's actor, or brings its name up to date. An outsider's is not stored, so nobody can list it."""
    if not caller.member:
        return _unstored(store, caller)

    def plan(commit: Commit) -> Version:
        number, actor = _seat(store, caller.user)
        profile = _refreshed(actor.profile, caller) if actor else Profile(caller.name, caller.email)
        if actor and profile != actor.profile:
            profile = replace(profile, updated_at=commit.at)
        if signing_in:
            profile = replace(profile, signed_in_at=commit.at)
        action = "actor.signed_in" if signing_in else None
        if actor is None:
            tallies.begin(commit, projects_tally(store.tenant, caller.user))  # only an actor can be given a role
            return commit.create(_PEOPLE, record_id(number), profile, (), owner=caller.user, action=action)
        if profile == actor.profile:
            return commit.keep(actor.record)
        return commit.update(actor.record, profile, (), action=action)

    return Actor.of(store.write_one(Author(caller.user), plan))


def _unstored(store: TenantStore, caller: Principal) -> Actor:
    number, now = number_for(store, caller.user), clock.now()
    record = Version(
        tenant=store.tenant,
        id=record_id(number),
        number=1,
        change="created",
        collection=_PEOPLE,
        actor=caller.user,
        created_at=now,
    )
    return Actor(number, caller.user, Profile(caller.name, caller.email), record)


def _refreshed(profile: Profile, caller: Principal) -> Profile:
    """Some tokens carry no name, and a key that acts for a person carries its own. Neither renames the person."""
    if caller.key_id:
        return profile
    return replace(profile, name=caller.name or profile.name, email=caller.email or profile.email)


def _seat(store: TenantStore, user: str) -> tuple[int, Actor | None]:
    """The user's number is the first from their digest on that is theirs or free, so no counter is shared."""
    number = int(keys.digest(user), 16) % _NUMBERS + 1
    while (actor := numbered(store, number)) and actor.user != user:
        number += 1
    return number, actor


_decoder = json.Decoder(Profile)
