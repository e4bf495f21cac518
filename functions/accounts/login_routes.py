"""What someone does before they have a token: signing in or up, and resetting a password."""

from typing import Annotated, Any, cast
from urllib.parse import parse_qsl

from pydantic import Field
from typing_extensions import TypedDict

from everstate import clock
from everstate.identity import Principal, api_keys, directory
from everstate.identity.directory import Answers, Challenge
from everstate.identity.users import PublicUser, describe
from everstate.problem import Cause, Problem
from everstate.web import Input, Reply, Request, Routes, v1
from everstate.web.validation import validate

from .sign_in_routes import SESSION_LIFE, Credential
from .user_wire import (
    SMALL_BODY,
    Code,
    Email,
    FullName,
    Note,
    Password,
    bad_request_for,
    show_caller,
    totp_offer,
)

routes = Routes()


class Login(Input):
    username: Credential
    password: Credential
    new_password: Password | None = None
    code: Code | None = None
    setup: Annotated[str, Field(min_length=20, max_length=4096)] | None = None


class Bearer(TypedDict):
    access_token: str
    token_type: str


class TotpSetup(v1.V1Error):
    secret: str
    uri: str
    setup: str


class Hosted(TypedDict):
    authorize_url: str
    client_id: str


class LoginOptions(TypedDict):
    directory: str
    open_sign_up: bool
    shortest_password: int | None
    hosted: Hosted | None


class HostedCode(Input):
    code: Credential
    code_verifier: Annotated[str, Field(min_length=43, max_length=128)]
    redirect_uri: Credential


class SignUp(Input):
    email: Email
    password: Password
    full_name: FullName | None = None


class Reset(Input):
    token: Annotated[str, Field(max_length=1024)]
    new_password: Password


@routes.post(
    "/api/v1/login/access-token",
    public=True,
    body_limit=SMALL_BODY,
    accepts={"application/x-www-form-urlencoded": Login},
    errors=TotpSetup,
    example={"username": "ada@example.org", "password": "her long password"},
)
def log_in(request: Request) -> Bearer | Reply:
    """Sign in for 12 hours with an email address and a password.

    A 400 whose `code` is `NEW_PASSWORD_REQUIRED` asks for the same form again with `new_password`. `TOTP_REQUIRED` asks
    for `code`. `TOTP_SETUP_REQUIRED` gives a `secret`, and asks for its `code` with the `setup` that came beside it.
    """
    form = validate(Login, dict(parse_qsl(request.body.decode(errors="replace"))))
    identity = request.runtime.identity
    if not api_keys.ID.fullmatch(form.username):
        identity.users.require_directory()
    if form.new_password:
        identity.users.check_strength("new_password", form.new_password)
    answers = cast(Answers, form.model_dump(exclude={"username", "password"}, exclude_none=True))
    try:
        with bad_request_for(Cause.BAD_CREDENTIAL):
            return _session(request, identity.from_password(form.username, form.password, **answers))
    except Challenge as challenge:
        challenge.code = challenge.name
        refusal: dict[str, Any] = {**v1.describe(challenge, request), **challenge.offer}
        if "secret" in challenge.offer:
            refusal |= totp_offer(form.username, challenge.offer["secret"])
        return Reply.json(refusal, 400)


@routes.post("/api/v1/login/test-token")
def test_token(request: Request) -> PublicUser:
    """Say whose token this is."""
    return show_caller(request)


@routes.get("/api/v1/login/options", public=True)
def get_login_options(request: Request) -> LoginOptions:
    """Say how people sign in here. `directory` is `local`, `cognito` or `clerk`."""
    users, hosted = request.runtime.identity.users, request.runtime.identity.hosted
    return {
        "directory": users.directory.name if users.managed_here else "clerk",
        "open_sign_up": users.open_sign_up,
        "shortest_password": users.directory.shortest_password if users.managed_here else None,
        "hosted": {"authorize_url": hosted.authorize_url, "client_id": hosted.client_id} if hosted else None,
    }


@routes.post(
    "/api/v1/login/hosted",
    public=True,
    body_limit=SMALL_BODY,
    example={"code": "…", "code_verifier": "0123456789abcdef" * 4, "redirect_uri": "https://example.org/"},
)
def finish_hosted_login(request: Request, body: HostedCode) -> Bearer:
    """Trade the code that Cognito's sign-in page sent back, with its PKCE verifier, for a 12-hour token."""
    identity = request.runtime.identity
    if identity.hosted is None:
        raise Problem(Cause.UNSUPPORTED, "This deployment has no hosted sign-in.")
    with bad_request_for(Cause.BAD_CREDENTIAL):
        caller = identity.hosted.redeem(body.code, body.code_verifier, body.redirect_uri)
        return _session(request, identity.accounts.admit(caller, clock.now()))


@routes.post(
    "/api/v1/users/signup",
    public=True,
    body_limit=SMALL_BODY,
    example={"email": "ada@example.org", "password": "her long password", "full_name": "Ada"},
)
def sign_up(request: Request, body: SignUp) -> PublicUser:
    """Make an account of your own in the default tenant, if sign-up has been opened."""
    with bad_request_for(Cause.EXISTS):
        return describe(request.runtime.identity.users.sign_up(body.email, body.password, body.full_name))


@routes.post("/api/v1/password-recovery/{email}", public=True)
def recover_password(request: Request, email: str) -> Note:
    """Mail a way to reset the password. The answer is the same whether or not the address has an account."""
    people = request.runtime.identity.users.directory
    if directory.is_email(email):
        people.mail_reset(email)
    return {"message": "If this address has an account, a message is on its way to it."}


@routes.post(
    "/api/v1/reset-password",
    public=True,
    body_limit=SMALL_BODY,
    example={"token": "…", "new_password": "her new long password"},
)
def reset_password(request: Request, body: Reset) -> Note:
    """Set a password, and end the user's sessions. `token` is from the mailed link, or with Cognito `address:code`."""
    with bad_request_for(Cause.BAD_CREDENTIAL):
        request.runtime.identity.users.reset_password(body.token, body.new_password)
    return {"message": "Password updated successfully"}


@routes.get("/api/v1/utils/health-check", public=True)
def check_health(request: Request) -> bool:
    """Answer `true`."""
    return True


def _session(request: Request, caller: Principal) -> Bearer:
    return {"access_token": request.runtime.identity.sessions.start(caller, SESSION_LIFE).token, "token_type": "bearer"}
