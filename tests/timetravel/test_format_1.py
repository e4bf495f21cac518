"""History that release 1.0 wrote."""

from tests.operations.test_format_1 import admin  # noqa: F401 (the fixture restores the backup)
from tests.timetravel.families import counts, ok


def test_its_commits_are_listed_and_it_can_be_rewound_and_put_forward_again(admin):  # noqa: F811
    listed = ok(admin.get("/api/v1/collections"))["data"]
    assert {each["family"] for each in listed} >= {"models", "datasets"}
    rewound = 0
    for path in (f"/api/v1/collections/{each['id']}" for each in listed if each["total"]):
        newest, *_ = commits = ok(admin.get(f"{path}/commits"))["data"]
        assert counts(ok(admin.get(f"{path}/commits/{commits[-1]['transaction_id']}"))) == counts(commits[-1])
        answer = ok(admin.post(f"{path}/rewind", json={"at": commits[-1]["at"], "on_conflict": "skip"}))
        if answer["transaction_id"]:
            ok(admin.post(f"{path}/commits/{answer['transaction_id']}/undo"))
            assert ok(admin.get(f"{path}/diff", params={"from": newest["at"]}))["data"] == []
            rewound += 1
    assert rewound
