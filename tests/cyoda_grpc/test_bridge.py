"""What is the bridge's own, and what takes a process of its own to show."""

import gzip
import sys
from datetime import UTC, datetime, timedelta
from ipaddress import ip_address

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from grpc import StatusCode

from everstate.compute.mailbox import Mailbox
from everstate.operations.backup import backup
from everstate.operations.verify import verify
from everstate.store import keys
from tests.cyoda_grpc.wire import Bridge, Worker, doubled, priced, processor
from tests.models.client import ORDER, Models, refusal, step, workflow
from tests.models.workers import Time
from tests.support.server import cli, eventually

LARGE = {"sku": "a secret" * 50_000, "total": 1}


def after(setup):
    """The command line, once this has run in its process."""
    return sys.executable, "-c", f"{setup}; from everstate.cli.main import main; main()"


def traces(app):
    """Of calls. A worker's own row holds none."""
    rows = [row for row in app.table.scan() if keys.kind(row.key) == keys.BRIDGE and "#workers#" not in row.pk]
    return [*rows, *app.runtime.store.blobs.names("temporary/calls/")]


def test_nothing_of_a_call_stays_behind_or_reaches_a_backup(app, server, monkeypatch, tmp_path):
    api, time = Models(app.client(admin=True)), Time(monkeypatch)
    api.define(ORDER)
    secret = api.http.post("/api/v1/keys").json()["secret"]
    with Bridge(app.folder.path, server.url) as bridge, Worker(bridge.port, secret, react=doubled):
        api.workflows(
            workflow(NEW=[step("PRICE", "PRICED", processors=[processor()], schedule={"delayMs": 1})], PRICED=[])
        )
        by_timer = api.create(LARGE)
        assert (time.fire(after=0.01), api.data(by_timer)["total"]) == (1, 2)
        api.workflows(priced())
        assert [api.data(api.create(order))["total"] for order in (ORDER, LARGE)] == [2, 2]
        assert traces(app) == []

        with monkeypatch.context() as dying:
            dying.setattr(Mailbox, "clear", lambda *_, **__: None)
            api.create(LARGE)
        assert len(traces(app)) == 3
        app.settle()
        backup(app.runtime.store, tmp_path / "backup")
        assert b"#bridge#" not in gzip.decompress((tmp_path / "backup").read_bytes())
        assert verify(app.runtime.store) == ([], [])
    app.sweep()
    assert len(traces(app)) == 3
    time.skip(100)
    app.sweep()
    assert traces(app) == []


def test_a_second_bridge_speaks_tls_and_stops_cleanly(server, bridge, new_tenant, meanwhile, tmp_path):
    certificate, key = self_signed(tmp_path)
    tenant = new_tenant(bridge.port)
    tenant.api.workflows(workflow(NEW=[step("GO", "DONE", processors=[processor(), processor("tls")])], DONE=[]))
    with (
        tenant.worker(react=doubled),
        Bridge(server.data, server.url, "--tls-cert", certificate, "--tls-key", key) as tls,
    ):
        with Worker(tls.port, tenant.key["secret"]) as plain:
            assert plain.greeting is StatusCode.UNAVAILABLE
        with Worker(tls.port, tenant.key["secret"], ["tls"], certificate=certificate.read_bytes()) as worker:
            created = meanwhile(tenant.api.create, ORDER)
            worker.answer(asked := worker.next(), **doubled(asked.body))
            assert tenant.api.data(created.result())["total"] == 4
            cut_off = meanwhile(tenant.api.try_create, ORDER)
            worker.next()
            tls.process.terminate()
            assert refusal(cut_off.result()) == (503, "COMPUTE_MEMBER_DISCONNECTED")
            assert (worker.next(), tls.process.wait(60)) == (StatusCode.UNAVAILABLE, 0)
            assert [each["tags"] for each in tenant.workers()] == [["pricing"]]


@pytest.mark.ci
def test_a_killed_bridges_open_call_fails_and_its_next_goes_to_another(server, bridge, new_tenant, meanwhile):
    tenant = new_tenant(bridge.port)
    tenant.api.workflows(priced())
    with Bridge(server.data, server.url) as doomed, Worker(doomed.port, tenant.key["secret"]) as first:
        cut_off = meanwhile(tenant.api.try_create, ORDER)
        first.next()
        with tenant.worker(react=doubled):
            doomed.process.kill()
            doomed.process.wait(60)
            later = [meanwhile(tenant.api.create, ORDER) for _ in range(10)]
            assert refusal(cut_off.result()) == (503, "COMPUTE_MEMBER_DISCONNECTED")
            assert [tenant.api.data(created.result())["total"] for created in later] == [2] * 10
    assert tenant.api.count() == 10


@pytest.mark.ci
@pytest.mark.embedded
def test_a_silent_worker_is_dropped_and_one_that_echoes_is_kept(server, new_tenant):
    hurried = after("from everstate.grpc import streaming as s; s.KEEP_ALIVE_SECONDS, s.SILENCE_SECONDS = 0.1, 4")
    with Bridge(server.data, server.url, command=hurried) as bridge:
        tenant = new_tenant(bridge.port)
        with tenant.worker() as lively, tenant.worker() as silent:
            silent.echoes = False
            assert silent.next() is StatusCode.DEADLINE_EXCEEDED
            member_id = lively.greeting.body["memberId"]
            eventually(lambda: [each["memberId"] for each in tenant.workers()] == [member_id])
            assert (lively.got_nothing(), lively.keep_alives[0].body["memberId"]) == (True, member_id)


@pytest.mark.ci
@pytest.mark.embedded
def test_what_stops_a_start_is_told_in_a_sentence(server, tmp_path):
    (rubbish := tmp_path / "rubbish.pem").write_text("rubbish")
    bridge, serve = ("bridge", "--data", server.data, "--url", server.url), ("serve", "--data", tmp_path, "--port", 0)
    without_extra = {"command": after("import sys; sys.modules['grpc'] = None")}
    for done, told in [
        (cli(*bridge, "--port", 0, **without_extra), "pip install 'everstate[grpc]'"),
        (cli(*serve, "--grpc-port", 0, **without_extra), "pip install 'everstate[grpc]'"),
        (cli(*bridge, "--port", server.grpc_port), "is the port in use?"),
        (cli(*serve, "--grpc-port", server.grpc_port), "choose another with --grpc-port"),
        (cli(*bridge, "--port", 0, "--tls-cert", rubbish, "--tls-key", rubbish), "not a PEM certificate"),
    ]:
        assert (done.returncode, told in done.stderr, "Traceback" in done.stderr) == (1, True, False), done.stderr


def self_signed(folder):
    key, name, now = (
        ec.generate_private_key(ec.SECP256R1()),
        x509.Name.from_rfc4514_string("CN=test"),
        datetime.now(UTC),
    )
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - timedelta(days=1), now + timedelta(days=1))
        .add_extension(x509.SubjectAlternativeName([x509.IPAddress(ip_address("127.0.0.1"))]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem = serialization.Encoding.PEM
    (folder / "cert.pem").write_bytes(certificate.public_bytes(pem))
    (folder / "key.pem").write_bytes(
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption())
    )
    return folder / "cert.pem", folder / "key.pem"
