from tests.models.client import step, workflow
from tests.timetravel.families import Entities, Wells, counts, ok


def revert(collection, version, status=200, headers=None, **body):
    sent = collection.http.post(f"{collection.path}/rules/revert", json={"version": version, **body}, headers=headers)
    return ok(sent, status)


def test_a_workflow_import_names_what_it_strands_and_can_be_taken_back(orders):
    waiting, _, paid = orders.create_many(["1", "2", "3"])
    orders.move(paid, "PAY")
    replaced = orders.api.try_workflows(workflow("other", OPEN=[], PAID=[]), importMode="REPLACE")
    assert ok(replaced) == {"success": True, "stranded": {"NEW": 2}}
    assert orders.api.try_update(waiting, {"a": "1"}, "PAY").status_code == 400
    orders.create()

    newest, earlier, *_ = orders.every("rules", limit=1)
    assert [each["rules"]["workflows"][0]["name"] for each in (newest, earlier)] == ["other", "flow"]
    assert {"path": "/workflows/0/name", "old": "flow", "new": "other"} in orders.get("rules/diff")["data"]
    for _ in range(2):
        back = revert(orders, earlier["version"], headers={"Idempotency-Key": "k"})
        assert (back["version"], back["rules"], back["stranded"]) == (5, earlier["rules"], {"OPEN": 1})
    orders.move(waiting, "PAY")
    assert orders.get("rules/diff", **{"from": earlier["version"]})["data"] == []


def test_every_mode_of_import_names_what_it_strands_and_a_harmless_one_says_nothing(orders):
    orders.create()
    orders.api.workflows(workflow("flow", NEW=[step("DROP", "GONE", manual=True)], GONE=[]))
    for name, mode in [("flow", "MERGE"), ("other", "ACTIVATE")]:
        assert ok(orders.api.try_workflows(workflow(name, OPEN=[]), importMode=mode))["stranded"] == {"NEW": 1}
        revert(orders, 3)
    assert revert(orders, 2)["stranded"] == {"NEW": 1}


def test_a_schema_goes_back_only_when_every_entity_fits_it(orders):
    ok(orders.http.post("/api/model/order/1/changeLevel/STRUCTURAL"))
    entity = orders.api.create({"a": "a", "typo": 1})
    assert orders.get("rules/diff")["data"] == [{"path": "/schema/$/.typo", "old": None, "new": "INTEGER"}]

    assert entity in revert(orders, 3, 409)["message"]
    assert revert(orders, 3, only=["change_level"])["rules"]["change_level"] is None
    orders.undo(orders.commit_of(entity))
    assert ".typo" not in revert(orders, 3)["rules"]["schema"]["$"]
    assert orders.api.try_create({"typo": 1}).status_code == 400


def test_a_property_comes_back_with_the_values_of_its_deleted_entities(wells):
    wells.table.add_properties("phone")
    entity = wells.create(phone="555")
    wells.delete(entity)
    ok(wells.http.delete(f"{wells.table.path}/properties/phone"))
    wells.table.add_properties("fax")
    assert [each["rules"]["properties"] for each in wells.every("rules")] == [
        ["b", "fax"],
        ["b"],
        ["b", "phone"],
        ["b"],
        [],
    ]

    faxed = wells.create(fax="1")
    assert "fax" in revert(wells, 3, 409)["message"]
    wells.delete(faxed)
    assert revert(wells, 3)["rules"] == {"properties": ["b", "phone"]}
    assert counts(wells.undo(wells.commit_of(entity))) == (1, 0, 0)
    assert wells.newest(entity)["content"]["data"]["phone"] == "555"


def test_a_dataset_has_neither_the_id_nor_the_rules_of_a_deleted_namesake(wells):
    old = wells.path
    ok(wells.http.delete(wells.table.path))
    ok(wells.http.post(f"{wells.project}/datasets", json={"name": "wells"}))
    super(Wells, wells).__init__(wells.http)

    assert wells.http.get(old).status_code == 404
    assert [each["version"] for each in wells.every("rules")] == [4]
    assert wells.get("rules/diff")["data"] == [{"path": "/properties", "old": None, "new": []}]
    for missing in (2, 3, 5, 10**30):
        revert(wells, missing, 404)
    revert(wells, 4, 422, only=["workflows"])


def test_only_a_writer_reverts_rules_and_only_models_and_datasets_have_any(app, wells):
    entities, bob = Entities(app), app.client("bob")
    assert entities.http.get(f"{entities.path}/rules").status_code == 404
    ok(wells.http.post(f"{wells.project}/assignments/viewer/{ok(bob.get('/v1/users/current'))['id']}"))
    wells.http = bob
    assert len(wells.every("rules")) == 2
    revert(wells, 1, 403)
