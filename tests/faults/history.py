"""One seeded history, from the first request to the verdict."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import NamedTuple
from unittest.mock import patch

from everstate.operations.progress import silent
from everstate.operations.scratch import scratch
from everstate.operations.survey import survey
from everstate.store import Store, keys
from everstate.store.version import from_row
from tests.faults import checker
from tests.faults.cloud import Cloud
from tests.faults.flows import Flows, without_locks
from tests.faults.operating import Operator
from tests.faults.past import PastReads
from tests.faults.querying import Queries
from tests.faults.reversing import Reversals
from tests.faults.workload import BLOB_BYTES, Workload

# Scaled down, so that thirteen records make a large commit and a short text a blob.
_QUOTAS = {
    "everstate.table.quotas.TRANSACTION_ACTIONS": 20,
    "everstate.store.transactions._TOUCHES_PER_ROW": 5,
    "everstate.store.writer._INLINE_BODY_BYTES": BLOB_BYTES,
}
_CLIENTS, _REQUESTS = 3, 6


class Outcome(NamedTuple):
    violations: list
    tally: Counter


def run(seed):
    cloud = Cloud(seed, weather=(0.3, 1, 2)[seed % 3])
    workload, operator = Workload(cloud), Operator(cloud)
    with _played(cloud, workload, operator if seed % 4 == 0 else None) as (store, violations):
        violations += checker.violations(workload, cloud.events, store)
        violations += operator.violations(workload, store)
    tally = Counter(f"{write.outcome} writes" for write in workload.writes) + cloud.struck
    tally["reads"] = len(workload.reads)
    return Outcome(violations, tally)


def run_reversals(seed):
    cloud = Cloud(seed, weather=(0.1, 0.5, 1)[seed % 3])
    workload = Reversals(cloud)
    with _played(cloud, workload, None) as (store, violations):
        violations += workload.violations(store)
    return Outcome(violations, workload.tally() + cloud.struck)


def run_past_reads(seed):
    cloud = Cloud(seed, weather=(0.3, 1, 2)[seed % 3])
    workload = PastReads(cloud)
    with _played(cloud, workload, None) as (store, violations):
        violations += workload.violations(store)
    return Outcome(violations, Counter({"reads of the past": len(workload.glances)}) + cloud.struck)


def run_flows(seed):
    cloud = Cloud(seed, weather=(0.1, 0.5, 1)[seed % 3])
    workload, operator = Flows(cloud), Operator(cloud)
    with without_locks(), _played(cloud, workload, operator if seed % 4 == 0 else None) as (store, violations):
        violations += workload.violations(store)
        violations += operator.violations(workload, store)
    return Outcome(violations, workload.tally() + cloud.struck)


def run_queries(seed):
    cloud = Cloud(seed, weather=(0.2, 0.6, 1.2)[seed % 3])
    workload = Queries(cloud)
    with simulated(cloud), workload.scaled_down():
        violations = [(7, f"not an answer and not an error of ours: {error!r}") for error in workload.play()]
        violations += cloud.simulator.spawn(lambda: list(workload.violations())).result()
    return Outcome(violations, workload.tally + cloud.struck)


@contextmanager
def simulated(cloud):
    with ExitStack() as stack:
        for name, value in _QUOTAS.items():
            stack.enter_context(patch(name, value))
        yield stack.enter_context(cloud.running())


@contextmanager
def _played(cloud, workload, operator):
    """Gives a copy of the store as the history left it, and a list for what is wrong with either."""
    with simulated(cloud), ExitStack() as stack:
        errors = _play(cloud, workload, operator)
        copy = stack.enter_context(scratch(cloud.rows()))
        store = Store(copy, SimpleNamespace(get=cloud.objects.get))
        violations = [(7, f"not an answer and not an error of ours: {error!r}") for error in errors]
        yield store, violations
        violations += (("operations", str(finding)) for finding in survey(copy, store, silent))
        violations += _traces(cloud)


def _play(cloud, workload, operator):
    """Runs the load, and then lets the projector and the sweeper finish in calm weather."""
    simulator = cloud.simulator
    busy = [simulator.spawn(workload.client, _REQUESTS) for _ in range(_CLIENTS)]
    busy += [simulator.spawn(operator.work)] if operator else []
    chores = [(workload.deliver, 6), (workload.deliver, 20), (workload.sweep, 120), (workload.follow, 40)]
    background = [simulator.spawn(workload.background, *chore) for chore in chores]
    for task in busy:
        simulator.join(task)
    workload.clients_are_busy = False
    simulator.drain()
    cloud.weather = 0
    simulator.sleep(3600)
    ending = [simulator.spawn(_settle, cloud, workload)]
    simulator.drain()
    return [task.error for task in busy + background + workload.onlookers + ending if task.error]


def _settle(cloud, workload):
    store = cloud.boot(sheltered=True)
    workload.sweep(store)
    while workload.deliver(store, most=100):
        pass
    cloud.simulator.sleep(10)


def _traces(cloud):
    """After a sweep, no row or blob holds anything of a write that did not commit, or content that was erased."""
    rows = [row for row in cloud.rows() if keys.kind(row.key) in ("record", "live", "deleted")]
    aborted = {row.pk.rpartition("#")[2] for row in cloud.rows() if row.sk == "fate" and row.tag != "committed"}
    yield from ((1, f"an aborted write left {row}") for row in rows if row.tag in aborted)
    in_use = {version.blob_name for version in map(from_row, rows) if version.blob}
    yield from ((1, f"the blob {name} belongs to no version") for name in cloud.objects.keys() - in_use)
