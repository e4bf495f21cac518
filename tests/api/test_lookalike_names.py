"""`café` has two spellings in Unicode, and is one name."""

import pytest

from everstate.families.datasets import catalog as datasets
from everstate.families.models import catalog as models
from everstate.families.models.model import ModelKey
from everstate.store import Author
from tests.assets.team import Team
from tests.datasets.central import Table, code, ok
from tests.support.tables import before_first_write

COMPOSED, DECOMPOSED = "caf\u00e9", "cafe\u0301"
DATASETS = "/v1/projects/1/datasets"

pytestmark = pytest.mark.parametrize(("first", "second"), [(COMPOSED, DECOMPOSED), (DECOMPOSED, COMPOSED)])


@pytest.fixture
def admin(app):
    client = app.client("root", admin=True)
    ok(client.post("/v1/projects", json={"name": "Water"}))
    return client


def import_model(client, name, version=1):
    return client.post(f"/api/model/import/JSON/SAMPLE_DATA/{name}/{version}", json={"a": 1})


def test_a_dataset_or_property_takes_every_spelling_of_its_name(admin, first, second):
    table = Table(admin, "/v1/projects/1", first, first)

    assert {code(admin.post(DATASETS, json={"name": name})) for name in (second, second.upper())} == {"409.16"}
    assert code(admin.post(f"{DATASETS}/{second}/import?dryRun=true", content="label\nA\n")) == "409.16"
    assert code(admin.post(f"{table.path}/properties", json={"name": second})) == "409.3"
    ok(admin.post(f"{table.path}/import", content=f"label,{second}\nA,1\n"))
    assert [each["name"] for each in ok(admin.get(table.path))["properties"]] == [first]
    ok(admin.delete(table.path))
    assert ok(admin.post(DATASETS, json={"name": second}))["name"] == second


def test_a_model_takes_every_spelling_of_its_name(admin, first, second):
    ok(import_model(admin, first))

    refusal = import_model(admin, second)

    assert (refusal.status_code, refusal.json()["properties"]["entityName"]) == (409, first)
    assert [import_model(admin, name, 2).status_code for name in (second, first)] == [409, 200]
    assert [each["modelName"] for each in ok(admin.get("/api/model/"))] == [first, first]


def test_of_two_racing_spellings_one_is_refused(app, admin, first, second):
    store, rival = app.store(), Author("rival")
    with before_first_write(app.table, lambda: datasets.create(store, rival, 1, first)):
        assert code(admin.post(DATASETS, json={"name": second})) == "409.16"
    with before_first_write(app.table, lambda: models.import_samples(store, rival, ModelKey(first, 1), [{}])):
        assert import_model(admin, second).status_code == 409


def test_an_asset_is_found_by_either_spelling(app, first, second):
    owner = Team(app).user("olive")
    asset = owner.create(name=f"Le {first}", entity_type=first)
    owner.create(name="Le cafe", entity_type="cafe")

    assert owner.listed(search=second.upper()) == owner.listed(entity_type=second) == [asset]
