import pytest

from tests.spreadsheets.files import table, workbook

WELLS = [["label", "depth"], ["North", "007"], ["=South", ""]]
UUID = "0b6f3c1e-7a52-4d19-9c44-5e2a8d7f1b30"
KEY = {"Idempotency-Key": "k"}


def test_an_upload_reports_what_it_makes_and_names_its_file_in_the_history(project):
    answer = project.upload(workbook([["Wells"], *WELLS[:2]]), filename="march.xlsx").json()
    assert answer.pop("transactionId")
    assert answer == {
        "dryRun": False,
        "created": 1,
        "updated": 0,
        "unchanged": 0,
        "newDataset": True,
        "newProperties": ["depth"],
        "columns": ["label", "depth"],
        "notes": ["Took row 2 as the header, and skipped what is above it."],
        "deleted": 0,
        "doubts": [],
        "sample": [],
        "suggestedKey": None,
    }
    assert project.client.get(f"{project.entity_path(0)}/versions").json()[0]["source"]["name"] == "march.xlsx"


def test_a_refusal_says_which_option_settles_it(project):
    data = workbook(Pumps=[["label"]], Wells=WELLS[:2])
    refused = project.upload(data).json()
    assert (refused["code"], refused["details"]["option"]) == ("400.8", "sheet")
    assert project.upload(data, sheet=refused["details"]["choices"][1]).json()["created"] == 1


@pytest.mark.parametrize("deleted", [None, f"wells/entities/{UUID}", "wells"])
def test_a_repeated_upload_gets_the_first_answer_and_writes_nothing(app, project, deleted):
    project.upload("label,Water level\n" if deleted else "label\n")
    file = f"__id,label,Water level\n{UUID},North,1\n"
    first = project.upload(file, headers=KEY).json()
    assert (first["created"], len(first["notes"])) == (1, 0 if deleted else 1)
    if deleted:
        assert project.client.delete(f"{project.datasets}/{deleted}").is_success
    events = app.events()
    assert project.upload(file, headers=KEY).json() == first
    assert app.events() == events


def test_a_key_that_is_used_for_another_file_or_batch_writes_nothing(app, project):
    project.upload("label\n")
    project.upload("label\nNorth\n", headers=KEY)
    events, batch = app.events(), {"rows": [], "properties": ["depth"]}
    assert project.upload("label,depth\nSouth,1\n", headers=KEY).status_code == 409
    assert project.client.post(f"{project.datasets}/wells/import/batch", json=batch, headers=KEY).status_code == 409
    assert app.events() == events


def test_a_dry_run_shows_old_values_beside_new(project):
    project.upload("label,code,depth\nNorth,1,14\nSouth,2,\n")
    answer = project.upload(
        "label,code,depth\nNorth,1,15\nEast,3,\n", key="code", deleteMissing=True, dryRun=True
    ).json()
    assert [(each["change"], each["row"], each["label"], each["fields"][0]) for each in answer["sample"]] == [
        ("updated", 2, "North", {"path": "depth", "old": "14", "new": "15"}),
        ("created", 3, "East", {"path": "label", "old": None, "new": "East"}),
        ("deleted", None, "South", {"path": "code", "old": "2", "new": None}),
    ]
    assert (answer["deleted"], answer["transactionId"]) == (1, None)


def test_a_doubt_has_one_shape_whether_it_stops_the_import_or_not(project):
    project.upload("label,code\nNorth,1\n")
    file = "label,code,depth\nNorth,1,14\n"
    refused, dry = (project.upload(file, dryRun=dry).json() for dry in (False, True))
    assert dry == refused
    details = refused["details"]
    assert (details["option"], details["choices"], details["suggestedKey"]) == ("accept", ["already-there"], "code")
    [doubt] = details["doubts"]
    assert (doubt["check"], doubt["rows"], doubt["accepted"]) == ("already-there", [2], False)
    assert project.upload(file, accept="already-there").json()["doubts"] == [doubt | {"accepted": True}]


def test_a_batch_answers_the_first_releases_command_with_the_three_counts_alone(project):
    answer = project.client.post(f"{project.datasets}/wells/import/batch", json={"rows": []}).json()
    assert answer == {"created": 0, "updated": 0, "unchanged": 0}


@pytest.mark.parametrize("file", ["label\nSégou\n".encode("cp1252"), "label\nS\ufffdgou\n".encode()])
def test_a_file_that_the_gateway_may_have_garbled_is_refused(project, file):
    refused = project.upload(file, headers={"Content-Type": "text/csv"})
    assert (refused.status_code, project.dataset_names()) == (400, [])
    assert "application/octet-stream" in refused.json()["message"]
    assert project.upload(file, headers={"Content-Type": "application/octet-stream"}).json()["created"] == 1


@pytest.mark.parametrize("suffix", ["csv", "xlsx", "geojson"])
def test_a_download_is_the_dataset_as_a_file(project, suffix):
    project.upload("label,depth\nNorth,007\n=South,\n")
    response = project.client.get(f"{project.datasets}/wells/export", params={"format": suffix})
    assert f"wells.{suffix}" in response.headers["content-disposition"]
    assert [row[1:] for row in table(response.content)] == WELLS


def test_a_viewer_may_download_but_not_import_and_a_stranger_neither(app, project):
    project.upload("label\nNorth\n")
    viewer, stranger, wells = app.client("vera"), app.client("sam"), f"{project.datasets}/wells"
    actor = viewer.get("/v1/users/current").json()["id"]
    project.client.post(f"/v1/projects/{project.id}/assignments/viewer/{actor}")
    assert viewer.get(f"{wells}/export").status_code == 200
    assert viewer.post(f"{wells}/import?dryRun=true", content="label\nx\n").status_code == 403
    assert viewer.post(f"{project.datasets}/new/import/batch", json={"rows": []}).status_code == 403
    assert stranger.get(f"{wells}/export").status_code == 403
    assert app.client(admin=True, tenant="other").get(f"{wells}/export").status_code == 404


def test_a_batch_with_one_bad_row_writes_none(project):
    project.upload("label\n")
    good = {"id": UUID, "new": True, "fields": {"label": "North"}}
    other = UUID.replace("0b", "1c")
    for bad, status in [
        (good, 400),
        ({**good, "id": "dataset:1:wells"}, 400),
        ({"id": other, "new": True, "fields": {}}, 400),
        ({"id": other, "new": True, "fields": {"label": "x", "unknown": "1"}}, 400),
        ({"id": other, "new": True, "fields": {"label": 1}}, 400),
        ({"id": other, "new": False, "fields": {"label": "x"}}, 404),
    ]:
        response = project.client.post(f"{project.datasets}/wells/import/batch", json={"rows": [good, bad]})
        assert response.status_code == status
    assert project.rows() == []
