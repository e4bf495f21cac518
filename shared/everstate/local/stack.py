"""The whole stack on one data folder: the runtime, the gateway, and what AWS would run in the background."""

import json
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from everstate import clock, runtime
from everstate.blobs.folder import FolderBlobs
from everstate.compute import Compute, Transport
from everstate.compute.mailbox import Mailbox
from everstate.identity.identity import Identity
from everstate.identity.issuers import IdentityProvider, Issuer
from everstate.identity.leases import DYNAMODB_LEASE_SECONDS, Leases
from everstate.local import dynamodb, template, turns
from everstate.local.directory import LocalDirectory
from everstate.local.folder import DataFolder
from everstate.local.gateway import Gateway
from everstate.local.invocation import invoke
from everstate.local.mail import FileMail
from everstate.local.processor_file import ProcessorFile
from everstate.local.standins import FileBus, FolderInvoker
from everstate.local.streams import DynamoStream, Record, SqliteStream, Stream
from everstate.local.tokens import LocalIssuer
from everstate.problem import Cause, Problem
from everstate.runtime import Runtime
from everstate.store import Store
from everstate.store import format as storage_format
from everstate.table.dynamodb import DynamoTable
from everstate.table.sqlite import SqliteTable

_SECONDS_TO_WIND_UP = 2


class LocalStack:
    """Opening one installs its runtime, so a process runs one stack at a time."""

    def __init__(
        self,
        folder: DataFolder,
        issuer: str | None = None,
        lease_seconds: float | None = None,
        transports: Sequence[Transport] = (),
        open_sign_up: bool = False,
    ) -> None:
        self.folder = folder
        self.tokens = LocalIssuer(folder.signing_key)
        issuers: list[Issuer] = [self.tokens, *([IdentityProvider(issuer, "either")] if issuer else [])]
        endpoint = folder.remembered.dynamodb_endpoint
        self.table: SqliteTable | DynamoTable = (
            dynamodb.open_table(endpoint, folder.remembered.table) if endpoint else SqliteTable(folder.sqlite)
        )
        storage_format.claim(self.table)
        self._blobs = FolderBlobs(folder.blobs, folder.signing_key)
        self._invoker = FolderInvoker(folder.invocations)
        store = Store(self.table, self._blobs)
        # An embedded read costs less than keeping a lease would save.
        leases = Leases((DYNAMODB_LEASE_SECONDS if endpoint else 0) if lease_seconds is None else lease_seconds)
        purge_after_days = int(os.environ.get("EVERSTATE_PURGE_AFTER_DAYS", template.default("PurgeAfterDays")))
        identity = Identity(
            store, leases, issuers, LocalDirectory(self.table, FileMail(folder)), open_sign_up=open_sign_up
        )
        bus = FileBus(folder.events)
        compute = Compute([ProcessorFile.example(), *transports, Mailbox(store)], turns.step_aside)
        self.runtime = Runtime(store, leases, identity, bus, self._invoker, purge_after_days, compute)
        runtime.install(self.runtime)

    def close(self) -> None:
        runtime.install(None)
        self.table.close()

    @cached_property
    def gateway(self) -> Gateway:
        return Gateway(self._blobs)

    @cached_property
    def stream(self) -> Stream:
        if isinstance(self.table, SqliteTable):
            return SqliteStream(self.table)
        return DynamoStream(self.table, self.folder.remembered.dynamodb_endpoint or "", self.folder.stream_position)

    def project(self) -> int:
        """Hands the projector one batch, and returns how many records the stream had. A failed record comes again."""
        function = template.functions()["projector"]
        (mapping,) = function.triggered_by("DynamoDB")
        (pattern,) = (json.loads(entry["Pattern"]) for entry in mapping["FilterCriteria"]["Filters"])
        failures: list[str] = []

        def deliver(records: list[Record]) -> int:
            if wanted := [record for record in records if _matches(pattern, record)]:
                reported = invoke(function, {"Records": wanted})["batchItemFailures"]
                failures.extend(failure["itemIdentifier"] for failure in reported)
            numbers = [record["dynamodb"]["SequenceNumber"] for record in records]
            return min((numbers.index(number) for number in failures if number in numbers), default=len(records))

        read = self.stream.pump(deliver, mapping["BatchSize"])
        if failures:
            raise Problem(Cause.UNAVAILABLE, "The projector failed on a record.")
        return read

    def run_invocations(self) -> int:
        count = 0
        for name, event in self._invoker.waiting():
            invoke(template.functions()[name], event)
            count += 1
        return count

    def run_schedules(self) -> None:
        for function in template.functions().values():
            if function.triggered_by("Schedule"):
                invoke(function, {"source": "aws.events", "detail-type": "Scheduled Event", "detail": {}})
        self._blobs.drop_expired()
        if isinstance(self.table, SqliteTable):
            self.table.drop_expired(clock.now() // clock.SECOND)
        self.scrub()

    def scrub(self, quiet_for: float = 0) -> None:
        """Until its log is emptied, SQLite keeps erased content in both of its files. Writers wait meanwhile."""
        with suppress(FileNotFoundError, Problem):  # the next call tries again
            log = Path(f"{self.folder.sqlite}-wal").stat()
            if isinstance(self.table, SqliteTable) and log.st_size and abs(time.time() - log.st_mtime) >= quiet_for:
                self.table.checkpoint()

    def wind_up(self) -> None:
        """For when the server has stopped. What is still on the stream is a copy too, so it is projected first."""
        give_up = time.monotonic() + _SECONDS_TO_WIND_UP
        with suppress(Problem):
            while time.monotonic() < give_up and self.project():
                pass
        self.scrub()
        self.close()

    def fire_timers(self) -> int:
        count: int = invoke(template.functions()["sweeper"], {"task": "timers"})["timers"]
        return count

    def settle(self) -> None:
        """Runs the background work that is waiting, until there is none."""
        while self.run_invocations() + self.project():
            pass


def _matches(pattern: Any, value: Any) -> bool:
    """The part of Lambda's filter language that the template uses: nested objects, and lists of allowed values."""
    if isinstance(pattern, list):
        return value in pattern
    return isinstance(value, dict) and all(_matches(inner, value.get(name)) for name, inner in pattern.items())
