"""Who may do what in a project. A user's roles there are the state of one record, so the audit log shows them."""

from collections.abc import Collection as Container
from enum import IntEnum

from everstate.families.datasets import errors, projects
from everstate.families.datasets.actors import FAMILY_NAME, Actor, projects_tally
from everstate.runtime import Runtime
from everstate.store import Author, Collection, Commit, TenantStore, Version
from everstate.store.tallies import Tally


class Right(IntEnum):
    """Each includes those before it."""

    NONE = 0
    SEE = 1  # the project itself
    READ = 2  # its datasets and entities
    WRITE = 3  # those, and its assignments and app users


NUMBERS = {"admin": 1, "app-user": 2, "manager": 5, "viewer": 6, "formfill": 8}

_KIND = "assignment"
_RIGHTS = {"admin": Right.WRITE, "manager": Right.WRITE, "viewer": Right.READ, "formfill": Right.SEE}


def named(name_or_number: str) -> str:
    for name, number in NUMBERS.items():
        if name_or_number in (name, str(number)):
            return name
    raise errors.not_found()


def right_of(store: TenantStore, project_id: int, user: str) -> Right:
    held = _held(store.versions.current(_record_id(project_id, user)))
    return max((_RIGHTS.get(role, Right.NONE) for role in held), default=Right.NONE)


def projects_of(store: TenantStore, user: str) -> list[int]:
    """Those in which the user has any role."""
    return sorted(map(int, _tally(store, user).read()))


def tallied(version: Version) -> list[tuple[str, str]]:
    """The tally, and the key in it, that a record counts in while this is its newest version."""
    if not (version.is_of(FAMILY_NAME, _KIND) and _held(version)):
        return []
    _, project_id, user = version.id.split(":", 2)
    return [(projects_tally(version.tenant, user), project_id)]


def assignments(store: TenantStore, project_id: int) -> list[tuple[int, str]]:
    """Pairs of an actor's number and a role."""
    records = store.listings.of(_collection(project_id))
    return [(int(record.owner or 0), role) for record in records for role in sorted(_held(record))]


def grant(runtime: Runtime, store: TenantStore, author: Author, project_id: int, actor: Actor, role: str) -> None:
    def plan(commit: Commit) -> None:
        record_id = _record_id(project_id, actor.user)
        previous = store.versions.current(record_id)
        if role in (held := _held(previous)):
            raise errors.taken(actorId=actor.id, roleId=NUMBERS[role])
        if not held:
            _tally(store, actor.user).adjust(commit, record_id, str(project_id), 1)
        state, action = _state(held | {role}), "role.granted"
        if previous:
            commit.update(previous, {}, state=state, action=action)
        else:
            commit.create(_collection(project_id), record_id, {}, owner=str(actor.id), state=state, action=action)

    store.write(author, plan)
    runtime.leases.wait_out()


def revoke(runtime: Runtime, store: TenantStore, author: Author, project_id: int, actor: Actor, role: str) -> None:
    def plan(commit: Commit) -> None:
        previous = store.versions.current(_record_id(project_id, actor.user))
        if previous is None or role not in (held := _held(previous)):
            raise errors.not_found()
        if held == {role}:
            _tally(store, actor.user).adjust(commit, previous.id, str(project_id), -1)
        commit.update(previous, {}, state=_state(held - {role}), action="role.revoked")

    store.write(author, plan)
    runtime.leases.wait_out()


def _tally(store: TenantStore, user: str) -> Tally:
    def recount() -> list[str]:
        ids = [project.id for project in projects.every(store)]
        found = store.versions.current_many([_record_id(project_id, user) for project_id in ids])
        return [str(project_id) for project_id, record in zip(ids, found, strict=True) if _held(record)]

    return Tally(store.table, projects_tally(store.tenant, user), recount)


def _held(record: Version | None) -> set[str]:
    return set(record.state.split(",")) if record and record.state else set()


def _state(held: Container[str]) -> str | None:
    return ",".join(sorted(held)) or None


def _collection(project_id: int) -> Collection:
    return Collection(FAMILY_NAME, str(project_id), kind=_KIND)


def _record_id(project_id: int, user: str) -> str:
    return f"assignment:{project_id}:{user}"
