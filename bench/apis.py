"""The same four requests in each family's own words. They know only the wire, so they fit a peer as well."""

import copy
import uuid
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from itertools import count
from types import MappingProxyType
from typing import Self

from bench.client import Client, expect
from everstate import jsontext
from everstate.jsontext import Json

PAGE = 100

_serial = count()


class Api(ABC):
    """Making one makes the collection, if the family needs that."""

    longest_text = 900  # keeps a create's body just under 1 KB

    def __init__(self, client: Client) -> None:
        self.client = client
        self.text = "Two metres east of the old pump"

    def through(self, client: Client) -> Self:
        """The same collection, for another client."""
        other = copy.copy(self)
        other.client = client
        return other

    @abstractmethod
    def create(self) -> str: ...

    @abstractmethod
    def get(self, entity_id: str) -> None: ...

    @abstractmethod
    def update(self, entity_id: str) -> None: ...

    @abstractmethod
    def page(self) -> Sequence[Json]:
        """The first hundred, with the total if the API gives one."""

    @abstractmethod
    def total(self) -> int: ...


class Entities(Api):
    path = "/api/v1/entities"
    collection = path
    update_method = "PATCH"

    def create(self) -> str:
        return str(self.client.call("POST", self.collection, {"title": _name(), "description": self.text})["id"])

    def get(self, entity_id: str) -> None:
        expect("id", self.client.call("GET", f"{self.path}/{entity_id}")["id"], entity_id)

    def update(self, entity_id: str) -> None:
        change = {"title": _name()}
        expect(
            "title", self.client.call(self.update_method, f"{self.path}/{entity_id}", change)["title"], change["title"]
        )

    def page(self) -> Sequence[Json]:
        return list(self.client.call("GET", f"{self.collection}?limit={PAGE}")["data"])

    def total(self) -> int:
        return int(self.client.call("GET", f"{self.collection}?limit=1")["count"])


class Items(Entities):
    path = "/api/v1/items"
    collection = f"{path}/"
    update_method = "PUT"
    longest_text = 255


class Models(Api):
    def __init__(self, client: Client) -> None:
        super().__init__(client)
        self.model = f"well-{uuid.uuid4().hex[:8]}/1"
        client.call("POST", f"/api/model/import/JSON/SAMPLE_DATA/{self.model}", self._content())
        client.call("PUT", f"/api/model/{self.model}/lock")

    def create(self) -> str:
        return str(self.client.call("POST", f"/api/entity/JSON/{self.model}", self._content())[0]["entityIds"][0])

    def create_many(self, how_many: int) -> list[str]:
        contents = [self._content() for _ in range(how_many)]
        return list(self.client.call("POST", f"/api/entity/JSON/{self.model}", contents)[0]["entityIds"])

    def get(self, entity_id: str) -> None:
        expect("id", self.client.call("GET", f"/api/entity/{entity_id}")["meta"]["id"], entity_id)

    def update(self, entity_id: str) -> None:
        self.client.call("PUT", f"/api/entity/JSON/{entity_id}", self._content())

    def update_many(self, entity_ids: Sequence[str]) -> None:
        changes = [{"id": entity_id, "payload": jsontext.dumps(self._content())} for entity_id in entity_ids]
        answer = self.client.call("PUT", f"/api/entity/JSON?transactionWindow={len(changes)}", changes)
        expect("updated", len(answer[0]["entityIds"]), len(changes))

    def page(self) -> Sequence[Json]:
        return list(self.client.call("GET", f"/api/entity/{self.model}?pageSize={PAGE}"))

    def total(self) -> int:
        return int(self.client.call("GET", f"/api/entity/stats/{self.model}")["count"])

    def _content(self) -> Json:
        return {"name": _name(), "depth": 14, "note": self.text}


class Datasets(Api):
    def __init__(self, client: Client) -> None:
        super().__init__(client)
        project = client.call("POST", "/v1/projects", {"name": "Bench"})["id"]
        client.call("POST", f"/v1/projects/{project}/datasets", {"name": "wells"})
        self.path = f"/v1/projects/{project}/datasets/wells"
        for name in self._content()["data"]:
            client.call("POST", f"{self.path}/properties", {"name": name})

    def create(self) -> str:
        return str(self.client.call("POST", f"{self.path}/entities", self._content())["uuid"])

    def create_many(self, how_many: int) -> None:
        body = {"entities": [self._content() for _ in range(how_many)], "source": {"name": "bench"}}
        self.client.call("POST", f"{self.path}/entities", body)

    def get(self, entity_id: str) -> None:
        expect("uuid", self.client.call("GET", f"{self.path}/entities/{entity_id}")["uuid"], entity_id)

    def update(self, entity_id: str) -> None:
        data = {"village": _name()}
        answer = self.client.call("PATCH", f"{self.path}/entities/{entity_id}?force=true", {"data": data})
        expect("village", answer["currentVersion"]["data"]["village"], data["village"])

    def page(self) -> Sequence[Json]:
        return list(self.client.call("GET", f"{self.path}.svc/Entities?$top={PAGE}&$count=true")["value"])

    def total(self) -> int:
        return int(self.client.call("GET", f"{self.path}.svc/Entities?$top=1&$count=true")["@odata.count"])

    def filter_by_id(self, entity_id: str) -> None:
        feed = self.client.call("GET", f"{self.path}.svc/Entities?$filter=__id%20eq%20'{entity_id}'")
        expect("ids", [row["__id"] for row in feed["value"]], [entity_id])

    def csv_rows(self) -> int:
        return self.client.send("GET", f"{self.path}/entities.csv").count(b"\n") - 1

    def _content(self) -> Json:
        return {"label": _name(), "data": {"village": "Kati", "depth": "14", "note": self.text}}


class Assets(Api):
    access: Mapping[str, str] = MappingProxyType({})

    def __init__(self, client: Client) -> None:
        super().__init__(client)
        client.headers["AppId"] = client.call("POST", "/api/v1/keys", {"name": "bench"})["id"]

    def create(self) -> str:
        entity = {"name": _name(), "entity_type": "well", "payload": {"note": self.text}, **self.access}
        return str(self.client.call("POST", "/entities", {"entity": entity})["data"]["id"])

    def get(self, entity_id: str) -> None:
        expect("id", self.client.call("GET", f"/entities/{entity_id}")["data"]["id"], entity_id)

    def update(self, entity_id: str) -> None:
        self.client.call("PUT", f"/entities/{entity_id}", {"entity": {"name": _name()}})

    def page(self) -> Sequence[Json]:
        return list(self.client.call("GET", f"/entities?records={PAGE}")["data"])

    def total(self) -> int:
        return int(self.client.call("GET", "/entities?records=1")["meta"]["total_count"])


class PublicAssets(Assets):
    access = MappingProxyType({"access_level": "public"})


FAMILIES: dict[str, type[Api]] = {
    "entities": Entities,
    "items": Items,
    "models": Models,
    "datasets": Datasets,
    "assets": Assets,
}


def _name() -> str:
    return f"Well {next(_serial):07d}"
