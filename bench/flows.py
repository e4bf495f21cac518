"""What processors cost a write that calls them, and what they cost a model that has none."""

import statistics
from contextlib import closing
from pathlib import Path

from bench import costs, grpc_worker, processors, stacks
from bench.apis import Models
from bench.client import Client, SocketClient, expect
from bench.meter import DriverMeter
from bench.report import Report, milliseconds, verdict
from bench.server import serving

_CREATES = 300
_MOST_TIMES_SLOWER = 3
_BATCH = 1000
_BATCH_SECONDS = 3
_REPEATS = 3
# Round trips, read units and write units of a warm request in 1.0.0, which ran no code.
_WITHOUT_PROCESSORS = {"create": (1, 0, 6), "update": (2, 1, 6), "delete": (2, 1, 8)}


class Processed(Models):
    """A model whose every create goes through one processor."""

    def __init__(self, client: Client, name: str, tag: str) -> None:
        super().__init__(client)
        processor = {"name": name, "config": {"calculationNodesTags": tag}}
        states = {"NEW": {"transitions": [{"name": "GO", "next": "DONE", "processors": [processor]}]}, "DONE": {}}
        workflow = {"name": "flow", "initialState": "NEW", "states": states}
        client.call("POST", f"/api/model/{self.model}/workflow/import", {"workflows": [workflow]})
        client.call("POST", f"/api/model/{self.model}/changeLevel/STRUCTURAL")

    def check(self, entity_id: str) -> None:
        expect("processed", self.client.call("GET", f"/api/entity/{entity_id}")["data"].get("processed"), True)


def run(scratch: Path, endpoint: str | None) -> None:
    with (
        serving(scratch, "--processors", processors.__file__, "--grpc-port", "0") as server,
        closing(SocketClient(server.url, server.token(admin=True))) as client,
    ):
        report = Report("Processors, over HTTP on SQLite.", "Median", "Time", "Plain", "Target", "Result")
        _create(report, "Create through a Python processor", Processed(client, "trivial", "python"))
        server.settle()
        _batch(report, "Python", Processed(client, "slow", "python"))
        server.settle()
        with grpc_worker.working(server.grpc_address, client.call("POST", "/api/v1/keys", {})["secret"]):
            _create(report, "Create through a gRPC processor", Processed(client, "trivial", grpc_worker.TAG))
            server.settle()
            _batch(report, "gRPC", Processed(client, "slow", grpc_worker.TAG))
    _plain(scratch, endpoint)


def _create(report: Report, name: str, processed: Processed) -> None:
    """The two kinds take turns, so that both meet the same projector."""
    client = processed.client
    times: dict[Models, list[float]] = {processed: [], Models(client): []}
    processed.check(processed.create())
    for _ in range(_CREATES):
        for api, seconds in times.items():
            api.create()
            seconds.append(client.seconds)
    taken, plain = map(statistics.median, times.values())
    met = verdict(taken <= _MOST_TIMES_SLOWER * plain)
    report.row(name, milliseconds(taken), milliseconds(plain), f"{_MOST_TIMES_SLOWER}x plain", met)


def _batch(report: Report, kind: str, processed: Processed) -> None:
    client = processed.client
    times: dict[Models, list[float]] = {processed: [], Models(client): []}
    for _ in range(_REPEATS):
        for api, seconds in times.items():
            entity_ids = api.create_many(_BATCH)
            seconds.append(client.seconds)
            if api is processed:
                processed.check(entity_ids[-1])
    taken, plain = map(statistics.median, times.values())
    name = f"{_BATCH:,} through a {kind} processor of {processors.SLOW_SECONDS * 1000:.0f} ms"
    report.row(name, milliseconds(taken), milliseconds(plain), f"{_BATCH_SECONDS} s", verdict(taken < _BATCH_SECONDS))


def _plain(scratch: Path, endpoint: str | None) -> None:
    title = "On DynamoDB, a model with no code, timers or keys: round trips, read units and write units."
    report = Report(title, "Warm request", "Now", "In 1.0.0", "Result")
    with stacks.on_dynamodb(scratch / "plain", endpoint) as (stack, table):
        meter, api = DriverMeter(table), Models(stacks.client(stack))
        counted, entity_id = costs.requests(meter, api), api.create()
        with meter.measure() as deleting:
            api.client.call("DELETE", f"/api/entity/{entity_id}")
        for name, bill in {"create": counted.create, "update": counted.update, "delete": deleting}.items():
            now, before = (bill.round_trips, bill.read_units, bill.write_units), _WITHOUT_PROCESSORS[name]
            met = verdict(all(found <= allowed for found, allowed in zip(now, before, strict=True)))
            report.row(name.capitalize(), *(", ".join(f"{n:g}" for n in each) for each in (now, before)), met)
