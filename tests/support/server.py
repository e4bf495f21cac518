"""A real `everstate serve` on a free loopback port, and the real command line."""

import json
import re
import subprocess
import sys
import time
import uuid

import httpx

from everstate.identity import DEFAULT_TENANT, Principal
from everstate.local.folder import DataFolder
from everstate.local.tokens import LocalIssuer
from tests.support.app import DYNAMODB, new_table_name

EVERSTATE = (sys.executable, "-m", "everstate")


def cli(*arguments, command=EVERSTATE, timeout=300, **options):
    return subprocess.run([*command, *map(str, arguments)], capture_output=True, text=True, timeout=timeout, **options)


def eventually(condition, seconds=30):
    """Polls until `condition()` is truthy, and returns its value."""
    patience = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < patience, "the condition never held"
        time.sleep(0.05)
    return result


class Server:
    def __init__(self, data, *flags, command=EVERSTATE, cwd=None, dynamodb=DYNAMODB):
        self.data = data
        self.port = 0
        self._command, self._cwd = command, cwd
        self._flags = [*flags, *(["--dynamodb-endpoint", dynamodb, "--table", new_table_name()] if dynamodb else [])]

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()

    def start(self):
        """After a `stop` or a `kill` it comes back on the same port and data."""
        self.log = self.data.parent / f"{self.data.name}.log"
        arguments = [*self._command, "serve", "--port", str(self.port), "--data", str(self.data), *self._flags]
        with self.log.open("w") as log:
            self.process = subprocess.Popen(arguments, stdout=log, stderr=subprocess.STDOUT, cwd=self._cwd)
        eventually(lambda: "curl " in self.log.read_text() or self.process.poll() is not None, seconds=90)
        assert self.process.poll() is None, self.log.read_text()
        self.port = int(re.search(r"127\.0\.0\.1:(\d+)", self.log.read_text())[1])
        self.url = f"http://127.0.0.1:{self.port}"
        grpc = re.search(r"gRPC: +127\.0\.0\.1:(\d+)", self.log.read_text())
        self.grpc_port = grpc and int(grpc[1])
        assert httpx.get(f"{self.url}/health", timeout=60).status_code == 200
        return self

    def stop(self):
        self.process.terminate()
        return self.process.wait(30)

    def kill(self):
        self.process.kill()
        self.process.wait(30)

    @staticmethod
    def new_tenant():
        return f"tenant-{uuid.uuid4().hex[:12]}"

    def token(self, user="alice", tenant=DEFAULT_TENANT, **traits):
        return LocalIssuer(DataFolder(self.data).signing_key).issue(Principal(tenant, user, **traits))

    def client(self, user="alice", headers=None, **traits):
        headers = {"Authorization": f"Bearer {self.token(user, **traits)}"} | (headers or {})
        return httpx.Client(base_url=self.url, headers=headers, timeout=120, follow_redirects=True)

    def key(self, *flags):
        """`{"id": …, "secret": …}`, made by the command line while the server runs."""
        return json.loads(cli("key", "create", "--data", self.data, *flags, command=self._command, check=True).stdout)
