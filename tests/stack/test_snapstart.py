"""Copies of one snapshot share nothing that must be unique or fresh. test_artifacts.py restores built functions."""

import importlib
import json
import random
import subprocess
import sys

import pytest

from everstate import aws as clients
from everstate import runtime, snapstart
from everstate.local import template

# Reports which of our modules read the clock, drew randomness, connected or started a thread while being imported.
WATCHED_IMPORT = """
import json, os, random, socket, sys, threading, time
found = set()

def watched(owner, name):
    real = getattr(owner, name)

    def call(*arguments, **options):
        frame = sys._getframe(1)
        while frame.f_code.co_name != "<module>":
            frame = frame.f_back
        if frame.f_globals["__name__"].startswith(("everstate", "functions")):
            found.add(f"{frame.f_globals['__name__']} calls {name}")
        return real(*arguments, **options)

    setattr(owner, name, call)

for owner, name in [(os, "urandom"), (random, "_urandom"), (time, "time"), (time, "time_ns"), (time, "monotonic"),
                    (socket.socket, "connect"), (threading.Thread, "start")]:
    watched(owner, name)

from everstate.local import template
for function in template.functions().values():
    function.handler()
exec("import uuid; uuid.uuid4()", {"__name__": "everstate.planted"})
print(json.dumps(sorted(found)))
"""


def test_two_copies_draw_different_random_numbers():
    snapshot, draws = random.getstate(), set()
    for _ in range(2):
        random.setstate(snapshot)
        snapstart.restored()
        draws.add(random.random())
    assert len(draws) == 2


def test_a_copy_has_its_own_connections_and_leases(aws):
    before = runtime.current()
    before.leases.hold("key", lambda: "active")

    snapstart.restored()

    assert runtime.current().store.table.client is not before.store.table.client
    assert runtime.current().leases.hold("key", lambda: "revoked") == "revoked"


@pytest.mark.parametrize("beside_boto3", [True, False])
def test_a_copy_signs_with_its_own_credentials(monkeypatch, beside_boto3):
    def link():
        return clients.client("s3").generate_presigned_url("get_object", {"Bucket": "data", "Key": "a"})

    if beside_boto3:
        importlib.import_module("boto3")
    else:
        monkeypatch.delitem(sys.modules, "boto3", raising=False)
    link()
    with monkeypatch.context() as patch:
        patch.setenv("AWS_ACCESS_KEY_ID", "restored")
        assert "restored" not in link()
        snapstart.restored()
        assert "restored" in link()
    snapstart.restored()


def test_importing_a_handler_makes_no_id_secret_time_connection_or_thread():
    done = subprocess.run([sys.executable, "-c", WATCHED_IMPORT], cwd=template.ROOT, capture_output=True, text=True)
    assert json.loads(done.stdout or "null") == ["everstate.planted calls urandom"], done.stderr
