"""Import to first response for each built function, against the bare imports of the libraries that it stands on.

    sam build --parameter-overrides Architecture=x86_64    # this machine's architecture
    python -m bench.cold_start --dynamodb-endpoint http://127.0.0.1:8001

Each run is a new Python 3.13 that sees only the artifacts. It answers its event in events/ as it would on AWS: it
checks the table's format, fetches the issuer's keys and verifies a token. Nothing leaves this machine.
"""

import json
import statistics
import subprocess
import sys
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

import click
import jwt
from cryptography.hazmat.primitives.asymmetric import rsa
from jwt.algorithms import RSAAlgorithm

from bench import report
from everstate.blobs.s3 import S3Blobs
from everstate.identity import DEFAULT_TENANT
from everstate.identity.api_keys import ApiKeys
from everstate.identity.leases import Leases
from everstate.local import dynamodb, template
from everstate.local.template import Function
from everstate.store import Author, Store

TARGET = 1.15

_EARLIER = "earlier "
_CLIENT = "cold-start"
_BARE_IMPORTS = """
import boto3, jwt
from aws_lambda_powertools import Logger, Metrics
from aws_lambda_powertools.event_handler import APIGatewayHttpResolver
from pydantic import BaseModel
table = boto3.client("dynamodb")
"""
# What any function must add to those before it can answer. It explains the figures, and is not the target's base.
_FIRST_USE = """
import os, ssl, pydantic
pydantic.create_model("Body", title=(str, pydantic.Field(max_length=9)))(title="One")
ssl.create_default_context()
table.get_item(TableName=os.environ["EVERSTATE_TABLE"], Key={"pk": {"S": "none"}, "sk": {"S": "none"}})
"""
# Lambda's own bootstrap has loaded these modules before it imports a handler.
_TIMED = """
import importlib, json, logging, sys, time, types
event = json.load(sys.stdin)
context = types.SimpleNamespace(aws_request_id="cold-start", get_remaining_time_in_millis=lambda: 29_000)
answer, started = None, time.perf_counter()
{code}
print(json.dumps([time.perf_counter() - started, answer, sorted(sys.modules)]))
"""


@dataclass(frozen=True)
class Start:
    seconds: float
    answer: Any
    modules: list[str]

    @property
    def succeeded(self) -> bool:
        answer = self.answer or {}
        return answer.get("statusCode", 200) < 300 and not (answer.get("batchItemFailures") or answer.get("failures"))


@dataclass(frozen=True)
class Sandbox:
    build: Path
    python: str
    environment: dict[str, str]
    token: str
    key_id: str

    def event(self, function: Function) -> str:
        sample = (template.ROOT / "events" / f"{function.name}.json").read_text()
        return sample.replace("<token>", self.token).replace("<key>", self.key_id)

    def start(self, function: Function) -> Start:
        module, _, handler = function.handler_path.rpartition(".")
        code = f"answer = importlib.import_module({module!r}).{handler}(event, context)"
        return self.run(code, self.event(function), function)

    def run(self, code: str, event: str = "null", function: Function | None = None) -> Start:
        folders = [function.logical_id] if function else []
        folders += ["SharedLayer/python", "DependenciesLayer/python"]
        environment = self.environment | {"PYTHONPATH": ":".join(str(self.build / folder) for folder in folders)}
        # No site-packages, no working folder on the path, and no writing of bytecode.
        command = [self.python, "-S", "-P", "-B", "-c", _TIMED.format(code=code)]
        done = subprocess.run(command, input=event, env=environment, capture_output=True, text=True, timeout=120)
        if done.returncode:
            raise click.ClickException(done.stderr)
        return Start(*json.loads(done.stdout.splitlines()[-1]))


@contextmanager
def sandbox(build: Path, endpoint: str) -> Iterator[Sandbox]:
    """A new table at the endpoint, and a loopback server for the issuer and every other service."""
    key = rsa.generate_private_key(65537, 2048)
    table = dynamodb.open_table(endpoint, f"cold-start-{uuid.uuid4().hex}")
    try:
        keys = ApiKeys(Store(table, S3Blobs("unused")), Leases(0))
        api_key, _ = keys.create(DEFAULT_TENANT, Author("admin"), admin=False, name=_CLIENT)
        with _neighbours(RSAAlgorithm.to_jwk(key.public_key(), as_dict=True) | {"kid": "1"}) as url:
            claims = {"iss": url, "sub": "admin", "exp": int(time.time()) + 3600, "cognito:groups": ["admin"]}
            token = jwt.encode(claims | {"token_use": "access", "client_id": _CLIENT}, key, "RS256", {"kid": "1"})
            yield Sandbox(build.resolve(), runtime_python(), _environment(url, endpoint, table.name), token, api_key.id)
    finally:
        table.client.delete_table(TableName=table.name)


def runtime_python() -> str:
    finder = [sys.executable, str(template.ROOT / "layers" / "build.py"), "python"]
    found = subprocess.check_output(finder, text=True).strip()
    # A pyenv shim needs the environment that a run does not get.
    return subprocess.check_output([found, "-c", "import sys; print(sys.executable)"], text=True).strip()


def _environment(url: str, endpoint: str, table: str) -> dict[str, str]:
    connection = dynamodb.connection(endpoint, table)
    declared = template.document()["Globals"]["Function"]["Environment"]["Variables"]
    return {name: value for name, value in declared.items() if isinstance(value, str)} | {
        "AWS_ACCESS_KEY_ID": connection["aws_access_key_id"],
        "AWS_SECRET_ACCESS_KEY": connection["aws_secret_access_key"],
        "AWS_DEFAULT_REGION": connection["region_name"],
        "AWS_EC2_METADATA_DISABLED": "true",
        "AWS_ENDPOINT_URL": url,
        "AWS_ENDPOINT_URL_DYNAMODB": endpoint,
        "EVERSTATE_STACK": "everstate",
        "EVERSTATE_TABLE": table,
        "EVERSTATE_BUCKET": "everstate",
        "EVERSTATE_BUS": "everstate",
        "EVERSTATE_PROVIDER": "cognito",
        "EVERSTATE_ISSUER": url,
        "EVERSTATE_CLIENTS": _CLIENT,
        "POWERTOOLS_SERVICE_NAME": "everstate",
    }


@contextmanager
def _neighbours(public_key: dict[str, Any]) -> Iterator[str]:
    objects: dict[str, bytes] = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            if self.path in objects:
                self._send(objects[self.path])
            elif "list-type=" in self.path:
                self._send(b"<ListBucketResult/>")
            else:
                self._answer({"keys": [public_key]})

        def do_PUT(self) -> None:
            self.wfile.write(b"HTTP/1.1 100 Continue\r\n\r\n")
            objects[self.path] = self.rfile.read(int(self.headers["Content-Length"]))
            self._send(b"")

        def do_POST(self) -> None:
            entries = json.loads(self.rfile.read(int(self.headers["Content-Length"]))).get("Entries", [])
            self._answer({"FailedEntryCount": 0, "Entries": [{"EventId": str(uuid.uuid4())} for _ in entries]})

        def _answer(self, body: dict[str, Any]) -> None:
            self._send(json.dumps(body).encode())

        def _send(self, data: bytes) -> None:
            self.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: %d\r\n\r\n%b" % (len(data), data))

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def measure(
    box: Sandbox, functions: list[Function], rounds: int, earlier: Path | None = None
) -> dict[str, list[float]]:
    """Interleaved, so that all see the same machine. The first round only warms the disk cache and the table."""
    seconds = defaultdict(list)
    builds = {"": box} | ({_EARLIER: replace(box, build=earlier.resolve())} if earlier else {})
    for _ in range(rounds + 1):
        seconds["bare imports"].append(box.run(_BARE_IMPORTS).seconds)
        seconds["bare imports, one schema, CA certificates, one read"].append(
            box.run(_BARE_IMPORTS + _FIRST_USE).seconds
        )
        for function in functions:
            for name, own in builds.items():
                if (own.build / function.logical_id).exists():
                    start = own.start(function)
                    if not start.succeeded:
                        raise click.ClickException(f"{function.name} answered {start.answer}")
                    seconds[name + function.name].append(start.seconds)
    return {name: times[1:] for name, times in seconds.items()}


@click.command(help=(__doc__ or "").partition("\n")[0])
@click.argument("names", nargs=-1, type=click.Choice(list(template.functions())))
@click.option("--dynamodb-endpoint", required=True, metavar="URL", help="DynamoDB Local.")
@click.option("--build", type=click.Path(exists=True, path_type=Path), default=".aws-sam/build", show_default=True)
@click.option(
    "--earlier", type=click.Path(exists=True, path_type=Path), help="The build of a release to be no slower than."
)
@click.option("--rounds", type=click.IntRange(1), default=9, show_default=True)
def main(names: tuple[str, ...], dynamodb_endpoint: str, build: Path, earlier: Path | None, rounds: int) -> None:
    functions = [template.functions()[name] for name in names or template.functions()]
    with sandbox(build, dynamodb_endpoint) as box:
        seconds = measure(box, functions, rounds, earlier)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    columns = (
        f"Median of {rounds}",
        "Against bare imports",
        f"Target: {TARGET}x",
        "Against the last release",
        "No slower",
    )
    table = report.Report("Import to first response.", "Function", *columns)
    for name, median in medians.items():
        if not name.startswith(_EARLIER):
            ratio, before = median / medians["bare imports"], medians.get(_EARLIER + name)
            met = report.verdict(ratio <= TARGET) if name in template.functions() else ""
            kept = (f"{median / before:.2f}x", report.verdict(median <= before)) if before else ("", "")
            table.row(name, report.milliseconds(median), f"{ratio:.2f}x", met, *kept)
    report.fail_on_a_miss()


if __name__ == "__main__":
    main()
