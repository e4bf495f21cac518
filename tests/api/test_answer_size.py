"""No route answers with more than the limit."""

import pytest

from everstate import limits
from everstate.store.versions import Versions
from tests.robustness.world import APIS, operations, populate


@pytest.mark.parametrize("api", APIS)
def test_every_read_is_refused_past_the_limit(app, monkeypatch, api):
    client, known = populate(app, api)
    checked = 0
    for method, path, operation in operations(api):
        wanted = {each["name"]: each["in"] for each in operation.get("parameters", []) if each.get("required")}
        values = {name: known.get(name, "x") for name in wanted}
        url, query = path.format_map(values), {name: values[name] for name in wanted if wanted[name] == "query"}
        if method == "GET" and (answer := client.get(url, params=query)).status_code == 200:
            if len(answer.content) == 1:
                continue  # a count: no limit is below it
            with monkeypatch.context() as patch:
                patch.setattr(limits, "ANSWER_BYTES", max(1, len(answer.content) - 20))  # a time's length varies
                refusal = client.get(url, params=query)
            assert refusal.status_code in (400, 413), path
            assert "The answer would be over" in refusal.text, path
            checked += 1
    assert checked >= 2


@pytest.mark.parametrize("route", ["entities/{uuid}/versions", "entities/{uuid}/diffs", "export", "export?format=xlsx"])
def test_a_long_answer_is_refused_before_all_of_it_is_read(app, monkeypatch, route):
    client, known = populate(app, "datasets")
    dataset = f"/v1/projects/{known['project_id']}/datasets/wells"
    rows = [{"label": f"{number:1000}"} for number in range(12)]
    client.post(f"{dataset}/entities", json={"entities": rows, "source": {"name": "survey"}}).raise_for_status()
    for row in rows:
        client.patch(f"{dataset}/entities/{known['uuid']}", json=row).raise_for_status()
    opened, text = [], Versions.text
    monkeypatch.setattr(Versions, "text", lambda self, version: opened.append(version) or text(self, version))
    monkeypatch.setattr(limits, "ANSWER_BYTES", 3000)

    assert client.get(f"{dataset}/{route.format_map(known)}").json()["code"] == "400.36"
    assert len(opened) < 8
