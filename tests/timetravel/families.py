"""One collection of each family, written through that family's own API and read through the collections API."""

from tests.assets.team import Team
from tests.datasets.central import Table, id_in, new_id
from tests.models.client import Models, step, workflow

FLOW = workflow("flow", NEW=[step("PAY", "PAID", manual=True)], PAID=[step("SHIP", "SENT", manual=True)], SENT=[])


def ok(response, status=200):
    assert response.status_code == status, response.text
    return response.json()


def counts(answer):
    return answer["created"], answer["updated"], answer["deleted"]


def clashes(answer):
    return [(conflict["entity_id"], conflict["path"]) for conflict in answer["conflicts"]]


class Subject:
    """Its entities have two text fields, here `a` and `b`. `paths` says where they are in the content."""

    keeps_deleted = False

    def __init__(self, http):
        self.http = http
        listed = ok(http.get("/api/v1/collections", params={"family": self.family}))["data"]
        self.path = f"/api/v1/collections/{listed[0]['id']}"

    def get(self, route, **query):
        return ok(self.http.get(f"{self.path}/{route}".rstrip("/"), params=query))

    def every(self, route, **query):
        page = self.get(route, **query)
        return page["data"] + (self.every(route, **query | {"cursor": c}) if (c := page["next_cursor"]) else [])

    def newest(self, entity_id):
        return ok(self.http.get(f"/api/v1/history/entities/{entity_id}"))

    def commit_of(self, entity_id):
        return self.newest(entity_id)["transaction_id"]

    def fields(self, entity_id):
        """None if it is deleted."""
        content = self.newest(entity_id)["content"]
        return content and self.fields_in(content)

    def fields_in(self, content):
        def follow(value, path):
            for name in path.split("/")[1:]:
                value = value[name]
            return value

        return tuple(follow(content, path) for path in self.paths)

    def try_undo(self, commit, headers=None, **body):
        return self.http.post(f"{self.path}/commits/{commit}/undo", json=body, headers=headers)

    def undo(self, commit, headers=None, **body):
        return ok(self.try_undo(commit, headers, **body))

    def try_rewind(self, at, headers=None, **body):
        return self.http.post(f"{self.path}/rewind", json={"at": at, **body}, headers=headers)

    def rewind(self, at, **body):
        return ok(self.try_rewind(at, **body))

    def update(self, entity_id, **changes):
        """Returns the commit."""
        self.write(entity_id, **dict(zip("ab", self.fields(entity_id), strict=True)) | changes)
        return self.commit_of(entity_id)


class Entities(Subject):
    family, paths, method = "entities", ("/title", "/description"), "PATCH"

    def __init__(self, app, **traits):
        super().__init__(app.client(**traits))

    def create(self, a="a", b="b"):
        made = self.http.post(f"/api/v1/{self.family}", json={"title": a, "description": b})
        return made.raise_for_status().json()["id"]

    def write(self, entity_id, a, b):
        ok(self.http.request(self.method, f"/api/v1/{self.family}/{entity_id}", json={"title": a, "description": b}))

    def delete(self, entity_id):
        self.http.delete(f"/api/v1/{self.family}/{entity_id}").raise_for_status()


class Items(Entities):
    family, method = "items", "PUT"


class Assets(Subject):
    family, paths = "assets", ("/name", "/payload/b")

    def __init__(self, app, **traits):
        self.user = Team(app).user("alice", **traits)
        self.delete = self.user.delete
        super().__init__(self.user.http)

    def create(self, a="a", b="b"):
        return self.user.create(name=a, payload={"b": b})

    def write(self, entity_id, a, b):
        self.user.update(entity_id, name=a, payload={"b": b})


class Orders(Subject):
    family, paths, keeps_deleted = "models", ("/a", "/inner/b"), True

    def __init__(self, app, **traits):
        self.api = Models(app.client(**traits))
        self.api.define({"a": "a", "inner": {"b": "b"}, "n": 1.5, "tags": ["x"]})
        self.api.workflows(FLOW)
        super().__init__(self.api.http)

    def create(self, a="a", b="b"):
        return self.api.create({"a": a, "inner": {"b": b}})

    def create_many(self, values):
        return self.api.create_many([{"a": a, "inner": {"b": "b"}} for a in values])

    def write(self, entity_id, a, b):
        self.api.update(entity_id, {"a": a, "inner": {"b": b}})

    def move(self, entity_id, transition):
        return self.api.update(entity_id, self.api.data(entity_id), transition)

    def delete(self, entity_id):
        ok(self.http.delete(f"/api/entity/{entity_id}"))


class Wells(Subject):
    family, paths, keeps_deleted = "datasets", ("/label", "/data/b"), True

    def __init__(self, app, **traits):
        http = app.client(admin=True, **traits)
        self.project = f"/v1/projects/{ok(http.post('/v1/projects', json={'name': 'Water'}))['id']}"
        self.table = Table(http, self.project, "wells", "b")
        super().__init__(http)

    def create(self, a="a", b="b", **data):
        return id_in(self.table.add(a, b=b, **data))

    def create_many(self, values):
        ids = [new_id() for _ in values]
        ok(self.table.bulk([{"uuid": i, "label": a, "data": {"b": "b"}} for i, a in zip(ids, values, strict=True)]))
        return ids

    def write(self, entity_id, a, b, **data):
        body = {"label": a, "data": {"b": b, **data}}
        ok(self.http.patch(f"{self.table.entities}/{entity_id}", params={"force": True}, json=body))

    def delete(self, entity_id):
        ok(self.http.delete(f"{self.table.entities}/{entity_id}"))


OWNED, SHARED = [Entities, Items, Assets], [Orders, Wells]
