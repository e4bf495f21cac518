"""What a Cognito user does for themselves. These calls go unsigned, so any function can make them."""

import re
from collections.abc import Callable, Mapping
from typing import Any, Unpack

from botocore import UNSIGNED
from botocore.exceptions import ClientError

from everstate import aws
from everstate.identity import claims
from everstate.identity.directory import Answers, Challenge, bad_reset_token, wrong_code, wrong_password
from everstate.identity.issuers import peek
from everstate.identity.principal import Principal, refused
from everstate.problem import Cause, Problem, invalid

Refusals = Mapping[str, Callable[[], Problem]]

_ISSUER = re.compile(r"https://(?:issuer-)?(cognito-idp\.[\w-]+\.amazonaws\.com(?:\.cn)?/[\w-]+)/?")
_ABOUT_THE_ACCOUNT = (
    "CodeDeliveryFailureException",
    "CodeMismatchException",
    "EnableSoftwareTokenMFAException",
    "ExpiredCodeException",
    "InvalidParameterException",
    "LimitExceededException",
    "NotAuthorizedException",
    "PasswordResetRequiredException",
    "TooManyFailedAttemptsException",
    "UserNotConfirmedException",
    "UserNotFoundException",
)
WEAK_PASSWORD: Refusals = dict.fromkeys(
    ("InvalidPasswordException", "PasswordHistoryPolicyViolationException"),
    lambda: invalid("password", "The user pool's password policy refuses it"),
)


def issuers_like(issuer: str) -> list[str]:
    """A pool signs under one of two names, as its `IssuerConfiguration` says."""
    pool = _ISSUER.fullmatch(issuer)
    return [f"https://{pool[1]}", f"https://issuer-{pool[1]}"] if pool else [issuer]


def principal_in(id_token: str, client_id: str) -> Principal:
    """For a token that Cognito has just handed to us over TLS, which proves as much as its signature would."""
    return claims.from_cognito(peek(id_token)[1], [client_id])


class CognitoService(aws.Service):
    service = "cognito-idp"

    def call(self, operation: str, refusals: Refusals, **request: Any) -> dict[str, Any]:
        with aws.failing_as(Cause.UNAVAILABLE, "The identity provider cannot be reached. Try again shortly."):
            try:
                reply: dict[str, Any] = getattr(self.client, operation)(**request)
            except ClientError as error:
                if refusal := refusals.get(aws.error_code(error)):
                    raise refusal() from None
                raise
        return reply


class CognitoPasswords(CognitoService):
    signature = UNSIGNED

    def __init__(self, client_id: str, **options: Any) -> None:
        super().__init__(**options)
        self._client_id = client_id

    def sign_in(self, username: str, password: str, **answers: Unpack[Answers]) -> Principal:
        return principal_in(self.id_token(username, password, **answers), self._client_id)

    def id_token(self, username: str, password: str, **answers: Unpack[Answers]) -> str:
        return self._tokens(username, password, answers)["IdToken"]

    def check(self, username: str, password: str) -> None:
        """A challenge shows that the password is right, as tokens do."""
        self._begin(username, password)

    def mail_code(self, username: str) -> None:
        try:
            self.call("forgot_password", _all(wrong_password), ClientId=self._client_id, Username=username)
        except Problem as problem:
            if problem.cause is not Cause.BAD_CREDENTIAL:
                raise

    def reset(self, username: str, code: str, password: str) -> None:
        request = {"ClientId": self._client_id, "Username": username, "ConfirmationCode": code, "Password": password}
        self.call("confirm_forgot_password", _all(bad_reset_token), **request)

    def begin_totp(self, username: str, password: str) -> str:
        token = self._tokens(username, password, {})["AccessToken"]
        return str(self.call("associate_software_token", {}, AccessToken=token)["SecretCode"])

    def verify_totp(self, username: str, password: str, code: str) -> None:
        self._verify(code, AccessToken=self._tokens(username, password, {})["AccessToken"])

    def _tokens(self, username: str, password: str, answers: Answers) -> dict[str, str]:
        if "setup" in answers:
            session = self._verify(answers.get("code", ""), Session=answers["setup"])["Session"]
            reply = self._respond({"ChallengeName": "MFA_SETUP", "Session": session}, username, wrong_code)
        else:
            reply = self._begin(username, password)
        while "AuthenticationResult" not in reply:
            reply = self._answer(reply, username, answers)
        tokens: dict[str, str] = reply["AuthenticationResult"]
        return tokens

    def _begin(self, username: str, password: str) -> dict[str, Any]:
        return self.call(
            "initiate_auth",
            _all(wrong_password),
            ClientId=self._client_id,
            AuthFlow="USER_PASSWORD_AUTH",
            AuthParameters={"USERNAME": username, "PASSWORD": password},
        )

    def _answer(self, challenge: dict[str, Any], username: str, answers: Answers) -> dict[str, Any]:
        match challenge.get("ChallengeName"):
            case "NEW_PASSWORD_REQUIRED" if "new_password" in answers:
                return self._respond(challenge, username, wrong_password, NEW_PASSWORD=answers["new_password"])
            case "NEW_PASSWORD_REQUIRED":
                raise Challenge("NEW_PASSWORD_REQUIRED")
            case "SOFTWARE_TOKEN_MFA" if "code" in answers:
                return self._respond(challenge, username, wrong_code, SOFTWARE_TOKEN_MFA_CODE=answers["code"])
            case "SOFTWARE_TOKEN_MFA":
                raise Challenge("TOTP_REQUIRED")
            case "MFA_SETUP":
                offer = self.call("associate_software_token", {}, Session=challenge["Session"])
                raise Challenge("TOTP_SETUP_REQUIRED", secret=offer["SecretCode"], setup=offer["Session"])
        raise refused("the account needs a step that only Cognito's own pages can take")

    def _respond(
        self, challenge: dict[str, Any], username: str, refusal: Callable[[], Problem], **responses: str
    ) -> dict[str, Any]:
        # Where people sign in by address, Cognito wants its own name for them back.
        username = challenge.get("ChallengeParameters", {}).get("USER_ID_FOR_SRP", username)
        return self.call(
            "respond_to_auth_challenge",
            _all(refusal),
            ClientId=self._client_id,
            ChallengeName=challenge["ChallengeName"],
            Session=challenge["Session"],
            ChallengeResponses={"USERNAME": username, **responses},
        )

    def _verify(self, code: str, **credential: str) -> dict[str, Any]:
        refusals = {**_all(wrong_code), "SoftwareTokenMFANotFoundException": wrong_code}
        reply = self.call("verify_software_token", refusals, UserCode=code, **credential)
        if reply["Status"] != "SUCCESS":
            raise wrong_code()
        return reply


def _all(refusal: Callable[[], Problem]) -> Refusals:
    """One answer for every error that could tell an outsider something about an account."""
    return {**dict.fromkeys(_ABOUT_THE_ACCOUNT, refusal), **WEAK_PASSWORD}
