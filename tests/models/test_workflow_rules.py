"""Which workflow an update takes, what an import refuses, and what the audit and the changes say."""

import pytest

from everstate.families.models import catalog
from everstate.families.models.model import ModelKey
from everstate.store import Author, Commit, keys
from tests.models.client import Models, ok, refusal, simple, step, workflow

K_IS_1 = simple("$.k", "EQUALS", 1)
NO_REASON = "criterion did not match"


@pytest.fixture
def model(api):
    api.define({"k": 1})
    return api


def audit(api, entity_id, kind):
    return [event["data"] for event in api.get(f"audit/entity/{entity_id}")["items"] if event.get("eventType") == kind]


def going_to(name, state, criterion=None):
    return workflow(name, criterion, S=[step("GO", state, manual=True)], **{state: []})


def test_an_update_takes_the_first_workflow_that_has_the_state_and_admits_the_new_payload(model):
    model.workflows(going_to("a", "A", K_IS_1), going_to("b", "B"))
    for before, after, state in [(2, 2, "B"), (1, 2, "B"), (2, 1, "A")]:
        model.update(entity_id := model.create({"k": before}), {"k": after}, "GO")
        assert model.meta(entity_id)["state"] == state


def test_an_edit_cannot_strand_an_entity_whose_state_only_one_workflow_has(model):
    model.workflows(going_to("a", "A", K_IS_1))
    model.update(entity_id := model.create({"k": 1}), {"k": 2}, "GO")
    assert model.meta(entity_id)["state"] == "A"


def test_only_a_loopback_passes_when_no_workflow_with_the_state_admits_the_entity(model):
    model.workflows(going_to("a", "A", K_IS_1), going_to("b", "B", K_IS_1))
    entity_id = model.create({"k": 1})
    assert refusal(model.try_update(entity_id, {"k": 2}, "GO")) == (400, "WORKFLOW_FAILED")
    model.update(entity_id, {"k": 2})


def test_a_processor_that_may_fail_is_audited_when_there_is_no_worker(model):
    model.workflows(workflow(A=[step("GO", "B", processors=[{"name": "p", "executionMode": "ASYNC_NEW_TX"}])], B=[]))
    entity_id = model.create({})
    assert len(audit(model, entity_id, "PAUSE_FOR_PROCESSING")) == 1
    assert audit(model, entity_id, "STATE_PROCESS_RESULT") == [{"success": False, "mode": "ASYNC_NEW_TX"}]


def test_the_simple_view_is_in_byte_order(api):
    api.sample({"b": 1, "é": {"y": 1}, "a": 1, "Z": [{"n": 1}]})
    assert [(path, list(bucket)) for path, bucket in api.view().items()] == [
        ("$", ["#.Z", "#.é", ".a", ".b"]),
        ("$.Z[*]", ["#", ".n"]),
        ("$.é", [".y"]),
    ]


def test_a_new_field_is_learned_whole_and_is_then_fixed(api):
    api.define({"k": 1, "rows": [{}]}, level="STRUCTURAL")
    api.create({"x": [1, {"y": 1}], "rows": [{"z": 1}, {"z": [1]}]})
    assert api.view()["$"][".x[*]"] == api.view()["$.x[*]"][".y"] == "INTEGER"
    for swapped in ({"k": {"y": 1}}, {"x": [[1]]}):
        assert refusal(api.try_create(swapped)) == (400, "POLYMORPHIC_SLOT")


@pytest.mark.parametrize(
    "faulty",
    [
        {"name": ""},
        {"name": "n" * 257},
        {"executionMode": "LATER"},
        {"executionMode": "sync"},
        {"config": {"retryPolicy": "fixed"}},
        {"config": {"startNewTxOnDispatch": True}},
        {"config": {"asyncResult": True}},
        {"config": {"crossoverToAsyncMs": 0}},
        {"config": "tag"},
    ],
    ids=str,
)
def test_a_faulty_processor_is_refused(model, faulty):
    flow = workflow(A=[step("GO", "B", processors=[{"name": "p"} | faulty])], B=[])
    assert refusal(model.try_workflows(flow)) == (400, "VALIDATION_FAILED")


def test_an_import_fills_in_attach_entity(model):
    config = {"startNewTxOnDispatch": True, "asyncResult": False, "retryPolicy": "", "attachEntity": False}
    given = {"name": "q", "executionMode": "COMMIT_BEFORE_DISPATCH", "config": config}
    model.workflows(workflow(A=[step("GO", "B", processors=[{"name": "p"}, given])], B=[]))
    (exported,) = model.get("model/order/1/workflow/export")["workflows"]
    assert exported["states"]["A"]["transitions"][0]["processors"] == [
        {"name": "p", "config": {"attachEntity": True}},
        given,
    ]


def test_a_stored_workflow_that_an_import_would_refuse_still_works(app, model):
    odd = [{"executionMode": "LATER", "config": 5, "type": []}, {"name": "p", "config": {"asyncResult": True}}]
    transitions = [
        step("ODD", "B", manual=True, processors=odd),
        step("ASK", "B", manual=True, criterion={"type": "function"}),
        step("GO", "B", manual=True),
    ]
    stored, store = [workflow(A=transitions, B=[]) | {"active": True}], app.store()
    store.write(Author("a"), lambda c: catalog.get(store, ModelKey("order", 1)).change(c, "updated", workflows=stored))
    entity_id = model.create({})
    for name in ("ODD", "ASK"):
        assert refusal(model.try_update(entity_id, {}, name)) == (503, "NO_COMPUTE_MEMBER_FOR_TAG")
    model.workflows(workflow("another", C=[]))
    model.update(entity_id, {}, "GO")
    assert model.get("model/order/1/workflow/export")["workflows"][:1] == stored


def test_the_audit_says_which_criterion_was_not_met(model):
    model.workflows(going_to("a", "A", K_IS_1), workflow("b", S=[step("GO", "B", criterion=K_IS_1)], B=[]))
    entity_id = model.create({"k": 2})
    model.update(entity_id, {"k": 3})
    unmet = {"workflowName": "b", "transition": "GO", "criterion": "simple", "reason": NO_REASON}
    assert audit(model, entity_id, "TRANSITION_NOT_MATCH_CRITERION") == [unmet] * 2
    assert audit(model, entity_id, "WORKFLOW_SKIP") == [{"workflow": "a", "workflowName": "a", "reason": NO_REASON}] * 2
    assert 'transition "GO" criterion not matched' in model.try_update(entity_id, {}, "GO").json()["detail"]


def test_a_change_says_whether_a_user_or_a_key_made_it(app, model):
    key = with_a_key(app)
    entity_id = model.create({})
    key.update(entity_id, {"k": 1})
    ok(key.http.delete(f"/api/entity/{entity_id}"))
    changes = model.get(f"entity/{entity_id}/changes")
    assert [(change["attributedKind"], change["executedBy"]) for change in changes] == [
        (kind, {"id": change["user"], "kind": kind})
        for kind, change in zip(["user", "service", "service"], changes, strict=True)
    ]


def test_every_write_of_an_entity_relies_on_its_model_s_fence(model, monkeypatch):
    def closing_actions(commit, real=Commit.closing_actions):
        if any(version.is_of("models") for version in commit.versions):
            fenced.append(any(keys.kind(action.key) == "count" and action.when for action in real(commit)))
        return real(commit)

    fenced = []
    monkeypatch.setattr(Commit, "closing_actions", closing_actions)
    entity_id, _ = model.create_many([{}, {}])
    model.update(entity_id, {"k": 1})
    ok(model.http.post(f"/api/v1/history/entities/{entity_id}/revert", json={"version": 1}))
    ok(model.http.delete(f"/api/entity/{entity_id}"))
    ok(model.http.post(f"/api/v1/history/entities/{entity_id}/revert", json={"version": 1}))
    ok(model.http.delete("/api/entity/order/1"))
    assert len(fenced) >= 6 and all(fenced)


def with_a_key(app):
    made = app.client(admin=True).post("/api/v1/keys", json={"name": "worker"}).json()
    form = {"grant_type": "client_credentials"}
    token = ok(app.bearing().post("/api/oauth/token", data=form, auth=(made["id"], made["secret"])))
    return Models(app.bearing(token["access_token"]))
