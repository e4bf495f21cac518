"""The stack in the test's own process: real HTTP client, gateway and handlers, with no socket in between."""

import json
import os
import uuid
from itertools import product

import httpx

from everstate.identity import DEFAULT_TENANT, Principal
from everstate.local.folder import DataFolder
from everstate.local.gateway import HttpRequest
from everstate.local.stack import LocalStack

DYNAMODB = os.environ.get("EVERSTATE_TEST_DYNAMODB")
BASE_URL = "http://127.0.0.1:8000"


def _table_names():
    """DynamoDB Local never ends a database's threads, and each of its tables slows it, so four share one.

    A table's database is named by its letters and digits, and those four names differ only in punctuation.
    """
    while True:
        database = uuid.uuid4().hex
        yield from (f"test{''.join(marks)}{database}" for marks in product("-_", repeat=2))


new_table_name = _table_names().__next__


class App:
    """Background work runs only in `settle` and `sweep`, so a test decides when. Not for use from several threads."""

    def __init__(self, path, issuer=None, dynamodb=DYNAMODB):
        self.folder = DataFolder(path)
        if dynamodb:
            self.folder.use_dynamodb(dynamodb, new_table_name())
        self.stack = LocalStack(self.folder, issuer, lease_seconds=0.01 if dynamodb else 0)
        self.runtime = self.stack.runtime
        self.table = self.stack.table
        if dynamodb:
            self.table.closing_seconds = 0.01  # no write is in flight in another process

    def __enter__(self):
        return self

    def __exit__(self, *_):
        if self.folder.remembered.dynamodb_endpoint:
            self.table.client.delete_table(TableName=self.table.name)
        self.stack.close()

    def store(self, tenant=DEFAULT_TENANT):
        return self.runtime.store.of(tenant)

    def token(self, user="alice", tenant=DEFAULT_TENANT, **traits):
        return self.stack.tokens.issue(Principal(tenant, user, **traits))

    def client(self, user="alice", headers=None, **traits):
        """Signed in as `user`; `traits` are `tenant`, `admin`, `name` and `email`."""
        return self.bearing(self.token(user, **traits), headers)

    def bearing(self, token=None, headers=None):
        """With this bearer token, or with none."""
        authorization = {"Authorization": f"Bearer {token}"} if token else {}
        transport = httpx.MockTransport(self._handle)
        return httpx.Client(
            base_url=BASE_URL, transport=transport, headers=authorization | (headers or {}), follow_redirects=True
        )

    def settle(self):
        """Runs queued invocations, and the projector until it has caught up."""
        self.stack.settle()

    def sweep(self):
        self.stack.run_schedules()

    def events(self):
        self.settle()
        lines = self.folder.events.read_bytes().splitlines() if self.folder.events.exists() else []
        return [json.loads(line) for line in lines]

    def _handle(self, request):
        path, _, query = request.url.raw_path.decode().partition("?")
        answer = self.stack.gateway.handle(
            HttpRequest(request.method, path, query, request.headers.multi_items(), request.read())
        )
        return httpx.Response(answer.status, headers=answer.headers, stream=httpx.ByteStream(answer.body))
