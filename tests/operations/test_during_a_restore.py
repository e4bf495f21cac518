"""A restore has the store to itself."""

import dataclasses

import pytest

from everstate import runtime
from everstate.operations.backup import backup
from everstate.operations.restore import restore
from everstate.problem import Problem
from everstate.store import keys
from everstate.table import quotas
from tests.operations.stores import create
from tests.support.app import App
from tests.support.tables import before_first_write, intercepted

SECRET = "Purge me"


@pytest.fixture
def file(tmp_path):
    """A backup in which a deleted dataset entity waits to be purged."""
    with App(tmp_path / "source", dynamodb=None) as source:
        admin = source.client("root", admin=True)
        datasets = f"/v1/projects/{admin.post('/v1/projects', json={'name': 'Water'}).json()['id']}/datasets"
        admin.post(datasets, json={"name": "wells"})
        entity = admin.post(f"{datasets}/wells/entities", json={"label": SECRET}).json()
        admin.delete(f"{datasets}/wells/entities/{entity['uuid']}").raise_for_status()
        backup(source.runtime.store, tmp_path / "backup")
    return tmp_path / "backup"


def test_a_sweep_in_the_middle_loses_no_chore(file, app, monkeypatch):
    runtime.install(dataclasses.replace(app.runtime, purge_after_days=0))
    monkeypatch.setattr(quotas, "TRANSACTION_ACTIONS", 20)
    sweeps = []

    def in_two_halves(name, proceed, actions):
        chores = [action for action in actions if keys.kind(action.key) == "chores"]
        if chores and not sweeps:
            sweeps.append(True)
            app.table.transact(chores)
            app.sweep()
            return app.table.transact([action for action in actions if action not in chores])
        return proceed()

    monkeypatch.setattr(app.table, "gather", lambda calls: [call() for call in calls])
    with intercepted(app.table, in_two_halves, ["transact"]):
        restore(app.runtime.store, file)
    assert sweeps and SECRET in repr(list(app.table.scan()))
    app.sweep()
    assert SECRET not in repr(list(app.table.scan()))


def test_a_write_that_gets_in_while_the_backup_is_read_stops_the_restore(file, app):
    with before_first_write(app.table, lambda: create(app.store(), "new")), pytest.raises(Problem, match="not empty"):
        restore(app.runtime.store, file)
    assert app.table.get(keys.RESTORING) is None
    assert SECRET not in repr(list(app.table.scan()))
