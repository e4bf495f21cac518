"""The same requests on a collection and on one ten times its size, in turns."""

import statistics
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeAlias

from bench import costs, stacks
from bench.apis import FAMILIES, PAGE, Api, Datasets, PublicAssets
from bench.client import Client, expect
from bench.meter import RowMeter
from bench.report import Report, verdict
from everstate.families.datasets import projects
from everstate.identity import DEFAULT_TENANT
from everstate.local.stack import LocalStack
from everstate.store import Author

MOST_GROWTH = 1.2

_TURNS = 200
_PUBLIC = "public assets"


class Request(NamedTuple):
    client: Client
    send: Callable[[], object]


Requests: TypeAlias = dict[str, Request]


def run(scratch: Path, size: int) -> None:
    title = f"{10 * size:,} entities against {size:,}: growth in median time / in units. The target is {MOST_GROWTH}x."
    report = Report(title, "Family", "Get", "First page", "Total", "Statistics", "Create", "Result")
    lookups: dict[str, tuple[float, float]] = {}
    for family in (*FAMILIES, _PUBLIC):
        with _pair(scratch / family) as (small, large):
            growths = _growths(small, _requests(small, family, size), large, _requests(large, family, 10 * size))
        common = [growths.pop(name) for name in ("Get", "First page", "Total", "Statistics", "Create")]
        report.row(family, *map(_shown, common), verdict(max(map(max, common)) <= MOST_GROWTH))
        lookups |= growths
    with _pair(scratch / "projects") as (small, large):
        lookups |= _growths(small, _projects(small, size // PAGE), large, _projects(large, 10 * size // PAGE))
    title = f"The same for look-ups. There are {10 * size // PAGE:,} projects against {size // PAGE:,}."
    report = Report(title, "Look-up", "Growth", "Result")
    for name, growth in lookups.items():
        report.row(name, _shown(growth), verdict(max(growth) <= MOST_GROWTH))


@contextmanager
def _pair(path: Path) -> Iterator[tuple[LocalStack, LocalStack]]:
    with stacks.opened(path / "small") as small, stacks.opened(path / "large") as large:
        yield small, large


def _requests(stack: LocalStack, family: str, size: int) -> Requests:
    api: Api = PublicAssets(stacks.client(stack)) if family == _PUBLIC else costs.open_family(stack, family)
    entity_id, admin = api.create(), stacks.client(stack)
    stacks.multiply(stack, entity_id, size - 1)
    stacks.settle(stack)
    expect("total", api.total(), size)
    requests = {}
    if isinstance(api, Datasets):
        requests["`$filter=__id eq`"] = Request(api.client, lambda: api.filter_by_id(entity_id))
    if isinstance(api, PublicAssets):
        other = api.through(stacks.client(stack, admin=False, user="other"))
        other.client.headers["AppId"] = api.client.headers["AppId"]
        requests["A list among others' public assets"] = Request(
            other.client, lambda: expect("total", other.total(), size)
        )
    return requests | {
        "Get": Request(api.client, lambda: api.get(entity_id)),
        "First page": Request(api.client, api.page),
        "Total": Request(api.client, api.total),
        "Statistics": Request(admin, lambda: admin.call("GET", "/api/v1/history/stats")),
        "Create": Request(api.client, api.create),
    }


def _projects(stack: LocalStack, how_many: int) -> Requests:
    member, store = stacks.client(stack, admin=False, user="member"), stack.runtime.store.of(DEFAULT_TENANT)
    actor = member.call("GET", "/v1/users/current")["id"]
    own, *_ = [projects.create(store, Author("bench"), "Water").id for _ in range(how_many)]
    stacks.client(stack).call("POST", f"/v1/projects/{own}/assignments/viewer/{actor}")

    def list_them() -> None:
        expect("projects", [project["id"] for project in member.call("GET", "/v1/projects")], [own])

    list_them()
    return {"A member's projects": Request(member, list_them)}


def _growths(small: LocalStack, few: Requests, large: LocalStack, many: Requests) -> dict[str, tuple[float, float]]:
    """In time and in units."""
    meters, growths = (RowMeter(small.table), RowMeter(large.table)), {}
    for name in few:
        turns = [(*_cost(meters[0], few[name]), *_cost(meters[1], many[name])) for _ in range(_TURNS)]
        small_times, small_units, large_times, large_units = zip(*turns, strict=True)
        time = statistics.median(large_times) / statistics.median(small_times)
        growths[name] = time, sum(large_units) / sum(small_units)
    return growths


def _cost(meter: RowMeter, request: Request) -> tuple[float, float]:
    with meter.measure() as bill:
        request.send()
    return request.client.seconds, bill.read_units + bill.write_units


def _shown(growth: tuple[float, float]) -> str:
    return "{:.2f} / {:.2f}".format(*growth)
