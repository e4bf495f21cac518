from xml.etree import ElementTree

import pytest

from tests.datasets.central import EXTENDED, Table, code, ok

BY_REGION = {"type": "property", "rules": [{"datasetProperty": "village", "actorProperty": "region"}]}
OWNER_ONLY = {"type": "ownerOnly"}


def test_deleted_datasets_are_listed_apart_even_when_their_name_is_used_again(admin, project, wells):
    def listed(**query):
        return ok(admin.get(f"{project}/datasets", params=query, headers=EXTENDED))

    wells.add()
    assert listed(deleted="true") == []
    ok(admin.delete(wells.path))
    ok(admin.delete(Table(admin, project, "Wells").path))
    Table(admin, project, "wells")
    ok(admin.delete(Table(admin, project, "pumps").path))

    deleted = listed(deleted="True")

    assert [(each["name"], each["entities"]) for each in deleted] == [("pumps", 0), ("wells", 1), ("Wells", 0)]
    assert all(each["deletedAt"] >= each["createdAt"] and 0 < each["id"] < 2**31 for each in deleted)
    assert len({each["id"] for each in deleted}) == 3
    assert deleted == listed(deleted="true")
    assert [(each["name"], each["deletedAt"], "id" in each) for each in listed()] == [("wells", None, False)]


def test_owner_only_and_the_access_filter_are_kept_and_restrict_nothing(admin, project, member):
    path = f"{project}/datasets/wells"

    def after(**changes):
        shown = ok(admin.patch(path, json=changes))
        assert shown == ok(admin.get(path))
        assert ok(admin.get(f"{project}/datasets"))[0].items() <= shown.items()
        return shown["ownerOnly"], shown.get("accessFilter")

    assert ok(admin.post(f"{project}/datasets", json={"name": "wells", "ownerOnly": True}))["ownerOnly"] is True
    ok(admin.post(f"{path}/entities", json={"label": "North"}))
    assert len(ok(member("bob", "viewer").get(f"{path}/entities"))) == 1
    assert after(approvalRequired=True) == after(ownerOnly=None) == (True, OWNER_ONLY)
    assert after(ownerOnly=False) == (False, None)
    assert after(ownerOnly=True, accessFilter=BY_REGION) == after(ownerOnly=False) == (False, BY_REGION)
    assert after(ownerOnly=False, accessFilter=OWNER_ONLY) == (True, OWNER_ONLY)
    assert after(ownerOnly=True, accessFilter=None) == (False, None)
    assert ok(admin.get(path))["approvalRequired"] is True


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"accessFilter": {"type": "region"}}, "400.8"),
        ({"accessFilter": {}}, "400.8"),
        ({"accessFilter": {"type": "property", "rules": []}}, "400.8"),
        ({"ownerOnly": "yes"}, "400.11"),
    ],
)
def test_a_bad_setting_changes_nothing(admin, wells, changes, expected):
    assert code(admin.patch(wells.path, json={"approvalRequired": True, **changes})) == expected
    assert ok(admin.get(wells.path))["approvalRequired"] is False


@pytest.mark.parametrize("body", [{}, {"name": None}])
def test_no_name_is_an_invalid_name(admin, project, wells, body):
    for path in (f"{project}/datasets", f"{wells.path}/properties"):
        refusal = admin.post(path, json=body)
        assert (code(refusal), refusal.json()["details"]["field"]) == ("400.8", "name")


@pytest.mark.parametrize(
    ("name", "identifier"),
    [("my-trees", "my_trees"), ("a:b", "a_b"), (":b", "__b"), ("कुआँ", "कुआँ"), ("w" * 200, "w" * 128)],
)
def test_metadata_names_the_dataset_by_a_valid_identifier(admin, project, name, identifier):
    document = ElementTree.fromstring(admin.get(f"{Table(admin, project, name).path}.svc/$metadata").content)

    assert document.findall(".//{*}Schema")[1].get("Namespace") == f"org.opendatakit.user.{identifier}"
    assert document.find(".//{*}EntityContainer").get("Name") == identifier
    assert document.find(".//{*}EntitySet").get("EntityType") == f"org.opendatakit.user.{identifier}.Entities"


def test_wkt_and_expand_change_nothing(wells):
    wells.add(depth="12")
    assert ok(wells.feed(wkt="true", expand="*")) == ok(wells.feed())


def test_the_csv_is_known_by_its_tag_without_the_quotes(admin, wells):
    path = f"{wells.path}/entities.csv"
    tag = admin.get(path).headers["ETag"]

    known = admin.get(path, headers={"If-None-Match": tag.strip('"')})

    assert (known.status_code, known.headers["ETag"], tag[0]) == (304, tag, '"')
    wells.add()
    assert admin.get(path, headers={"If-None-Match": tag.strip('"')}).status_code == 200
