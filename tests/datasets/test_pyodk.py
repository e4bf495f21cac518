"""The official client, unmodified, against `everstate serve`."""

import pytest
from pyodk.client import Client
from pyodk.errors import PyODKError

from tests.datasets.central import new_id, ok


@pytest.fixture(scope="module")
def odk(server, tmp_path_factory):
    folder, tenant = tmp_path_factory.mktemp("pyodk"), server.new_tenant()
    admin = server.client("root", tenant=tenant, admin=True)
    ok(admin.post("/v1/projects", json={"name": "Water"}))
    key = admin.post("/api/v1/keys", json={"admin": True}).json()
    (folder / "config.toml").write_text(
        f'[central]\nbase_url = "{server.url}"\nusername = "{key["id"]}"\npassword = "{key["secret"]}"\n'
        "default_project_id = 1\n"
    )
    (folder / "cache.toml").write_text('token = "another-servers-token"\n')
    with Client(config_path=folder / "config.toml", cache_path=folder / "cache.toml") as client:
        yield client


def test_projects_are_listed_and_read(odk):
    assert [project.name for project in odk.projects.list()] == ["Water"]
    assert odk.projects.get().id == 1


def test_app_users_are_made_once(odk):
    (made,) = odk.projects.create_app_users(["Tablet"])
    assert (made.displayName, made.type, bool(made.token)) == ("Tablet", "field_key", True)
    assert list(odk.projects.create_app_users(["Tablet"])) == []


def test_entity_lists_are_made_extended_and_read(odk):
    assert odk.entity_lists.create(entity_list_name="trees", approval_required=True).approvalRequired
    assert odk.entity_lists.add_property("gps.lat", entity_list_name="trees")
    assert "trees" in [each.name for each in odk.entity_lists.list()]
    assert [each.odataName for each in odk.entity_lists.get("trees").properties] == ["gps_lat"]


def test_entities_go_through_their_whole_life(odk):
    where, given = {"entity_list_name": "wells"}, new_id()
    odk.entity_lists.create(**where)
    odk.entity_lists.add_property("depth", **where)
    assert odk.entities.create("North", {"depth": "12"}, uuid=given, **where).uuid == given
    rows = [{"label": "South", "depth": "7"}, {"label": "East", "depth": "9"}]
    assert odk.entities.create_many(rows, create_source="survey.csv", source_size="120", **where)
    assert odk.entities.update(given, data={"depth": "14"}, base_version=1, **where).currentVersion.version == 2
    assert odk.entities.update(given, label="Old north", force=True, **where).currentVersion.data == {"depth": "14"}
    for guard in ({"base_version": 1}, {"force": False}):
        with pytest.raises(PyODKError) as refusal:
            odk.entities.update(given, label="Stale", **guard, **where)
        assert refusal.value.is_central_error("409.15")
    assert [each.currentVersion.label for each in odk.entities.list(**where)] == ["East", "South", "Old north"]
    table = odk.entities.get_table(filter="depth lt 10", select="label,depth", top=1, skip=1, count=True, **where)
    assert (table["value"], table["@odata.count"]) == ([{"label": "South", "depth": "7"}], 2)
    assert odk.entities.delete(given, **where)
    assert len(odk.entities.get_table(**where)["value"]) == 2


def test_the_manuals_advice_on_merging_into_a_dataset_with_properties_and_no_rows(odk):
    where, oak = {"entity_list_name": "woods"}, {"label": "Oak", "height": "12"}
    odk.entity_lists.create(**where)
    odk.entity_lists.add_property(name="height", **where)
    with pytest.raises(PyODKError, match=r"409\.3"):
        odk.entities.merge([oak], **where)
    odk.entities.create_many([oak], create_source="survey", **where)
    odk.entities.merge([oak, {"label": "Elm", "height": "7"}], **where)
    rows = odk.entities.get_table(**where)["value"]
    assert {row["label"]: row["height"] for row in rows} == {"Oak": "12", "Elm": "7"}


def test_merge_inserts_updates_and_deletes_with_no_waiting(odk):
    where = {"entity_list_name": "people"}
    odk.entity_lists.create(**where)
    odk.entities.merge([{"label": f"P{number}", "age": "1"} for number in range(120)], **where)
    wanted = [{"label": f"P{number}", "age": str(number // 118 + 1)} for number in range(2, 121)]
    wanted[-1]["town"] = "Kati"
    for _ in range(2):
        odk.entities.merge(wanted, delete_not_matched=True, **where)
        rows = {row["label"]: row for row in odk.entities.get_table(**where)["value"]}
        assert {label: row["age"] for label, row in rows.items()} == {row["label"]: row["age"] for row in wanted}
        assert (rows["P120"]["town"], rows["P119"]["__system"]["version"]) == ("Kati", 2)
