"""The pages around the table, sessions and the API reference, in real Chromium against a real server."""

import re

import pytest

from tests.console.driving import (
    MARKUP,
    add_dataset,
    add_model,
    choose,
    complete,
    confirm,
    enter,
    expect,
    follow,
    press,
    rows,
    titles,
    violations,
    visit,
)
from tests.cyoda_grpc.wire import Worker
from tests.support.server import Server, cli, eventually

pytestmark = [pytest.mark.ci, pytest.mark.embedded]

ORDERS, GROWERS = "models/tea-order/1", "datasets/1/growers"
# Each with something that is there only once it has loaded.
PAGES = {
    "": ".bars",
    ORDERS: ".commit",
    f"{ORDERS}?view=chart": ".chart",
    f"{ORDERS}?view=changes": ".diff",
    f"{ORDERS}?view=deleted": ".empty",
    f"{ORDERS}?view=workflows": ".versions",
    f"{GROWERS}?view=map": ".place",
    f"{GROWERS}?view=schema": ".versions",
    f"{GROWERS}?at=2020-01-01T00:00:00Z&filter=code eq '001'": ".empty",
    "items": ".inline select",
    "sharing": "tbody",
    "projects": "tbody",
    "projects/1": "[aria-label=Roles]",
    "users": ".empty",
    "workers": "tbody",
    "audit": "tbody",
    "keys": "tbody",
    "account": ".empty",
}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("demo") / "data", "--workers", "2") as server:
        cli("demo", "--data", server.data, check=True)
        yield server


@pytest.mark.parametrize(("scheme", "width"), [("light", 360), ("dark", 1280)])
def test_the_printed_link_signs_in_and_every_page_fits_the_screen_and_passes_axe(open_page, demo, scheme, width):
    def check(loaded):
        expect(page.locator(loaded).first).to_be_visible()
        assert violations(page) == [], page.url
        assert page.evaluate("() => document.documentElement.scrollWidth") <= width, page.url

    with open_page(demo) as page:
        page.emulate_media(color_scheme=scheme)
        page.set_viewport_size({"width": width, "height": 740})
        page.goto("/")
        check("form")
        page.goto(re.search(r"Console: +(\S+)", demo.log.read_text())[1])
        expect(page.get_by_role("heading", name="Overview")).to_be_visible()
        assert "token" not in page.url
        for place, loaded in PAGES.items():
            page.goto("/#/nowhere")
            expect(page.get_by_role("heading", name="There is no such page")).to_be_visible()
            page.goto(f"/#/{place}")
            check(loaded)
        page.goto("/#/assets")
        follow(page, "Label typeface licence")
        check(".words")


def test_a_row_opens_in_a_new_tab_signed_in_and_signing_out_ends_both(page, admin):
    visit(page, admin, add_dataset(admin, ["label", "North"])[0])
    with page.context.expect_page() as opened:
        page.get_by_role("link", name="North").click(modifiers=["ControlOrMeta"])
    expect(opened.value.get_by_role("heading", level=1)).to_have_text("North")
    press(opened.value, "Sign out")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    assert page.evaluate("() => localStorage.length") == 0


def test_audit_rows_name_their_collection_and_earlier_addresses_lead_on(page, admin):
    (bolt,) = add_model(admin, [{"name": "bolt"}], {"NEW": {}})
    place, _ = add_dataset(admin, ["label", "North"])
    eventually(lambda: admin.get("/api/v1/history/stats").json()["total"] == 2)
    visit(page, admin, "audit")
    created = rows(page).filter(has_text="entity.created").locator("[data-label=Collection]")
    expect(created).to_have_text([place.removeprefix("datasets/"), "part.1"])
    enter(page, "Record id", bolt)
    expect(rows(page)).to_have_count(1)
    for earlier, title in {f"models/{bolt}": "bolt", "models": "Overview", "datasets": "Projects"}.items():
        page.goto(f"/#/{earlier}")
        expect(page.get_by_role("heading", level=1)).to_have_text(title)


def test_a_role_opens_a_project_to_someone_and_a_viewer_is_offered_no_write(page, open_page, server, tenant, admin):
    place, url = add_dataset(admin, ["label", "North"])
    viewer = server.client("bo", tenant=tenant, name="Bo")
    with open_page(server) as theirs:
        visit(theirs, viewer)
        visit(page, admin, "projects")
        follow(page, "Water")
        press(page, "Give a role")
        page.get_by_label("Who").select_option(label="Bo")
        press(page, "Give")
        expect(rows(page.get_by_role("region", name="Roles"))).to_contain_text(["Boviewer"])
        theirs.goto(f"/#/{place}")
        theirs.get_by_label("Select North").click()
        expect(theirs.get_by_text("1 selected")).to_be_visible()
        expect(theirs.get_by_role("button", name=re.compile("Delete|Import|New record"))).to_have_count(0)
    complete(page, "Remove", "Remove")
    assert viewer.get(url).status_code == 403


def test_pending_timers_and_connected_workers_are_listed(page, server, admin):
    waiting = {"NEW": {"transitions": [{"name": "expire", "next": "OLD", "schedule": {"delayMs": 10**9}}]}, "OLD": {}}
    add_model(admin, [{"name": "bolt"}], waiting)
    visit(page, admin, "workers")
    expect(page.get_by_text("No worker is connected")).to_be_visible()
    expect(rows(page)).to_contain_text(["NEWexpire"])
    with Worker(server.grpc_port, admin.post("/api/v1/keys").json()["secret"], tags=["pricing"]):
        expect(rows(page.get_by_role("region", name="Connected workers"))).to_contain_text(["pricing"])
    page.locator("[data-label=Record] a").click()
    expect(page.get_by_role("heading", level=1)).to_have_text("bolt")


def test_an_owner_who_is_no_admin_shares_an_asset_and_takes_it_back(page, open_page, server, tenant, admin, refusals):
    refusals.add(403)  # what is not yet theirs to see
    app_id = admin.post("/api/v1/keys").json()["id"]
    owner, cy, di = (server.client(name, {"AppId": app_id}, tenant=tenant, name=name) for name in ("bo", "cy", "di"))
    visit(page, owner, "assets")
    enter(page, "Key id", app_id)
    complete(page, "New record", "Create", Name=MARKUP, Payload='{"seats": 2}')
    complete(page, "Edit", "Save", Payload='{"seats": 3}')
    expect(page.locator(".words tbody")).to_have_text("payload.seats23")
    asset = page.url.rpartition("/")[2]
    url = f"/entities/{asset}"
    di.post(f"{url}/requests/access", json={"request": {"reason": "Just curious"}}).raise_for_status()
    with open_page(server) as theirs:
        visit(theirs, cy, f"assets/{asset}")
        enter(theirs, "Key id", app_id)
        complete(theirs, "Request access", "Send", Reason="For the launch")
        choose(page, "Sharing")
        press(rows(page).filter(has_text="Just curious"), "Deny")
        expect(rows(page)).to_have_count(1)
        press(page, "Approve")
        expect(page.get_by_text("No one is waiting")).to_be_visible()
        choose(theirs, "Sharing")
        follow(theirs, MARKUP)
        expect(theirs.locator("pre")).to_contain_text('"seats": 3')
    choose(page, "Assets")
    titles(page).click()
    complete(page, "Revoke", "Revoke")
    assert (cy.get(url).status_code, di.get(url).status_code) == (403, 403)
    complete(page, "Make public", "Make public")
    assert di.get(url).status_code == 200


def test_a_new_key_signs_in_both_ways_until_it_is_revoked(page, admin, refusals):
    refusals.add(403)
    visit(page, admin, "keys")
    complete(page, "New key", "Create", Name="Nightly import")
    expect(page.locator(".facts code")).to_have_count(2)
    key_id, secret = page.locator(".facts code").all_inner_texts()
    page.goto("/#/entities")
    expect(page.get_by_text("No records yet")).to_be_visible()
    press(page, "Sign out")
    enter(page, "Key secret or token", "wrong")
    expect(page.get_by_role("alert")).to_be_visible()
    enter(page, "Key secret or token", secret)
    press(page, "Sign out")
    press(page, "Password")
    page.get_by_label("Email or key id").fill(key_id)
    enter(page, "Password or key secret", secret)
    expect(page.get_by_text("No records yet")).to_be_visible()
    admin.delete(f"/api/v1/keys/{key_id}").raise_for_status()
    choose(page, "Items")
    expect(page.get_by_role("heading", name="Sign in")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("revoked")

    visit(page, admin, "keys")
    complete(page, "New key", "Create", Name="Second")
    complete(page, "Revoke", "Revoke")
    assert all(key["revoked_at"] for key in admin.get("/api/v1/keys").json()["data"])


def test_the_reference_opens_every_route_and_sends_its_example(page, admin):
    page.goto("/docs")
    total = sum(map(len, admin.get("/openapi.json").json()["paths"].values()))
    expect(page.locator(".operation")).to_have_count(total)
    page.locator(".operation").evaluate_all("(all) => all.forEach((each) => (each.open = true))")
    expect(page.locator(".operation form button")).to_have_count(total)
    page.get_by_label("Bearer token").fill(admin.headers["authorization"].split()[1])
    page.get_by_label("Find a route").fill("POST /api/v1/entities")
    press(page, "Send")
    expect(page.get_by_role("status")).to_contain_text("201")
    (entity,) = admin.get("/api/v1/entities").json()["data"]
    page.get_by_label("Find a route").fill("GET /api/v1/entities/")
    page.locator(".operation > summary").click()
    enter(page, "entity_id (path)", entity["id"])
    expect(page.get_by_role("status")).to_contain_text(entity["title"])


def test_an_app_user_reads_with_a_role_until_it_is_deleted(page, admin):
    place, url = add_dataset(admin, ["label", "North"])
    visit(page, admin, f"projects/{place.split('/')[1]}")
    complete(page, "New app user", "Create", Name="Tablet")
    as_tablet = {"Authorization": f"Bearer {page.get_by_text(re.compile('^app_')).inner_text()}"}
    expect(page.get_by_role("cell", name="Tablet")).to_be_visible()
    press(page, "Give a role")
    page.get_by_label("Who").select_option(label="Tablet")
    confirm(page, "Give")
    assert len(admin.get(f"{url}/entities", headers=as_tablet).json()) == 1
    complete(page, "Delete", "Delete")
    expect(page.get_by_text("No app users")).to_be_visible()
    assert admin.get(f"{url}/entities", headers=as_tablet).status_code == 401
