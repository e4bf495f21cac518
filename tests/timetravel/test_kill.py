"""An undo that dies in the middle leaves all of itself or nothing."""

import itertools
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import httpx
import pytest

from everstate import clock
from everstate.identity import DEFAULT_TENANT
from everstate.local.folder import DataFolder
from everstate.local.stack import LocalStack
from everstate.store import keys
from everstate.table import quotas
from tests.operations.test_kill import port_is_free
from tests.support.app import DYNAMODB
from tests.support.server import Server, cli, eventually
from tests.support.tables import Died
from tests.timetravel.families import Wells, counts, ok


def test_death_after_any_write_call_leaves_all_or_none(app, monkeypatch, shared):
    monkeypatch.setattr(quotas, "TRANSACTION_ACTIONS", 20)  # so that fourteen entities are staged in three calls
    upload = shared.commit_of(shared.create_many([str(n) for n in range(14)])[0])
    transact, now, calls = app.table.transact, clock.now, []

    def dying(actions):
        if len(calls) == fatal:
            raise Died
        calls.append(actions)
        transact(actions)

    monkeypatch.setattr(app.table, "transact", dying)
    for fatal in itertools.count():
        calls.clear()
        try:
            answer = shared.undo(upload)
            break
        except Died:
            calls.clear()
            assert (shared.get("")["total"], len(shared.every("commits"))) == (14, 1)
            monkeypatch.setattr(clock, "now", lambda turn=fatal + 1: now() + turn * 200 * clock.SECOND)
    assert fatal > 3
    assert (counts(answer), shared.get("")["total"]) == ((0, 0, 14), 0)


@pytest.mark.ci
def test_a_server_killed_while_it_stages_an_undo_leaves_all_or_none(tmp_path):
    size = 300 if DYNAMODB else 5000
    with Server(tmp_path / "data") as server, ThreadPoolExecutor(1) as pool:
        wells = Wells(server)
        entities = wells.create_many([str(n) for n in range(size)])
        some = [keys.version(DEFAULT_TENANT, entity, 2) for entity in entities[:100]]
        with closing(LocalStack(DataFolder(server.data))) as beside:
            undoing = pool.submit(wells.undo, wells.commit_of(entities[0]))
            eventually(lambda: beside.table.get_many(some), seconds=120)
            server.kill()
        assert isinstance(undoing.exception(), httpx.TransportError | None)
        eventually(lambda: port_is_free(server))
        assert cli("verify", "--data", server.data).stdout == "No differences.\n"
        server.start()

        total = wells.get("")["total"]
        assert total in ([0] if undoing.exception() is None else [0, size])
        assert len(ok(wells.http.get(wells.table.entities))) == total
        assert bool(wells.fields(entities[0])) == bool(wells.fields(entities[-1])) == bool(total)
