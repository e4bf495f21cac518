"""`everstate bridge --stack` against moto, held to the policy that the manual gives it."""

import json
import queue
import re
import signal
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from fnmatch import fnmatchcase

import click
import pytest
from botocore.client import BaseClient

from everstate import runtime
from everstate.compute import Call, Caller, Kind
from everstate.identity import Principal
from everstate.store import SYSTEM
from tests.cyoda_grpc.wire import PATIENCE, Worker, doubled
from tests.stack.recorder import needs
from tests.stack.test_deployment_commands import deploy, run
from tests.support.walkthrough import ROOT

URL = "http://127.0.0.1:1/never-called"

_as_a_function = ContextVar("as_a_function", default=False)


def allowed(action, key):
    policy = re.search(r"^```json\n(.*?)^```", (ROOT / "docs/grpc.md").read_text(), re.MULTILINE | re.DOTALL)[1]
    for statement in json.loads(policy)["Statement"]:
        leading = statement.get("Condition", {}).get("ForAllValues:StringLike", {}).get("dynamodb:LeadingKeys")
        patterns = leading or [statement["Resource"].partition("BUCKET/")[2] or "*"]
        if action in statement["Action"] and any(fnmatchcase(key, pattern) for pattern in patterns):
            return True
    return False


@pytest.fixture
def bridges_calls(monkeypatch):
    calls, real = set(), BaseClient._make_api_call

    def record(client, operation, request):
        if not _as_a_function.get():
            text = json.dumps(request, default=len)
            touched = re.findall(r'"(?:pk|:partition)": \{"S": "(.*?)"', text) or [request.get("Key", "")]
            actions = needs(client.meta.service_model.service_name, operation, request)
            calls.update((action, key) for action, _ in actions for key in touched)
        return real(client, operation, request)

    return lambda: (monkeypatch.setattr(BaseClient, "_make_api_call", record), calls)[1]


@pytest.mark.ci
@pytest.mark.embedded
def test_a_function_reaches_a_worker_and_the_bridge_needs_only_its_policy(aws, bridges_calls, monkeypatch):
    deploy("live", dict.fromkeys(("TableName", "BucketName", "BusName"), aws) | {"Url": URL})
    function = runtime.current()
    key, _ = function.identity.keys.create("acme", SYSTEM, admin=False, name=None)
    token = function.identity.sessions.start(Principal("acme", key.id, key_id=key.id), 10**9).token
    said = queue.Queue()
    monkeypatch.setattr(click, "echo", said.put)
    call = Call(
        id="8824c480-c166-11ee-9e63-ae468cd3ed16",
        kind=Kind.PROCESSOR,
        name="price",
        tenant="acme",
        tags=(),
        caller=Caller("alice"),
        entity_id="e",
        transaction_id="t",
        workflow="w",
        transition="GO",
        payload={"data": {"sku": "x" * 400_000, "total": 1}},
    )

    def drive():
        _as_a_function.set(True)
        port = re.search(rf"to {URL} is serving gRPC at 127\.0\.0\.1:(\d+)", said.get(timeout=PATIENCE))[1]
        try:
            with Worker(port, token, react=doubled):
                return function.compute.call(call, PATIENCE)
        finally:
            signal.raise_signal(signal.SIGINT)

    calls = bridges_calls()
    with ThreadPoolExecutor(1) as pool:
        driven = pool.submit(drive)
        assert run("bridge", "--port", "0").exit_code == 0
    assert driven.result().data["total"] == 2
    assert {"dynamodb:Query", "dynamodb:DeleteItem", "s3:PutObject"} <= {action for action, _ in calls}
    assert [each for each in calls if not allowed(*each)] == []
    assert not allowed("dynamodb:Query", "acme#record#8824c480-c166-11ee-9e63-ae468cd3ed16")
