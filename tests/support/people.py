"""The stack in this process with either directory: local accounts, or the template's pool on moto."""

import base64
import dataclasses
import re
import time

import boto3
from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP

from everstate import runtime
from everstate.local import template
from tests.stack import parameters

PASSWORD = "A long passw0rd!"
ANOTHER = "Another passw0rd!"


def totp_code(secret, steps_ahead=0):
    if (left := -time.time() % 30) < 3:
        time.sleep(left)  # moto takes only the code of the very step in which it checks
    key = base64.b32decode(secret + "=" * (-len(secret) % 8), casefold=True)
    generator = TOTP(key, 6, SHA1(), 30, enforce_key_length=False)
    return generator.generate(time.time() + 30 * steps_ahead).decode()


def wrong_code(secret):
    near = {totp_code(secret, steps) for steps in range(-2, 3)}
    return next(code for digit in "012345" if (code := digit * 6) not in near)


def mailed_link(data, email):
    return re.findall(rf"^To: {re.escape(email)}\n.*?^(http\S+)", (data / "mail.txt").read_text(), re.M | re.S)[-1]


class People:
    def __init__(self, app):
        self.app = app
        self.outsider = app.bearing()

    def admin(self, tenant="acme"):
        return self.app.client("root", tenant=tenant, admin=True)

    def add(self, email="ada@example.org", tenant="acme", **fields):
        body = {"email": email, "password": PASSWORD} | fields
        return self.admin(tenant).post("/api/v1/users/", json=body).raise_for_status().json()

    def log_in(self, email="ada@example.org", password=PASSWORD, **answers):
        form = {"username": email, "password": password} | answers
        return self.outsider.post("/api/v1/login/access-token", data=form)

    def signed_in(self, *credentials, **answers):
        return self.app.bearing(self.log_in(*credentials, **answers).raise_for_status().json()["access_token"])

    def reset(self, token, password=ANOTHER):
        return self.outsider.post("/api/v1/reset-password/", json={"token": token, "new_password": password})


class LocalPeople(People):
    def next_code(self, secret):
        return totp_code(secret, steps_ahead=1)  # a code works once

    def reset_token(self, email):
        return mailed_link(self.app.folder.path, email).partition("/reset-password?token=")[2]

    def accept_invitation(self, email):
        self.reset(self.reset_token(email), PASSWORD).raise_for_status()


class CognitoPeople(People):
    """Needs moto to be running. `given` are the template's parameters."""

    def __init__(self, app, hosted_at="", **given):
        super().__init__(app)
        made = {
            name: each.get("Properties") for name, each in parameters.resources(template.document(), **given).items()
        }
        self.cognito, described = boto3.client("cognito-idp"), made["UserPool"]
        kept = {name: described[name] for name in ("UsernameAttributes", "Policies", "AccountRecoverySetting")}
        self.pool = {"UserPoolId": self.cognito.create_user_pool(PoolName="pool", **kept)["UserPool"]["Id"]}
        self.cognito.set_user_pool_mfa_config(
            **self.pool, MfaConfiguration=described["MfaConfiguration"], SoftwareTokenMfaConfiguration={"Enabled": True}
        )
        self.client_id = self._client("app")
        if hosted_at:
            self.hosted_client_id = self._client(made["HostedSignInClient"]["ClientName"])
        for group in ("AdminGroup", "DefaultTenantGroup"):
            self.cognito.create_group(**self.pool, GroupName=made[group]["GroupName"])
        self.issuer = f"https://cognito-idp.us-east-1.amazonaws.com/{self.pool['UserPoolId']}"
        wire(app, issuer=self.issuer, clients=self.client_id, hosted_sign_in=hosted_at)

    def next_code(self, secret):
        return totp_code(secret)

    def reset_token(self, email):
        return f"{email}:{self._in_moto(email).confirmation_code}"

    def mailed_password(self, email):
        """moto mails nothing, and makes up no password."""
        self._in_moto(email).password = "The mailed 0ne!"
        return "The mailed 0ne!"

    def accept_invitation(self, email):
        self.log_in(email, self.mailed_password(email), new_password=PASSWORD).raise_for_status()

    def _client(self, name):
        return self.cognito.create_user_pool_client(**self.pool, ClientName=name)["UserPoolClient"]["ClientId"]

    def _in_moto(self, email):
        from moto.cognitoidp.models import cognitoidp_backends

        return cognitoidp_backends["123456789012"]["us-east-1"].admin_get_user(self.pool["UserPoolId"], email)


def wire(app, **settings):
    """Gives the app the identity that these settings give a function on AWS. Local tokens go on working."""
    settings = runtime.Settings("stack", "table", "bucket", "bus", **settings)
    identity = runtime._identity(settings, app.runtime.store, app.runtime.leases)
    identity._issuers[app.stack.tokens.name] = app.stack.tokens
    app.runtime = dataclasses.replace(app.runtime, identity=identity)
    runtime.install(app.runtime)
