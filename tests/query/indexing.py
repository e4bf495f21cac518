"""A collection through the collections API, with ways to see which executor answers."""

from collections import Counter
from contextlib import contextmanager
from unittest.mock import patch

from everstate import telemetry
from everstate.query.index import columnar
from everstate.query.index.standing import Standing
from tests.models.client import ok


class Collection:
    def __init__(self, app, client, name):
        self.app, self.client = app, client
        (self.id,) = (row["id"] for row in ok(client.get("/api/v1/collections"))["data"] if row["name"] == name)
        self.path = f"/api/v1/collections/{self.id}"

    def get(self, below, **parameters):
        return self.client.get(f"{self.path}/{below}".rstrip("/"), params=parameters)

    def state(self):
        return ok(self.get(""))["index"]["state"]

    def index(self):
        assert self.client.post(f"{self.path}/index").status_code == 202
        self.app.settle()
        assert self.state() == "ready"
        return self

    def contents(self, **parameters):
        return [row["content"] for row in ok(self.get("entities", **parameters))["data"]]

    def summary(self, **parameters):
        return ok(self.get("summary", **parameters))["data"]


def segments(app):
    return sorted((app.folder.blobs / "indexes").rglob("*.parquet"))


def rows_of(app, kind):
    return [row for row in app.table.scan() if row.pk.split("#")[1] == kind]


def scanning():
    return patch.object(Standing, "usable", return_value=False)


def agree(ask):
    indexed = ask()
    with scanning():
        scanned = ask()
    assert (indexed.status_code < 500) and indexed.status_code == scanned.status_code, indexed.text
    assert not indexed.is_success or indexed.text == scanned.text, (indexed.request.url, indexed.request.content)
    return indexed


@contextmanager
def answers():
    """Counts the queries that an index answered (True) or passed on to the scan (False). DuckDB must not fail."""
    counted, real = Counter(), columnar.attempt

    def attempt(*arguments):
        answer = real(*arguments)
        counted[answer is not None] += 1
        return answer

    def fail(error):
        raise AssertionError(error)

    with patch.object(columnar, "attempt", attempt), patch.object(telemetry, "log_failure", fail):
        yield counted


@contextmanager
def from_the_index():
    with answers() as counted:
        yield
    assert counted[True] and not counted[False]
