from everstate.demo.staff import Staff

_PROJECT = "Tea sourcing"
_PROPERTIES = ("code", "region", "tea", "altitude_m", "last_price", "geometry")
_GROWERS = {
    "Riverbend Estate": ("001", "Assam", "Assam second flush", "90", "21.40", "26.75 94.22"),
    "Cloud Ridge Garden": ("002", "Darjeeling", "Darjeeling first flush", "1850", "46.00", "27.04 88.26"),
    "Misty Valley Co-op": ("003", "Shizuoka", "Sencha", "420", "31.50", "34.77 138.14"),
    "Red Gate Farm": ("004", "Anhui", "Keemun", "600", "24.80", "29.85 117.72"),
    "Old Tree Collective": ("005", "Yunnan", "Golden tips", "1700", "38.20", "22.01 100.80"),
    "White Blossom Works": ("006", "Fujian", "Jasmine pearls", "750", "44.90", "26.08 119.30"),
    "High Falls Estate": ("007", "Uva", "Ceylon pekoe", "1300", "17.60", "6.99 81.06"),
    "Rift Edge Growers": ("008", "Kericho", "Purple leaf", "2100", "19.30", "-0.37 35.29"),
}
_REVISIONS = [({"last_price": "21.10"}, "Quote for the new season"), ({"last_price": "20.25"}, "Agreed for 300 kg")]


def add_growers(staff: Staff) -> str | None:
    if any(project["name"] == _PROJECT for project in staff.admin.get("/v1/projects")):
        return None
    project = staff.admin.call("POST", "/v1/projects", {"name": _PROJECT})
    staff.admin.call("POST", f"/v1/projects/{project['id']}/datasets", {"name": "growers"})
    dataset = f"/v1/projects/{project['id']}/datasets/growers"
    for name in _PROPERTIES:
        staff.admin.call("POST", f"{dataset}/properties", {"name": name})
    rows = [{"label": label, "data": dict(zip(_PROPERTIES, row, strict=True))} for label, row in _GROWERS.items()]
    staff.buyer.call("POST", f"{dataset}/entities", {"entities": rows, "source": {"name": "growers.xlsx"}})
    newest = staff.buyer.get(f"{dataset}/entities")[0]
    for data, note in _REVISIONS:
        staff.buyer.call("PATCH", f"{dataset}/entities/{newest['uuid']}?force=true", {"data": data}, note)
    return f"{len(rows)} growers, in the project {_PROJECT}"
