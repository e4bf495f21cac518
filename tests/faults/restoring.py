"""A restore into a stack whose sweeper is running. It must end as a restore that was left alone does."""

from contextlib import suppress
from unittest.mock import patch

from everstate.operations.backup import backup, local_store
from everstate.operations.restore import restore
from everstate.operations.scratch import workspace
from everstate.problem import Problem
from everstate.store import Author
from tests.faults.cloud import Cloud
from tests.faults.history import simulated
from tests.faults.workload import BLOB_BYTES, IDS, TENANTS, THINGS, Workload


def run(seed):
    """The rows and blobs in which the two differ."""
    with simulated(Cloud(seed, weather=0)) as cloud, workspace() as folder, local_store() as (calm_table, calm):
        file = folder / "backup"
        cloud.simulator.spawn(_fill_and_back_up, cloud, file).result()
        cloud.dynamodb.items.clear()
        cloud.objects.clear()
        cloud.simulator.sleep(3600)

        cloud.weather = 0.3
        with patch("everstate.operations.loading._WIDEST_WAVE", 20):  # scaled down, like the quotas
            restoring = cloud.simulator.spawn(lambda: restore(cloud.boot(sheltered=True), file))
            cloud.simulator.spawn(_sweep_until, cloud, restoring)
            restoring.result()
        cloud.simulator.drain()
        cloud.weather = 0
        cloud.simulator.spawn(lambda: Workload.sweep(cloud.boot(sheltered=True))).result()

        restore(calm, file)
        Workload.sweep(calm)
        rows = set(map(repr, cloud.rows())) ^ set(map(repr, calm_table.scan()))
        return sorted(rows | (cloud.objects.keys() ^ set(calm.blobs.names("versions/"))))


def _fill_and_back_up(cloud, file):
    """Large deletes, each of which leaves a chore."""
    everyone = cloud.boot(sheltered=True)
    for store in map(everyone.of, TENANTS):

        def create(commit):
            for record_id in IDS:
                commit.create(THINGS, record_id, "x" * cloud.random.choice([1, BLOB_BYTES]))

        def delete(commit, store=store):
            for version in store.versions.current_many(cloud.random.sample(IDS, 10)):
                commit.delete(version, "y" * cloud.random.choice([1, BLOB_BYTES]))

        store.write(Author("alice"), create)
        store.write(Author("alice"), delete)
    backup(everyone, file)


def _sweep_until(cloud, task):
    while not task.done:
        with suppress(Problem):
            Workload.sweep(cloud.boot(sheltered=True))
        cloud.simulator.sleep(cloud.random.uniform(0, 0.1))
