"""What the login and user routes share. Their shapes are those of the FastAPI template, whose front end calls them."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated
from urllib.parse import quote

from pydantic import AfterValidator, Field
from typing_extensions import TypedDict

from everstate import jsontext, limits
from everstate.identity import directory
from everstate.identity.directory import User
from everstate.identity.users import PublicUser, describe
from everstate.problem import Cause, Problem
from everstate.store import Author, keys
from everstate.web import Input, Request

SMALL_BODY = 16 * 1024


def _email(text: str) -> str:
    if not directory.is_email(text):
        raise ValueError("This is not an email address")
    return text


Email = Annotated[
    str, Field(max_length=limits.NAME_CHARACTERS, json_schema_extra={"format": "email"}), AfterValidator(_email)
]
FullName = Annotated[str, Field(max_length=limits.NAME_CHARACTERS)]
Password = Annotated[str, Field(min_length=8, max_length=directory.LONGEST_PASSWORD)]
Code = Annotated[str, Field(pattern=r"^[0-9]{6}$")]


class Note(TypedDict):
    message: str


class TotpOffer(TypedDict):
    secret: str
    uri: str


def show_caller(request: Request) -> PublicUser:
    """Someone who is not in the directory is described from their credential."""
    caller = request.caller
    if user := request.runtime.identity.users.behind(caller):
        return describe(user) | {"is_superuser": caller.admin}
    return {
        "id": caller.uuid,
        "email": caller.email,
        "full_name": caller.name,
        "is_active": True,
        "is_superuser": caller.admin,
        "created_at": None,
    }


def own_account(request: Request) -> User:
    """A key that acts as a user has rights of its own, and none over the account, which may be an admin's."""
    users = request.runtime.identity.users
    users.require_directory()
    if not request.caller.key_id and (user := users.behind(request.caller)):
        return user
    raise Problem(Cause.UNSUPPORTED, "This credential is a key, or a token with no account here to change.")


def totp_offer(email: str, secret: str) -> TotpOffer:
    return {"secret": secret, "uri": f"otpauth://totp/everstate:{quote(email)}?secret={secret}&issuer=everstate"}


def author_of(request: Request, body: Input) -> Author:
    """A receipt keeps a quick digest of its request, against which a password could be guessed. This one has none."""
    author = request.author
    if author.retry is None:
        return author
    fields = {name: "password" in name or value for name, value in body.model_dump(exclude_unset=True).items()}
    fingerprint = keys.digest(jsontext.dumps([request.method, request.path.rstrip("/"), fields]))
    return author._replace(retry=author.retry._replace(fingerprint=fingerprint))


@contextmanager
def bad_request_for(*causes: Cause) -> Iterator[None]:
    """The front end signs its user out on any 401 or 403, and shows the reason for a 400."""
    try:
        yield
    except Problem as problem:
        if problem.cause in causes:
            problem.status = 400
        raise
