"""A pytest plugin that records the IAM action and resource of every AWS call that each function makes.

    export EVERSTATE_TEST_CALLS=$(mktemp -d)
    EVERSTATE_TEST_DYNAMODB=http://127.0.0.1:8001 pytest -p tests.stack.recorder
    pytest tests/stack/check_permissions.py

It sees the functions that run in pytest's own processes. A call to a local stand-in counts as the call to AWS.
"""

import copy
import inspect
import json
import os
import sys
import uuid
from collections import defaultdict
from contextvars import ContextVar
from functools import wraps
from pathlib import Path

import pytest

FOLDER = "EVERSTATE_TEST_CALLS"

_TRANSACTION_PARTS = {
    "Put": "PutItem",
    "Update": "UpdateItem",
    "Delete": "DeleteItem",
    "ConditionCheck": "ConditionCheckItem",
    "Get": "GetItem",
}
_BLOB_CALLS = {"put": "PutObject", "get": "GetObject", "delete": "DeleteObject", "names": "ListObjectsV2"}
_PASSED_ON_TO = ("tests.", "botocore.", "everstate.table.", "everstate.blobs.", "everstate.local.standins")


def needs(service, operation, request):
    """The pairs of action and resource that IAM checks for one call. Resources go by their logical ids."""
    if service == "dynamodb":
        parts = [_TRANSACTION_PARTS[kind] for item in request.get("TransactItems", []) for kind in item]
        resource = f"Table/index/{request['IndexName']}" if "IndexName" in request else "Table"
        return {(f"dynamodb:{action}", resource) for action in parts or [operation]}
    if service == "s3":
        listing = {("s3:ListBucket", "Bucket")}
        if operation == "ListObjectsV2":
            return listing
        # Without the right to list, S3 answers AccessDenied where the code expects NoSuchKey.
        return {(f"s3:{operation}", _prefix(request["Key"]))} | (listing if operation == "GetObject" else set())
    if (service, operation) == ("lambda", "Invoke") and "Payload" in request and "InvocationType" not in request:
        return set()  # a processor, which the deployer allows by a parameter
    if (service, operation) == ("lambda", "Invoke"):
        return {("lambda:InvokeFunction", f"{request['FunctionName'].rpartition('-')[2].title()}Function")}
    if service == "cognito-idp":  # what a user does for themselves names no pool, and goes unsigned
        return {(f"cognito-idp:{operation}", "UserPool")} if "UserPoolId" in request else set()
    return {(f"{service}:{operation}", "Bus" if service == "events" else "*")}


def _prefix(key):
    folders = key.split("/")[:-1]
    return "/".join(["Bucket", *folders[: 2 if key.startswith("temporary/") else 1], "*"])


class Recorder:
    def __init__(self):
        self.calls = defaultdict(dict)  # by function, each pair with the first test that needed it
        self._running = ContextVar("function", default=None)

    def install(self, patch):
        from botocore.client import BaseClient

        from everstate.blobs.folder import FolderBlobs
        from everstate.blobs.s3 import S3Blobs
        from everstate.local.standins import FileBus, FolderInvoker
        from everstate.local.template import Function

        def watch(owner, method, needed):
            patch.setattr(owner, method, self._noting(getattr(owner, method), needed))

        load = Function.handler
        patch.setattr(Function, "handler", lambda function: self._as_function(function.name, load(function)))
        watch(BaseClient, "_make_api_call", lambda client, *call: needs(client.meta.service_model.service_name, *call))
        for method, operation in _BLOB_CALLS.items():
            watch(FolderBlobs, method, lambda _, name, *__, call=operation: needs("s3", call, {"Key": name}))
        for blobs in (FolderBlobs, S3Blobs):  # a signed link has the rights of the role that signed it
            watch(blobs, "link", lambda _, name, *__: {("s3:GetObject", _prefix(name))})
        watch(FileBus, "publish", lambda *_: needs("events", "PutEvents", {}))
        watch(FolderInvoker, "start", lambda _, name, *__: needs("lambda", "Invoke", {"FunctionName": name}))

    def _as_function(self, name, handler):
        def run(event, context):
            token = self._running.set(name)
            try:
                return handler(event, context)
            finally:
                self._running.reset(token)

        if inspect.isfunction(handler):
            return run
        recording = copy.copy(handler)  # still an `Api`, for whatever reads its routes
        recording.__class__ = type("Recording", (type(handler),), {"__call__": staticmethod(run)})
        return recording

    def _noting(self, real, needed):
        @wraps(real)
        def call(*arguments, **options):
            if (function := self._running.get()) and not _staged_by_a_test(sys._getframe(1)):
                for pair in needed(*arguments):
                    self.calls[function].setdefault(" ".join(pair), os.environ.get("PYTEST_CURRENT_TEST"))
            return real(*arguments, **options)

        return call


def _staged_by_a_test(frame):
    """A test that stages a race uses the store itself, in the middle of a function's run.

    Its code on the stack may also be a hook that only passes the function's own call on to a driver.
    """
    called = None
    while frame and not (frame.f_globals is globals() and frame.f_code.co_name == "run"):
        module = frame.f_globals.get("__name__", "")
        if module.startswith("tests.") and module != __name__ and called and not called.startswith(_PASSED_ON_TO):
            return True
        frame, called = frame.f_back, module
    return False


def recorded():
    """What every process of the recorded run saw."""
    calls = defaultdict(dict)
    for path in Path(os.environ[FOLDER]).glob("*.json"):
        for function, pairs in json.loads(path.read_text()).items():
            calls[function].update({tuple(pair.split(" ")): test for pair, test in pairs.items()})
    return calls


@pytest.fixture(scope="session", autouse=True)
def _record_calls():
    folder, recorder = Path(os.environ[FOLDER]), Recorder()
    with pytest.MonkeyPatch.context() as patch:
        recorder.install(patch)
        yield
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"{uuid.uuid4().hex}.json").write_text(json.dumps(recorder.calls, indent=2))
