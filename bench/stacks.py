"""Stacks in the benchmark's own process, and quick ways to fill them."""

import os
import time
import uuid
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

from bench.client import GatewayClient
from everstate import runtime
from everstate.families.assets import publicity
from everstate.identity import DEFAULT_TENANT, Principal
from everstate.local.folder import DataFolder
from everstate.local.invocation import LocalContext
from everstate.local.stack import LocalStack
from everstate.local.streams import Deliver, record
from everstate.store import Author, Commit, tallies
from everstate.table import Row
from everstate.table.dynamodb import DynamoTable
from everstate.table.items import from_item

PATIENCE_MILLISECONDS = 300_000

_MOTO = "https://dynamodb.us-east-1.amazonaws.com"  # answered inside this process
_WARM_SECONDS = 3600
_COPIES_AT_ONCE = 10_000


@contextmanager
def opened(path: Path, dynamodb: str | None = None) -> Iterator[LocalStack]:
    """Rights stay leased, as in a busy function. `leases.wait_out()` ends the leases without the wait."""
    os.environ["AWS_EC2_METADATA_DISABLED"] = "true"
    folder = DataFolder(path)
    if dynamodb:
        folder.use_dynamodb(dynamodb, f"bench-{uuid.uuid4().hex}")
    with closing(LocalStack(folder, lease_seconds=_WARM_SECONDS)) as stack:
        vars(stack.runtime.leases)["wait_out"] = stack.runtime.leases._held.clear
        try:
            yield stack
        finally:
            if isinstance(stack.table, DynamoTable):
                stack.table.client.delete_table(TableName=stack.table.name)


@contextmanager
def on_dynamodb(path: Path, endpoint: str | None) -> Iterator[tuple[LocalStack, DynamoTable]]:
    """At the endpoint, or else on moto."""
    with _endpoint_or_moto(endpoint) as url, opened(path, url) as stack:
        assert isinstance(stack.table, DynamoTable)
        stack.stream = _WrittenRows(stack.table)
        yield stack, stack.table


def client(stack: LocalStack, *, admin: bool = True, user: str = "bench") -> GatewayClient:
    return GatewayClient(stack, stack.tokens.issue(Principal(DEFAULT_TENANT, user, admin)))


def settle(stack: LocalStack) -> float:
    """Does the background work that is waiting, and returns how long it took."""
    runtime.install(stack.runtime)
    started = time.perf_counter()
    stack.settle()
    return time.perf_counter() - started


def patient() -> AbstractContextManager[object]:
    """Lifts the functions' time limit."""
    return mock.patch.object(LocalContext, "get_remaining_time_in_millis", lambda _: PATIENCE_MILLISECONDS)


def multiply(stack: LocalStack, entity_id: str, copies: int) -> None:
    """Copies an entity within its collection, since most families create only one at a time."""
    store = stack.runtime.store.of(DEFAULT_TENANT)
    original = store.versions.current(entity_id)
    assert original is not None
    content = store.versions.content(original)
    marks = {name: getattr(original, name) for name in ("owner", "state", "group", "action", "details")}

    def plan(commit: Commit) -> None:
        for _ in range(min(copies, _COPIES_AT_ONCE)):
            commit.create(original.collection, str(uuid.uuid4()), content, original.changed, **marks)
        for tally, key in publicity.tallied(original):
            commit.also(tallies.addition(tally, key, len(commit.versions)))

    while copies > 0:
        store.write(Author(original.actor), plan)
        copies -= _COPIES_AT_ONCE


@contextmanager
def _endpoint_or_moto(endpoint: str | None) -> Iterator[str]:
    if endpoint:
        yield endpoint
        return
    from moto import mock_aws
    from moto.dynamodb.models.table import Table

    # moto copies the whole table for each action of a transaction, to roll back with. Nothing here rolls back.
    with mock_aws(), mock.patch.object(Table, "__deepcopy__", lambda table, _: table, create=True):
        yield _MOTO


class _WrittenRows:
    """The stream, taken from the writes themselves: moto cannot serve a table and its stream at one endpoint."""

    def __init__(self, table: DynamoTable) -> None:
        self._rows: list[Row] = []
        table.client.meta.events.register("before-parameter-build.dynamodb.TransactWriteItems", self._note)

    def pump(self, deliver: Deliver, batch_size: int) -> int:
        batch = self._rows[:batch_size]
        del self._rows[: deliver([record(number, row) for number, row in enumerate(batch)])]
        return len(batch)

    def _note(self, params: dict[str, Any], **_: Any) -> None:
        items = (action["Put"]["Item"] for action in params["TransactItems"] if "Put" in action)
        self._rows.extend([from_item(item) for item in items if "feed" in item])
