"""The timeline, differences, undo, rewind and imports, in real Chromium."""

import re

import pytest

from tests.console.driving import (
    MARKUP,
    add_dataset,
    add_model,
    complete,
    confirm,
    enter,
    expect,
    follow,
    messages,
    press,
    rows,
    titles,
    violations,
    visit,
)

pytestmark = [pytest.mark.ci, pytest.mark.embedded]


@pytest.fixture
def wells(page, admin):
    """North is deepened, then its state is edited twice. Returns a function that reads North's data."""
    place, url = add_dataset(admin, ["label,depth,pump", "North,14,works well", "South,20,none"])
    north = next(each for each in admin.get(f"{url}/entities").json() if each["currentVersion"]["label"] == "North")
    for note, data in [("Survey", {"depth": "15", "pump": "works badly"}), ("Repair", {"pump": "new"})]:
        headers = {"X-Action-Notes": note}
        admin.patch(f"{url}/entities/{north['uuid']}?force=true", json={"data": data}, headers=headers)
    visit(page, admin, f"{place}?order=label")
    return lambda: admin.get(f"{url}/entities/{north['uuid']}").json()["currentVersion"]["data"]


def test_a_moment_of_the_timeline_is_shown_as_the_past_compared_with_now_and_rewound_to(page, wells):
    expect(page.locator(".commit")).to_have_count(3)
    page.get_by_role("slider").press("Home")
    expect(page.get_by_text("You are looking at the past")).to_be_visible()
    expect(rows(page).first).to_contain_text("14works well")
    expect(page.get_by_role("button", name="New record")).to_have_count(0)
    press(page, "Later commit")
    expect(rows(page).first).to_contain_text("15works badly")
    page.locator(".commit").last.click()
    expect(rows(page).first).to_contain_text("14works well")
    follow(page, "Compare with now")
    expect(page.locator(".diff .changed")).to_have_text(["14 → 15", "works well → new"])
    page.go_back()
    press(page, "Rewind to here")
    expect(page.locator("dialog .changed")).to_have_text(["15 → 14", "new → works well"])
    assert wells()["depth"] == "15"
    confirm(page, "Rewind")
    expect(page.get_by_text("You are looking at the past")).to_have_count(0)
    assert wells() == {"depth": "14", "pump": "works well"}


def test_a_time_can_be_typed_if_it_has_come(page, wells):
    press(page, "Now: go to a time")
    enter(page, "Show the records as of", "2999-01-01T10:00")
    expect(page.get_by_role("alert")).to_have_text("That time has not come yet.")
    enter(page, "Show the records as of", "2020-01-01T10:00")
    expect(page.get_by_text("There were no records at this moment")).to_be_visible()


def test_two_moments_are_compared_by_commit_and_by_time(page, wells):
    follow(page, "Changes")
    press(page, "Compare two moments")
    press(page, "Compare")
    expect(page.get_by_role("heading", name="to now")).to_be_visible()
    expect(page.locator(".diff .changed")).to_have_text(["works badly → new"])
    press(page, "Compare two moments")
    page.get_by_label("From just after").select_option(index=2)
    page.get_by_label("To", exact=True).select_option(index=2)
    press(page, "Compare")
    expect(page.locator(".diff ins")).to_have_text(["15", "badly"])
    press(page, "Compare two moments")
    press(page, "By time")
    page.get_by_label("To", exact=True).fill("")
    enter(page, "From", "2020-01-01T10:00")
    expect(page.get_by_role("region", name="Difference")).to_contain_text("Created 2 records")
    press(page, "Compare two moments")
    expect(page.get_by_label("From", exact=True)).to_have_value("2020-01-01T10:00")


@pytest.mark.parametrize(("choice", "pump"), [("Leave those", "new"), ("Overwrite", "works well")])
def test_an_undo_shows_its_conflicts_and_waits_for_a_choice(page, wells, choice, pump):
    follow(page, "Changes")
    page.get_by_role("link", name="Survey").click()
    expect(page.locator(".diff ins")).to_have_text(["15", "badly"])
    press(page, "Undo")
    dialog = page.get_by_role("dialog")
    expect(rows(dialog.get_by_role("group", name="1 conflict"))).to_contain_text(["Northpump"])
    expect(dialog.get_by_role("button", name="Undo")).to_be_disabled()
    assert violations(page) == []
    dialog.get_by_label(choice).click()
    confirm(page, "Undo")
    assert wells() == {"depth": "14", "pump": pump}


def test_the_batches_of_one_import_are_undone_together(page, admin):
    place, url = add_dataset(admin, ["label", "North"])
    for label in ("South", "East"):
        admin.post(f"{url}/entities", json={"label": label}, headers={"X-Action-Notes": "import of wells.csv (0a1b2c)"})
    visit(page, admin, f"{place}?view=changes")
    complete(page, "Undo the whole import", "Undo")
    follow(page, "Records")
    expect(titles(page)).to_have_text(["North"])


@pytest.mark.parametrize("family", ["entities", "items"])
def test_markup_stays_text_through_create_edit_compare_revert_and_delete(page, server, tenant, family):
    user = server.client("bo", tenant=tenant)
    visit(page, user, family)
    complete(page, "New record", "Create", Title=MARKUP, Description="We open at nine on most days")
    expect(page.get_by_role("heading", level=1)).to_have_text(MARKUP)
    complete(page, "Edit", "Save", Description="We open at ten on all days")
    expect(page.locator(".words del")).to_have_text(["nine", "most"])
    expect(page.locator(".words ins")).to_have_text(["ten", "all"])
    press(page, "Version 1")
    complete(page, "Revert to this", "Revert")
    expect(page.get_by_role("button", name="Version 3")).to_be_visible()
    assert "nine" in user.get(f"/api/v1/{family}").json()["data"][0]["description"]
    follow(page, family.capitalize())
    expect(titles(page)).to_have_text([MARKUP])
    assert page.locator("main img, main b").count() == 0
    follow(page, MARKUP)
    complete(page, "Delete", "Delete")
    expect(page.get_by_text("No records yet")).to_be_visible()
    expect(messages(page).get_by_role("button", name="Undo")).to_have_count(0)
    expect(page.get_by_role("link", name="Audit log")).to_have_count(0)


def test_a_long_history_pages_and_compares_any_two_versions(page, admin):
    entity = admin.post("/api/v1/entities", json={"title": "Draft 1"}).json()["id"]
    for number in range(2, 11):
        admin.patch(f"/api/v1/entities/{entity}", json={"title": f"Draft {number}"})
    visit(page, admin, f"history/{entity}")
    press(page, "Next")
    expect(page.locator(".versions li")).to_contain_text(["Version 2", "Version 1"])
    enter(page, "Compare with version", "3")
    expect(page.locator(".words :is(del, ins)")).to_have_text(["3", "10"])


def test_earlier_workflows_are_compared_and_put_back(page, admin):
    def states(after):
        return {"NEW": {"transitions": [{"name": "go", "next": after, "manual": True}]}, "SENT": {}, "LOST": {}}

    add_model(admin, [{"name": "bolt"}], states("SENT"))
    visit(page, admin, "models/part/1?view=workflows")
    press(page, "Edit workflows")
    text = page.get_by_role("textbox", name="Workflows").input_value()
    confirm(page, "Save", Workflows=text.replace('"next": "SENT"', '"next": "LOST"'))
    expect(page.locator(".versions > li")).to_have_count(2)
    page.get_by_role("button", name="Version").first.click()
    expect(page.locator(".words :is(del, ins)")).to_have_text(["SENT", "LOST"])
    complete(page, "Put back", "Put back")
    expect(page.locator(".arrow title")).to_have_text("go: to SENT")
    follow(page, "Schema")
    expect(rows(page)).to_have_text(["namestring"])


def drop(page, *lines):
    files = page.evaluate_handle(
        "(text) => { const drag = new DataTransfer(); drag.items.add(new File([text], 'wells.csv')); return drag }",
        "\n".join(lines),
    )
    expect(page.get_by_role("button", name="Import")).to_be_visible()
    page.get_by_role("main").dispatch_event("drop", {"dataTransfer": files})


def test_an_upload_shows_its_faults_its_doubts_and_its_key_and_can_be_undone(page, admin, refusals):
    refusals.add(400)
    visit(page, admin)
    complete(page, "New dataset", "Create", Name="wells", Project="Water")
    drop(page, "label,code", "North,007", ",008")
    expect(page.get_by_role("alert")).to_contain_text("row 3")
    press(page, "Cancel")

    drop(page, "label,depth", "North,14", "South,20", "East,31", "Total,65")
    dialog = page.get_by_role("dialog")
    expect(dialog.get_by_role("group", name="A doubt: totals")).to_contain_text("row 5")
    expect(dialog.get_by_role("button", name="Import")).to_be_disabled()
    assert violations(page) == []
    dialog.get_by_label("Leave those rows out").click()
    expect(dialog.get_by_role("status")).to_contain_text("3 to create")
    expect(page.get_by_text("No records yet")).to_be_visible()
    confirm(page, "Import")
    expect(titles(page)).to_have_count(3)

    drop(page, "label,depth", "North,14", "South,22", "East,31")
    press(page, "Match by label")
    expect(dialog.locator(".changed")).to_have_text("20 → 22")
    confirm(page, "Import")
    expect(rows(page).filter(has_text="South")).to_contain_text("South22")
    press(messages(page), "Undo")
    confirm(page, "Undo")
    expect(rows(page).filter(has_text="South")).to_contain_text("South20")

    follow(page, "South")
    complete(page, "Delete", "Delete")
    follow(page, "Deleted")
    follow(page, "South")
    press(page, "Restore")
    complete(page, "Edit", "Save", depth="21")
    expect(page.locator(".words tbody")).to_have_text(re.compile("depth2021"))


def test_an_upload_deletes_what_it_leaves_out_only_if_asked_and_undo_brings_that_back(page, wells, refusals):
    refusals.add(400)
    drop(page, "label,depth", "North,16")
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Match existing records by").select_option("label")
    expect(dialog.get_by_role("status")).to_contain_text("1 to update 0 to delete")
    dialog.get_by_label("Delete the records that the file leaves out").check()
    expect(dialog.get_by_role("status")).to_contain_text("1 to update 1 to delete")
    confirm(page, "Import")
    expect(titles(page)).to_have_text(["North"])
    press(messages(page), "Undo")
    confirm(page, "Undo")
    expect(titles(page)).to_have_text(["North", "South"])
