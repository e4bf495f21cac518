"""`kill -9` under load, again and again, on one data folder."""

import itertools
import random
import socket
import time
import uuid
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import pytest
from click.testing import CliRunner

from everstate.cli.main import everstate
from tests.support.app import DYNAMODB
from tests.support.server import Server, eventually

KILLS = 5 if DYNAMODB else 20  # DynamoDB Local is slow
BATCH = 60  # too many for one transaction
ENTITIES = "/api/v1/entities"


class Load:
    """Each client writes until the server is gone, and notes what was acknowledged."""

    def __init__(self):
        self.titles = {}  # entity -> the titles that it was given, in order
        self.deleted = set()
        self.batches = []
        self.blobs = {}
        self.acknowledged = 0

    def edit(self, http):
        entity = self._ok(http.post(ENTITIES, json={"title": "0"}))["id"]
        titles = self.titles[entity] = ["0"]
        for title in "123":
            titles.append(self._ok(http.patch(f"{ENTITIES}/{entity}", json={"title": title}))["title"])

    def delete(self, http):
        entity = self._ok(http.post(ENTITIES, json={"title": "doomed"}))["id"]
        assert http.delete(f"{ENTITIES}/{entity}").status_code == 204
        self.deleted.add(entity)
        self._ok(http.get(ENTITIES))

    def batch(self, http):
        name = uuid.uuid4().hex
        self._ok(http.post("/api/entity/JSON/batch/1", json=[{"name": name}] * BATCH))
        self.batches.append(name)
        time.sleep(0.3)

    def blob(self, http):
        content = {"name": uuid.uuid4().hex * 10_000}
        self.blobs[self._ok(http.post("/api/entity/JSON/blob/1", json=content))[0]["entityIds"][0]] = content
        time.sleep(0.3)

    def is_mixed(self):
        return all([self.titles, self.deleted, self.batches, self.blobs])

    def _ok(self, response):
        assert response.is_success, response.text
        self.acknowledged += response.request.method != "GET"
        return response.json()


def until_killed(step, http):
    with http, suppress(httpx.TransportError):
        while True:
            step(http)


def port_is_free(server):
    try:
        socket.create_connection(("127.0.0.1", server.port), timeout=1).close()
    except ConnectionError:
        return True
    return False


@pytest.mark.ci
def test_kills_lose_no_acknowledged_write_and_leave_a_store_that_verifies(tmp_path):
    load, pauses = Load(), random.Random(9)
    with Server(tmp_path / "data", "--workers", "2") as server, ThreadPoolExecutor(4) as pool:
        for model in ("batch", "blob"):
            server.client().post(f"/api/model/import/JSON/SAMPLE_DATA/{model}/1", json={"name": "a"}).raise_for_status()
            server.client().put(f"/api/model/{model}/1/lock").raise_for_status()
        for _ in range(KILLS):
            enough = load.acknowledged + 10
            steps = (load.edit, load.delete, load.batch, load.blob)
            clients = [pool.submit(until_killed, step, server.client()) for step in steps]
            try:
                eventually(lambda enough=enough: load.acknowledged >= enough and load.is_mixed(), seconds=120)
                time.sleep(pauses.uniform(0, 0.3))
            finally:
                server.kill()
            for client in clients:
                client.result()
            eventually(lambda: port_is_free(server))
            verified = CliRunner().invoke(everstate, ["verify", "--data", str(server.data)])
            assert (verified.exit_code, verified.stdout) == (0, "No differences.\n")
            server.start()
        assert_nothing_is_lost(load, server.client())


def assert_nothing_is_lost(load, http):
    for entity, titles in load.titles.items():
        versions = http.get(f"/api/v1/history/entities/{entity}/versions").json()["data"]
        assert [version["content"]["title"] for version in versions][: len(titles)] == titles
    assert {http.get(f"{ENTITIES}/{entity}").status_code for entity in load.deleted} == {404}
    assert all(http.get(f"/api/entity/{entity}").json()["data"] == content for entity, content in load.blobs.items())
    pages = (
        http.get("/api/entity/batch/1", params={"pageSize": 1000, "pageNumber": n}).json() for n in itertools.count()
    )
    sizes = Counter(entity["data"]["name"] for page in itertools.takewhile(bool, pages) for entity in page)
    assert sizes.keys() >= set(load.batches)
    assert set(sizes.values()) == {BATCH}
