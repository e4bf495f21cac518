from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.cyoda_grpc.wire import Bridge, Client, Worker
from tests.models.client import ORDER, Models


class Tenant:
    """A new one, with a key and the model order/1."""

    def __init__(self, server, port):
        self.name, self.port = server.new_tenant(), port
        self.api = Models(server.client(tenant=self.name, admin=True))
        self.api.define(ORDER)
        self.key = self.api.http.post("/api/v1/keys").json()

    def client(self):
        return Client(self.port, self.key["secret"])

    def worker(self, **options):
        return Worker(self.port, self.key["secret"], **options)

    def workers(self):
        return self.api.get("workers")["items"]


@pytest.fixture(scope="session")
def bridge(server):
    with Bridge(server.data, server.url) as running:
        yield running


@pytest.fixture(params=["serve", "bridge"])
def port(request, server):
    return server.grpc_port if request.param == "serve" else request.getfixturevalue("bridge").port


@pytest.fixture
def new_tenant(server):
    return lambda port: Tenant(server, port)


@pytest.fixture
def tenant(new_tenant, port):
    return new_tenant(port)


@pytest.fixture
def meanwhile():
    """Starts a write, which waits while the test plays the worker."""
    with ThreadPoolExecutor(64) as pool:
        yield pool.submit
