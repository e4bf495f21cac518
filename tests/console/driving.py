"""What a person does in the console, and what the tests put there for them."""

from everstate.local import template

AXE = template.ROOT / ".tools/node_modules/axe-core/axe.min.js"
MARKUP = '<img src=x onerror="alert(1)"><b>bold</b> & more'


def expect(target):
    from playwright.sync_api import expect  # only `make test`'s dependencies may be imported while collecting

    return expect(target)


def visit(page, client, place=""):
    page.goto(f"/#token={client.headers['authorization'].split()[1]}")
    expect(page.get_by_role("heading", name="Overview")).to_be_visible()
    page.goto(f"/#/{place}")


def press(scope, name):
    scope.get_by_role("button", name=name, exact=True).click()


def follow(page, name):
    """A link of the page itself."""
    page.get_by_role("main").get_by_role("link", name=name, exact=True).first.click()


def choose(page, name):
    """A link of the menu, which may end in a total."""
    page.get_by_role("navigation", name="Main").get_by_role("link", name=name).click()


def confirm(page, submit, **fields):
    """Fills in the open dialog and sees it close."""
    dialog = page.get_by_role("dialog")
    for label, text in fields.items():
        dialog.get_by_label(label).first.fill(text)
    press(dialog, submit)
    expect(dialog).to_have_count(0)


def complete(page, button, submit, **fields):
    press(page, button)
    confirm(page, submit, **fields)


def enter(page, label, text):
    page.get_by_label(label).fill(text)
    page.keyboard.press("Enter")


def add_filter(page, field, test, value=None):
    press(page, "Filter")
    page.get_by_label("Field").select_option(label=field)
    page.get_by_label("Test").select_option(test)
    if value is not None:
        page.get_by_label("Value").fill(value)
    press(page, "Apply")


def rows(scope):
    return scope.locator("tbody tr")


def titles(page):
    return page.locator(".records tbody th")


def messages(page):
    return page.get_by_role("region", name="Messages")


def violations(page):
    assert AXE.exists(), "these tests need axe: npm install --no-save --prefix .tools axe-core"
    if not page.evaluate("() => 'axe' in window"):
        page.evaluate(f"() => {{ {AXE.read_text()} }}")
    found = page.evaluate("() => axe.run({resultTypes: ['violations']})")["violations"]
    return [(each["id"], node["html"]) for each in found for node in each["nodes"]]


def add_dataset(admin, lines, name="wells"):
    """From the lines of a CSV file. Returns its place in the console, and its path in the API."""
    project = admin.post("/v1/projects", json={"name": "Water"}).json()["id"]
    url = f"/v1/projects/{project}/datasets/{name}"
    admin.post(f"{url}/import?accept=all", content="\n".join(lines)).raise_for_status()
    return f"datasets/{project}/{name}", url


def add_model(admin, records, states, name="part"):
    """The first state is where they start. Returns their ids."""
    admin.post(f"/api/model/import/JSON/SAMPLE_DATA/{name}/1", json=records[0]).raise_for_status()
    workflow = {"name": "main", "initialState": next(iter(states)), "states": states}
    admin.post(f"/api/model/{name}/1/workflow/import", json={"workflows": [workflow]}).raise_for_status()
    admin.put(f"/api/model/{name}/1/lock").raise_for_status()
    return admin.post(f"/api/entity/JSON/{name}/1", json=records).raise_for_status().json()[0]["entityIds"]
