"""Generated questions get the same answer from an index, with its merged segments and its tail, as from the scan."""

import os
import random

import pytest

from everstate import clock, jsontext
from everstate.query.index import columnar, rows, sorting
from tests.datasets.central import Table, ok
from tests.query.generating import PROPERTIES, SCALAR_PATHS, Generator
from tests.query.indexing import Collection, agree, answers
from tests.support.app import DYNAMODB

FIRST_SEED = int(os.environ.get("EVERSTATE_TEST_SEED", 0))
SEEDS = [FIRST_SEED, *(pytest.param(FIRST_SEED + n, marks=[pytest.mark.ci, pytest.mark.embedded]) for n in range(1, 4))]
QUESTIONS = 8 if DYNAMODB else 60  # DynamoDB Local takes long over the scans
SYSTEM = ["__id", "__system/createdAt", "__system/updatedAt", "__system/creatorId", "__system/state"]


@pytest.fixture(params=SEEDS)
def make(request, monkeypatch):
    """With caps so low that some values and some fields have no column."""
    monkeypatch.setattr(rows, "MOST_CHARACTERS", 60)
    monkeypatch.setattr(rows, "MOST_FIELDS", [12, 200, 4][request.param % 3])
    monkeypatch.setattr(columnar, "_FEW_DOUBTFUL", 5)
    monkeypatch.setattr(sorting, "DEEP", 25)
    monkeypatch.setattr(sorting, "MANY", 1)
    return Generator(random.Random(request.param))


def live_through(app, collection, write):
    """Writes before the index, in two folds, and in its tail. Returns a moment after each write."""
    moments = []
    for step in range(16):
        write(40 if step == 0 else 3)
        moments.append(clock.iso(app.table.now()))
        if step == 3:
            collection.index()
        elif step in (7, 10):
            collection.summary()  # so that this process has to catch up
            app.sweep()
    return moments


def ask_the_collection(make, collection, fields, moments):
    def maybe(name, value):
        return {name: value} if make.random.random() < 0.5 else {}

    choice = maybe("filter", make.filter(fields, moments)) | maybe("at", make.pick(moments))
    choice |= {"search": make.search()} if make.random.random() < 0.2 else {}
    paging = choice | {"order": make.order(fields), "limit": make.pick([1, 7, 100])}
    page = agree(lambda: collection.get("entities", **paging))
    if page.is_success and (cursor := page.json()["next_cursor"]):
        agree(lambda: collection.get("entities", **paging, cursor=cursor))
    named = {name: ",".join(make.some(lambda: make.pick(fields), 2)) for name in ("by", "sum", "min", "max")}
    agree(lambda: collection.get("summary", **choice, **named))
    if make.random.random() < 0.2:
        span = {"from": make.pick(moments), "to": make.pick(moments), "limit": 5}
        if cursor := agree(lambda: collection.get("diff", **span)).json()["next_cursor"]:
            agree(lambda: collection.get("diff", **span, cursor=cursor))
        cursor = agree(lambda: collection.get("commits", limit=9)).json()["next_cursor"]
        agree(lambda: collection.get("commits", limit=100, cursor=cursor))


def test_a_model(app, api, make):
    any_kind = [{"a": value, "b": value, 'q"; --': value, "c": value, "o": {"p": value}} for value in ("", True)]
    any_kind += ['{"a": 1e-400, "b": 1e-400, "q\\"; --": 1e-400, "c": 1e-400, "o": {"p": 1e-400}}']
    api.define(*any_kind, {"c": {}, "l": [""], "r": [{"x": "", "l": [""]}]}, {"c": []}, level="STRUCTURAL")
    collection, ids = Collection(app, api.http, "order"), []

    def write(count):
        ids.extend(api.create_many(jsontext.dumps([make.payload() for _ in range(count)])))
        api.update(make.pick(ids[:8]), jsontext.dumps(make.payload()))
        ok(api.http.delete(f"/api/entity/{ids.pop(make.random.randrange(8, len(ids)))}"))

    moments = live_through(app, collection, write)
    with answers() as counted:
        for _ in range(QUESTIONS):
            condition, at = make.condition(moments, ids), make.pick([{}, {"pointInTime": make.pick(moments)}])
            sort, page = make.sort(), {"pageSize": 7, "pageNumber": make.random.randrange(13)}
            agree(lambda: api.try_search(jsontext.dumps(condition), sort=sort, **at))  # noqa: B023
            agree(lambda: api.http.get("/api/entity/order/1", params=page | at))  # noqa: B023
            operations = [{"op": op, "field": make.pick(SCALAR_PATHS)} for op in ("sum", "avg", "min", "stdev")]
            body = {
                "groupBy": [make.pick([*SCALAR_PATHS, "state"])],
                "condition": condition,
                "aggregations": operations,
            }
            agree(lambda: api.http.post("/api/entity/stats/order/1/query", content=jsontext.dumps(body | at)))  # noqa: B023
            ask_the_collection(make, collection, ["a", "b", "c", "o/p", "o", "l", *SYSTEM], moments)
    assert counted[True] > 2 * counted[False] and counted[True] > QUESTIONS


def test_a_dataset(app, admin, project, make):
    wells = Table(admin, project, "wells", *PROPERTIES)
    collection = Collection(app, admin, "wells")

    def write(count):
        ok(wells.bulk([make.entity() for _ in range(count)]))
        changed, doomed = make.random.sample([row["uuid"] for row in ok(admin.get(wells.entities))[-12:]], 2)
        ok(admin.patch(f"{wells.entities}/{changed}?force=true", json=make.entity()))
        ok(admin.delete(f"{wells.entities}/{doomed}"))
        if make.random.random() < 0.4:
            ok(admin.post(f"{wells.entities}/{doomed}/restore"))

    moments = live_through(app, collection, write)
    fields = [*PROPERTIES, "label", *SYSTEM[:4], "__system/conflict"]
    with answers() as counted:
        for _ in range(QUESTIONS):
            options = {"top": make.pick([0, 3, 200]), "skip": make.pick([0, 0, 2, 30, 60, 500]), "count": "true"}
            options |= {"orderby": make.order(fields), "filter": make.filter([*fields, "__system/deletedAt"], moments)}
            options |= make.pick([{}, {}, {"search": make.search()}, {"filter": ""}, {"filter": "", "count": "false"}])
            page = agree(lambda: wells.feed(**options))  # noqa: B023
            if link := page.json().get("@odata.nextLink"):
                agree(lambda: admin.get(link))
            ask_the_collection(make, collection, fields, moments)
    assert counted[True] > 2 * counted[False] and counted[True] > QUESTIONS
