"""Peak memory of a process that handles the largest request or answer that a function allows."""

import gzip
import multiprocessing
import resource
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from bench import stacks
from bench.apis import Assets, Datasets, Entities, Items, Models
from bench.client import Client, expect
from bench.report import Report, verdict
from everstate import jsontext, limits
from everstate.local import template

T = TypeVar("T")

_BULK_BYTES = 100 * limits.MIB
_ROOM = 10  # for the values that surround the filling of a body
_GZIPPED = {"Content-Encoding": "gzip"}


class Case(NamedTuple):
    function: str
    what: str
    method: str = ""  # none for the projector
    target: str = ""
    body: bytes = b""
    accepted: bool = True


def run(scratch: Path) -> None:
    title = "Peak resident memory of a fresh process, the local gateway and SQLite's cache included."
    report = Report(title, "Request", "Function", "Peak", "Half its setting", "Result")
    for cases in (_titled, _assets, _models, _datasets):
        with stacks.opened(scratch / cases.__name__) as stack:
            headers = (client := stacks.client(stack)).headers
            for case in cases(client):
                status, peak = in_fresh_process(handle, stack.folder.path, case, headers)
                expect(f"{case.what} ({status}) is accepted", status < 400, case.accepted)
                half = template.functions()[case.function].memory // 2
                report.row(case.what, case.function, f"{peak} MB", f"{half} MB", verdict(peak < half))


def in_fresh_process(work: Callable[..., T], *arguments: object) -> tuple[T, int]:
    """Its result and its peak in MB. From a fork server, because a child that is spawned inherits its parent's peak."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_with_peak, work, *arguments).result()


def handle(path: Path, case: Case, headers: dict[str, str]) -> int:
    """The time limit is lifted, so that a slow machine reaches the same peak."""
    with stacks.opened(path) as stack, stacks.patient():
        if not case.method:
            stack.settle()
            return 0
        headers = headers | {"Accept-Encoding": "gzip"} | (_GZIPPED if case.body else {})
        return stacks.client(stack).exchange(case.method, case.target, headers, case.body)[0]


def _with_peak(work: Callable[..., T], *arguments: object) -> tuple[T, int]:
    result = work(*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, peak // (limits.MIB if sys.platform == "darwin" else 1024)


def _titled(client: Client) -> Iterator[Case]:
    body = _densest(b'{"title":"a",%s}', b"0.1")
    yield Case("entities", "10 MiB of dense JSON", "POST", Entities.path, body)
    yield Case("items", "10 MiB of dense JSON", "POST", Items.path, body)


def _assets(client: Client) -> Iterator[Case]:
    target = f"/entities/{Assets(client).create()}"
    yield from _replacing("assets", target, b'{"entity":{"payload":{%s}}}')
    yield Case("assets", "That entity read", "GET", target)
    yield Case("history", "The diff of those two versions", "GET", f"/api/v1/history{target}/diff?from=2&to=3")


def _models(client: Client) -> Iterator[Case]:
    api, patiently = Models(client), f"?transactionTimeoutMillis={stacks.PATIENCE_MILLISECONDS}"
    client.call("POST", "/api/model/import/JSON/SAMPLE_DATA/large/1", {"a": [[0.1]], "b": [0.1], "c": "text"})
    client.call("PUT", "/api/model/large/1/lock")
    entity_id = client.call("POST", "/api/entity/JSON/large/1", {})[0]["entityIds"][0]
    yield from _replacing("models", f"/api/entity/JSON/{entity_id}{patiently}", b"{%s}")
    long_text = _filled(b'{"c":"%s"}', b"text")
    for _ in range(12):
        status, _ = client.exchange("POST", "/api/entity/JSON/large/1", client.headers | _GZIPPED, long_text)
        expect("status", status, 200)
    yield Case("models", "A page of 120 MiB", "GET", "/api/entity/large/1?pageSize=12")
    many = _filled(b"[%s]", b'{"name":"%s"}' % (b"x" * 40), most=limits.COMMIT_RECORDS)
    yield Case("models", "200,000 entities in 10 MiB", "POST", f"/api/entity/JSON/{api.model}{patiently}", many)
    yield Case("projector", "That commit projected")


def _datasets(client: Client) -> Iterator[Case]:
    path = Datasets(client).path
    dense = _densest(b'{"label":"%s",%%s}' % (b"x" * 75 * limits.MIB), b"0.1", _BULK_BYTES)
    yield Case("datasets", "100 MiB of dense JSON, refused", "POST", f"{path}/entities", dense, accepted=False)
    row = jsontext.encode({"label": "a", "data": {"note": "x" * 490}})
    many = _filled(b'{"source":{"name":"bench"},"entities":[%s]}', row, _BULK_BYTES, limits.COMMIT_RECORDS)
    yield Case("datasets", "200,000 entities in 100 MiB", "POST", f"{path}/entities", many)
    yield Case("datasets", "All of those as a list", "GET", f"{path}/entities")
    yield Case("datasets", "All of those as OData", "GET", f"{path}.svc/Entities")
    yield Case("datasets", "All of those as CSV", "GET", f"{path}/entities.csv")


def _replacing(function: str, target: str, frame: bytes) -> Iterator[Case]:
    yield Case(function, "10 MiB of dense JSON", "PUT", target, _densest(frame, b"0.1"))
    yield Case(function, "The same again, every value changed", "PUT", target, _densest(frame, b"0.2"))


def _densest(frame: bytes, number: bytes, size: int = limits.BODY_BYTES) -> bytes:
    """As many arrays, and then as many fractions, as a body may hold: parsed, these take the most for their size."""
    arrays = limits.JSON_CONTAINERS - _ROOM
    frame %= b'"a":[%s],"b":[%%s]' % _repeated(b"[%s]" % number, arrays)
    return _filled(frame, number, size, limits.JSON_VALUES - arrays - 2 * _ROOM)


def _filled(frame: bytes, element: bytes, size: int = limits.BODY_BYTES, most: int = sys.maxsize) -> bytes:
    """Gzipped, which is the only way that such a body gets past Lambda's 6 MB."""
    repeats = min(most, (size - len(frame)) // (len(element) + 1))
    return gzip.compress(frame % _repeated(element, repeats), compresslevel=1)


def _repeated(element: bytes, times: int) -> bytes:
    return ((element + b",") * times)[:-1]
