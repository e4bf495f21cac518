from everstate import demo
from tests.support.server import cli

FAMILIES = {"entities", "items", "models", "datasets", "assets"}


def test_the_admin_finds_an_example_with_a_past_in_every_family(app):
    assert dict(demo.fill(app.stack)).keys() == FAMILIES
    admin = app.client("admin", admin=True)
    stats = admin.get("/api/v1/history/stats").json()
    assert {family for family, totals in stats["families"].items() if totals["total"]} == FAMILIES
    assert len(stats["families"]["models"]["states"]) == 6

    audit = admin.get("/api/v1/history/audit?limit=1000").json()["data"]
    revised = {entry["family"]: entry for entry in audit if entry["kind"] == "entity" and entry["version"] > 1}
    assert revised.keys() == FAMILIES
    for entry in revised.values():
        assert len(admin.get(f"/api/v1/history/entities/{entry['entity_id']}/versions").json()["data"]) > 1

    app_id = {"AppId": admin.get("/api/v1/keys").json()["data"][0]["id"]}
    assets = admin.get("/entities", headers=app_id).json()["data"]
    requests = [admin.get(f"/entities/{asset['id']}/access/requests", headers=app_id).json() for asset in assets]
    assert sum(len(pending["data"]) for pending in requests) == 2


def test_running_the_command_again_writes_nothing(app):
    list(demo.fill(app.stack))
    admin = app.client("admin", admin=True)
    before = admin.get("/api/v1/history/audit?limit=1000").json()
    output = cli("demo", "--data", app.folder.path, check=True).stdout
    assert output.count("has its example already") == len(FAMILIES)
    assert admin.get("/api/v1/history/audit?limit=1000").json() == before
