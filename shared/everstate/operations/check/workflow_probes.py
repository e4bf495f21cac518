"""The models function, and the functions that work on a model's entities."""

from typing import Any

from everstate.operations.check.visit import Probes, Visit

PROBES = Probes()

_BATCH = 60  # too many for one transaction
_FIRST_TEN = {"type": "simple", "jsonPath": "$.n", "operatorType": "LESS_THAN", "value": 10}


def _new_model(visit: Visit) -> str:
    model = f"{visit.name}/1"
    visit.send("POST", f"/api/model/import/JSON/SAMPLE_DATA/{model}", {"n": 0})
    visit.later("DELETE", f"/api/model/{model}")
    visit.send("PUT", f"/api/model/{model}/lock")
    visit.later("PUT", f"/api/model/{model}/unlock")
    visit.later("DELETE", f"/api/entity/{model}")
    return model


def _fill(visit: Visit, model: str, count: int) -> Any:
    return visit.call("POST", f"/api/entity/JSON/{model}", [{"n": n} for n in range(count)])[0]


def _collection(visit: Visit) -> str:
    query: dict[str, str] = {"family": "models"}
    while True:
        page = visit.call("GET", "/api/v1/collections", params=query)
        for collection in page["data"]:
            if collection["name"] == visit.name:
                return f"/api/v1/collections/{collection['id']}"
        visit.expect(bool(page["next_cursor"]), "The new model is not among the collections.")
        query["cursor"] = page["next_cursor"]


@PROBES.add("models", "a commit too large for one transaction", "Its role may not use the table, or it is throttling.")
def _models(visit: Visit) -> None:
    model = _new_model(visit)
    _fill(visit, model, _BATCH)
    found = visit.call("GET", f"/api/entity/{model}", params={"pageSize": 2 * _BATCH})
    visit.expect(len(found) == _BATCH, f"{len(found)} of {_BATCH} entities are listed.")


@PROBES.add(
    "searcher",
    "a search in the background, with its result in the bucket",
    "The models function may not invoke it, it crashed, or its role may not use temporary/searches/ in S3.",
)
def _searcher(visit: Visit) -> None:
    model = _new_model(visit)
    _fill(visit, model, 11)
    job = f"/api/search/async/{visit.call('POST', f'/api/search/async/{model}', _FIRST_TEN)}"
    visit.wait_for("the search to end", lambda: visit.call("GET", f"{job}/status")["searchJobStatus"] != "RUNNING")
    visit.expect(len(visit.call("GET", job)["content"]) == 10, "The search found the wrong entities.")


@PROBES.add(
    "timers",
    "a scheduled transition, fired by the sweeper; this can take a minute",
    "The sweeper's schedule is disabled, it crashed, or its role may not write to the table.",
)
def _timers(visit: Visit) -> None:
    model = _new_model(visit)
    states = {"WAITING": {"transitions": [{"name": "RING", "next": "RUNG", "schedule": {"delayMs": 1}}]}, "RUNG": {}}
    workflow = {"name": "timer", "initialState": "WAITING", "states": states}
    visit.send("POST", f"/api/model/{model}/workflow/import", {"workflows": [workflow]})
    path = f"/api/entity/{_fill(visit, model, 1)['entityIds'][0]}"
    visit.wait_for("the timer", lambda: visit.call("GET", path)["meta"]["state"] == "RUNG")


@PROBES.add("collection", "a commit, found and undone", "Its role may not use the table.")
def _undo(visit: Visit) -> None:
    commit = _fill(visit, _new_model(visit), 1)["transactionId"]
    undone = visit.call("POST", f"{_collection(visit)}/commits/{commit}/undo", {})
    visit.expect(undone["deleted"] == 1, "The undo did not delete the entity that the commit made.")


@PROBES.add(
    "indexer",
    "a column index, built and queried",
    "The collection function may not invoke it, it crashed, or one of their roles may not use indexes/ in S3.",
)
def _indexer(visit: Visit) -> None:
    _fill(visit, _new_model(visit), 11)
    collection = _collection(visit)
    visit.send("POST", f"{collection}/index")
    visit.wait_for("the index", lambda: visit.call("GET", collection)["index"]["state"] == "ready")
    found = visit.call("GET", f"{collection}/entities", params={"filter": "n lt 10"})
    visit.expect(found["total"] == 10, "The query found the wrong entities.")
