"""The one place where the parts are wired together for AWS. `everstate.local` installs its own instead."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field

import msgspec
from msgspec import Struct

from everstate import snapstart
from everstate.blobs.s3 import S3Blobs
from everstate.compute import Compute
from everstate.compute.lambdas import Lambdas
from everstate.compute.mailbox import Mailbox
from everstate.history.events import Bus, EventBridgeBus
from everstate.identity.cognito import CognitoPasswords, issuers_like
from everstate.identity.cognito_directory import CognitoDirectory, Pool
from everstate.identity.hosted import HostedSignIn
from everstate.identity.identity import Identity
from everstate.identity.issuers import IdentityProvider
from everstate.identity.leases import DYNAMODB_LEASE_SECONDS, Leases
from everstate.invoker import Invoker, LambdaInvoker
from everstate.store import Store
from everstate.store import format as storage_format
from everstate.table import dynamodb

DEFAULT_PURGE_AFTER_DAYS = 30


@dataclass(frozen=True)
class Runtime:
    store: Store
    leases: Leases
    identity: Identity
    bus: Bus
    invoker: Invoker
    purge_after_days: int = DEFAULT_PURGE_AFTER_DAYS
    compute: Compute = field(default_factory=Compute)


class Settings(Struct, rename=lambda name: f"EVERSTATE_{name.upper()}"):
    """The environment variables that the template sets."""

    stack: str
    table: str
    bucket: str
    bus: str
    issuer: str = ""
    provider: str = "cognito"
    clients: str = ""
    hosted_sign_in: str = ""
    open_sign_up: bool = False
    processor_routes: str = ""
    purge_after_days: int = DEFAULT_PURGE_AFTER_DAYS


def on_aws(environment: Mapping[str, str]) -> Runtime:
    settings = msgspec.convert(dict(environment), Settings, strict=False)
    store = Store(dynamodb.DynamoTable(dynamodb.connect(), settings.table), S3Blobs(settings.bucket))
    storage_format.claim(store.table)
    leases = Leases(DYNAMODB_LEASE_SECONDS)
    identity = _identity(settings, store, leases)
    bus, invoker = EventBridgeBus(settings.bus), LambdaInvoker(settings.stack)
    compute = Compute([Lambdas(settings.processor_routes), Mailbox(store)])
    return Runtime(store, leases, identity, bus, invoker, settings.purge_after_days, compute)


def _identity(settings: Settings, store: Store, leases: Leases) -> Identity:
    clients = [client.strip() for client in settings.clients.split(",") if client.strip()]
    issuers = [IdentityProvider(name, settings.provider, clients) for name in issuers_like(settings.issuer) if name]
    if settings.provider != "cognito" or not clients:
        return Identity(store, leases, issuers)
    pool = Pool(settings.issuer.rstrip("/").rpartition("/")[2])
    directory = CognitoDirectory(pool, CognitoPasswords(clients[0]))
    hosted = HostedSignIn(settings.hosted_sign_in, pool) if settings.hosted_sign_in else None
    return Identity(store, leases, issuers, directory, open_sign_up=settings.open_sign_up, hosted=hosted)


_installed: Runtime | None = None


def install(runtime: Runtime | None) -> None:
    global _installed
    _installed = runtime


def current() -> Runtime:
    global _installed
    if _installed is None:
        _installed = on_aws(os.environ)
    return _installed


snapstart.on_restore(lambda: install(None))  # and with it the connections, the leases and the issuer's keys
