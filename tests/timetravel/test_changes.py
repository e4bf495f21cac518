"""The list of collections, their commits and their diffs."""

from tests.timetravel.families import OWNED, SHARED, Wells, counts, ok


def test_the_list_has_every_family_and_pages(app):
    for kind in OWNED + SHARED:
        kind(app).create()
    alice, listed, query = app.client(admin=True), [], {"limit": 2}
    while query:
        page = ok(alice.get("/api/v1/collections", params=query))
        listed += page["data"]
        query = page["next_cursor"] and {"limit": 2, "cursor": page["next_cursor"]}

    assert [(each["family"], each["name"], each["label"], each["total"]) for each in listed] == [
        ("assets", "assets", "assets", 1),
        ("datasets", "wells", "1/wells", 1),
        ("entities", "entities", "entities", 1),
        ("items", "items", "items", 1),
        ("models", "order", "order.1", 1),
    ]
    for each in listed:
        assert each["id"].replace("-", "").replace("_", "").isalnum()
        assert ok(alice.get(f"/api/v1/collections/{each['id']}")).items() >= each.items()
        for wrong in (each["id"][:-1], each["id"] + "A", each["name"], "é", "A"):
            assert alice.get(f"/api/v1/collections/{wrong}").status_code == 404


def test_commits_are_listed_newest_first_with_what_each_did(app, shared):
    shared.http.headers["X-Action-Notes"] = "Survey"
    first, second = shared.create_many(["1", "2"])
    del shared.http.headers["X-Action-Notes"]
    made = [shared.commit_of(first), shared.update(first, a="x"), shared.update(first, a="y")]
    shared.delete(second)
    made += [shared.commit_of(second), shared.rewind(made[0])["transaction_id"]]
    Wells(app, tenant="other").create()

    commits = shared.every("commits")
    assert [each["transaction_id"] for each in commits] == made[::-1]
    assert [counts(each) for each in commits] == [(1, 1, 0), (0, 0, 1), (0, 1, 0), (0, 1, 0), (2, 0, 0)]
    assert (commits[-1]["actor"], commits[-1]["note"], commits[0]["at"]) == (
        "alice",
        "Survey",
        shared.newest(first)["at"],
    )
    assert shared.every("commits", limit=1) == shared.every("commits", limit=2) == commits
    for each in commits:
        assert counts(shared.get(f"commits/{each['transaction_id']}", limit=1)) == counts(each)


def test_a_diff_names_fields_and_leaves_out_what_was_changed_back(anyone):
    changed, restored = anyone.create("old"), anyone.create("same")
    start = anyone.commit_of(restored)
    edit = anyone.update(changed, a="new")
    anyone.update(restored, a="other")
    anyone.update(restored, a="same")

    fields = [{"path": anyone.paths[0], "old": "old", "new": "new"}]
    row = {"entity_id": changed, "change": "updated", "fields": fields}
    expected = {"data": [row], "created": 0, "updated": 1, "deleted": 0, "next_cursor": None}
    assert anyone.get("diff", **{"from": start}) == anyone.get(f"commits/{edit}") == expected
    assert anyone.get("diff", **{"from": edit, "to": start})["data"][0]["fields"][0]["new"] == "old"


def test_a_diff_shows_a_state_and_tells_null_from_missing(orders):
    entity = orders.api.create({"a": None})
    paid = orders.api.update(entity, {"n": None}, "PAY")
    (row,) = orders.get(f"commits/{paid}")["data"]
    assert row["state"] == {"old": "NEW", "new": "PAID"}
    assert [(field["path"], field["null"]) for field in row["fields"]] == [("/a", "old"), ("/n", "new")]


def test_later_pages_of_a_diff_keep_the_first_page_s_end_and_counts(shared):
    entities = shared.create_many([str(n) for n in range(5)])
    query = {"from": "2001-01-01T00:00:00Z", "limit": 2}
    first = shared.get("diff", **query)
    shared.create_many(["late"] * 3)
    shared.undo(shared.commit_of(entities[0]))

    rest = shared.every("diff", **query, cursor=first["next_cursor"])
    assert sorted(row["entity_id"] for row in first["data"] + rest) == sorted(entities)
    assert counts(first) == counts(shared.get("diff", **query, cursor=first["next_cursor"])) == (5, 0, 0)


def test_a_wrong_moment_or_cursor_is_refused(orders):
    start = orders.commit_of(orders.create())
    for route, query, field in [
        ("diff", {}, "from"),
        ("diff", {"from": "last week"}, "from"),
        ("diff", {"from": start, "to": "2999-01-01T00:00:00Z"}, "to"),
        ("diff", {"from": start, "cursor": "e30"}, "cursor"),
        ("commits", {"cursor": "!"}, "cursor"),
    ]:
        assert ok(orders.http.get(f"{orders.path}/{route}", params=query), 422)["details"][0]["field"] == field
