import uuid
from functools import lru_cache
from typing import Literal

from msgspec import Struct

from everstate import limits
from everstate.problem import Cause, Problem

DEFAULT_TENANT = "default"

# Owners' ids are derived from this and stored. It must never change.
_USER_NAMESPACE = uuid.UUID("6d1f0c0e-5b7a-4c58-9a53-0e7e57a7e001")


class Principal(Struct, frozen=True, omit_defaults=True):
    tenant: str
    user: str
    admin: bool = False
    member: bool = True  # False for someone who merely signed up: their token names no tenant, and they are no admin
    name: str | None = None
    email: str | None = None
    key_id: str | None = None  # the API key behind the credential, if there is one

    @property
    def uuid(self) -> str:
        """For the APIs whose user ids must be UUIDs."""
        return user_uuid(self.user)

    @property
    def kind(self) -> Literal["user", "service"]:
        return "service" if self.key_id else "user"

    def require_member(self) -> None:
        """For all that a tenant shares. An outsider has only what they made themselves."""
        if not self.member:
            raise Problem(Cause.FORBIDDEN, "Only a tenant's members may do this. Ask an admin to add you to one.")

    def require_admin(self) -> None:
        if not self.admin:
            raise Problem(Cause.FORBIDDEN, "Only an admin may do this.")


@lru_cache(maxsize=4096)
def user_uuid(user: str) -> str:
    try:
        if str(uuid.UUID(user)) == user.lower():
            return user.lower()
    except ValueError:
        pass
    return str(uuid.uuid5(_USER_NAMESPACE, user))


def is_name(value: object) -> bool:
    """Whether a value can be a user's or a tenant's id."""
    return isinstance(value, str) and 0 < len(value) <= limits.NAME_CHARACTERS and value.isprintable()


def refused(reason: str) -> Problem:
    return Problem(Cause.BAD_CREDENTIAL, f"The credential was refused: {reason}.")
