"""The one table of every collection, with its chart and its map, in real Chromium."""

import base64
import csv
import json
import random
import re
from decimal import Decimal

import pytest

from tests.console.driving import (
    MARKUP,
    add_dataset,
    add_filter,
    add_model,
    choose,
    complete,
    confirm,
    expect,
    follow,
    messages,
    press,
    rows,
    titles,
    visit,
)
from tests.support.server import Server

pytestmark = [pytest.mark.ci, pytest.mark.embedded]

WELLS = [
    "label,depth,owner.name,dug,geometry",
    "North,90,O'Brien,2019-03-01,12.5 -1.5",
    "Northeast,1850,=1+1,2021-07-09,12.6 -1.4;12.7 -1.3",
    "South,420,,2024-11-30,",
]
SHIPPING = {"NEW": {"transitions": [{"name": "ship", "next": "SENT", "manual": True}]}, "SENT": {}}


def downloaded(page, button, choice):
    press(page, button)
    with page.expect_download() as download:
        press(page, choice)
    return download.value.path().read_bytes()


def test_the_address_holds_the_sorting_the_filters_the_search_and_the_columns(page, admin):
    visit(page, admin, add_dataset(admin, WELLS)[0])
    press(page, "depth")
    expect(titles(page)).to_have_text(["North", "South", "Northeast"])
    press(page, "depth")
    expect(titles(page)).to_have_text(["Northeast", "South", "North"])
    for field, test, value, found in [
        ("owner.name", "contains", "o'b", ["North"]),
        ("owner.name", "is empty", None, ["South"]),
        ("dug", "is before", "2020-01-01T00:00", ["North"]),
    ]:
        add_filter(page, field, test, value)
        expect(titles(page)).to_have_text(found)
        press(page, f"Remove the filter on {field}")
        expect(titles(page)).to_have_count(3)
    add_filter(page, "depth", "is more than", "100")
    expect(page.get_by_text("2 matches")).to_be_visible()
    page.keyboard.press("/")
    page.keyboard.type("nor")
    expect(titles(page)).to_have_text(["Northeast"])
    press(page, "Columns")
    page.get_by_role("checkbox", name="geometry").click()
    expect(page.get_by_role("columnheader", name="geometry")).to_have_count(0)

    page.reload()
    expect(titles(page)).to_have_text(["Northeast"])
    expect(page.locator("thead th")).to_have_text(["label", "depth", "owner.name", "dug", "Updated"])
    expect(page.get_by_role("columnheader", name="depth")).to_have_attribute("aria-sort", "descending")
    expect(page.get_by_role("searchbox")).to_have_value("nor")
    expect(page.locator(".chip")).to_have_text("depth is more than 100")
    exported = downloaded(page, "Export", "CSV of these rows and columns").decode("utf-8-sig")
    assert [line[:3] for line in csv.reader(exported.splitlines())] == [
        ["label", "depth", "owner.name"],
        ["Northeast", "1850", "'=1+1"],
    ]
    assert downloaded(page, "Export", "Whole dataset as xlsx, to edit and import").startswith(b"PK")


def test_it_reads_a_page_at_a_time_and_back_keeps_the_place(page, admin):
    place, _ = add_dataset(admin, ["label,depth", *(f"Well {number},{number}" for number in range(120))])
    limits = []
    page.on("request", lambda request: limits.extend(re.findall(r"/entities\?.*limit=(\d+)", request.url)))
    visit(page, admin, f"{place}?order=number(depth)")
    expect(page.get_by_text("120 records", exact=True)).to_be_visible()
    press(page, "Next")
    follow(page, "Well 95")
    expect(page.get_by_role("heading", level=1)).to_have_text("Well 95")
    page.go_back()
    opened = page.get_by_role("link", name="Well 95")
    expect(opened).to_be_focused()
    expect(opened).to_be_in_viewport()
    page.keyboard.press("ArrowDown")
    expect(page.get_by_role("link", name="Well 96")).to_be_focused()
    press(page, "Previous")
    expect(titles(page).first).to_have_text("Well 0")
    assert set(limits) == {"50"}


def test_many_records_are_exported_moved_deleted_and_brought_back(page, admin):
    add_model(admin, [{"name": f"Part {number:02}"} for number in range(60)], SHIPPING)
    visit(page, admin, "models/part/1?order=name")
    page.get_by_label("Select Part 00").click()
    page.get_by_label("Select Part 02").click(modifiers=["Shift"])
    exported = json.loads(downloaded(page, "Export these", "JSON of these records"))
    assert [row["content"]["name"] for row in exported] == ["Part 00", "Part 01", "Part 02"]
    press(page, "Move")
    press(page, "ship 3 records")
    confirm(page, "Move")
    expect(rows(page).filter(has_text="SENT")).to_have_count(3)

    page.get_by_label("Select this page").click()
    press(page, "Select all 60")
    complete(page, "Delete", "Delete")
    expect(page.get_by_text("No records yet")).to_be_visible()
    press(messages(page), "Undo")
    expect(page.get_by_text("This will bring back 60 records.")).to_be_visible()
    confirm(page, "Undo")
    expect(rows(page).filter(has_text="SENT")).to_have_count(3)

    for name in ("Part 00", "Part 07"):
        page.get_by_label(f"Select {name}").click()
    complete(page, "Delete", "Delete")
    follow(page, "Deleted")
    expect(titles(page)).to_have_count(2)
    page.get_by_label("Select this page").click()
    press(page, "Restore")
    expect(page.get_by_text("No deleted records")).to_be_visible()
    press(messages(page), "Undo")  # of two commits, as one
    expect(page.get_by_text("This will delete 2 records.")).to_be_visible()
    assert admin.get("/api/entity/stats/part/1").json()["count"] == 60


def test_a_chart_leads_to_its_records_and_a_map_shows_those_with_a_place(page, admin):
    place, _ = add_dataset(admin, WELLS)
    visit(page, admin, f"{place}?view=chart")
    bars = page.locator(".chart li")
    page.get_by_label("By").select_option("dug")
    expect(bars.locator("strong")).to_have_text(["1", "0", "1", "0", "0", "1"])
    page.get_by_label("By").select_option("label")
    page.get_by_label("Show").select_option(label="Sum of depth")
    expect(bars).to_contain_text(["Northeast1,850", "South420", "North90"])
    page.get_by_label("By").select_option("depth")
    bars.filter(has_text="400 to 600").click()
    expect(titles(page)).to_have_text(["South"])
    page.goto(f"/#/{place}?view=map")
    expect(page.get_by_text("2 records on the map, and 1 without a place")).to_be_visible()
    expect(page.locator(".place path")).to_have_count(1)
    assert page.locator(".map img").count() == 0
    page.locator(".place circle").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("North")


def test_a_map_has_tiles_from_the_source_that_the_deployer_names(open_page, tmp_path, monkeypatch):
    monkeypatch.setenv("EVERSTATE_MAP_TILES", "https://tiles.test/{z}/{x}/{y}.svg")
    monkeypatch.setenv("EVERSTATE_MAP_ATTRIBUTION", MARKUP)
    tile = '<svg xmlns="http://www.w3.org/2000/svg" width="256" height="256"/>'
    with Server(tmp_path / "data", "--workers", "1") as server, open_page(server, "https://tiles.test") as page:
        page.route("https://tiles.test/**", lambda route: route.fulfill(body=tile, content_type="image/svg+xml"))
        admin = server.client("ada", admin=True)
        add_model(admin, [{"name": "Greenwich", "lat": 51.4779, "lon": -0.0015}], SHIPPING)
        visit(page, admin, "models/part/1?view=map")
        expect(page.locator(".map img[src$='/15/16383/10901.svg']")).to_have_js_property("naturalWidth", 256)
        expect(page.locator(".map small")).to_have_text(MARKUP)
        press(page, "Zoom out")
        expect(page.locator(".map img[src$='/14/8191/5450.svg']")).to_be_visible()


def test_a_new_model_takes_records_whose_numbers_keep_every_digit(page, admin):
    visit(page, admin)
    sample = '{"name": "a", "serial": 123456789012345678901234567890, "size": {"price": 1.10}, "tags": ["x"]}'
    complete(page, "New model", "Create", Name="part", **{"Sample record": sample})
    press(page, "Lock the schema")
    complete(page, "New record", "Create", name="bolt", serial="123456789012345678901234567891", price="1.10")
    complete(page, "Edit", "Save", name="nut", tags='["m4"]', Why="Mislabelled")
    expect(page.locator(".versions li").first).to_contain_text(re.compile("Version 2.*name, tags.*Mislabelled"))
    press(page.get_by_role("group", name="Transitions"), "DELETE")
    expect(page.get_by_text("No transition to make")).to_be_visible()
    (entity,) = admin.get("/api/entity/part/1").json(parse_float=Decimal)
    size = entity["data"].pop("size")
    assert entity["data"] == {"name": "nut", "serial": 123456789012345678901234567891, "tags": ["m4"]}
    assert str(size["price"]) == "1.10"
    choose(page, "part")
    follow(page, "Workflow")
    page.get_by_role("button", name="DELETED 1 record").press("Enter")
    expect(page.locator(".chip")).to_have_text("State is DELETED")
    expect(titles(page)).to_have_text(["nut"])


def test_an_answer_that_comes_by_redirect_is_shown(page, admin):
    image = base64.b64encode(random.Random(1).randbytes(5_500_000)).decode()  # too large even when gzipped
    add_model(admin, [{"image": image[: len(image) // 2]}], SHIPPING, "scan")
    admin.post("/api/entity/JSON/scan/1", json={"image": image[len(image) // 2 :]}).raise_for_status()
    with page.expect_response(lambda response: response.status == 303):
        visit(page, admin, "models/scan/1")
    expect(rows(page)).to_have_count(2)


def test_a_failure_is_shown_an_index_is_waited_for_and_the_keyboard_is_enough(page, admin, refusals):
    refusals.add(503)
    visit(page, admin)
    for refusal in ({"code": "INDEX_BUILDING"}, {"message": "Too busy."}):  # the last comes first
        page.route("**/entities?*", lambda route, _, json=refusal: route.fulfill(status=503, json=json), times=1)
    page.get_by_role("link", name="Items").first.press("Enter")
    expect(page.get_by_role("alert")).to_contain_text("Too busy.")
    page.get_by_role("button", name="Try again").press("Enter")
    expect(page.get_by_text("No records yet")).to_be_visible()
    opener = page.get_by_role("button", name="New record")
    opener.press("Enter")
    expect(page.get_by_label("Title")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_have_count(0)
    expect(opener).to_be_focused()
