"""DynamoDB, S3 and EventBridge behind an unreliable network. It answers real boto3 clients in place of HTTP."""

import io
import json
import random
import uuid
from collections import Counter
from contextlib import ExitStack, contextmanager
from functools import cache, partial
from unittest.mock import patch
from urllib.parse import parse_qs, unquote, urlsplit

from botocore import UNSIGNED
from botocore.awsrequest import AWSResponse
from botocore.exceptions import EndpointConnectionError, ReadTimeoutError

from everstate.blobs.s3 import S3Blobs
from everstate.history.events import EventBridgeBus
from everstate.local.dynamodb import connection
from everstate.store import Store
from everstate.table import dynamodb
from everstate.table.items import from_item
from tests.faults.dynamodb import DynamoDB, Refused
from tests.faults.simulator import Process, Simulator, process
from tests.support.tables import Died

# How often each strikes a call that it can strike, in a seed of average weather.
FAULTS = {
    "conflict": 0.06,
    "throttled item": 0.03,
    "throttled": 0.02,
    "unprocessed keys": 0.2,
    "short page": 0.2,
    "empty page": 0.2,
    "torn read": 0.3,
    "trailing index": 0.5,
    "unreachable": 0.01,
    "lost reply": 0.04,
    "internal error": 0.02,
    "late request": 0.02,
    "outage": 0.02,
    "stall": 0.02,
    "crash": 0.02,
    "S3 refusal": 0.25,
    "rejected event": 0.05,
}

_NOWHERE = connection("http://127.0.0.1:1", "faults")  # never dialled: the hook answers first
_READ_TIMEOUT = 5
_table_client = cache(lambda: dynamodb.connect(signature=UNSIGNED, **_NOWHERE))


class Cloud:
    def __init__(self, seed, weather):
        self.random, self.simulator, self.weather = random.Random(seed), Simulator(), weather
        self.struck = Counter()
        self.dynamodb = DynamoDB(self.simulator, self.random, self.chance)
        self.objects, self.events = {}, []
        self.arrivals = {}  # by transaction id: when a small commit landed, or a large one was opened
        self.table = dynamodb.DynamoTable(_table_client(), "table")
        self.blobs, self.bus = S3Blobs("bucket", **_NOWHERE), EventBridgeBus("bus", **_NOWHERE)

    @contextmanager
    def running(self):
        """Puts time, threads and chance under the seed's control."""
        stand_ins = {f"{module}.time": self.simulator.time for module in _TELLING_TIME}
        stand_ins["everstate.aws.ThreadPoolExecutor"] = self.simulator.pool
        stand_ins["uuid.uuid4"] = lambda: uuid.UUID(int=random.getrandbits(128))
        stand_ins["secrets.randbits"] = random.getrandbits
        services = {self.table.client: self._table, self.blobs.client: self._bucket, self.bus.client: self._bus}
        with ExitStack() as stack:
            for name, stand_in in stand_ins.items():
                stack.enter_context(patch(name, stand_in))
            for client, service in services.items():
                client.meta.events.register("before-send", hook := partial(self._send, service))
                stack.callback(client.meta.events.unregister, "before-send", hook)
            stack.callback(random.setstate, random.getstate())
            stack.callback(process.reset, process.set(Process(sheltered=True)))
            random.seed(self.random.random())
            yield self

    def boot(self, **traits):
        """Makes the calling thread a new process, with a clock of its own and nothing cached."""
        process.set(Process(skew=self.random.choice([0, 0.05, 3, 40]) * self.random.uniform(-1, 1), **traits))
        return Store(dynamodb.DynamoTable(self.table.client, self.table.name), self.blobs)

    def rows(self):
        return map(from_item, self.dynamodb.items.values())

    def chance(self, fault):
        strikes = self.random.random() < FAULTS[fault] * self.weather
        self.struck[fault] += strikes
        return strikes

    def _send(self, service, request, event_name, **_):
        operation, caller = event_name.rpartition(".")[2], process.get()
        serve = partial(service, operation, request)
        self._travel(caller)
        if caller.sheltered:
            status, body = serve()
        else:
            status, body = self._unreliably(serve, caller, writes=operation.startswith(("Transact", "Put", "Delete")))
        self._travel(caller)
        return AWSResponse(request.url, status, {"content-length": str(len(body))}, _Body(body))

    def _travel(self, caller):
        self.simulator.sleep(self.random.uniform(0.001, 0.01))
        if caller.dead:
            raise Died

    def _unreliably(self, serve, caller, writes):
        if self.chance("unreachable"):
            raise EndpointConnectionError(endpoint_url="cloud")
        if writes and self.chance("stall"):
            self.simulator.sleep(self.random.uniform(20, 90))
        if writes and self.chance("late request"):
            self.simulator.spawn(self._arrive_late, serve)
            self._time_out()
        reply = serve()
        if writes and self.chance("outage"):
            caller.deaf_until = self.simulator.now + self.random.uniform(10, 40)
        caller.dead |= writes and self.chance("crash")
        if self.simulator.now < caller.deaf_until or (writes and self.chance("lost reply")):
            self._time_out()
        return (500, b"") if self.chance("internal error") else reply

    def _arrive_late(self, serve):
        process.set(Process(sheltered=True))
        self.simulator.sleep(self.random.uniform(_READ_TIMEOUT, _READ_TIMEOUT + 3))
        serve()

    def _time_out(self):
        self.simulator.sleep(_READ_TIMEOUT)
        raise ReadTimeoutError(endpoint_url="cloud")

    def _table(self, operation, request):
        try:
            if self.chance("throttled"):
                raise Refused("ProvisionedThroughputExceededException")
            answer = self.dynamodb.answer(operation, asked := json.loads(request.body))
        except Refused as refusal:
            return refusal.status, json.dumps(refusal.body).encode()
        for put in (item["Put"] for item in asked.get("TransactItems", []) if "Put" in item):
            self.arrivals.setdefault(put["Item"].get("tag", {}).get("S"), self.simulator.now)
        return 200, json.dumps(answer).encode()

    def _bucket(self, operation, request):
        name = unquote(urlsplit(request.url).path).removeprefix("/bucket/")
        if not process.get().sheltered and self.chance("S3 refusal"):
            return 503, b"<Error><Code>SlowDown</Code></Error>"
        if operation == "PutObject":
            request.body.seek(0)
            self.objects[name] = request.body.read()
        elif operation == "ListObjectsV2":
            (prefix,) = parse_qs(urlsplit(request.url).query)["prefix"]
            found = (f"<Contents><Key>{each}</Key></Contents>" for each in self.objects if each.startswith(prefix))
            return 200, f"<ListBucketResult>{''.join(found)}</ListBucketResult>".encode()
        elif operation == "DeleteObject":
            self.objects.pop(name, None)
        else:
            return (200, self.objects[name]) if name in self.objects else (404, _NO_SUCH_KEY)
        return 200, b""

    def _bus(self, operation, request):
        results = []
        for entry in json.loads(request.body)["Entries"]:
            if self.chance("rejected event"):
                results.append({"ErrorCode": self.random.choice(["ThrottlingException", "InternalFailure", "Other"])})
            else:
                self.events.append(json.loads(entry["Detail"]))
                results.append({"EventId": "accepted"})
        return 200, json.dumps({"Entries": results}).encode()


_TELLING_TIME = (
    "everstate.clock",
    "everstate.deadline",
    "everstate.operations.loading",
    "everstate.operations.verify",
    "everstate.table.dynamodb",
    "botocore.endpoint",
)
_NO_SUCH_KEY = b"<Error><Code>NoSuchKey</Code></Error>"


class _Body(io.BytesIO):
    def stream(self):
        yield self.read()
