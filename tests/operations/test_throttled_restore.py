"""A restore into a table that, like DynamoDB and unlike its emulators, rations each partition's writes."""

import math
import time
from collections import Counter

import pytest
from botocore.exceptions import ClientError

from everstate.blobs.folder import FolderBlobs
from everstate.operations.backup import backup
from everstate.operations.restore import restore
from everstate.problem import Problem
from everstate.store import Store, keys
from everstate.table import quotas
from everstate.table.dynamodb import DynamoTable
from everstate.table.items import from_item
from tests.operations.stores import LARGE, create
from tests.support.app import App
from tests.support.tables import Died, intercepted


class Rationed:
    """Stands in for boto3's client. Time passes only while the restore sleeps."""

    def __init__(self):
        self.items, self.now, self.writes, self.refusals = {}, 0, [], 0
        self.units_a_second = math.inf
        self._spent = Counter()

    def sleep(self, seconds):
        self.now += seconds

    def get_item(self, **request):
        item = self.items.get(_key(request["Key"]))
        return {"Item": item} if item else {}

    def scan(self, **_):
        return {"Items": list(self.items.values())}

    def transact_write_items(self, **request):
        puts = [action["Put"]["Item"] for action in request["TransactItems"] if "Put" in action]
        cost = Counter()
        for row in map(from_item, puts):
            cost[row.pk, int(self.now)] += 2 * math.ceil(quotas.row_bytes(row) / 1024)
            if row.group:
                cost["index", row.group, int(self.now)] += 1
        if any(self._spent[place] + units > self.units_a_second for place, units in cost.items()):
            self.refusals += 1
            reasons = [{"Code": "ThrottlingError"}]
            raise ClientError({"Error": {"Code": "TransactionCanceledException"}, "CancellationReasons": reasons}, "")
        self._spent.update(cost)
        self.writes += map(_key, puts)
        self.items |= {_key(item): item for item in puts}
        for action in request["TransactItems"]:
            if "Delete" in action:
                del self.items[_key(action["Delete"]["Key"])]


def _key(item):
    return item["pk"]["S"], item["sk"]["S"]


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    folder = tmp_path_factory.mktemp("throttled")
    with App(folder / "data", dynamodb=None) as app:
        create(app.store(), *map(str, range(300)))
        create(app.store(), "large", content={"text": LARGE})
        app.settle()
        backup(app.runtime.store, folder / "backup")
    return folder / "backup"


@pytest.fixture
def aws(monkeypatch):
    client = Rationed()
    monkeypatch.setattr(time, "sleep", client.sleep)
    return client


@pytest.fixture
def store(aws, tmp_path):
    table = DynamoTable(aws, "table")
    table.gather = lambda calls: [call() for call in calls]
    return Store(table, FolderBlobs(tmp_path, b"key"))


def test_it_finishes_where_a_full_transaction_costs_more_than_a_partition_ever_allows(aws, store, file):
    aws.units_a_second = 100

    restored = restore(store, file)

    assert aws.refusals > 0
    assert len(aws.items) == restored.rows > 900
    assert len(aws.writes) == len(set(aws.writes))
    assert keys.RESTORING not in aws.items


def test_no_stretch_of_it_falls_on_one_partition(aws, store, file):
    restore(store, file)
    stretches = (aws.writes[start : start + 100] for start in range(0, len(aws.writes), 100))
    assert max(max(Counter(pk for pk, _ in stretch).values()) for stretch in stretches) < 25


def test_a_second_run_writes_only_the_rest(aws, store, file):
    def die_half_way(name, proceed, actions):
        if len(aws.items) > 500:
            raise Died
        return proceed()

    with pytest.raises(Died), intercepted(store.table, die_half_way, ["transact"]):
        restore(store, file)
    store.blobs.put = None  # the blob is there, so a call would be a fault

    restored = restore(store, file)

    assert (len(aws.items), restored.blobs) == (restored.rows, 1)
    assert len(aws.writes) == len(set(aws.writes))


def test_it_gives_up_on_a_table_that_takes_nothing_for_ten_minutes(aws, store, file):
    aws.units_a_second = 0
    with pytest.raises(Problem, match="Run the command again"):
        restore(store, file)
    assert 600 <= aws.now < 700


def test_it_does_not_wait_for_an_error_that_will_not_pass(aws, store, file):
    def forbidden(**_):
        raise ClientError({"Error": {"Code": "AccessDeniedException"}}, "")

    aws.transact_write_items = forbidden
    with pytest.raises(Problem):
        restore(store, file)
    assert aws.now == 0
