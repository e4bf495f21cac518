"""The same queries in each API's own words, on a collection of the corpus. Records are answered as their numbers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from urllib.parse import quote, urlencode

from bench import corpus
from bench.apis import PAGE
from bench.client import Client, expect
from everstate import clock, jsontext
from everstate.jsontext import Json

TOP = 20

_SOURCE = {"name": "bench"}


class Finder(ABC):
    """Making one makes its collection, unless an earlier run left it."""

    kind: str

    def __init__(self, client: Client, size: int, kind: str | None = None) -> None:
        self.client = client
        self.size = size
        self.name = f"{kind or self.kind}-{size}"
        self.began = clock.now()
        self.visited = list(range(0, size, size // PAGE))[:PAGE]  # the only records that change, least recent first
        self._open()

    @cached_property
    def collection(self) -> str:
        """Its path in everstate's collections API."""
        rows = self.client.call("GET", "/api/v1/collections")["data"]
        return next(f"/api/v1/collections/{row['id']}" for row in rows if row["name"] == self.name)

    def visit(self) -> None:
        """One small write, to a field that no query reads."""
        self.visited.append(number := self.visited.pop(0))
        self._update(number, {"visit": str(clock.now())})

    @abstractmethod
    def total(self) -> int: ...

    @abstractmethod
    def add(self, numbers: range) -> None: ...

    @abstractmethod
    def with_code(self, code: str) -> list[int]: ...

    @abstractmethod
    def deepest(self, below: int) -> list[int]: ...

    @abstractmethod
    def count_in(self, region: str) -> int: ...

    @abstractmethod
    def _open(self) -> None: ...

    @abstractmethod
    def _update(self, number: int, change: dict[str, str]) -> None: ...

    def _record(self, number: int) -> dict[str, Json]:
        return {"name": corpus.name(number), **corpus.record(number, self.size)}


class ModelFinder(Finder):
    kind = "models"

    def total(self) -> int:
        return int(self.client.call("GET", f"/api/entity/stats/{self.name}/1")["count"])

    def add(self, numbers: range) -> None:
        self.client.call("POST", f"/api/entity/JSON/{self.name}/1", list(map(self._record, numbers)))

    def with_code(self, code: str) -> list[int]:
        condition = jsontext.encode(_equals("code", code))
        lines = self.client.send("POST", f"/api/search/direct/{self.name}/1", condition).decode().splitlines()
        ids = {corpus.number_of(each["data"]["name"]): each["meta"]["id"] for each in map(jsontext.loads, lines)}
        self._ids |= ids
        return list(ids)

    def deepest(self, below: int) -> list[int]:
        """By the collections API: Cyoda's search refuses to cut its matches short."""
        query = urlencode({"filter": f"depth lt {below}", "order": "depth desc", "limit": TOP})
        rows = self.client.call("GET", f"{self.collection}/entities?{query}")["data"]
        return _numbers(row["content"]["name"] for row in rows)

    def count_in(self, region: str) -> int:
        body = {"groupBy": ["$.region"], "condition": _equals("region", region)}
        (group,) = self.client.call("POST", f"/api/entity/stats/{self.name}/1/query", body)
        return int(group["count"])

    def _open(self) -> None:
        self._ids: dict[int, str] = {}
        if self.name not in [model["modelName"] for model in self.client.call("GET", "/api/model/")]:
            self.client.call("POST", f"/api/model/import/JSON/SAMPLE_DATA/{self.name}/1", self._record(0))
            self.client.call("PUT", f"/api/model/{self.name}/1/lock")

    def _update(self, number: int, change: dict[str, str]) -> None:
        if number not in self._ids:
            self.with_code(self._record(number)["code"])
        self.client.call("PUT", f"/api/entity/JSON/{self._ids[number]}", self._record(number) | change)


class DatasetFinder(Finder):
    """For everstate and for ODK Central, which is not asked to filter by a property."""

    kind = "datasets"

    def total(self) -> int:
        return int(self._feed(top=1, count="true")["@odata.count"])

    def add(self, numbers: range) -> None:
        self.client.call(
            "POST", f"{self._path}/entities", {"entities": [*map(self._entity, numbers)], "source": _SOURCE}
        )

    def with_code(self, code: str) -> list[int]:
        return self._numbers(filter=f"code eq '{code}'")

    def deepest(self, below: int) -> list[int]:
        return self._numbers(filter=f"depth lt {below}", orderby="depth desc", top=TOP)

    def count_in(self, region: str) -> int:
        return int(self._feed(filter=f"region eq '{region}'", count="true", top=0)["@odata.count"])

    def with_word(self, word: str) -> list[int]:
        return self._numbers(search=word, top=PAGE)

    def changed(self) -> tuple[int, list[int]]:
        """In this run."""
        feed = self._feed(filter=f"__system/updatedAt gt {clock.iso(self.began)[:23]}Z", count="true", top=PAGE)
        return feed["@odata.count"], _numbers(row["label"] for row in feed["value"])

    def latest(self) -> list[int]:
        return self._numbers(orderby="__system/updatedAt desc", top=PAGE)

    def last_page(self) -> list[int]:
        return self._numbers(skip=self.size - PAGE, top=PAGE)

    def download(self) -> None:
        """Learns the tag of the CSV as it is now."""
        expect("the CSV, or a link to a large one", self._csv({}) in (200, 303), True)
        self._tag = self.client.answered["etag"]

    def download_again(self) -> int:
        return self._csv({"If-None-Match": self._tag})

    def _open(self) -> None:
        projects = [project for project in self.client.call("GET", "/v1/projects") if project["name"] == self.name]
        project = projects[0] if projects else self.client.call("POST", "/v1/projects", {"name": self.name})
        self._path = f"/v1/projects/{project['id']}/datasets/{self.name}"
        if not projects:
            self.client.call("POST", f"/v1/projects/{project['id']}/datasets", {"name": self.name})
            for name in corpus.record(0, self.size):
                self.client.call("POST", f"{self._path}/properties", {"name": name})

    def _update(self, number: int, change: dict[str, str]) -> None:
        target = f"{self._path}/entities/{corpus.record_id(number, self.name)}?force=true"
        self.client.call("PATCH", target, {"data": change})

    def _entity(self, number: int) -> Json:
        data = {name: str(value) for name, value in corpus.record(number, self.size).items()}
        return {"uuid": corpus.record_id(number, self.name), "label": corpus.name(number), "data": data}

    def _feed(self, **options: object) -> Json:
        query = urlencode({f"${name}": value for name, value in options.items()}, safe="$", quote_via=quote)
        return self.client.call("GET", f"{self._path}.svc/Entities?{query}")

    def _numbers(self, **options: object) -> list[int]:
        return _numbers(row["label"] for row in self._feed(**options)["value"])

    def _csv(self, headers: dict[str, str]) -> int:
        return self.client.timed("GET", f"{self._path}/entities.csv", self.client.headers | headers)[0]


class KintoFinder(Finder):
    kind = "kinto"

    _BUCKET = "/buckets/bench"
    _BATCH = 25  # the most that Kinto takes by default

    def total(self) -> int:
        return self._count("")

    def add(self, numbers: range) -> None:
        for some in corpus.batches(numbers.start, numbers.stop, self._BATCH):
            puts = [{"method": "PUT", "path": self._path_of(n), "body": {"data": self._record(n)}} for n in some]
            self.client.call("POST", "/v1/batch", {"requests": puts})

    def with_code(self, code: str) -> list[int]:
        return self._numbers(f"code={code}")

    def deepest(self, below: int) -> list[int]:
        return self._numbers(f"lt_depth={below}&_sort=-depth&_limit={TOP}")

    def count_in(self, region: str) -> int:
        return self._count(f"?region={region}")

    def _open(self) -> None:
        self._path = f"{self._BUCKET}/collections/{self.name}"
        for path in (self._BUCKET, self._path):
            self.client.call("PUT", f"/v1{path}", {})

    def _update(self, number: int, change: dict[str, str]) -> None:
        self.client.call("PATCH", f"/v1{self._path_of(number)}", {"data": change})

    def _path_of(self, number: int) -> str:
        return f"{self._path}/records/{corpus.record_id(number, self.name)}"

    def _numbers(self, query: str) -> list[int]:
        return _numbers(row["name"] for row in self.client.call("GET", f"/v1{self._path}/records?{query}")["data"])

    def _count(self, query: str) -> int:
        self.client.send("HEAD", f"/v1{self._path}/records{query}")
        return int(self.client.answered["total-objects"])


def _equals(field: str, value: str) -> Json:
    return {"type": "simple", "jsonPath": f"$.{field}", "operatorType": "EQUALS", "value": value}


def _numbers(names: Iterable[str]) -> list[int]:
    return list(map(corpus.number_of, names))
