"""Where people's addresses and passwords are kept: Cognito on AWS, and the table itself on one machine."""

import re
from abc import ABC, abstractmethod
from typing import Literal, NamedTuple, Protocol, TypedDict, Unpack

from msgspec import Struct

from everstate import limits
from everstate.identity.principal import Principal, refused
from everstate.problem import Cause, Problem

LONGEST_PASSWORD = 128

_ADDRESS = re.compile(r'[^\s@"<>(),:;\\/?]+@(?:[\w-]+\.)+[\w-]+')


class User(Struct, frozen=True, omit_defaults=True):
    id: str
    tenant: str
    email: str
    created_at: int
    name: str | None = None
    admin: bool = False
    active: bool = True
    invited: bool = False  # and has not chosen a password yet


class Newcomer(NamedTuple):
    tenant: str
    email: str
    name: str | None = None
    admin: bool = False
    password: str | None = None  # None: they are invited by mail
    vouched_for: bool = True  # False for someone who merely signed up


class Profile(TypedDict, total=False):
    email: str
    name: str | None
    password: str


class Answers(TypedDict, total=False):
    """What a sign-in may need beside the password. Each is sent with it, so nothing is kept between attempts."""

    new_password: str
    code: str
    setup: str  # from the challenge that gave the secret behind `code`


class Challenge(Problem):
    """The password is right, and is not enough."""

    def __init__(
        self, name: Literal["NEW_PASSWORD_REQUIRED", "TOTP_REQUIRED", "TOTP_SETUP_REQUIRED"], **details: str
    ) -> None:
        need = "a new password" if name == "NEW_PASSWORD_REQUIRED" else "a code from an authenticator app"
        super().__init__(Cause.BAD_CREDENTIAL, f"This account needs {need}, which the console can take.")
        self.name = name
        self.offer = details


class Passwords(Protocol):
    def sign_in(self, username: str, password: str, **answers: Unpack[Answers]) -> Principal:
        """Until the password is right, no refusal depends on whether the account exists."""


class Directory(ABC):
    """It holds every tenant's users. `Users` decides who may reach which."""

    name: str
    shortest_password: int

    @abstractmethod
    def sign_in(self, username: str, password: str, **answers: Unpack[Answers]) -> Principal:
        """See `Passwords`."""

    @abstractmethod
    def find(self, tenant: str, user_id: str) -> User | None: ...

    @abstractmethod
    def with_email(self, email: str) -> User | None:
        """In any tenant."""

    @abstractmethod
    def of(self, tenant: str) -> list[User]:
        """In no order."""

    @abstractmethod
    def add(self, newcomer: Newcomer) -> User: ...

    @abstractmethod
    def invite_again(self, user: User) -> None: ...

    @abstractmethod
    def change(self, user: User, profile: Profile, *, vouched_for: bool) -> None:
        """`vouched_for` says whether an admin gave the new address."""

    @abstractmethod
    def set_admin(self, user: User, admin: bool) -> None: ...

    def set_active(self, user: User, active: bool) -> None:  # noqa: B027 (everstate's own mark is what refuses them)
        """For a directory that also signs people in elsewhere."""

    @abstractmethod
    def remove(self, user: User) -> None: ...

    @abstractmethod
    def check_password(self, user: User, password: str) -> None: ...

    @abstractmethod
    def mail_reset(self, email: str) -> None:
        """Returns alike whether or not the address has an account."""

    @abstractmethod
    def reset(self, token: str, password: str) -> User | None:
        """Returns whose password it was, unless they are in no one tenant."""

    @abstractmethod
    def has_totp(self, user: User) -> bool: ...

    @abstractmethod
    def begin_totp(self, user: User, password: str) -> str:
        """A new secret in base 32, which counts for nothing until it is confirmed."""

    @abstractmethod
    def confirm_totp(self, user: User, password: str, code: str) -> None: ...

    @abstractmethod
    def drop_totp(self, user: User) -> None: ...


def is_email(text: str) -> bool:
    return len(text) <= limits.NAME_CHARACTERS and text.isprintable() and bool(_ADDRESS.fullmatch(text))


def wrong_password() -> Problem:
    return refused("the name or the password is wrong")


def wrong_code() -> Problem:
    return refused("the code is wrong, or has been used")


def bad_reset_token() -> Problem:
    return refused("the link or code is wrong, has been used, or has expired")


def email_taken() -> Problem:
    return Problem(Cause.EXISTS, "A user with this email address already exists.")


def no_such_user() -> Problem:
    return Problem(Cause.NOT_FOUND, "There is no such user.")
