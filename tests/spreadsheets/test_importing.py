"""The rules of an import, which hold alike for the command and for the upload route."""

import re

import pytest

WELLS = "label,code,depth\nNorth,007,14\nSouth,012,\n"
UUID = "0b6f3c1e-7a52-4d19-9c44-5e2a8d7f1b30"


class Refused(Exception):
    pass


@pytest.fixture(params=["command", "upload"])
def load(request, project):
    """Gives the numbers of created, updated and unchanged rows."""

    def by_command(content, dataset="wells", dryRun=False, **options):  # noqa: N803
        flags = ["--delete-missing"] * options.pop("deleteMissing", False) + ["--dry-run"] * dryRun
        flags += [f"--{name}={value}" for name, value in options.items()]
        result = project.load(content, *flags, dataset=dataset)
        if result.exit_code:
            raise Refused(result.stderr)
        return tuple(map(int, re.search(r"(\d+) created, (\d+) updated, (\d+) unchanged", result.stdout).groups()))

    def by_upload(content, **options):
        response = project.upload(content, **options)
        answer = response.json()
        if response.is_client_error:
            raise Refused(answer["message"])
        return answer["created"], answer["updated"], answer["unchanged"]

    return by_command if request.param == "command" else by_upload


def test_an_import_makes_the_dataset_its_properties_and_its_rows_in_order(project, load):
    assert load(WELLS) == (2, 0, 0)
    assert project.values("label", "code", "depth") == [("North", "007", "14"), ("South", "012", "")]


def test_with_a_key_only_changed_rows_get_a_version(project, load):
    load(WELLS, key="code")
    changed = "CODE; Label ;Depth;Water level\n007;North;14;\n012;South;9;high\n013;East;;\n"
    assert load(changed, key="Code") == (1, 1, 1)
    assert load(changed, key="code") == (0, 0, 3)
    assert project.values("depth", "Water_level") == [("14", ""), ("9", "high"), ("", "")]
    assert project.versions() == [1, 2, 1]


def test_an_empty_cell_clears_a_value_and_a_missing_column_keeps_it(project, load):
    load(WELLS)
    assert load("code,depth\n007,\n", key="code") == (0, 1, 0)
    assert project.values("label", "depth") == [("North", ""), ("South", "")]


def test_any_column_can_be_the_label_and_the_label_can_be_the_key(project, load):
    load("Name,depth\nNorth,1\n", label="name", key="name")
    assert load("label,depth\nNorth ,2\n", key="label") == (0, 1, 0)
    assert project.values("depth") == [("2",)]


def test_without_a_key_a_repeat_adds_only_what_is_missing_and_keeps_later_edits(project, load):
    assert load("label,depth\nTwin,1\nTwin,1\n") == (2, 0, 0)
    project.client.patch(project.entity_path(0), params={"force": "true"}, json={"data": {"depth": "2"}})
    project.client.post(f"{project.datasets}/wells/entities", json={"label": "Known"})
    assert load("depth,label\n1,Twin\n,Known\n1,Twin\n1,Twin\n") == (1, 0, 3)
    assert project.values("label", "depth") == [("Twin", "2"), ("Twin", "1"), ("Known", ""), ("Twin", "1")]


@pytest.mark.parametrize("options", [{}, {"key": "code"}])
def test_a_row_whose_entity_was_deleted_is_created_anew_once(project, load, options):
    load(WELLS, **options)
    project.client.delete(project.entity_path(0))
    assert load(WELLS, **options) == (1, 0, 1)
    assert load(WELLS, **options) == (0, 0, 2)


def test_a_key_that_an_entity_gave_up_makes_a_new_entity(project, load):
    load(WELLS, key="code")
    project.client.patch(project.entity_path(0), params={"force": "true"}, json={"data": {"code": "099"}})
    assert load(WELLS, key="code") == (1, 0, 1)
    assert project.values("code") == [("099",), ("012",), ("007",)]


def test_an_id_names_the_entity_to_create_or_update_and_an_empty_one_adds_a_row(project, load):
    assert load(f"__id,label\nuuid:{UUID.upper()},North\n") == (1, 0, 0)
    edited = f"__id,label,__version\n,Far north,\n{UUID},Far north,1\n"
    assert load(edited) == (1, 1, 0)
    assert load(edited) == (0, 0, 2)
    assert project.values("__id", "label")[0] == (UUID, "Far north")


def test_an_export_can_be_copied_into_another_dataset(project, load):
    load(WELLS)
    export = project.client.get(f"{project.datasets}/wells/export", params={"format": "csv"}).content
    assert load(export, dataset="copy") == (2, 0, 0)
    assert load(export.replace(b"North", b"Nord"), dataset="copy") == (0, 1, 1)
    assert project.values("label", dataset="copy") == [("Nord",), ("South",)]
    assert project.values("label") == [("North",), ("South",)]


def test_an_old_export_does_not_bring_back_a_deleted_entity(project, load):
    load(f"__id,label\n{UUID},North\n")
    project.client.delete(project.entity_path(0))
    with pytest.raises(Refused, match=r"row 2, column A .*has been deleted"):
        load(f"__id,label\n{UUID},North\n")


def test_a_key_that_several_entities_share_is_refused(project, load):
    load("label,code\nNorth,1\nSouth,1\nEast,2\n")
    assert load("label,code\nEast,2\n", key="code") == (0, 0, 1)
    with pytest.raises(Refused, match=r"row 2, column B .*2 entities have this key"):
        load("label,code\nWest,1\n", key="code")


def test_a_dry_run_counts_and_writes_nothing(app, project, load):
    assert load(WELLS, dryRun=True) == (2, 0, 0)
    assert project.dataset_names() == []
    load(WELLS)
    events = app.events()
    assert load("label,code,pump\nNorth,007,yes\nEast,1,\n", key="code", dryRun=True) == (1, 1, 0)
    assert app.events() == events


def test_a_header_alone_makes_an_empty_dataset(project, load):
    assert load("label,depth\n") == (0, 0, 0)
    assert [each["name"] for each in project.client.get(f"{project.datasets}/wells").json()["properties"]] == ["depth"]


def test_a_fault_anywhere_in_the_file_stops_all_writing(project, load):
    for content, options, message in [
        (WELLS + " ,013,3\n", {}, r"row 4, column A \('label'\): the label is empty"),
        (WELLS + "East,007 ,3\n", {"key": "code"}, r"row 4, column B \('code'\): '007' is a duplicate of row 2"),
        (WELLS + "East,,3\n", {"key": "code"}, "row 4, column B .*the key is empty"),
        (WELLS, {"key": "serial"}, "no column 'serial'.*'label', 'code', 'depth'"),
        ("label,__version\nNorth,1\n", {"key": "__version"}, "column B .*cannot be the key"),
        ("code,depth\n1,2\n", {"key": "code"}, "row 2: a new entity needs a label"),
        (WELLS, {"accept": "everything"}, "Cannot accept 'everything'.*'totals'"),
        (WELLS, {"deleteMissing": True}, "--delete-missing needs --key"),
        ("__id,label\n17,North\n", {}, "row 2, column A .*'17' is not a UUID"),
        (f"__id,label\n{UUID},North\n{UUID},South\n", {}, "row 3, column A .*duplicate of row 2"),
        ("label," + ",".join(f"p{n}" for n in range(1001)), {}, "at most 1,000 properties"),
        (WELLS + "East,1," + "9" * 4_000_000, {}, "row 4: the row is larger"),
        (WELLS, {"dataset": "no good"}, "a dataset's name"),
    ]:
        with pytest.raises(Refused, match=message):
            load(content, **options)
    assert project.dataset_names() == []


def test_a_dataset_named_in_another_case_is_refused_even_in_a_dry_run(load):
    load(WELLS)
    with pytest.raises(Refused, match="under the name wells"):
        load(WELLS, dataset="Wells", dryRun=True)


def properties(project):
    return [each["name"] for each in project.client.get(f"{project.datasets}/wells").json()["properties"]]


def test_any_heading_gets_a_valid_name(project, load):
    load("label,Höhe (m²),% dry,2025,in/out,???,__x,Name\nNorth,1,2,3,4,5,6,n1\n", key="name")
    assert properties(project) == ["Höhe_m2", "pct_dry", "_2025", "in_out", "column", "x", "Name_"]
    assert load("NAME,% DRY\nn1,9\n", key="name") == (0, 1, 0)


def test_headings_that_would_share_a_name_keep_their_own_in_any_later_file(project, load):
    load("label,Flow (l),Flow [l],Flow l\nNorth,1,2,3\n")
    assert len(properties(project)) == 3
    assert load("label,Flow l,Flow [l],Flow (l)\nNorth,3,2,1\n", key="label") == (0, 0, 1)
    assert load("label,Flow [l]\nNorth,2\n", key="label") == (0, 0, 1)


@pytest.mark.parametrize("dry", [False, True])
def test_a_doubt_stops_the_import_unless_it_is_accepted_or_its_rows_are_skipped(project, load, dry):
    totalled = "label,depth\nNorth,14\nSouth,9\nSumme,23\n"
    with pytest.raises(Refused, match=r"In row 4: .*totals.*--skip totals.*--accept totals"):
        load(totalled, dryRun=dry, accept="units")
    assert project.dataset_names() == []
    assert load(totalled, dryRun=dry, skip="totals") == (2, 0, 0)
    assert load(totalled, dryRun=dry, accept="totals", dataset="other") == (3, 0, 0)


def test_what_was_accepted_once_is_not_doubted_again(project, load):
    doubtful = "label,meter,depth\nNorth,1.23457E+15,14\nSouth,7,9\nSumme,,23\n"
    assert load(doubtful, accept="all") == (3, 0, 0)
    assert load(doubtful) == (0, 0, 3)
    export = project.client.get(f"{project.datasets}/wells/export").content
    assert load(export.replace(b"North", b"Nord")) == (0, 1, 2)


def test_rows_that_would_be_there_twice_are_stopped_and_a_key_is_suggested(load):
    load(WELLS)
    with pytest.raises(Refused, match=r"In rows 2 and 3: .*same labels.*--key 'code' would update them"):
        load("label,code,pump\nnorth,007,yes\nSouth,012,no\n")


def test_more_rows_with_a_label_that_many_share_go_in(load):
    load("label,height\nOak,1\nOak,2\n")
    assert load("label,height\nOak,3\nOak,4\n") == (2, 0, 0)


def test_keys_and_values_that_have_lost_their_zeros_are_stopped(load):
    load(WELLS, key="code")
    with pytest.raises(Refused, match=r"row 2, column B \('code'\): .*only by leading zeros"):
        load("label,code\nNorth,7\nEast,13\n", key="code")
    with pytest.raises(Refused, match=r"rows 2 and 3, column B \('code'\): .*lose their leading zeros"):
        load("label,code\nNorth,7\nSouth,12\n", key="label")
    assert load(WELLS + "Other,7,\n", key="code") == (1, 0, 2)


def test_the_entities_that_the_file_leaves_out_are_deleted_on_request(project, load):
    load(WELLS, key="code")
    later = "label,code\nSouth,012\nEast,013\n"
    assert load(later, key="code", deleteMissing=True, dryRun=True) == (1, 0, 1)
    assert project.values("label") == [("North",), ("South",)]
    assert load(later, key="code", deleteMissing=True) == (1, 0, 1)
    assert project.values("label") == [("South",), ("East",)]
    with pytest.raises(Refused, match=r"all 2 would be deleted.*--accept deletes-all"):
        load("label,code\n", key="code", deleteMissing=True)
