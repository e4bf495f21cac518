"""Who may do what with an asset, in the assets API and the history API alike. Being an admin adds nothing."""

from everstate.families.assets.records import PUBLIC_GROUP, not_found
from everstate.identity import Principal
from everstate.problem import Cause, Problem
from everstate.store import Version


def owns(caller: Principal, asset: Version) -> bool:
    return asset.owner == caller.uuid


def is_public(asset: Version) -> bool:
    return asset.group == PUBLIC_GROUP


def needs_grant(caller: Principal, asset: Version) -> bool:
    return not owns(caller, asset) and not (is_public(asset) and caller.member)


def allow_finding(caller: Principal, asset: Version) -> None:
    """To someone who merely signed up, the tenant's assets are like another tenant's."""
    if not caller.member and not owns(caller, asset):
        raise not_found()


def allow_reading(caller: Principal, asset: Version, grant: Version | None) -> None:
    """The current version, payload included."""
    allow_finding(caller, asset)
    if needs_grant(caller, asset) and grant is None:
        raise Problem(Cause.FORBIDDEN, "This entity is private. You may request access to it.")


def allow_managing(caller: Principal, asset: Version) -> None:
    """Changing it, sharing it, seeing who has access or wants it, and reading its past."""
    allow_finding(caller, asset)
    if not owns(caller, asset):
        raise Problem(Cause.FORBIDDEN, "Only the entity's owner may do this.")


def allow_requesting(caller: Principal, asset: Version, grant: Version | None) -> None:
    allow_finding(caller, asset)
    if owns(caller, asset):
        raise Problem(Cause.WRONG_STATE, "You own this entity.")
    if is_public(asset):
        raise Problem(Cause.WRONG_STATE, "This entity is public, so you can already read it.")
    if grant:
        raise Problem(Cause.WRONG_STATE, "You already have access to this entity.")
